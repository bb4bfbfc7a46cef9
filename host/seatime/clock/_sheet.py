"""Skew sheets: a row for each station, with the skew as read on deck."""

import math
from pathlib import Path

from seatime._tables import Column, read_table
from seatime._times import format_time
from seatime.clock._clock import Clock
from seatime.earth._stations import STATION

_COLUMNS = (
    STATION,
    Column("sync_time", "time"),
    Column("check_time", "time", blank=True),
    Column("skew_s", blank=True),
    Column("sync_skew_s", optional=True),
)


def read_sheet(path: Path) -> list[Clock]:
    """A clock for each sync. Rows that share a station and a sync are checks of one clock."""
    deployments: dict[tuple[str, int], list[tuple[int, float, float]]] = {}
    for row in read_table(path, _COLUMNS):
        sync_ns, check_ns = row["sync_time"], row["check_time"]
        readings = deployments.setdefault(
            (row["station"], sync_ns), [(sync_ns, row["sync_skew_s"] or 0.0, math.nan)]
        )
        if row["skew_s"] is None:
            continue
        if check_ns is None:
            raise row.error("there is a skew but no check_time. When was it read?")
        if check_ns <= sync_ns:
            raise row.error(
                f"check_time {format_time(check_ns)} is not after sync_time "
                f"{format_time(sync_ns)}. Are the columns swapped?"
            )
        readings.append((check_ns, row["skew_s"], math.nan))
    return [
        Clock.from_readings(station, readings, origin=path.name)
        for (station, _), readings in deployments.items()
    ]
