"""Picks, and the table in which a person can edit them."""

from dataclasses import dataclass, field

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime._tables import Column, read_table
from seatime._times import format_time

_COLUMNS = (
    Column("event_time", "time"),
    Column("pick_time", "time", blank=True),
    Column("qc_s", blank=True),
    Column("snr", optional=True),
    Column("use", "flag", optional=True),
)


@dataclass(frozen=True, eq=False)
class Snippet:
    """The filtered waveform around a pick. Its first sample is at ``start_s`` from the pick."""

    channel: str
    band_hz: tuple[float, float]
    start_s: float
    rate_hz: float
    samples: FloatArray


@dataclass(frozen=True)
class Pick:
    """An onset at ``time_ns`` by the instrument's clock, of the event with origin ``event_ns``.

    ``qc_s`` is how far off the pick itself may be: the paper's quality criterion.
    """

    event_ns: int
    time_ns: int
    qc_s: float = 0.0
    snr: float | None = None
    use: bool = True
    snippet: Snippet | None = field(default=None, compare=False, repr=False)


def read_picks(path: PathLike) -> tuple[Pick, ...]:
    """The picks of a table. A row with no ``pick_time`` is passed over.

    The table at ``path`` has ``event_time`` in UTC, ``pick_time`` by the instrument's clock, and
    the pick's uncertainty ``qc_s`` in seconds.
    """
    picks: dict[int, Pick] = {}
    for row in read_table(path, _COLUMNS, needs_rows=True):
        if row["pick_time"] is None:
            continue
        qc_s = row["qc_s"] or 0.0
        if qc_s < 0:
            raise row.error(
                f"qc_s is negative ({qc_s:g}). It is the pick's uncertainty in seconds."
            )
        pick = Pick(row["event_time"], row["pick_time"], qc_s, row["snr"], row["use"] is not False)
        if picks.setdefault(pick.event_ns, pick) != pick:
            raise row.error(
                f"a second pick for the event of {format_time(pick.event_ns)}. Keep one."
            )
    return tuple(picks.values())
