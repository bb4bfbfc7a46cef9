"""From arrivals at the sensors to the direction and speed of a plane wave."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from seatime._arrays import BoolArray, FloatArray
from seatime.bearing._array import has_width

_UNLIKELY = 1e-3  # a misfit this rare is not put down to the stated errors
_CLEARLY_WORSE = 10.0  # a ratio of squared misfits, or about 3 in rms
_LEAST_VARIANCE_S2 = 1e-14


@dataclass(frozen=True)
class PlaneWaves:
    """A wavefront for each row. The slowness, (east, north) in s/m, points away from the source.

    ``operator[row]`` turns arrivals into the slowness. ``misfit_s`` is the sensors' rms distance
    from the wavefront, and ``excess`` its square over what the errors would explain.
    """

    slowness: FloatArray
    operator: FloatArray
    freedom: np.ndarray
    misfit_s: FloatArray
    excess: FloatArray

    @property
    def back_azimuth_deg(self) -> FloatArray:
        return np.asarray(np.degrees(np.arctan2(*-self.slowness.T)) % 360)

    @property
    def speed_m_s(self) -> FloatArray:
        return np.asarray(1 / np.maximum(np.hypot(*self.slowness.T), 1e-12))

    @property
    def consistent(self) -> BoolArray:
        """Whether the errors explain the misfit."""
        freedom = np.maximum(self.freedom, 1)
        return np.asarray(special.chdtrc(freedom, self.excess * freedom) > _UNLIKELY)

    def covariance(self, of_arrivals: FloatArray) -> FloatArray:
        """The slowness's covariance, G cov(t) Gᵀ (Li et al. 2008, eq. 1)."""
        return self.operator @ of_arrivals @ self.operator.mT

    def sigmas(self, of_arrivals: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The standard deviations of the bearing, in degrees, and of the speed."""
        along = self.slowness * self.speed_m_s[:, None]
        across = along[:, ::-1] * np.array([1, -1])
        covariance = self.covariance(of_arrivals)
        turn, stretch = (
            np.sqrt(np.abs(np.einsum("ni,nij,nj->n", way, covariance, way))) * self.speed_m_s
            for way in (across, along)
        )
        return np.degrees(turn), stretch * self.speed_m_s


def fit_plane_waves(
    positions_m: FloatArray, times_s: FloatArray, members: BoolArray, covariance: FloatArray
) -> PlaneWaves:
    """Fit ``times_s = t₀ + positions_m @ slowness`` to each row's members, by their variances.

    For three sensors, or equal variances, this is the paper's fit to the delays of all pairs.

    >>> corner = np.array([[0.0, 0.0], [1500, 0], [0, 1500]])
    >>> wave = fit_plane_waves(corner, np.array([[0, -1.0, 0]]), np.ones((1, 3), bool), np.eye(3))
    >>> round(float(wave.back_azimuth_deg[0])), round(float(wave.speed_m_s[0]))
    (90, 1500)
    """
    variances = np.diagonal(covariance, axis1=-2, axis2=-1) + _LEAST_VARIANCE_S2
    weights = members / variances
    weights = weights / weights.sum(axis=1, keepdims=True)
    centred = positions_m - (weights @ positions_m)[:, None]
    weighted = (centred * weights[:, :, None]).mT
    operator = np.linalg.solve(weighted @ centred, weighted)
    leftover = np.eye(len(positions_m)) - weights[:, None] - centred @ operator
    squares = (leftover @ times_s[:, :, None])[:, :, 0] ** 2
    expected = ((leftover @ covariance) * leftover).sum(axis=2) + _LEAST_VARIANCE_S2
    freedom = members.sum(axis=1) - 3
    return PlaneWaves(
        (operator @ times_s[:, :, None])[:, :, 0],
        operator,
        freedom,
        np.sqrt((squares * members).sum(axis=1) / np.maximum(freedom, 1)),
        (freedom > 0) * (squares * weights).sum(axis=1) / (expected * weights).sum(axis=1),
    )


def on_one_wavefront(
    positions_m: FloatArray,
    times_s: FloatArray,
    members: BoolArray,
    covariance: FloatArray,
    tolerance_s: float,
    speed_m_s: tuple[float, float],
) -> tuple[BoolArray, BoolArray]:
    """The members without those that a wrong clock or position puts off the wavefront.

    Such a sensor passes the closure test. Among five or more, it is the one without which the
    rest fit. Any three of four fit, so there only the speed can tell. The second result marks
    the rows that are left with a misfit within ``tolerance_s`` or their errors.
    """
    members, sensors = members.copy(), len(positions_m)
    fitting = np.ones(len(members), bool)
    rows = np.flatnonzero(members.sum(axis=1) > 3)
    while rows.size:
        whole = fit_plane_waves(positions_m, times_s[rows], members[rows], covariance[rows])
        fitting[rows] = whole.consistent | (whole.misfit_s <= tolerance_s)
        rows = rows[~whole.consistent]
        excess, likely = np.full((2, len(rows), sensors), np.inf), np.zeros((len(rows), sensors))
        for sensor in range(sensors):
            rest = members[rows] & (np.arange(sensors) != sensor)
            able = members[rows, sensor] & has_width(positions_m, rest)
            some = rows[able]
            fit = fit_plane_waves(positions_m, times_s[some], rest[able], covariance[some])
            gated = (fit.speed_m_s >= speed_m_s[0]) & (fit.speed_m_s <= speed_m_s[1])
            excess[:, able, sensor] = fit.excess, np.where(gated, fit.excess, np.inf)
            likely[able, sensor] = fit.consistent & gated
        first, second = np.sort(excess[1], axis=1)[:, :2].T
        count = members[rows].sum(axis=1)
        clear = (likely.sum(axis=1) == 1) & (second > _CLEARLY_WORSE * np.maximum(first, 1))
        drop = np.where(fitting[rows], clear & (count > 4), clear | (count > 5))
        drop |= ~fitting[rows] & (count == 5) & (second > _CLEARLY_WORSE * first)
        worst = np.where(np.isfinite(first), excess[1].argmin(axis=1), excess[0].argmin(axis=1))
        rows = rows[drop]
        members[rows, worst[drop]] = False
    return members, fitting
