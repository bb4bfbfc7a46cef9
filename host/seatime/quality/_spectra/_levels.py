"""Noise levels to compare: Peterson's models, and a channel's spread in three bands."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import FloatArray
from seatime.quality._spectra._hours import Ppsd

# Stähler et al. 2016, Appendix C: the microseism, the low-noise notch and the long periods.
BANDS_S = ((5.0, 15.0), (15.0, 40.0), (40.0, 100.0))
PERCENTS = (2.5, 25.0, 50.0, 75.0, 97.5)

# Peterson 1993: from each period P on, the level is A + B log10(period).
_LOW = (
    (0.10, -162.36, 5.64),
    (0.17, -166.70, 0.00),
    (0.40, -170.00, -8.30),
    (0.80, -166.40, 28.90),
    (1.24, -168.60, 52.48),
    (2.40, -159.98, 29.81),
    (4.30, -141.10, 0.00),
    (5.00, -71.36, -99.77),
    (6.00, -97.26, -66.49),
    (10.00, -132.18, -31.57),
    (12.00, -205.27, 36.16),
    (15.60, -37.65, -104.33),
    (21.90, -114.37, -47.10),
    (31.60, -160.58, -16.28),
    (45.00, -187.50, 0.00),
    (70.00, -216.47, 15.70),
    (101.00, -185.00, 0.00),
    (154.00, -168.34, -7.61),
    (328.00, -217.43, 11.90),
    (600.00, -258.28, 26.60),
    (10000.00, -346.88, 48.75),
)
_HIGH = (
    (0.10, -108.73, -17.23),
    (0.22, -150.34, -80.50),
    (0.32, -122.31, -23.87),
    (0.80, -116.85, 32.51),
    (3.80, -108.48, 18.08),
    (4.60, -74.66, -32.95),
    (6.30, 0.66, -127.18),
    (7.90, -93.37, -22.42),
    (15.40, 73.54, -162.98),
    (20.00, -151.52, 10.01),
    (354.80, -206.66, 31.63),
)


@dataclass(frozen=True)
class BandLevels:
    """The spread of a channel's hourly levels: a row for each band, a column for each percent.

    The bands are 5-15, 15-40 and 40-100 s, and the percentiles 2.5, 25, 50, 75 and 97.5.
    """

    channel: str
    unit: str
    levels_db: FloatArray


def band_levels(result: Ppsd) -> BandLevels:
    """What a box plot shows of a PPSD (Stähler et al. 2016, Figs. C1-C3); NaN with no hours.

    ``result`` comes from `ppsd`. The levels are in dB.
    """
    hours = [result.band_db(*band) for band in BANDS_S]
    rows = [np.percentile(h, PERCENTS) if len(h) else np.full(len(PERCENTS), np.nan) for h in hours]
    return BandLevels(result.channel, result.unit, np.array(rows))


def peterson_db(period_s: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """The new low and high noise models, in dB re 1 (m/s²)²/Hz; NaN below 0.1 s.

    >>> [float(level.round(1)) for level in peterson_db(1.0)]
    [-166.4, -116.8]
    """
    periods = np.asarray(period_s, float)
    levels = []
    for table in (_LOW, _HIGH):
        starts, offsets, slopes = np.array(table).T
        row = np.searchsorted(starts, periods, side="right") - 1
        levels.append(np.where(row >= 0, offsets[row] + slopes[row] * np.log10(periods), np.nan))
    return levels[0], levels[1]


def peterson_band_db(band_s: tuple[float, float]) -> tuple[float, float]:
    """The means of the two models over a band."""
    low, high = peterson_db(np.geomspace(*band_s, 50))
    return float(low.mean()), float(high.mean())
