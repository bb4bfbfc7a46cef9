"""What the method found, and its table of picks."""

from dataclasses import dataclass, field

from seatime._files import PathLike
from seatime._tables import write_table
from seatime._times import format_time
from seatime.clock import Clock, Step
from seatime.drift._teleseismic._clocks import ClockCheck, WholeSeconds
from seatime.drift._teleseismic._fit import DriftFit, SubsetSpread
from seatime.drift._teleseismic._picks import Pick
from seatime.drift._teleseismic._predict import Arrival

_HEADER = (
    *("event_time", "pick_time", "qc_s", "use", "status", "snr", "channel", "phase"),
    *("magnitude", "depth_km", "distance_deg", "residual_s", "sigma_s"),
)
_OFF = ("switched_off", "later_phase", "outlier")  # the rules for the rest apply again anyway


@dataclass(frozen=True)
class Observation:
    """A pick with its arrival. ``residual_s`` is t_obs − t_pred, leap seconds removed.

    ``status`` is "used", "unconfirmed" where there is no fit, or the reason why it was left out.
    """

    arrival: Arrival
    pick: Pick
    elapsed_s: float
    residual_s: float
    status: str


@dataclass(frozen=True, kw_only=True)
class TeleseismicDrift:
    """The drift of one instrument, between ``start_ns`` and ``end_ns`` by its own clock.

    There is either a ``clock``, or the ``reason`` why not. There can be a ``fit`` without a clock:
    when all arrivals are far off, or when the data were corrected before. Arrivals that show
    ``steps`` give no clock. ``check`` is there when a measured clock was given.
    """

    station: str
    start_ns: int
    end_ns: int
    fit: DriftFit | None = None
    clock: Clock | None = None
    reason: str | None = None
    observations: tuple[Observation, ...] = ()
    rejected: dict[str, int] = field(default_factory=dict)
    subsets: tuple[SubsetSpread, ...] = ()
    whole_seconds: tuple[WholeSeconds, ...] = ()
    check: ClockCheck | None = None
    steps: tuple[Step, ...] = ()
    start_skew_s: float = 0.0  # at ``start_ns``; the residuals count from it


def write_picks(result: TeleseismicDrift, path: PathLike) -> None:
    """Write a row for each observation. Read back by `read_picks`, they give the same fit."""
    write_table(path, _HEADER, map(pick_row, result.observations))


def pick_row(observation: Observation) -> dict[str, object]:
    """An observation as plain values, by the names of the table's columns."""
    arrival, pick = observation.arrival, observation.pick
    values = (
        format_time(arrival.event.time_ns),
        format_time(pick.time_ns),
        round(pick.qc_s, 3),
        "no" if observation.status in _OFF else "yes",
        observation.status,
        pick.snr and round(pick.snr, 1),
        pick.snippet and pick.snippet.channel,
        arrival.phases[0],
        arrival.event.magnitude,
        arrival.event.depth_km,
        round(arrival.distance_deg, 2),
        round(observation.residual_s, 3),
        round(arrival.sigma_s, 3),
    )
    return dict(zip(_HEADER, values, strict=True))
