"""The parts of the report that sum up the other steps."""

import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

from seatime._times import format_time
from seatime.cruise._run import Run
from seatime.recording import Recording
from seatime.report import table

_COLUMNS = {
    "station": ("Station", ""),
    "latitude": ("Latitude", ".4f"),
    "longitude": ("Longitude", ".4f"),
    "depth_m": ("Depth (m)", ".0f"),
    "first_day": ("From", ""),
    "last_day": ("To", ""),
    "source": ("Clock", ""),
    "drift_ppm": ("Drift (ppm)", "+.4f"),
    "skew_s": ("Last skew (s)", "+.4f"),
    "leap_seconds": ("Leap seconds", "d"),
    "percent": ("Data (%)", ".1f"),
}


def add_overview(run: Run, timed: Recording, home: Path) -> None:
    """The headline, the table of the network, and the settings."""
    inputs, page = run.inputs, run.page
    for code, row in run.stations.items():
        channels = [timed.channels[name] for name in inputs.ids([code])]
        row["start"] = format_time(min(channel.start_ns for channel in channels))
        row["end"] = format_time(max(channel.end_ns for channel in channels))
        place = inputs.stations.get(code)
        row |= {key: place and getattr(place, key) for key in ("latitude", "longitude", "depth_m")}
    if rows := list(run.stations.values()):
        shown = [
            row | {"station": name, "first_day": row["start"][:10], "last_day": row["end"][:10]}
            for name, row in run.stations.items()
        ]
        page.network.tables.insert(0, table("Stations", shown, _COLUMNS, links=True))
        own = (row for row in rows if not (row["already_corrected"] or row["reference"]))
        sources = Counter(row["source"] for row in own)
        first, last = min(row["start"] for row in rows), max(row["end"] for row in rows)
        page.headline = {
            "Data": f"{first[:10]} to {last[:10]}",
            "Stations": str(len(rows)),
            "Channels": str(len(timed.channels)),
            "On the GPS line": str(sources["gps"]),
            "Curved or recovered": str(sources.total() - sources["gps"] - sources["none"]),
            "Not timed": str(sources["none"]),
        } | page.headline
    page.settings = _flattened(inputs.cruise.model_dump(exclude_none=True), home)


def _flattened(settings: dict[str, Any], home: Path, prefix: str = "") -> dict[str, str]:
    def relative(path: Path) -> str:
        return (
            Path(os.path.relpath(path, home)).as_posix() if path.is_relative_to(home) else str(path)
        )

    flat: dict[str, str] = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            flat |= _flattened(value, home, f"{prefix}{key}.")
        elif key in ("array", "recorder"):
            for number, array in enumerate(value, start=1):
                flat |= _flattened(array, home, f"{key} {number}: ")
        elif value not in ((), {}):
            flat[prefix + key] = json.dumps(value, default=relative, ensure_ascii=False)
    return flat
