"""The figures of each result, under the names that the commands give their files."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from seatime import clock, report  # their names load on first use, and so only one method's do
from seatime._files import PathLike, file_name
from seatime._times import to_datetime

_MOST_MAPS = 50
Named = Iterator[tuple[str, Figure]]


def figures(result: Any) -> dict[str, Figure]:
    """Draw a method's ``result``, such as that of `track`, `ppsd` or `solve_clocks`.

    A list of results, as `ppsd` gives, is also taken. Returns matplotlib figures, each under the
    name of its file without ".png". A notebook shows a figure that ends a cell. Where there is
    nothing to show, there is no figure.

    >>> from seatime.clock import Clock
    >>> list(figures(Clock.from_readings("A", [(0, 0.0, 0.0), (10**15, 0.5, 0.0)])))
    ['figures/A']
    """
    return dict(_named(result))


def save_figures(result: Any, folder: PathLike) -> list[Path]:
    """Write the `figures` of a ``result`` into ``folder`` as PNG files, and return their paths."""
    paths = []
    for name, figure in _named(result):
        paths.append(Path(folder, f"{name}.png"))
        report.save(figure, paths[-1])
    return paths


def _named(result: Any) -> Named:
    if type(result).__name__ not in ("list", "tuple", "Clocks"):
        yield from _of_one(result)
    elif some := list(result):
        yield from _of_several(some)


def _of_several(results: list[Any]) -> Named:
    """Some results share their figures. The others each have their own."""
    groups = defaultdict(list)
    match type(results[0]).__name__:
        case "Clock":
            for one in (one for one in results if one.measured):
                groups[clock.safe_name(one)].append(one)
            for name, own in groups.items():
                yield f"figures/{name}", report.clock_figure(own)
            if len(results) > 1:
                yield "drift_rates", report.drift_rates_figure(results)
        case "ResponseCurve":
            for one in results:
                groups[file_name(".".join(one.channel.split(".")[:2]))].append(one)
            for name, own in groups.items():
                yield f"{name}.bode", report.bode_figure(own)
        case "Availability":
            yield "availability", report.availability_figure(results)
        case _:
            for one in results:
                yield from _of_one(one)


def _of_one(result: Any) -> Named:
    match kind := type(result).__name__:
        case "Clock" | "ResponseCurve" | "Availability":
            yield from _of_several([result])
        case "ClockSolution":
            for name, one in report.by_figure_name(result).items():
                yield f"figures/{name}", report.solution_figure(one)
        case "SolvedClock":
            yield f"figures/{file_name(result.name)}", report.solution_figure(result)
        case "NoiseTiming":
            yield from report.noise_figures(result)
        case "TeleseismicDrift":
            yield "residuals", report.residual_figure(result, (8.0, 4.5))
            for page in count():
                if not (figure := report.picks_figure(result, page)):
                    break
                yield f"picks-{page + 1}" if page else "picks", figure
        case "Ppsd":
            yield file_name(result.channel), report.ppsd_figure(result)
            yield f"{file_name(result.channel)}.daily", report.daily_figure(result)
        case "Deglitched":
            if result.found:
                yield f"{file_name(result.channel)}.glitch", report.glitch_figure(result)
        case "Denoised":
            yield f"{file_name(result.channel)}.denoise", report.denoise_figure(result)
        case "Located":
            yield f"{file_name(result.survey.station)}.survey", report.survey_figure(result)
        case "Orientation":
            if result.measurements:
                yield f"{file_name(result.channels[0])}.azimuth", report.orientation_figure(result)
        case "Positions" | "Orientations":
            for name, one in result.by_name().items():
                yield from ((f"{name}.{own.rpartition('.')[2]}", f) for own, f in _of_one(one))
        case "Track":
            yield "bearings", report.track_figure("Array", result)
            yield "rose", report.rose_figure("Array", result)
        case "ArraySkews":
            yield "skews", report.array_skews_figure("Array", result)
        case "Calibration":
            yield "calibration", report.calibration_figure(result)
        case "Location":
            yield "location", report.location_figure("", result)
        case "Locations":
            for number, (event, place) in enumerate(result.events.items(), start=1):
                if number <= _MOST_MAPS and not isinstance(place, str):
                    yield f"location_{number}", report.location_figure(event, place)
        case "RefractedPath":
            yield "ray", report.path_figure(result)
        case "RefractionMap":
            yield "wavenumber", report.wavenumber_figure(result)
            yield "deviation", report.deviation_figure(result)
        case "Conversion":
            for station in result.tracks:
                yield f"{station}.track", report.float_figure(result, station)
        case "PickedRecord":
            yield "band", report.band_figure(result, result.band())
        case "OceanResponse":
            yield "response", report.response_figure(result)
        case "Residuals":
            if result.records:
                yield "histograms", report.histograms_figure(result)
            for records in result.by_earthquake():
                first = to_datetime(min(record.pick_ns for record in records))
                yield f"section_{first:%Y%m%dT%H%M%S}", report.section_figure(records)
        case _:
            raise TypeError(f"seatime has no figure of a {kind}.")
