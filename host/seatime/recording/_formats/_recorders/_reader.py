"""What the readers of recorders' own formats share.

A format's module cuts a file into steps of a few megabytes. `Reader` does the rest: it names the
channels, keeps the latest steps for the next window, and reports the faults.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime._times import SECOND_NS, format_time
from seatime.errors import InputError, first_few, warn
from seatime.recording._formats._pieces import File, Pieces, repeated

_MOST_TEARS = 100_000  # that are kept to be reported


@dataclass(frozen=True)
class Runs:
    """The unbroken runs of one channel in one step. ``place`` is the format's own address."""

    start_ns: IntArray
    count: IntArray
    place: IntArray


@dataclass(frozen=True)
class Step:
    """The bytes of a file from ``first`` up to ``last``, with the `Runs` of each channel.

    ``samples(channel number, places, counts)`` gives some runs end to end, as int32. ``faults``
    counts what was wrong, by a sentence with {} for the count. ``tears`` are the lasting jumps in
    time, each as the time that was due and the time that was stamped. ``notes`` are (time, kind,
    value), where the kind is battery_v, temperature_c or boot. ``doubted`` is the place from which
    times are in doubt, as they are after a tear, up to the end of the file.
    """

    first: int
    last: int
    ids: tuple[str, ...]
    rate_hz: float
    runs: list[Runs]
    samples: Callable[[int, IntArray, IntArray], np.ndarray]
    faults: Counter[str] = field(default_factory=Counter)
    tears: list[tuple[int, int]] = field(default_factory=list)
    notes: list[tuple[int, str, float]] = field(default_factory=list)
    doubted: int | None = None

    def __len__(self) -> int:
        return sum(len(runs.count) for runs in self.runs)

    def pieces(self, column: int | None = None) -> Pieces:
        """Every piece has the step's own offsets, so that any of them leads back to the step."""
        if column is None:
            return Pieces.join(
                [self.pieces(n) for n, one in enumerate(self.runs) if len(one.count)]
            )
        runs = self.runs[column]
        shared = self.ids[column], self.rate_hz, False, 0, self.first, self.last - self.first
        name, rate, no, zero, offset, length = (repeated(one, len(runs.count)) for one in shared)
        return Pieces(
            name, runs.start_ns, runs.count, rate, no, zero, offset, length, runs.place, zero, zero
        )


@dataclass(frozen=True)
class Reader:
    """A `Format`. ``steps(file, first)`` goes on from the step that begins at the byte ``first``.

    A ``first`` of 0 means the whole file. The steps must be the same wherever they are begun.
    """

    recognises: Callable[[bytes], bool]
    steps: Callable[[File, int], Iterator[Step]]
    _latest: deque[tuple[File, Step]] = field(default_factory=lambda: deque(maxlen=4))
    _seen: dict[File, int] = field(default_factory=dict)  # the byte up to which all steps are known
    _doubted: dict[File, tuple[int, int]] = field(default_factory=dict)  # the step, and its place

    def index(self, file: File) -> Iterator[Pieces]:
        return (step.pieces() for step in self.read(file))

    def read(self, file: File, between: tuple[int, int] | None = None) -> Iterator[Step]:
        """The steps that have samples. After a whole file, its faults are reported."""
        faults: Counter[str] = Counter()
        tears: list[tuple[int, int]] = []
        found, first = False, between[0] if between else 0
        for step in self.steps(file, first):
            if first <= (seen := self._seen.get(file, 0)):
                self._seen[file] = max(seen, step.last)
                if step.doubted is not None:
                    self._doubted.setdefault(file, (step.first, step.doubted))
            faults += step.faults
            tears += step.tears[: _MOST_TEARS - len(tears)]
            if len(step):
                found = True
                self._latest.append((file, step))
                yield step
            if between and step.last >= between[1]:
                break
        if between is None:
            _report(file, faults, tears)
            if not found:
                raise InputError(f"{file.path}: holds no samples that have a time.")

    def doubted(self, file: File, pieces: Pieces) -> BoolArray:
        """Which pieces follow a tear. Any earlier steps that are not known yet are looked at."""
        last, seen = int(pieces.offset.max(initial=0)), self._seen.get(file, 0)
        if seen <= last and file not in self._doubted:
            deque(self.read(file, (seen, last + 1)), maxlen=0)
        step, place = self._doubted.get(file, (file.size, 0))
        return np.where(pieces.offset == step, pieces.payload >= place, pieces.offset > step)

    def pieces(self, file: File, first: int, last: int) -> Pieces:
        return self._step(file, first).pieces()

    def samples(self, file: File, pieces: Pieces) -> tuple[np.ndarray, BoolArray]:
        """The pieces must be of one channel and one step."""
        step = self._step(file, int(pieces.offset[0]))
        values = step.samples(step.ids.index(str(pieces.channel[0])), pieces.payload, pieces.count)
        return values, np.ones(len(pieces), bool)

    def _step(self, file: File, first: int) -> Step:
        for known, step in tuple(self._latest):
            if step.first == first and known == file:
                return step
        for step in self.read(file, (first, file.size)):
            return step
        raise InputError(f"{file.path}: holds no samples that have a time.")


def _report(file: File, faults: Counter[str], tears: list[tuple[int, int]]) -> None:
    for sentence, count in faults.items():
        warn(f"{file.path}: {sentence.format(count)}")
    if tears:
        by_size = sorted(tears, key=lambda tear: -abs(tear[1] - tear[0]))  # no large one is cut off
        jumps = [f"{(got - due) / SECOND_NS:+.3f} s at {format_time(due)}" for due, got in by_size]
        warn(
            f"{file.path}: {len(tears)} time tear(s), where the time jumps and stays so: "
            f"{first_few(jumps)}. The stamps are kept as they were written, so the times on one "
            "side of each tear may be wrong. `correct` marks all after the first as questionable."
        )
