"""What the solution gives, as objects, rows and files."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seatime._files import PathLike, file_name
from seatime._outputs import set_aside
from seatime._tables import write_table
from seatime._times import format_time
from seatime.clock import Clock, Clocks, clock_files, largest_sigma_s, read_clocks, write_clocks
from seatime.drift._solution._course import SkewSeries
from seatime.drift._solution._disputes import Disagreement
from seatime.drift._solution._gathers import Gather
from seatime.drift._teleseismic._result import TeleseismicDrift, write_picks
from seatime.dsp import Band
from seatime.errors import InputError, collected_warnings


@dataclass(frozen=True, kw_only=True)
class SolvedClock:
    """One deployment's clock, and the evidence on it.

    ``clock`` is the one to correct with. It is lost, or None, where ``reason`` says why.
    ``largest_bend_s`` is its largest departure from a straight line, apart from steps.
    ``shifts`` and ``arrivals`` are the drift as the noise and as the P waves show it.
    """

    name: str
    station: str
    network: str | None
    span_ns: tuple[int, int]
    stated: Clock | None
    clock: Clock | None
    reason: str | None = None
    reference: bool = False
    largest_bend_s: float | None = None
    disagreements: tuple[Disagreement, ...] = ()
    pairs: int = 0
    noise_reason: str | None = None
    shifts: SkewSeries | None = None
    arrivals: SkewSeries | None = None
    waves: TeleseismicDrift | None = None
    gathers: tuple[Gather, ...] = ()

    @property
    def source(self) -> str:
        """``gps``, ``noise``, ``teleseismic``, ``combined`` or ``none``."""
        return self.clock.source if self.clock else "none"

    def as_json(self) -> dict[str, Any]:
        """Its figures as plain values."""
        clock = self.clock or Clock(station=self.station, source="none")
        return {
            "station": self.station,
            "network": self.network,
            "start": format_time(self.span_ns[0]),
            "end": format_time(self.span_ns[1]),
            "source": self.source,
            "drift_ppm": clock.drift_ppm,
            "largest_bend_s": self.largest_bend_s,
            "largest_sigma_s": largest_sigma_s(clock),
            "jumps": [
                {
                    "time": format_time(step.instrument_ns),
                    "size_s": step.size_s,
                    "earliest": format_time(step.doubt_ns[0]),
                    "latest": format_time(step.doubt_ns[1]),
                }
                for step in clock.steps
            ],
            "reference": self.reference,
            "questionable": bool(clock.dispute),
            "disagreements": [{"cause": d.cause, "size_s": d.size_s} for d in self.disagreements],
            "reason": self.reason,
        }


@dataclass(frozen=True)
class ClockSolution:
    """The clocks of a network.

    ``clocks`` are those to correct with: the solved ones, and the stated ones that have no data.
    The noise was used in ``band_hz``, with ``velocity_m_s``. ``chosen`` names those of the two that
    seatime chose. ``rejected`` counts the pairs and the stacks that were left out, by reason.
    """

    stations: tuple[SolvedClock, ...]
    clocks: Clocks
    band_hz: Band | None
    velocity_m_s: float | None
    chosen: tuple[str, ...]
    rejected: dict[str, int]

    def of(self, station: str) -> SolvedClock:
        """The last deployment of a station, given as ``STA`` or ``NET.STA``."""
        own = [s for s in self.stations if station in (s.name, f"{s.network}.{s.station}")]
        if not own:
            raise KeyError(station)
        return own[-1]

    @property
    def choice(self) -> str:
        """How the noise was used, as a sentence."""
        if not self.band_hz:
            return ""
        text = f"The noise was used at {self.band_hz[0]:g}-{self.band_hz[1]:g} Hz, with a velocity "
        chosen = f" seatime chose the {' and the '.join(self.chosen)}." if self.chosen else ""
        return f"{text}of {self.velocity_m_s:.0f} m/s.{chosen}"

    def as_json(self) -> dict[str, Any]:
        """All figures as plain values."""
        keys = "band_hz", "velocity_m_s", "chosen", "rejected"
        rows = [one.as_json() for one in self.stations]
        return {"stations": rows} | {key: getattr(self, key) for key in keys}

    def write(self, folder: PathLike) -> None:
        """Write `clocks.json`, `solution.csv`, FDSN clock files and the picks into ``folder``."""
        folder = Path(folder)
        files, earlier = clock_files(self.clocks, folder), {}
        with suppress(InputError), collected_warnings(lambda _: None):
            earlier = clock_files(read_clocks(folder / "clocks.json"), folder)
        stale = [path for path in earlier if path not in files and path.exists()]
        set_aside(folder, stale, "this run gives no clock of that name")
        for path, clocks in files.items():
            write_clocks(clocks, path)
        rows = [one.as_json() for one in self.stations]
        rows = [row | {key: len(row[key]) for key in ("jumps", "disagreements")} for row in rows]
        if rows:
            write_table(folder / "solution.csv", list(rows[0]), rows)
        for one in self.stations:
            if one.waves and one.waves.observations:
                day = format_time(one.waves.start_ns)[:10]
                write_picks(one.waves, folder / "picks" / f"{file_name(one.name)}_{day}.csv")
