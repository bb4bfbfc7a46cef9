"""Slow copies: the first stage of resampling, kept on disk in the instrument's own time.

Thinning is nearly all the work of bringing 50 Hz down to 1 Hz, and it needs no clock. So it is done
once, and `resampled` applies the clock to the copy. A copy is only a saving: where there is none,
or its file is lost, the records are decoded.
"""

import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from seatime._arrays import FloatArray
from seatime._files import atomic_write
from seatime._times import SECOND_NS
from seatime.clock import Clock
from seatime.dsp import thin
from seatime.recording._window import Window

_VERSION = 1
_LEAST_RATIO, _MOST_RATIO = 1.9, 10  # of a copy's rate to those that it serves; see `dsp.thin`
_MARGIN = 450  # samples of a copy: the reach of resampling at the lowest rate that it serves


@dataclass(frozen=True)
class Stretch:
    """Every ``factor``-th sample of the unbroken ``run`` of a window, less an ``offset``."""

    run: slice
    samples: FloatArray
    factor: int = 1
    offset: float = 0.0


@dataclass(frozen=True)
class SlowCopy:
    """A file with every ``factor``-th sample of a channel. ``span_ns`` is as stamped."""

    path: Path
    channel: str
    span_ns: tuple[int, int]
    rate_hz: float
    factor: int
    checksum: int

    def serves(self, rate_hz: float) -> bool:
        """Whether resampling this copy to a rate gives what resampling the records does."""
        return _LEAST_RATIO <= self.rate_hz / rate_hz <= _MOST_RATIO

    def read(self, clock: Clock | None) -> tuple[Window, list[Stretch]] | None:
        """A window that gives only the true times of the full rate, and the samples.

        None if the file is lost, or if the clock jumps here, which only the records can follow.
        """
        try:
            times, stretches = _load(self)
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            return None
        if clock is None:
            return times, stretches
        edges_ns = np.append(times.anchor_ns, times.times_ns(stretches[-1].run.stop))
        jumps = [step.doubt_ns for step in clock.steps]
        jumps += [(at := int(clock.to_instrument(leap.time_ns)), at) for leap in clock.leaps]
        first_ns, last_ns = min(edges_ns[0], self.span_ns[0]), max(edges_ns[-1], self.span_ns[1])
        if any(low <= last_ns + SECOND_NS and high >= first_ns - SECOND_NS for low, high in jumps):
            return None
        drift = np.diff(clock.drift_s(edges_ns)) / (np.maximum(np.diff(edges_ns), 1) / SECOND_NS)
        rates_hz = times.anchor_rate_hz / (1 - drift)
        timed = replace(times, anchor_ns=clock.to_utc(times.anchor_ns), anchor_rate_hz=rates_hz)
        return timed, stretches


@dataclass(frozen=True)
class SlowCopies:
    """A channel's copies, and how they are made: where, by which factors, and if with spectra."""

    folder: Path
    factors: tuple[int, ...]
    with_spectra: bool
    copies: tuple[SlowCopy, ...] = ()

    def within(self, start_ns: int, end_ns: int) -> Self:
        """Only the copies that reach into a span, which is as stamped."""
        near = (one for one in self.copies if one.span_ns[0] < end_ns and one.span_ns[1] > start_ns)
        return replace(self, copies=tuple(near))

    def serving(self, rate_hz: float) -> list[SlowCopy]:
        """The slowest copies that serve a rate, in the order of time."""
        able = [one for one in self.copies if one.serves(rate_hz)]
        factor = max((one.factor for one in able), default=0)
        return [one for one in able if one.factor == factor]


def thinning_factor(own_hz: float, wanted_hz: float) -> int | None:
    """That of the copy that serves a rate. None if the data are hardly faster than such a copy."""
    factor = int(own_hz / wanted_hz / 2 + 1e-3)
    return factor if factor >= 2 else None


def copy_margin_ns(own_hz: float, factor: int) -> int:
    """How much more than its span a copy holds, at each end."""
    return round(_MARGIN * factor / own_hz * SECOND_NS)


def write_slow_copy(
    window: Window, span_ns: tuple[int, int], factor: int, folder: Path
) -> SlowCopy | None:
    """Keep a span of a window that is as stamped, with its margins. None if it has no samples."""
    margin = copy_margin_ns(window.rate_hz, factor)
    low, high = window.indices([span_ns[0] - margin, span_ns[1] + margin]).astype(int).tolist()
    runs = [(max(run.start, low), min(run.stop, high)) for run in window.runs()]
    runs = [(first, last) for first, last in runs if last > first]
    if not runs:
        return None
    thinned = [thin(window.samples[first:last], factor) for first, last in runs]
    # Without their offset, 32 bits hold the values far more finely than a digitiser measures them.
    offsets = np.array([one.mean() for one in thinned])
    samples = np.concatenate([one - mean for one, mean in zip(thinned, offsets, strict=True)])
    arrays = {
        "version": np.array(_VERSION),
        "samples": samples.astype(np.float32),
        "runs": np.c_[runs, np.cumsum([len(one) for one in thinned])],
        "offsets": offsets,
        "anchor_index": window.anchor_index,
        "anchor_ns": window.anchor_ns,
        "anchor_rate_hz": window.anchor_rate_hz,
    }
    checksum = 0
    for values in arrays.values():
        checksum = zlib.crc32(values.tobytes(), checksum)
    path = folder / f"{span_ns[0]}.{factor}.npz"
    with atomic_write(path) as file:
        np.savez(file, allow_pickle=False, checksum=checksum, **arrays)
    return SlowCopy(path, window.channel, span_ns, window.rate_hz / factor, factor, checksum)


@lru_cache(maxsize=8)
def _load(copy: SlowCopy) -> tuple[Window, list[Stretch]]:
    with copy.path.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
        if (int(stored["version"]), int(stored["checksum"])) != (_VERSION, copy.checksum):
            raise ValueError("the file is that of other data")
        anchors = (stored[name] for name in ("anchor_index", "anchor_ns", "anchor_rate_hz"))
        nothing = np.empty(0), np.empty(0, bool)
        times = Window(copy.channel, copy.rate_hz * copy.factor, *nothing, *anchors)
        return times, list(_stretches(stored["samples"], stored["runs"], stored["offsets"], copy))


def _stretches(
    samples: FloatArray, runs: np.ndarray, offsets: FloatArray, copy: SlowCopy
) -> Iterator[Stretch]:
    parts = np.split(samples, runs[:-1, 2])
    for (first, last, _), part, offset in zip(runs.tolist(), parts, offsets, strict=True):
        yield Stretch(slice(first, last), part, copy.factor, float(offset))
