"""Progressive multi-channel correlation (Cansi 1995): from pairs' delays to sensors' arrivals.

A window needs one triplet whose three delays can be believed and sum to zero. The best such
triplet is the seed, and any other sensor joins it if two of its delays to the members agree.
"""

import math
from dataclasses import dataclass

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime.bearing._array import has_width, pairs, triangles
from seatime.bearing._tracking._baseband import Baseband
from seatime.bearing._tracking._delays import Delays, Match, refine, search
from seatime.bearing._tracking._multipath import angular_spread, arrival_errors

# Why a window gives no bearing, in the order in which the tests are made.
REASONS = (
    *("gap", "dead", "correlation", "ambiguous", "polarity", "closure", "collinear"),
    *("misfit", "speed"),
)
PASSED = -1
_CELLS_AT_ONCE = 1 << 18  # windows × pairs × samples
_WORTH_REFINING = 0.8  # of the least correlation: aligning the windows gains no more than this
_FALSE_ALARMS = 0.02  # the chance that noise passes, for one pair; a seed's three make it 1e-5
LOG_ODDS = 7.0  # by which a crest must beat its neighbour: a thousand to one
_RIVAL_SIGMAS = 3.0  # the same odds, for a normal error
_HEIGHT_ERROR = 0.003  # the most that interpolation changes the height of a peak


@dataclass(frozen=True)
class Gates:
    """``limits_s`` are the pairs' longest likely delays; the search goes on to ``reach_s``."""

    positions_m: FloatArray
    limits_s: FloatArray
    reach_s: float
    min_correlation: float
    max_closure_s: float


@dataclass(frozen=True)
class Arrivals:
    """For each window: when the wave reached the ``members``, about their mean, or why not.

    ``reason`` is an index into `REASONS`, or `PASSED`. ``covariance`` is that of ``times_s``, and
    ``distortion`` is how far several paths make the sensors' waveforms differ, from 0 to 1.
    ``spread`` is the result of `angular_spread`. ``heights[window, pair]`` are those of the best
    matches, and ``signs`` is +1 or −1 for a match that is certain, upright or upside down, else 0.
    """

    reason: IntArray
    members: BoolArray
    times_s: FloatArray
    covariance: FloatArray
    correlation: FloatArray
    closure_s: FloatArray
    distortion: FloatArray
    spread: FloatArray
    heights: FloatArray
    signs: IntArray

    def put(
        self, rows: IntArray, part: "Arrivals", chosen: BoolArray | slice = slice(None)
    ) -> None:
        """Replace some rows by those of ``part``, or only the ``chosen`` of them."""
        for name, values in vars(part).items():
            getattr(self, name)[rows[chosen]] = values[chosen]


def find_arrivals(
    band: Baseband, middles_s: FloatArray, window_s: float, live: BoolArray, gates: Gates
) -> Arrivals:
    """Time the ``live`` sensors in the windows at ``middles_s[window, sensor]``."""
    windows, sensors = live.shape
    i, j = pairs(sensors)
    found = Arrivals(
        reason=np.full(windows, REASONS.index("correlation")),
        members=np.zeros(live.shape, bool),
        times_s=np.zeros(live.shape),
        covariance=np.zeros((windows, sensors, sensors)),
        correlation=np.zeros(windows),
        closure_s=np.zeros(windows),
        distortion=np.zeros(windows),
        spread=np.zeros((windows, 3)),
        heights=np.zeros((windows, len(i))),
        signs=np.zeros((windows, len(i)), int),
    )
    count = round(window_s * band.rate_hz)
    starts = middles_s * band.rate_hz - count / 2
    for rows in in_batches(np.flatnonzero(live.sum(axis=1) >= 3), len(i) * count):
        match = search(band, starts[rows], count, gates.limits_s, gates.reach_s)
        heard = live[rows][:, i] & live[rows][:, j]
        found.heights[rows] = match.height * heard
        heard &= match.height >= _WORTH_REFINING * gates.min_correlation
        if not (worth := np.flatnonzero(heard.any(axis=1))).size:
            continue
        rows, match, heard = rows[worth], match[worth], heard[worth]
        shifts_s = alignment(match, heard, sensors).clip(-gates.reach_s, gates.reach_s)
        delays = refine(band, starts[rows], count, shifts_s, match)
        lags = np.maximum(2 * gates.reach_s / window_s * delays.freedom, 1)
        tests = _tests(match, delays, heard, lags, gates)
        found.put(rows, assemble(delays, tests, gates, found.heights[rows]))
    return found


