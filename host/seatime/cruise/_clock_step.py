"""The step that settles the clocks, and says what speaks for and against each."""

from dataclasses import replace
from typing import Any

from seatime._times import format_time
from seatime.clock import Clock, Clocks, in_words, summary, write_clocks
from seatime.cruise._evidence import Timed, clocks_of, obstacle_to_p_waves, time_stations
from seatime.cruise._run import Run
from seatime.errors import warn
from seatime.report import (
    Concern,
    Picture,
    Section,
    array_figure,
    clock_figure,
    drift_rates_figure,
    map_figure,
    pairs_figure,
    residual_figure,
    skew_figure,
    table,
)

_NAMES = {"gps": "GPS", "teleseismic": "P waves", "noise": "noise", "combined": "combined evidence"}
_EVIDENCE_COLUMNS = {
    "evidence": ("Evidence", ""),
    "drift_ppm": ("Drift (ppm)", "+.4f"),
    "sigma_ms": ("σ of last skew (ms)", ".3f"),
    "role": ("Role", ""),
    "basis": ("Basis", ""),
}


def settle_clocks(run: Run) -> Clocks:
    """The clocks to correct with. They are also saved, as `clocks.json`."""
    found, noise = time_stations(run)
    clocks = clocks_of(found, run.inputs.clocks)
    if clocks:
        write_clocks(clocks, run.out / "clocks.json")
    for one in found:
        _describe(run, one)
    places = [replace(place, code=name) for name, place in run.inputs.stations.items()]
    pictures = run.page.network.pictures
    if places:
        sources = {code: row["source"] for code, row in run.stations.items()}
        pictures.append(Picture("Stations, by what times them.", map_figure, (places, sources)))
    if used := [one.clock for one in found if one.clock]:
        pictures.append(Picture("Each clock's mean drift.", drift_rates_figure, (used,)))
    if noise:
        pictures.append(Picture("Errors found in the noise.", array_figure, (noise,)))
        pictures.append(Picture("What that leaves in each pair.", pairs_figure, (noise,)))
    return clocks


def _describe(run: Run, one: Timed) -> None:
    """A station with several deployments has all in its section, and the last in its row."""
    section, clock = run.page.station(one.station), one.clock
    row: dict[str, Any] = {"source": "none", "drift_ppm": None, "leap_seconds": 0}
    if clock:
        keys = (*row, "sync_time", "check_time", "skew_s", "sigma_s")
        row = {key: value for key, value in summary(clock).items() if key in keys}
    if row["source"] == "noise" and one.noise and one.noise.drift_ppm is None and not one.stated:
        row["drift_ppm"] = None  # one skew and no sync: the clock is a constant shift
    row["already_corrected"] = run.inputs.already_utc(one.station)
    row["evidence"] = _evidence(one)
    row["disagreements"] = [{"cause": d.cause, "size_s": d.size_s} for d in one.disagreements]
    run.stations[one.station] = {
        "station": one.deployment.station,
        "network": one.deployment.network or None,
    } | row
    if row["already_corrected"]:
        section.notes.append("Its data came marked as corrected, and keep their times.")
    elif clock and clock.measured:
        section.notes.append(f"By {_NAMES[clock.source]}, its clock ran {in_words(clock)}.")
        if clock.source != "gps":
            sigma_s = clock.knots[-1].sigma_s
            drift = "unknown" if row["drift_ppm"] is None else f"{row['drift_ppm']:+.3f} ppm"
            text = (
                f"no skew was measured. From {_NAMES[clock.source]}, its drift is "
                f"{drift}, and its last times good to ± {sigma_s:.2f} s (1σ)."
            )
            run.page.concerns.append(Concern("Lost skews, recovered", text, one.station, False))
    else:
        _untimed(run, one, section)
    for conflict in one.disagreements:
        text = conflict.message.removeprefix(f"{one.station}: ")
        run.page.concerns.append(Concern("Sources that disagree", text, one.station))
    rows = [
        line | {"sigma_ms": line["sigma_s"] and line["sigma_s"] * 1e3} for line in row["evidence"]
    ]
    section.tables.append(table("Clock", rows, _EVIDENCE_COLUMNS))
    section.pictures += _pictures(one)


def _untimed(run: Run, one: Timed, section: Section) -> None:
    place = run.inputs.stations.get(one.station)
    if not one.stated and ((place and place.reference) or (one.noise and one.noise.reference)):
        section.notes.append(
            "It is a reference for the others. No skew is stated for it, so its records keep "
            "their times and are marked as not measured."
        )
        return
    cause = "its skew was lost" if one.stated else "no clock source names it"
    text = f"{cause}, so its times are not corrected."
    if one.teleseismic and one.teleseismic.reason:
        text += f" P waves give no drift: {one.teleseismic.reason}"
    elif one.stated or run.inputs.cruise.catalog:
        text += f" P waves cannot time it: {obstacle_to_p_waves(run.inputs, one.deployment)}."
    if one.noise and (one.noise.reason or one.noise.relative_to):
        text += f" The noise gives no clock: {one.noise.reason or 'no reference is in reach'}."
    warn(f"{one.station}: {text}")
    section.notes.append(text[0].upper() + text[1:])
    run.page.concerns.append(Concern("Lost skews, not recovered", text, one.station))


def _evidence(one: Timed) -> list[dict[str, Any]]:
    lines: list[tuple[str, Clock | None, str]] = []
    if stated := one.stated:
        basis = stated.origin
        if stated.knots:
            basis += f"; synced {format_time(stated.knots[0].instrument_ns)[:10]}"
            basis += f"; checks: {summary(stated)['checks']}"
        lines.append((stated.source if stated.measured else "gps", stated, basis))
    if waves := one.teleseismic:
        basis = waves.reason or ""
        if fit := waves.fit:
            low, high = fit.ci95_ppm
            basis = f"{fit.used} arrivals; 95 % from {low:+.3f} to {high:+.3f} ppm. {basis}".strip()
        lines.append(("teleseismic", waves.clock, basis))
    if noise := one.noise:
        basis = noise.reason or f"{noise.pairs} pairs" + (
            "; a reference" if noise.reference else ""
        )
        lines.append(("noise", None if noise.relative_to else noise.clock, basis))
    if one.clock and one.clock.source == "combined":
        lines.append(("combined", one.clock, "weighted by the uncertainties"))
    rows = []
    for source, clock, basis in lines:
        found = clock if clock and clock.measured else None
        rows.append(
            {
                "source": source,
                "evidence": _NAMES[source][0].upper() + _NAMES[source][1:],
                "drift_ppm": found and found.drift_ppm,
                "sigma_s": found and found.knots[-1].sigma_s,
                "role": _role(one, source) if found else "not determined",
                "basis": basis,
            }
        )
    return rows


def _role(one: Timed, source: str) -> str:
    used = one.clock.source if one.clock else "none"
    if source == used:
        return "used"
    if any(source in conflict.sources for conflict in one.disagreements):
        return "disagrees"
    return "combined" if used == "combined" else "agrees"


def _pictures(one: Timed) -> list[Picture]:
    pictures = []
    if one.clock and one.clock.measured:
        pictures.append(Picture("The clock that is applied.", clock_figure, ([one.clock],)))
    if one.teleseismic and one.teleseismic.observations:
        measured = one.stated if one.stated and one.stated.measured else None
        caption = "P arrivals by the instrument's clock, less their predicted times."
        pictures.append(Picture(caption, residual_figure, (one.teleseismic, measured)))
    if one.noise and one.noise.series:
        pictures.append(Picture("The clock's error, from the noise.", skew_figure, (one.noise,)))
    return pictures
