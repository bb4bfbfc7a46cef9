"""A short unbroken trace, and its values at other times."""

from dataclasses import dataclass

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import SECOND_NS
from seatime.recording import Window, resample


@dataclass(frozen=True, eq=False)
class Series:
    """Evenly spaced samples from ``start_ns`` on."""

    start_ns: int
    rate_hz: float
    samples: FloatArray

    @property
    def end_ns(self) -> int:
        """The time of the last sample."""
        return later(self.start_ns, (len(self.samples) - 1) / self.rate_hz)

    def times_s(self, zero_ns: int) -> FloatArray:
        """The time of each sample after ``zero_ns``."""
        return (self.start_ns - zero_ns) / SECOND_NS + np.arange(len(self.samples)) / self.rate_hz

    def on_grid(self, start_ns: int, delta_s: float, count: int) -> FloatArray:
        """Band-limited values at other times, and zero outside the trace."""
        window = Window.regular("", self.rate_hz, self.start_ns, np.asarray(self.samples, float))
        end_ns = later(start_ns, (count - 0.5) * delta_s)
        return np.asarray(resample(window, 1 / delta_s, start_ns, end_ns).samples)


def later(time_ns: int, seconds: float) -> int:
    """The instant so many seconds after another."""
    return time_ns + round(seconds * SECOND_NS)
