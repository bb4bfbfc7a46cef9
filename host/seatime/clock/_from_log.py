"""The clocks that an instrument's records state."""

from collections.abc import Iterable

from seatime._times import SECOND_NS
from seatime.clock._clock import Clock
from seatime.clock._leaps import LeapTable
from seatime.errors import warn
from seatime_shared import record
from seatime_shared.record import Record

_UNLOGGED_SYNC_SIGMA_S = 0.001


def clocks_in(records: Iterable[Record], origin: str, leap_table: LeapTable) -> list[Clock]:
    """A clock for each sync, with every check as a knot. A record seen twice counts once."""
    deployments: dict[tuple[str, int], dict[int, tuple[int, float, float]]] = {}
    for entry in records:
        if entry.kind in (record.SYNC, record.SKEW) and (fields := entry.fields()):
            utc_s = fields["utc_s"]
            key = fields["station"], fields.get("sync_utc_s", utc_s)
            reading = utc_s * SECOND_NS, fields["skew_ns"] / 1e9, fields["sigma_ns"] / 1e9
            deployments.setdefault(key, {})[utc_s] = reading
    clocks = []
    for (station, sync_s), readings in sorted(deployments.items()):
        if sync_s not in readings:
            warn(f"{origin}: the sync of {station} is missing; its skew is taken as 0 ± 1 ms.")
            readings[sync_s] = sync_s * SECOND_NS, 0.0, _UNLOGGED_SYNC_SIGMA_S
        clocks.append(
            Clock.from_readings(station, readings.values(), origin=origin, leap_table=leap_table)
        )
    return clocks