def in_batches(rows: IntArray, cells: int) -> list[IntArray]:
    """Windows of so many ``cells`` each, in batches that fit the processor's cache."""
    at_once = max(1, _CELLS_AT_ONCE // cells)
    return np.array_split(rows, math.ceil(len(rows) / at_once)) if rows.size else []


def square(values: np.ndarray, sensors: int, sign: int = 1) -> np.ndarray:
    """``[window, pair]`` as ``[window, i, j]``; with a sign of -1, for values that reverse."""
    i, j = pairs(sensors)
    square = np.zeros((len(values), sensors, sensors), values.dtype)
    square[:, i, j], square[:, j, i] = values, values if sign > 0 else -values
    return square


def alignment(match: Match, heard: BoolArray, sensors: int) -> FloatArray:
    """Rough arrivals: each sensor's delay from the one that matches the others best."""
    anchor = square(match.height * heard, sensors).sum(axis=2).argmax(axis=1)
    shifts_s = square(match.delay_s * heard, sensors, -1)[np.arange(len(anchor)), anchor]
    return np.asarray(shifts_s - shifts_s.mean(axis=1, keepdims=True))


def _tests(
    match: Match, delays: Delays, heard: BoolArray, lags: FloatArray, gates: Gates
) -> dict[str, BoolArray]:
    """Which pairs pass each test."""
    # Between noises with n independent values, P(|correlation| > r) = (1 − r²)^(n − 1) at a lag.
    chance = lags * (1 - delays.correlation**2) ** np.maximum(delays.freedom - 1, 0)
    strong = heard & (delays.correlation >= gates.min_correlation) & (chance < _FALSE_ALARMS)

    # Two peaks of height h and h − lead share most of their noise, 1 − h. Its product with the
    # signal that they do not share, and with itself, gives the variance of the lead.
    lead, noise = match.height - match.rival, np.maximum(1 - match.height, 0)
    lead_sigma = np.sqrt((2 * np.abs(lead) * noise + noise**2) / (2 * delays.freedom))
    one_peak = lead > _RIVAL_SIGMAS * lead_sigma + _HEIGHT_ERROR
    # For a normal error σ in the phase φ, the next crest is less likely by
    # exp(−((2π − |φ|)² − φ²) / 2σ²).
    one_crest = 2 * np.pi * (np.pi - np.abs(delays.phase)) > LOG_ODDS * delays.phase_sigma**2
    return {
        "correlation": strong,
        "ambiguous": one_peak & one_crest,
        "polarity": ~match.upside_down,
    }


def assemble(
    delays: Delays, tests: dict[str, BoolArray], gates: Gates, heights: FloatArray
) -> Arrivals:
    """Each window's arrivals, from the pairs that pass the ``tests`` and close their triangles."""
    sensors, windows = len(gates.positions_m), np.arange(len(delays.delay_s))
    corners = triangles(sensors)
    number = square(np.arange(delays.delay_s.shape[1])[None], sensors)[0]
    sides = number[corners, np.roll(corners, -1, axis=1)]  # ij, jk and ki
    closures_s = delays.delay_s[:, sides] @ np.array([1, 1, -1])
    checks = {name: passed[:, sides].all(axis=2) for name, passed in tests.items()}
    checks["closure"] = np.abs(closures_s) <= gates.max_closure_s
    checks["collinear"] = has_width(gates.positions_m[corners], np.ones(corners.shape, bool))
    reason = np.full(len(windows), PASSED)
    seeds = np.ones(closures_s.shape, bool)
    for name, passed in checks.items():
        seeds &= passed
        reason[(reason == PASSED) & ~seeds.any(axis=1)] = REASONS.index(name)

    good = np.logical_and.reduce(list(tests.values())) & (reason == PASSED)[:, None]
    seed = corners[(seeds * delays.correlation[:, sides].min(axis=2)).argmax(axis=1)]
    links = _grow(seed, delays, good, sensors, gates.max_closure_s)
    operator = _operator(links, sensors)
    times_s = (operator @ delays.delay_s[:, :, None])[:, :, 0]
    members = square(links, sensors).sum(axis=2) > 0
    covariance, distortion = arrival_errors(delays, operator, links, members)
    closed = links[:, sides].all(axis=2)
    return Arrivals(
        reason=reason,
        members=members,
        times_s=times_s,
        covariance=covariance,
        correlation=(delays.correlation * links).sum(axis=1) / np.maximum(links.sum(axis=1), 1),
        closure_s=np.sqrt((closures_s**2 * closed).sum(axis=1) / np.maximum(closed.sum(axis=1), 1)),
        distortion=distortion,
        spread=angular_spread(delays, links, gates.positions_m),
        heights=heights,
        signs=np.where(tests["correlation"] & tests["ambiguous"], 2 * tests["polarity"] - 1, 0),
    )


def _grow(
    seed: IntArray, delays: Delays, good: BoolArray, sensors: int, closure_s: float
) -> BoolArray:
    """The pairs whose delays agree with the seed's wave."""
    rows = np.arange(len(seed))[:, None]
    delay_s = square(delays.delay_s, sensors, -1)
    strength = square(delays.correlation * good, sensors)
    members = np.zeros((len(seed), sensors), bool)
    members[rows, seed] = True
    times_s = delay_s[rows[:, 0], seed[:, 0]]
    for _ in range(sensors - 3):
        offers_s = times_s[:, :, None] + delay_s  # from each member, for each sensor
        support = strength * members[:, :, None]
        best_s = np.take_along_axis(offers_s, support.argmax(axis=1)[:, None], axis=1)
        agreeing = ((support > 0) & (np.abs(offers_s - best_s) <= closure_s)).sum(axis=1)
        if not (joining := ~members & (agreeing >= 2)).any():
            break
        times_s, members = np.where(joining, best_s[:, 0], times_s), members | joining
    i, j = pairs(sensors)
    agree = np.abs(times_s[:, j] - times_s[:, i] - delays.delay_s) <= closure_s
    return np.asarray(good & members[:, i] & members[:, j] & agree)


def _operator(links: BoolArray, sensors: int) -> FloatArray:
    """``[window, sensor, pair]``: what fits arrivals to the linked delays by least squares."""
    i, j = pairs(sensors)
    design = links[:, :, None] * (np.eye(sensors)[j] - np.eye(sensors)[i])
    members = np.abs(design).sum(axis=1) > 0
    # The mean arrival is free, and so is a stranger's: both are held at zero.
    held = members[:, :, None] * members[:, None, :] + ~members[:, :, None] * np.eye(sensors)
    return np.asarray(np.linalg.solve(design.mT @ design + held, design.mT))
