"""What the method found, and its table of picks."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from seatime._files import PathLike
from seatime._tables import write_table
from seatime._times import format_time
from seatime.clock import Clock, Step, write_clocks
from seatime.drift._teleseismic._clocks import ClockCheck, WholeSeconds
from seatime.drift._teleseismic._fit import DriftFit, SubsetSpread
from seatime.drift._teleseismic._picks import Pick
from seatime.drift._teleseismic._predict import Arrival
from seatime.errors import warn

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
    network: str | None = None
    stated: Clock | None = None  # the clock that was given, lost or measured

    def as_json(self) -> dict[str, Any]:
        """The result in plain values. With a measured clock, the drift is what that one leaves."""
        fit = self.check.left if self.check else self.fit
        numbers = ("drift_ppm", "sigma_ppm", "ci95_ppm", "offset_s", "chi2_reduced")
        last = self.clock.knots[-1] if self.clock else None
        checks = [asdict(check) for check in self.whole_seconds]
        return {
            "station": self.station,
            "network": self.network,
            **{name: getattr(fit, name, None) for name in numbers},
            "used": fit.used if fit else 0,
            "reason": self.reason,
            "instrument_drift_ppm": self.fit and self.fit.drift_ppm,
            "agrees_with_clock": self.check and self.check.agrees,
            "end": last and format_time(last.instrument_ns),
            "end_skew_s": last and last.skew_s,
            "end_sigma_s": last and last.sigma_s,
            "leap_seconds": self.clock and self.clock.leap_seconds,
            "whole_seconds": [{"time": format_time(c.pop("instrument_ns")), **c} for c in checks],
            "jumps": [
                {"time": format_time(s.instrument_ns), "size_s": s.size_s} for s in self.steps
            ],
            "subsets": [asdict(subset) for subset in self.subsets],
            "rejected": self.rejected,
            "picks": [_pick_row(observation) for observation in self.observations],
        }

    def write(self, folder: PathLike, edited: PathLike | None = None) -> None:
        """Write `picks.csv` into ``folder``, and `clocks.json` if there is a clock to correct with.

        If the picks came from an ``edited`` table, that is kept, and they go to `refit.csv`.
        """
        table, clocks = (
            Path(folder, "refit.csv" if edited else "picks.csv"),
            Path(folder, "clocks.json"),
        )
        if edited and table.exists() and table.samefile(edited):
            table = table.with_stem("refit-2")
        write_picks(self, table)
        # A cross-check must not leave a file that could be taken in place of the better clock.
        settled = any(check.skew_s is not None for check in self.whole_seconds)
        if self.clock and (settled or not self.check):
            write_clocks([self.clock], clocks)
        elif clocks.exists():
            warn(f"{clocks} is from an earlier run. This one gives no clock.")


def write_picks(result: TeleseismicDrift, path: PathLike) -> None:
    """Write a row for each observation. Read back by `read_picks`, they give the same fit.

    ``result`` comes from `teleseismic_drift`, and ``path`` is the CSV file to write.
    """
    write_table(path, _HEADER, map(_pick_row, result.observations))


def _pick_row(observation: Observation) -> dict[str, object]:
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
