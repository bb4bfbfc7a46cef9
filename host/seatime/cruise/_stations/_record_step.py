"""The record of the processing that goes to a data centre (FDSN marine standard, section 3.4.2)."""

import hashlib
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from seatime import __version__
from seatime._files import matching_paths, write_json
from seatime._times import SECOND_NS, format_time
from seatime.cruise._run import Run
from seatime.cruise._spelling import as_keys
from seatime.station import LocateSettings

_NAME, _VERSION = "process-steps.json", 1
_MOST_HASHED_BYTES = 100_000_000  # larger files are data, whose checksums are in corrections.json


def write_record(run: Run, cruise_file: Path, messages: list[str]) -> None:
    """Write each step that shaped the delivery, with its settings, its inputs and its outputs."""
    cruise, summary, home = run.inputs.cruise, run.summary, cruise_file.parent
    steps, now = [], format_time(time.time_ns() // SECOND_NS * SECOND_NS)

    def add(
        name: str, text: str, sections: str, inputs: Iterable[Path | None], output: str
    ) -> None:
        settings = cruise.model_dump(include=set(sections.split()), exclude_none=True)
        execution = {
            "date": now,
            "parameters": settings,
            "input_files": [_file(path, home) for path in _files(filter(None, inputs))],
            "output_files": [output],
        }
        application = {"name": f"seatime {name}", "version": __version__, "description": text}
        steps.append({"application": application, "execution": execution})

    if cruise.locate and "located" in summary:
        sources = (*cruise.locate.surveys, cruise.locate.given(LocateSettings).get("profile"))
        add("station locate", "Positions from ranging", "locate", sources, "located/positions.csv")
    sources = (*cruise.clock, cruise.catalog, cruise.stations)
    add("clock", "The clocks", "tables skews teleseismic noise solve", sources, "clocks.json")
    if "corrected" in summary:
        text = "The data in UTC. corrections.json lists each file, with its checksum and its clock"
        add("correct", text, "data recorder correct", (), "corrected/corrections.json")
    if "oriented" in summary:
        text = "Azimuths from earthquakes"
        add("station orient", text, "orient", [cruise.catalog], "oriented/azimuths.csv")
    if (run.out / "stations.xml").is_file():
        add(
            "process",
            "The description of the stations",
            "leveler",
            cruise.inventory,
            "stations.xml",
        )
    record = {
        "version": _VERSION,
        "cruise": _file(cruise_file, home),
        "steps": steps,
        "failed": [as_keys(f"{one.task}: {one.reason}") for one in run.runner.failed],
        "messages": messages,
    }
    write_json(run.out / _NAME, record)


def _files(sources: Iterable[Path]) -> list[Path]:
    matches = [Path(name) for source in sources for name in matching_paths(source)]
    found = (path for one in matches for path in (one, *sorted(one.rglob("[!.]*"))))
    return [path for path in dict.fromkeys(found) if path.is_file()]


def _file(path: Path, home: Path) -> dict[str, Any]:
    size, digest = path.stat().st_size, None
    if size <= _MOST_HASHED_BYTES:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    name = Path(os.path.relpath(path, home)) if path.is_relative_to(home) else path
    return {"path": name.as_posix(), "bytes": size, "sha256": digest}
