"""Whether a run would only repeat the last one, told by one `stat` of each input and result."""

import contextvars
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from seatime._files import matching_paths, write_json
from seatime.cruise._config import Cruise
from seatime.tasks import stamp_of

_NAME, _VERSION = "last-run.json", 1
_READING_OPTIONS = ("table_options", "clock_options", "recorder_names")


@dataclass(frozen=True)
class Rerun:
    """A run into ``out``, with the state of its inputs when it began."""

    out: Path
    record: Path
    inputs: str

    @classmethod
    def of(cls, cruise: Cruise, cruise_file: Path, out: Path, kept: Path) -> Self:
        named = dict.fromkeys(_paths(cruise.model_dump()))
        matches = [Path(name) for path in named for name in matching_paths(path)]
        options = sorted(
            repr(value)
            for name, value in contextvars.copy_context().items()
            if name.name in _READING_OPTIONS
        )
        stamp = stamp_of([cruise_file, *matches, *_companions(cruise)], skip=out)
        return cls(out, kept / _NAME, f"{stamp} {Path.cwd()} {out} {options}")

    def last_summary(self) -> dict[str, Any] | None:
        """That of the last run, if no input and no result has changed since."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            last = json.loads(self.record.read_bytes())
            if last["inputs"] == self.inputs and last["results"] == stamp_of([self.out]):
                return dict(json.loads((self.out / "summary.json").read_bytes()))
        return None

    def note(self) -> None:
        """Record a run in which nothing has failed."""
        state = {"version": _VERSION, "inputs": self.inputs, "results": stamp_of([self.out])}
        write_json(self.record, state)


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)


def _companions(cruise: Cruise) -> list[Path]:
    """What is read beside the data unasked: recorders' logs, and the record of a correction."""
    matches = [Path(name).absolute() for path in cruise.data for name in matching_paths(path)]
    folders = sorted({path.parent for path in matches})
    above = sorted({one for folder in folders for one in (folder, *folder.parents)})
    logs = [path for folder in folders for path in sorted(folder.glob("*.[xX][mM][lL]"))]
    return [*logs, *(folder / "corrections.json" for folder in above)]
