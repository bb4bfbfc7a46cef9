"""Commands for arrays."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from seatime._times import format_time
from seatime.cli import _options as o
from seatime.cli._app import Result, command, group
from seatime.cli._text import counts, table
from seatime.errors import InputError

bearing = group("bearing", "Directions of arrival at an array.", "Methods")


class _RepeatedBands(TyperCommand):
    """Typer has no option that takes two values and repeats, so each pair is made one word."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = list(args)
        while "--band" in args:
            at = args.index("--band")
            args[at : at + 3] = ["--band=" + " ".join(args[at + 1 : at + 3])]
        return super().parse_args(ctx, args)


def _band(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split())
    except ValueError:
        raise InputError(f"--band {text}: give two frequencies in Hz, such as 3 15.") from None
    return low, high


@command(bearing, "track", cls=_RepeatedBands)
def _track(
    data: o.Data,
    stations: o.Stations = None,
    band: Annotated[
        list[str] | None,
        typer.Option(metavar="LO HI", help="In Hz; may be repeated."),
    ] = None,
    window: Annotated[float | None, typer.Option(metavar="S", help="Window length.")] = None,
    speed: Annotated[
        tuple[float, float] | None, typer.Option(metavar="MIN MAX", help="In m/s.")
    ] = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Find plane waves crossing three or more sensors."""
    from seatime.bearing import TrackSettings, track
    from seatime.earth import read_stations

    given: dict[str, Any] = {
        "bands_hz": band and tuple(map(_band, band)),
        "window_s": window,
        "speed_m_s": speed,
    }
    settings = TrackSettings(**{key: value for key, value in given.items() if value is not None})
    places = read_stations(stations) if stations else None
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        found = track(recording, places, settings, runner=runner)
    rows = [vars(detection).copy() for detection in found.detections]
    for row in rows:
        row["time"] = format_time(row.pop("time_ns"))
    if out:
        from seatime.report._bearing_figures import track_figure
        from seatime.report._figure import save

        save(track_figure("Array", found), out / "bearings.png")
    text = table(rows, time="", back_azimuth_deg=".2f", sigma_deg=".2f", speed_m_s=".0f")
    text += f"\nRejected windows: {counts(found.rejected)}."
    return o.with_failures(Result({"detections": rows, "rejected": found.rejected}, text), runner)
