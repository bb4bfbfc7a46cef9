"""``seatime drift teleseismic``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from seatime._times import format_time
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import counts
from seatime.cli._drift import _common as d
from seatime.drift import TeleseismicSettings
from seatime.errors import InputError, warn

if TYPE_CHECKING:
    from seatime.drift import TeleseismicDrift


_PICKS = o.option("FILE", "Use the picks of this table in place of automatic ones.")
_SYNC = o.option("TIME", "When the clock was set, if --clock does not say so.")


@command(d.drift, "teleseismic")
def _teleseismic(
    catalog: o.Catalog,
    settings: TeleseismicSettings,
    data: o.OptionalData = None,
    picks: Annotated[Path | None, _PICKS] = None,
    stations: o.Stations = None,
    station: d.Code = None,
    sync: Annotated[str | None, _SYNC] = None,
    profile: d.Profile = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Find a clock's drift from P waves, or check a measured one."""
    from seatime.clock import read_clocks
    from seatime.drift import read_picks, station_drift
    from seatime.earth import read_catalog

    if not data and not picks:
        raise InputError("Give DATA, or a table of picks with --picks.")
    if not data and not stations:
        raise InputError("Give the station's position with --stations.")
    events, given = read_catalog(catalog), read_picks(picks) if picks else None
    with o.running(jobs, scheduler, out) as runner:
        found = station_drift(
            o.open_recording(data, None, start, end, runner) if data else None,
            given,
            events,
            settings,
            stations=stations,
            station=station,
            clocks=read_clocks(clock) if clock else None,
            sync_ns=o.time_option("--sync", sync),
            span_ns=o.span(start, end),
            profile=profile,
            runner=runner,
        )
    if out:
        from seatime.report import save_figures

        if found.clock and not found.check and not (data or end):
            warn("The clock ends at the last pick. To correct later data, give DATA or --end too.")
        found.write(out, picks)
        save_figures(found, out)
    return o.with_failures(Result(found.as_json(), _as_text(found)), runner)


def _as_text(found: "TeleseismicDrift") -> str:
    def drift_of(ppm: float, interval: tuple[float, float]) -> str:
        return f"{ppm:+.3f} ppm (95 %: {interval[0]:+.3f} to {interval[1]:+.3f})"

    lines = [f"{found.station}: drift not determined: {found.reason}"]
    if fit := found.fit:
        lines = [
            f"{found.station}: {drift_of(fit.drift_ppm, fit.ci95_ppm)} from {fit.used} arrivals.",
            f"Offset {fit.offset_s:+.2f} s, reduced chi-square {fit.chi2_reduced:.2f}.",
        ]
    for subset in found.subsets:
        spread = drift_of(subset.mean_ppm, subset.interval95_ppm)
        lines.append(f"{subset.count} subsets of {subset.size}: {spread}.")
    if found.check:
        left = drift_of(found.check.left.drift_ppm, found.check.left.ci95_ppm)
        verdict = "They agree" if found.check.agrees else "They DISAGREE"
        lines.append(f"Left after the measured clock: {left}. {verdict}.")
    for check in found.whole_seconds:
        verdict = (
            "cannot be settled" if check.skew_s is None else f"settled at {check.skew_s:+.6f} s"
        )
        lines.append(
            f"Skew known modulo 1 s on {format_time(check.instrument_ns)[:10]}: {verdict}."
        )
    if found.clock:
        last = found.clock.knots[-1]
        lines.append(
            f"Skew on {format_time(last.instrument_ns)[:10]}: {last.skew_s:+.2f} ± "
            f"{last.sigma_s:.2f} s, besides leap seconds ({found.clock.leap_seconds})."
        )
    return "\n".join([*lines, f"Left out: {counts(found.rejected)}."])
