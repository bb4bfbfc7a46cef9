"""The steps that check each array's clocks and track its bearings."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from seatime._files import file_name
from seatime.bearing import (
    ArraySkews,
    SkewSettings,
    Track,
    TrackSettings,
    measure_skews,
    rows_of,
    track,
)
from seatime.clock import Clock, Clocks, SkewDifference, read_clocks
from seatime.cruise._config import Array
from seatime.cruise._run import Run
from seatime.earth import Places
from seatime.errors import InputError, warn
from seatime.recording import Recording
from seatime.report import Picture, Section, array_skews_figure, rose_figure, table, track_figure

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
_SKEW_COLUMNS = {
    "station": ("Sensor", ""),
    "skew_s": ("Skew (s)", "+.4f"),
    "sigma_s": ("σ (s)", ".4f"),
    "drift_ppm": ("Drift (ppm)", "+.3f"),
}


def array_skews(run: Run, clocks: Clocks) -> list[SkewDifference]:
    """Run `bearing clocks` on each array, timed by ``clocks``, into `bearings/<array>/clocks/`.

    The result holds the differences of the raw time stamps. An array whose skews are not determined
    adds none, and nor does one with a single clock, such as the sensors of one station.
    """
    differences: list[SkewDifference] = []
    for array in run.inputs.cruise.array:
        ids = run.inputs.ids(array.stations)
        if not array.check_clocks or len({tuple(name.split(".")[:2]) for name in ids}) < 3:
            continue
        own = replace(run.inputs.recording, clocks=clocks).select(ids)
        settings = array.settings(SkewSettings)
        try:
            found = measure_skews(own, _without_offsets(run), settings, runner=run.runner)
        except InputError as error:  # tracking fails for the same cause, and counts the failure
            warn(f"Array {array.name}: its clocks were not checked. {error}")
            continue
        with run.step(f"clocks of array {array.name}"):
            found.write(_folder(run, array) / "clocks")
        differences += (evidence := found.differences())
        summary = {key: value for key, value in found.as_json().items() if key != "skews"}
        summary |= {"name": array.name, "used": bool(evidence)}
        run.summary.setdefault("array_clocks", []).append(summary)
        run.page.arrays.append(_skew_section(array, found))
    return differences


def array_clocks(run: Run) -> Clocks:
    """The clocks that `array_skews` saved for all arrays."""
    return Clocks(tuple(c for a in run.inputs.cruise.array for c in _measured_clocks(run, a)))


def with_array_doubts(clock: Clock, measured: Clocks) -> Clock:
    """The clock, marked as questionable where its array's sounds suggest a step."""
    if not (clock.measured and clock.station):
        return clock
    spans_ns = [s for one in measured.of(clock.station, clock.network) for s in one.doubts_ns]
    return replace(clock, doubts_ns=tuple(sorted({*clock.doubts_ns, *spans_ns})))


def track_arrays(run: Run, timed: Recording) -> None:
    """Write `bearings/`, with a folder for each array."""
    for array in run.inputs.cruise.array:
        with run.step(f"array {array.name}"):
            found = _track(run, timed, array)
            found.write(_folder(run, array))
            counts = {"detections": len(found.detections), "events": len(found.events)}
            run.summary["arrays"].append({"name": array.name, **counts, "rejected": found.rejected})
            run.page.arrays.append(_section(array, found))


def _folder(run: Run, array: Array) -> Path:
    return run.out / "bearings" / file_name(array.name)


def _without_offsets(run: Run) -> Places:
    """The places without a calibration's clock offsets, which measured skews take in."""
    return Places(replace(place, clock_offset_s=0.0) for place in run.inputs.places.listed)


def _track(run: Run, timed: Recording, array: Array) -> Track:
    if absent := [code for code in array.stations if not run.inputs.ids([code])]:
        message = f"there are no data of {', '.join(absent)}."
        if len({name.rpartition(".")[0] for name in run.inputs.ids(array.stations)}) < 3:
            raise InputError(message)
        warn(f"Array {array.name}: {message}")
    own = timed.select(run.inputs.ids(array.stations))
    settings = array.settings(TrackSettings)
    if not (measured := _measured_clocks(run, array)):
        return track(own, run.inputs.places, settings, runner=run.runner)
    # A bearing needs only the skews between the sensors, however well UTC is known.
    found = track(replace(own, clocks=measured), _without_offsets(run), settings, runner=run.runner)
    return _in_utc(found, measured, timed.clocks)


def _measured_clocks(run: Run, array: Array) -> Clocks:
    """The clocks that `array_skews` saved, if the array's skews are determined."""
    if any(
        row["used"] and row["name"] == array.name for row in run.summary.get("array_clocks", ())
    ):
        return read_clocks(_folder(run, array) / "clocks/clocks.json")
    return Clocks()


def _in_utc(found: Track, measured: Clocks, solved: Clocks) -> Track:
    """A track that was timed by the array's own clocks, with the times of the network's."""
    first = next(iter(found.sensors.values()))
    old_ns = [one.time_ns for one in found.detections]
    old_ns += [time_ns for one in found.events for time_ns in (one.start_ns, one.end_ns)]
    new_ns = np.array(old_ns, np.int64)
    for own, rows in measured.assign(first["station"], first["network"], new_ns.copy()):
        stamps_ns = own.to_instrument(new_ns[rows])
        for clock, some in solved.assign(first["station"], first["network"], stamps_ns):
            new_ns[rows[some]] = clock.to_utc(stamps_ns[some])
    utc = dict(zip(old_ns, new_ns.tolist(), strict=True))
    detections = (replace(one, time_ns=utc[one.time_ns]) for one in found.detections)
    events = (replace(e, start_ns=utc[e.start_ns], end_ns=utc[e.end_ns]) for e in found.events)
    return replace(found, detections=tuple(detections), events=tuple(events))


def _skew_section(array: Array, found: ArraySkews) -> Section:
    title = f"{array.name}: clocks"
    if not found.determined:
        return Section(title, [f"The skews are not determined: {found.sensors[-1].reason}."])
    note = (
        f"Sounds from {found.directions} directions show these skews against "
        f"{found.sensors[0].station}, beyond what the stated clocks correct."
    )
    picture = Picture("The skews between the sensors.", array_skews_figure, (array.name, found))
    return Section(
        title, [note], [table("Skews", rows_of(found.sensors), _SKEW_COLUMNS)], [picture]
    )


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
