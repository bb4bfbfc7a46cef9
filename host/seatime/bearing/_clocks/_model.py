"""One statistical model of the sounds' arrivals, and the skews that it gives.

A sound that travels in the direction u reaches sensor k, by that sensor's clock, at

    t_k = t₀ + (x_k + δx_k) · u p (1 + ε) + e_k(t) + noise.

x_k is the listed position and δx_k its error. p is the slowness of sound at the array, and ε the
share by which this sound's differs from it. The skew e_k(t) is an offset, a drift, a wander (an
integrated random walk), ageing (a parabola) and settling (exponentials). Each sound's t₀ and u
are unknown, and are projected out. That leaves n − 2 numbers from n sensors. For a triplet the one
number is the slowness's distance from a circle: a skew moves the circle's centre, and a wrong
position makes it an ellipse.

All unknowns have Gaussian priors, so this is regression with a Gaussian process (Rasmussen and
Williams 2006, eqs. 2.23, 2.24, 2.30 and 5.12). The sizes of the skew's parts, δx and ε are not
known in advance. Each has a ladder of values, and the result is the average over the ladders,
weighted by how well each choice explains the data (its evidence).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS
from seatime.bearing._clocks._sounds import Sounds
from seatime.bearing._tracking._plane_wave import fit_plane_waves

_CHANGES_S = 1e-4 * 5.0 ** np.arange(8)  # of a skew in half the record, by drift or by wander
_DRIFT_PPM, _WANDER_PPM = 10.0, 0.1  # a bare crystal's rate and its changes; more is less likely
_BENDS_S = np.array([1e-4, 0.02, 0.5])  # by ageing or settling; a fixed shape needs few sizes
_SETTLING_S = np.array([7.5, 15, 30, 60, 120]) * 86400  # time constants, from a week to months
_POSITIONS = np.array([0.001, 0.005, 0.025, 0.125])  # of the array's width: 2 to 250 m in 2 km
_POSITION_CHANCES = np.array([0.5, 0.35, 0.12, 0.03])  # most moorings are surveyed to 10 m
_SCATTERS = 5e-4 * 3.0 ** np.arange(6)  # ε: from one mode in the sea to rays in the air
_ROUGHNESS = 5e-5 * 4.0 ** np.arange(6)  # of each arrival, as a share of the crossing time
SAME_DIRECTION_RAD = math.radians(5)  # sounds this close in direction share a path,
SAME_SOURCE_S = 600.0  # and this close in time also a source and the moorings' swing
_OUTLIERS = 0.1  # the share of sounds that are expected to be steep, near or mistimed
_NEGLIGIBLE = 7.0  # in log evidence: a weight of a thousandth
_PASSES, _PASSES_TO_SETTLE = 12, 3

Rungs = tuple[int, ...]  # on the ladders: drift, wander, ageing, settling, position, ε, roughness


@dataclass(frozen=True)
class Prior:
    """What is known before any sound: the slowness, to a share of itself, and the largest skew."""

    positions_m: FloatArray
    slowness_s_m: float
    slowness_share: float
    max_skew_s: float

    @cached_property
    def width_m(self) -> float:
        return float(np.linalg.norm(self.positions_m[:, None] - self.positions_m, axis=2).max())

    @property
    def crossing_s(self) -> float:
        return self.width_m * self.slowness_s_m


class Fit:
    """The model, made linear about trial ``skews_s[sound, sensor]`` and position errors."""

    def __init__(
        self,
        sounds: Sounds,
        prior: Prior,
        skews_s: FloatArray,
        shifts_m: FloatArray,
        outliers: BoolArray,
    ) -> None:
        self.sounds, self.prior, self.trial_s, self.outliers = sounds, prior, skews_s, outliers
        members, places_m = sounds.members, prior.positions_m + shifts_m
        each = np.eye(len(places_m))
        waves = fit_plane_waves(places_m, sounds.arrivals_s - skews_s, members, each)
        self.places_m, self.back_azimuths_deg = places_m, waves.back_azimuth_deg
        ways = waves.slowness * waves.speed_m_s[:, None]

        # Each row of `_mix` combines one sound's arrivals so that t₀ and a turn of u cancel.
        turn = (ways[:, ::-1] * [1, -1]) @ places_m.T
        free = np.stack([members * 1.0, members * turn], axis=2)
        values, vectors = np.linalg.eigh(members[:, None] * each - free @ np.linalg.pinv(free))
        self._sound, column = np.nonzero(values > 0.5)
        self._mix = vectors[self._sound, :, column]
        self._slowness = ways[self._sound] * prior.slowness_s_m
        self._travel_s = (self._mix * (self._slowness @ prior.positions_m.T)).sum(axis=1)
        self._data_s = (self._mix * sounds.arrivals_s[self._sound]).sum(axis=1) - self._travel_s
        self._when = self._scaled(sounds.times_ns[self._sound])

        cosines = ways[self._sound] @ ways[self._sound].T
        path = np.exp((cosines - 1) / SAME_DIRECTION_RAD**2)
        apart_s = np.abs(self._when[:, None] - self._when) * self._half_s
        same = self._sound[:, None] == self._sound
        scatter = path * (1 + np.exp(-((apart_s / SAME_SOURCE_S) ** 2))) / 2
        # A triplet cannot tell a rough wavefront from a change of speed. Its second ladder serves
        # instead for what is new in each measurement, which a larger array takes as a fixed share.
        roughness = same * 1.0
        if len(places_m) > 3:
            scatter = roughness = (2 * scatter + same) / 3
        sensors, travels = self._mix @ self._mix.T, np.outer(self._travel_s, self._travel_s)
        self._outlier_s2 = outliers[self._sound] * prior.crossing_s**2
        self._fixed = prior.max_skew_s**2 * sensors + prior.slowness_share**2 * travels
        self._fixed += np.diag(sounds.variance_s2[self._sound] + self._outlier_s2)
        self._terms = np.array(
            [
                *(sensors * self._changes(self._when, self._when)),
                sensors * cosines * prior.crossing_s**2,
                travels * scatter,
                sensors * roughness * prior.crossing_s**2,
            ]
        )
        self._ladders = (*[_CHANGES_S] * 2, *[_BENDS_S] * 2, _POSITIONS, _SCATTERS, _ROUGHNESS)
        self._log_chances = (
            _less_likely_above(_CHANGES_S, _DRIFT_PPM * 1e-6 * self._half_s, 1),
            *(
                _less_likely_above(ladder, _WANDER_PPM * 1e-6 * self._half_s, 2)
                for ladder in self._ladders[1:4]
            ),
            np.log(_POSITION_CHANCES),
            *(np.full(len(one), -math.log(len(one))) for one in self._ladders[5:]),
        )
        self._evidences: dict[Rungs, float] = {}

    @property
    def evidence(self) -> float:
        """The log probability of the data, summed over the choices that were tried."""
        return float(np.logaddexp.reduce(list(self._evidences.values())))

    def explore(self, start: Rungs, depth: float = 0.0) -> Rungs:
        """Climb to the best choice, try all within ``depth`` of its log evidence, and return it."""
        known, done = self._evidences, set[Rungs]()
        known[start] = self._evidence(start)
        while waiting := known.keys() - done:
            rungs = max(waiting, key=known.__getitem__)
            if known[rungs] < max(known.values()) - depth:
                break
            done.add(rungs)
            for axis, ladder in enumerate(self._ladders):
                for rung in (rungs[axis] - 1, rungs[axis] + 1):
                    other = (*rungs[:axis], rung, *rungs[axis + 1 :])
                    if 0 <= rung < len(ladder) and other not in known:
                        known[other] = self._evidence(other)
        return max(known, key=known.__getitem__)

    def improved(self, rungs: Rungs, judge: bool) -> tuple[FloatArray, FloatArray, BoolArray]:
        """The next trial's skews and position errors and, if it is to ``judge``, its outliers."""
        inverse = linalg.cho_solve((self._root(rungs), True), np.eye(len(self._data_s)))
        gains = inverse @ self._data_s
        clock = self._clock(rungs, self._changes(self._scaled(self.sounds.times_ns), self._when))
        skews_s = (clock * gains) @ self._mix
        if not judge:
            return skews_s, self._shifts_m(rungs, gains), self.outliers
        # What all the other rows predict for each row, and how surely.
        misfit_s2 = (gains / np.diag(inverse)) ** 2
        narrow_s2 = np.maximum(1 / np.diag(inverse) - self._outlier_s2, 1e-12)
        broad_s2 = narrow_s2 + self.prior.crossing_s**2
        odds = (misfit_s2 / narrow_s2 - misfit_s2 / broad_s2 - np.log(broad_s2 / narrow_s2)) / 2
        outliers = np.bincount(self._sound, odds) > math.log((1 - _OUTLIERS) / _OUTLIERS)
        return skews_s, self._shifts_m(rungs, gains), outliers

    def surprises(self) -> FloatArray:
        """How far each sound is from what all the others predict, in standard deviations."""
        best = max(self._evidences, key=self._evidences.__getitem__)
        inverse = linalg.cho_solve((self._root(best), True), np.eye(len(self._data_s)))
        squares = (inverse @ self._data_s) ** 2 / np.diag(inverse)
        return np.sqrt(np.bincount(self._sound, squares) / np.bincount(self._sound))

    def skews(self, times_ns: IntArray, contrast: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean and covariance, at these times, of Σ contrast[k] × skew of sensor k."""
        when, along = self._scaled(times_ns), self._mix @ contrast
        means, covariance = [], np.zeros((len(when), len(when)))
        across, within = self._changes(when, self._when), self._changes(when, when)
        for rungs, weight, root, gains in self._average:
            shared = self._clock(rungs, across) * along
            explained = linalg.solve_triangular(root, shared.T, lower=True, check_finite=False)
            before = self._clock(rungs, within) * (contrast @ contrast)
            covariance += weight * (before - explained.T @ explained)
            means.append(shared @ gains)
        weights = np.array([weight for _, weight, _, _ in self._average])
        mean = weights @ np.array(means)
        return mean, covariance + (weights * (means - mean).T) @ (means - mean)

    @property
    def speed_m_s(self) -> float:
        """The speed of sound, for an array of the listed size."""
        share = sum(w * gains @ self._travel_s for _, w, _, gains in self._average)
        return float(1 / self.prior.slowness_s_m / (1 + self.prior.slowness_share**2 * share))

    @property
    def misplaced_m(self) -> float:
        """How far one sensor would have to be from its mark to distort the array as is seen.

        Sounds from unknown directions show neither a move of the whole array, a turn nor its size.
        """
        shifts = sum(w * self._shifts_m(r, gains) for r, w, _, gains in self._average) @ np.array(
            [1, 1j]
        )
        places = self.prior.positions_m @ np.array([1, 1j])
        unseen = np.stack([np.ones(len(places)), places], axis=1)
        seen = shifts - unseen @ np.linalg.lstsq(unseen, shifts)[0]
        return float(np.linalg.norm(seen)) * math.sqrt(len(places) / (len(places) - 2))

    @cached_property
    def _average(self) -> list[tuple[Rungs, float, FloatArray, FloatArray]]:
        """Each choice that counts, its weight, its covariance's root, and K⁻¹ × the data."""
        best = self.explore(max(self._evidences, key=self._evidences.__getitem__), _NEGLIGIBLE)
        top = self._evidences[best]
        kept = {r: math.exp(e - top) for r, e in self._evidences.items() if e > top - _NEGLIGIBLE}
        total, roots = sum(kept.values()), {rungs: self._root(rungs) for rungs in kept}
        return [
            (rungs, kept[rungs] / total, root, linalg.cho_solve((root, True), self._data_s))
            for rungs, root in roots.items()
        ]

    @property
    def _half_s(self) -> float:
        return max(float(np.ptp(self.sounds.times_ns)) / 2 / SECOND_NS, 1.0)

    def _scaled(self, times_ns: IntArray) -> FloatArray:
        """Time, from −1 at the first sound to +1 at the last."""
        return np.asarray((times_ns - self.sounds.times_ns[0]) / SECOND_NS / self._half_s - 1)

    def _variances(self, rungs: Rungs) -> FloatArray:
        return np.array([one[rung] ** 2 for one, rung in zip(self._ladders, rungs, strict=True)])

    def _root(self, rungs: Rungs) -> FloatArray:
        covariance = self._fixed + np.tensordot(self._variances(rungs), self._terms, 1)
        return np.asarray(linalg.cholesky(covariance, lower=True, check_finite=False))

    def _evidence(self, rungs: Rungs) -> float:
        root = self._root(rungs)
        white = linalg.solve_triangular(root, self._data_s, lower=True, check_finite=False)
        chance = sum(one[rung] for one, rung in zip(self._log_chances, rungs, strict=True))
        chance += np.log(np.where(self.outliers, _OUTLIERS, 1 - _OUTLIERS)).sum()
        return float(chance - white @ white / 2 - np.log(np.diag(root)).sum())

    def _clock(self, rungs: Rungs, changes: FloatArray) -> FloatArray:
        """The prior covariance of one sensor's skew, from the `_changes` between some times."""
        return self.prior.max_skew_s**2 + np.tensordot(self._variances(rungs)[:4], changes, 1)

    def _changes(self, one: FloatArray, other: FloatArray) -> FloatArray:
        """The covariances of a drift, a wander, ageing and settling, each of unit size."""
        # Before the first sound, the settling is taken to go on for at most one time constant.
        ages = ((when[:, None] + 1) * self._half_s / _SETTLING_S for when in (one, other))
        first, second = (np.expm1(-np.maximum(age, -1)) for age in ages)
        drift = np.outer(one, other)
        return np.array([drift, _wander(one, other), drift**2, first @ second.T / len(_SETTLING_S)])

    def _shifts_m(self, rungs: Rungs, gains: FloatArray) -> FloatArray:
        variance_m2 = self._variances(rungs)[4] * self.prior.width_m**2
        return np.asarray(variance_m2 * (self._mix.T * gains) @ self._slowness)


def fit_from(sounds: Sounds, prior: Prior, skews_s: FloatArray, outliers: BoolArray) -> Fit:
    """The fit that Gauss-Newton steps reach from a first guess."""
    shifts_m = np.zeros_like(prior.positions_m)
    rungs: Rungs = (4, 2, 2, 1, 1, 3, 3)
    for number in range(_PASSES):
        fit, before_s = Fit(sounds, prior, skews_s, shifts_m, outliers), skews_s
        rungs, judge = fit.explore(rungs), number >= _PASSES_TO_SETTLE
        skews_s, shifts_m, outliers = fit.improved(rungs, judge)
        still = np.ptp(skews_s - before_s, axis=1).max() < 1e-3 * prior.crossing_s
        if judge and still and (outliers == fit.outliers).all():
            break
    return fit


def _wander(one: FloatArray, other: FloatArray) -> FloatArray:
    """The covariance of an integrated random walk that leaves time 0 in both directions."""
    near = np.minimum.outer(np.abs(one), np.abs(other))
    far = np.maximum.outer(np.abs(one), np.abs(other))
    return np.asarray((np.outer(one, other) > 0) * near**2 * (3 * far - near) / 2)


def _less_likely_above(sizes_s: FloatArray, usual_s: float, power: int) -> FloatArray:
    """Log chances of some sizes: equal up to the usual size, and falling as a power above."""
    chances = np.minimum(max(usual_s, sizes_s[0]) / sizes_s, 1) ** power
    return np.asarray(np.log(chances / chances.sum()))
