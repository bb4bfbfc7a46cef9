"""The step that tracks bearings at each array."""

from seatime._files import file_name
from seatime.bearing import Track, TrackSettings, rows_of, track, write_track
from seatime.cruise._config import Array
from seatime.cruise._run import Run
from seatime.errors import InputError, warn
from seatime.recording import Recording
from seatime.report import Picture, Section, rose_figure, table, track_figure

_MOST_EVENTS = 15
_COLUMNS = {
    "start": ("Start", ""),
    "end": ("End", ""),
    "detections": ("Detections", "d"),
    "back_azimuth_deg": ("Back-azimuth (°)", ".2f"),
    "sigma_deg": ("σ (°)", ".3f"),
    "spread_deg": ("Spread (°)", ".2f"),
    "speed_m_s": ("Speed (m/s)", ".0f"),
}


def track_arrays(run: Run, timed: Recording) -> None:
    """Write `bearings/`, with a folder for each array."""
    for array in run.inputs.cruise.array:
        with run.step(f"array {array.name}"):
            found = _track(run, timed, array)
            write_track(found, run.out / "bearings" / file_name(array.name))
            counts = {"detections": len(found.detections), "events": len(found.events)}
            run.summary["arrays"].append({"name": array.name, **counts, "rejected": found.rejected})
            run.page.arrays.append(_section(array, found))


def _track(run: Run, timed: Recording, array: Array) -> Track:
    if absent := [code for code in array.stations if not run.inputs.ids([code])]:
        message = f"there are no data of {', '.join(absent)}."
        if len({name.rpartition(".")[0] for name in run.inputs.ids(array.stations)}) < 3:
            raise InputError(message)
        warn(f"Array {array.name}: {message}")
    settings = TrackSettings(**array.given("name", "stations"))
    own = timed.select(run.inputs.ids(array.stations))
    return track(own, run.inputs.places, settings, runner=run.runner)


def _section(array: Array, found: Track) -> Section:
    reasons = ", ".join(
        f"{n} for {why.replace('_', ' ')}" for why, n in found.rejected.items() if n
    )
    note = (
        f"Sensors {', '.join(array.stations)}: {len(found.detections)} detections in "
        f"{len(found.events)} events. Windows rejected: {reasons or 'none'}."
    )
    largest = sorted(found.events, key=lambda event: -event.detections)[:_MOST_EVENTS]
    rows = rows_of(sorted(largest, key=lambda event: event.start_ns))
    rows = [
        row | {key: row[key][:19].replace("T", " ") for key in ("start", "end")} for row in rows
    ]
    caption = "Events" if len(largest) == len(found.events) else f"The {len(rows)} largest events"
    pictures = [
        Picture("Bearings through time.", track_figure, (array.name, found)),
        Picture("Where the detections come from.", rose_figure, (array.name, found)),
    ]
    return Section(array.name, [note], [table(caption, rows, _COLUMNS)], pictures)
