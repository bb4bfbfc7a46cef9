"""What an instrument's log says of its state, on the time axis of its data."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._files import PathLike
from seatime._times import format_time, parse_time
from seatime.clock import LOG_SUFFIX, Clocks, Log, read_log
from seatime.errors import InputError, warn
from seatime.recording import Recording, recorder_notes
from seatime.tasks import Runner

EVENT_KINDS = ("level", "glitch", "low_battery", "boot")


@dataclass(frozen=True)
class Health:
    """A station's readings at ``time_ns``, NaN where absent, and its events' times by kind.

    The kinds are level, glitch, low_battery and boot. ``station`` is empty if the log names none.
    """

    station: str
    time_ns: IntArray
    battery_v: FloatArray
    temperature_c: FloatArray
    events_ns: dict[str, IntArray]
    network: str | None = None


def read_logs(sources: Iterable[PathLike]) -> list[Log]:
    """The logs that are named, and those anywhere in the folders that are."""
    logs = []
    for source in map(Path, sources):
        paths = sorted(source.rglob(f"*{LOG_SUFFIX}")) if source.is_dir() else [source]
        if not paths:
            raise InputError(
                f"{source}: holds no {LOG_SUFFIX} file. Fetch one with `seatime pull`."
            )
        logs += [read_log(path) for path in paths]
    return logs


def health(logs: Iterable[Log], clocks: Clocks | None = None) -> list[Health]:
    """Each station's health, in UTC where ``clocks`` cover it and in instrument time elsewhere.

    A record that is in several logs, as after a second pull, counts once.
    """
    stations: dict[tuple[str | None, str], dict[tuple[str, str], dict[str, Any]]] = defaultdict(
        dict
    )
    for log in logs:
        entries = log.entries()
        named = ((entry["network"], entry["station"]) for entry in entries if entry.get("station"))
        network, station = next(named, (None, ""))
        untimed = 0
        for entry in entries:
            if entry.get("station"):
                network, station = entry["network"], entry["station"]
            if entry["instrument_time"]:
                stations[network, station][entry["instrument_time"], entry["kind"]] = entry
            else:
                untimed += entry["kind"] in ("level", "glitch")
        if untimed:
            warn(f"{station or 'A log'}: {untimed} events have no valid time, and are left out.")
    return [
        _health(*codes, list(own.values()), clocks or Clocks()) for codes, own in stations.items()
    ]


def recorder_health(recording: Recording, runner: Runner | None = None) -> list[Health]:
    """The health that recorders noted in their own data files, timed by the recording's clocks."""
    stations: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    for notes in recorder_notes(recording, runner):
        stations[notes.network, notes.station] += [
            {"instrument_time": format_time(time_ns), "kind": kind, kind: value}
            for time_ns, kind, value in zip(notes.time_ns, notes.kinds, notes.values, strict=True)
        ]
    return [_health(*codes, own, recording.clocks) for codes, own in stations.items()]


def to_utc(clocks: Clocks, network: str | None, station: str, instrument_ns: IntArray) -> IntArray:
    """Times by a station's instrument, in UTC as far as its clocks tell."""
    utc_ns = instrument_ns.copy()
    for clock, rows in clocks.assign(station, network, instrument_ns):
        utc_ns[rows] = clock.to_utc(instrument_ns[rows])
    return utc_ns


def _health(
    network: str | None, station: str, entries: list[dict[str, Any]], clocks: Clocks
) -> Health:
    stamps = np.array([parse_time(entry["instrument_time"]) for entry in entries], np.int64)
    order = np.argsort(stamps, kind="stable")
    times = to_utc(clocks, network, station, stamps[order])
    kinds = np.array([entries[row]["kind"] for row in order])
    battery, temperature = (
        np.array([entries[row].get(key) for row in order], float)
        for key in ("battery_v", "temperature_c")
    )
    battery[battery == 0] = np.nan  # a board that does not measure it
    read = np.isfinite(battery) | np.isfinite(temperature)
    events = {kind: times[kinds == kind] for kind in EVENT_KINDS}
    return Health(station, times[read], battery[read], temperature[read], events, network)
