"""What recorders' own files hold besides samples: clocks, and notes on the recorder's health."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._files import PathLike
from seatime._recorder_names import RecorderName as RecorderName  # public from this package
from seatime._recorder_names import recorder_names as recorder_names
from seatime._times import SECOND_NS
from seatime.clock import Clocks, read_clocks
from seatime.errors import InputError, collected_warnings, warn
from seatime.recording._formats._find import RECORDERS, Data, find_files
from seatime.recording._formats._pieces import File
from seatime.recording._recording import Recording
from seatime.tasks import Runner, Task

_WITH_CLOCK = "6d6"
_NOTE_EVERY_NS = 60 * SECOND_NS  # more would not show on the timeline of a deployment


@dataclass(frozen=True)
class RecorderNotes:
    """One file's notes in instrument time. A kind is battery_v, temperature_c or boot."""

    network: str
    station: str
    time_ns: IntArray
    kinds: tuple[str, ...]
    values: FloatArray


def own_clock_sources(data: Recording | Data) -> list[Path] | None:
    """The files among the data that state their own clock; None if no file is a recorder's own."""
    with collected_warnings(lambda _: None):  # whoever reads the data will give them
        files = data._files if isinstance(data, Recording) else find_files(data)
    if not any(file.format in RECORDERS for file in files):
        return None
    return [file.path for file in files if file.format == _WITH_CLOCK]


def clocks_for(data: Data, sources: Sequence[PathLike]) -> Clocks:
    """The clocks of ``sources``, and then those that the data's own files state.

    Recorders' files need no source, since they may also just be converted.
    """
    own = own_clock_sources(data)
    if own is None and not sources:
        raise InputError("Say where the clocks are stated, with --clock.")
    named = {Path(source).resolve() for source in sources}
    more = [path for path in own or () if path.resolve() not in named]
    more = list(filter(_is_readable, more)) if sources else more
    clocks = read_clocks([*sources, *more]) if sources or more else Clocks()
    if more and not all(clock.station for clock in clocks):
        warn(
            "A clock that names no station is not used for a 6D6 file, which has its own. To use "
            "it, add a line '# station: CODE'."
        )
    return clocks


def _is_readable(path: Path) -> bool:
    """A sheet may be given just because the file's own clock is damaged."""
    try:
        with collected_warnings(lambda _: None):
            return bool(read_clocks(path))
    except InputError as error:
        warn(f"Passed over the clock in {error}")
        return False


def recorder_notes(recording: Recording, runner: Runner | None = None) -> list[RecorderNotes]:
    """The notes of each file that has any."""
    files = [file for file in recording._files if file.format == _WITH_CLOCK]
    tasks = [Task(f"notes of {file.name}", _notes, (file,)) for file in files]
    done = (runner or Runner()).run("Reading notes", tasks) if tasks else ()
    return [notes for _, notes in done if notes.kinds]


def _notes(file: File) -> RecorderNotes:
    kept: dict[tuple[int, str], tuple[int, str, float]] = {}
    for step in RECORDERS[file.format].steps(file, 0):
        for note in step.notes:
            kept.setdefault((note[0] // _NOTE_EVERY_NS, note[1]), note)
    times, kinds, values = zip(*kept.values(), strict=True) if kept else ((), (), ())
    codes = file.codes.network, file.codes.station
    return RecorderNotes(*codes, np.array(times, np.int64), tuple(kinds), np.array(values, float))
