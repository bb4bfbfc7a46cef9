"""A stretch of one channel, with its gaps and the true time of every sample."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS

ON_THE_SAMPLE = 1e-3  # of a sample: time stamps are rounded, and must not cost a sample


@dataclass(frozen=True)
class Window:
    """Samples on the instrument's own grid; 0 where ``present`` is false.

    Each record keeps its own time: sample ``anchor_index[k]`` was taken at ``anchor_ns[k]``, and
    those after it at ``anchor_rate_hz[k]``. So `times_ns` and `indices` stay exact under drift and
    after a gap, where ``start_ns + i / rate_hz`` does not.
    """

    channel: str
    rate_hz: float
    samples: FloatArray
    present: BoolArray
    anchor_index: IntArray
    anchor_ns: IntArray
    anchor_rate_hz: FloatArray

    @classmethod
    def regular(
        cls,
        channel: str,
        rate_hz: float,
        start_ns: int,
        samples: np.ndarray,
        present: BoolArray | None = None,
    ) -> Self:
        """Samples at ``start_ns + i / rate_hz``. By default all are present that are finite."""
        present = np.isfinite(samples) if present is None else present
        anchor = np.zeros(1, np.int64), np.array([start_ns], np.int64), np.array([float(rate_hz)])
        return cls(channel, float(rate_hz), samples, present, *anchor)

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def start_ns(self) -> int:
        """The time of the first sample."""
        return int(self.times_ns(0))

    @property
    def complete(self) -> bool:
        """Whether no sample is missing."""
        return len(self) > 0 and bool(self.present.all())

    def times_ns(self, indices: ArrayLike) -> IntArray:
        """The times of samples; an index may have a fraction."""
        at = np.asarray(indices)
        k = _last_before(self.anchor_index, at)
        elapsed_s = (at - self.anchor_index[k]) / self.anchor_rate_hz[k]
        return np.asarray(self.anchor_ns[k] + np.rint(elapsed_s * SECOND_NS).astype(np.int64))

    def rates_hz(self, indices: IntArray) -> FloatArray:
        """The true rate at some samples."""
        rates = self.anchor_rate_hz[_last_before(self.anchor_index, indices)]
        return np.full(len(indices), rates)

    def indices(self, times_ns: ArrayLike) -> FloatArray:
        """Where times fall among the samples, with their fractions."""
        at = np.asarray(times_ns, dtype=np.int64)
        k = _last_before(self.anchor_ns, at)
        elapsed_s = (at - self.anchor_ns[k]) / SECOND_NS
        return np.asarray(self.anchor_index[k] + elapsed_s * self.anchor_rate_hz[k])

    def covers(self, first: IntArray, count: int) -> BoolArray:
        """Whether the ``count`` samples from each index in ``first`` are all present."""
        inside = (first >= 0) & (first + count <= len(self))
        missing = np.flatnonzero(~self.present)
        unbroken = np.searchsorted(missing, first) == np.searchsorted(missing, first + count)
        return np.asarray(inside & unbroken)

    def runs(self) -> list[slice]:
        """The unbroken stretches."""
        if self.complete:
            return [slice(0, len(self))]
        edges = np.flatnonzero(np.diff(self.present, prepend=False, append=False)).tolist()
        return [slice(*pair) for pair in zip(edges[::2], edges[1::2], strict=True)]

    def to_stream(self) -> Any:
        """An ``obspy.Stream`` with a trace for each unbroken stretch."""
        from obspy import Stream, Trace, UTCDateTime

        names = ("network", "station", "location", "channel")
        header = dict(zip(names, self.channel.split("."), strict=True), sampling_rate=self.rate_hz)
        starts = [(run, UTCDateTime(ns=int(self.times_ns(run.start)))) for run in self.runs()]
        return Stream([Trace(self.samples[run], header | {"starttime": t}) for run, t in starts])


def _last_before(anchors: IntArray, at: np.ndarray) -> IntArray | int:
    """The anchor that holds at each place; before the first, the first."""
    return 0 if len(anchors) == 1 else np.searchsorted(anchors[1:], at, side="right")
