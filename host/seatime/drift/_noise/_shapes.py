"""Where a clock leaves its straight line: leap seconds, jumps and bends.

What is left of each pair's shifts after its own line is searched, station by station, for the step,
kink or parabola that explains most. It is believed only if it stands out from the scatter that
remains in that station's own series.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, stats

from seatime._arrays import BoolArray, FloatArray
from seatime.drift._noise._network import Network
from seatime.dsp import least_squares

_FALSE_ALARM = 1e-3  # for each station
_LEAST_GAIN = 25.0  # in χ²
# In periods: less is within what the seasons do, and more needs no long series to be believed.
_LEAST_DEPARTURE, _PLAIN_DEPARTURE = 0.012, 0.07
_LONE_DEPARTURE = 0.025  # more that is asked of one pair alone, and a share of it of several
_SEASONS = {"kink": 4.0, "curve": 4.0, "jump": 2.0, "spike": 2.0}  # their effect on B″/B
_LEAST_AGREEMENT = 3.5  # sigmas
_WILD = 0.25  # of a period, for one stack alone
_SWEEPS = 4
_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class Term:
    """A part of a station's skew: a "leap", "jump", "kink", "curve", or one stray "spike"."""

    station: int
    kind: str
    day: float
    size: float = 1.0  # in s; for a kink in s a day, and for a curve in s a day squared
    sigma: float = 0.0
    half_days: float = 0.0  # a curve has no mean within this of its middle

    def skew_s(self, day: FloatArray, days: FloatArray | float) -> FloatArray:
        """Its mean over stacks of ``days`` around ``day``."""
        since = day - self.day
        if self.kind in ("leap", "jump"):
            return np.asarray(self.size * np.clip(since / days + 0.5, 0, 1))
        if self.kind == "spike":
            return np.asarray(self.size * (np.abs(since) < np.asarray(days) / 2))
        if self.kind == "curve":
            return np.asarray(self.size * (since**2 - self.half_days**2 / 3))
        return np.asarray(self.size * np.maximum(since, 0))


def straightened(network: Network, terms: Iterable[Term]) -> Network:
    """The network with the terms taken out of its shifts."""
    return replace(network, shift_s=network.shift_s - sum(_column(network, t) for t in terms))


def leap_terms(network: Network, leap_day: float, liable: BoolArray, likely: bool) -> list[Term]:
    """The ``liable`` stations that are a second further ahead after a leap second.

    An instrument takes no leap second, but its data may have been given one since. The shifts
    decide; where they cannot, the step is taken to be there if it is ``likely``.
    """
    terms = []
    for station in np.flatnonzero(liable).tolist():
        days = network.day[network.side(station) != 0]
        if len(days) and days.min() < leap_day < days.max():
            terms.append(Term(station, "leap", leap_day))

    def misfit(some: Sequence[Term]) -> float:
        return float(np.sum(np.abs(straightened(network, some).lines().residual_s)))

    margin = 0.05  # s
    chosen = terms if misfit(terms) < misfit([]) + (margin if likely else -margin) else []
    least = misfit(chosen)
    for term in terms:
        other = [t for t in terms if (t in chosen) != (t == term)]
        if (tried := misfit(other)) < least - margin:
            chosen, least = other, tried
    return chosen


def find_terms(network: Network, references: BoolArray) -> list[Term]:
    """The jumps and bends of every station. A reference is blamed only if no other will do."""
    terms: list[Term] = []
    for _ in range(_SWEEPS):
        rest = straightened(network, terms)
        offers = [_best_term(rest, station, held) for station, held in enumerate(references)]
        gains = np.array([gain for _, gain in offers]) * np.where(references, 0.7, 1)
        added: list[Term] = []
        for station in np.argsort(-gains)[: np.count_nonzero(gains)].tolist():
            if added and references[station]:
                continue
            term = _best_term(rest, station, False)[0] if added else offers[station][0]
            if term:
                added.append(term)
                rest = straightened(rest, [term])
        if not added:
            break
        terms = _refitted(network, terms + added)
    return terms


def wild_stacks(network: Network) -> BoolArray:
    """Single stacks far off their pair's line, such as those that skipped a cycle."""
    wild = np.zeros(len(network.day), bool)
    while True:
        rest = network.without(wild)
        off_s = np.abs(rest.lines().residual_s)
        off_s *= (off_s > np.maximum(_WILD * rest.period_s, 4 * rest.sigma_s)) & (
            rest.count[rest.pair] > 3
        )
        if not off_s.any():
            return wild
        worst_s = np.zeros(len(network.first))
        np.maximum.at(worst_s, network.pair, off_s)
        wild |= (off_s > 0) & (off_s == worst_s[network.pair])


@dataclass(frozen=True)
class Series:
    """A station's mean residual in each span of time, over all its pairs."""

    day: FloatArray
    residual_s: FloatArray
    weight: FloatArray

    @property
    def rate_sigma(self) -> float:
        """What this scatter, with its persistence, allows of the rate, in s a day."""
        if len(self.day) < 4:
            return 0.0
        scaled = self.residual_s * np.sqrt(self.weight)
        squares = float(scaled @ scaled) or np.finfo(float).tiny
        persistence = np.clip(scaled[1:] @ scaled[:-1] / squares, 0, 0.9)
        leverage = self.weight @ (self.day - np.average(self.day, weights=self.weight)) ** 2
        variance = squares / (len(scaled) - 2) / leverage
        return float(np.sqrt(variance * (1 + persistence) / (1 - persistence)))


def series_of(network: Network, station: int, residual_s: FloatArray) -> Series:
    """Gather a station's residuals by time. Pairs with a single stack have none."""
    side = network.side(station) * (network.count > 1)[network.pair]
    own = side != 0
    day, weights = network.day[own], network.weights[own]
    slots = np.rint((day - day.min(initial=np.inf)) / network.spacing_days)
    _, slot = np.unique(slots, return_inverse=True)
    weight = np.bincount(slot, weights).astype(float)
    means = (
        np.bincount(slot, weights * values) / weight for values in (day, (side * residual_s)[own])
    )
    return Series(next(means), next(means), weight)


def _column(network: Network, term: Term) -> FloatArray:
    return network.side(term.station) * term.skew_s(network.day, _widths(network, term.kind))


def _widths(network: Network, kind: str) -> FloatArray:
    return np.full(len(network.day), network.spacing_days) if kind == "spike" else network.days


def _detrended(network: Network, rows: BoolArray, columns: FloatArray) -> FloatArray:
    """What each pair's own line leaves of columns that are given at some stacks."""
    lines, pair = network.lines(), network.pair[rows]
    weights, since = network.weights[rows], network.day[rows] - lines.mid_day[pair]
    gather = sparse.csr_array((weights, (pair, np.arange(len(pair)))))
    slope = (gather @ (columns * since[:, None]))[pair] * since[:, None]
    slope /= np.where(lines.leverage > 0, lines.leverage, np.inf)[pair, None]
    return np.asarray(columns - (gather @ columns)[pair] / lines.weight[pair, None] - slope)


def _best_term(network: Network, station: int, reference: bool) -> tuple[Term | None, float]:
    """The term that explains most of a station's residuals, if it is to be believed."""
    side = network.side(station)
    rows = (side != 0) & (network.count > 2)[network.pair]
    residual_s = network.lines().residual_s
    before = series_of(network, station, residual_s)
    if not rows.any() or len(before.day) < 3:
        return None, 0.0
    trials = _trials(station, before.day, _MOST_CELLS // int(rows.sum()))
    if reference:  # a kink would tilt the line against which all others are timed
        trials = [trial for trial in trials if trial.kind != "kink"]
    day = network.day[rows]
    widths = {"spike": np.full(len(day), network.spacing_days)}
    raw = np.transpose([t.skew_s(day, widths.get(t.kind, network.days[rows])) for t in trials])
    columns = _detrended(network, rows, raw)
    weights = network.weights[rows]
    norms = weights @ columns**2
    norms[norms <= 1e-9 * (weights @ raw**2)] = np.inf
    sizes = (weights * (side * residual_s)[rows]) @ columns / norms
    gains = np.where(np.isfinite(norms), norms, 0) * sizes**2
    best = int(np.argmax(gains >= gains.max() * (1 - 1e-6)))  # of equals, the plainest
    agreement = _agreement(network, rows, columns[:, best], side * residual_s, trials[best].kind)
    residual_s[rows] -= side[rows] * columns[:, best] * sizes[best]
    after = series_of(network, station, residual_s)
    departure = np.abs(before.residual_s - after.residual_s).max() / network.period_s

    freedom = len(after.day) - 3
    scatter = max(1.0, float(after.weight @ after.residual_s**2) / max(freedom, 1))
    ratio = gains[best] / scatter
    unlikely = freedom > 0 and stats.f.sf(ratio, 1, freedom) * len(after.day) < _FALSE_ALARM
    # A second jump swells the scatter, so a large term may stand out less.
    plain = departure > _PLAIN_DEPARTURE and ratio > max(freedom, 1)
    least = _LEAST_DEPARTURE + _LONE_DEPARTURE / len(np.unique(network.pair[rows]))
    large = gains[best] >= _LEAST_GAIN and departure >= least and agreement >= _LEAST_AGREEMENT
    if not (large and (unlikely or plain)):
        return None, 0.0
    term = replace(trials[best], size=float(sizes[best]))
    return term, float(gains[best])


def _agreement(
    network: Network, rows: BoolArray, column: FloatArray, residual_s: FloatArray, kind: str
) -> float:
    """A term's size in sigmas, when each pair may also have one of its own from the seasons.

    A clock moves all its pairs alike. Illumination moves the short ones most, and either way.
    """
    _, pair = np.unique(network.pair[rows], return_inverse=True)
    column = column / (np.abs(column).max() or 1)
    norms = np.bincount(pair, network.weights[rows] * column**2) + 1e-12
    sizes_s = np.bincount(pair, (network.weights * residual_s)[rows] * column) / norms
    seasons_s = _SEASONS[kind] * network.sensitivity_s[np.unique(network.pair[rows])]
    weights = 1 / (1 / norms + seasons_s**2)
    return float(abs(weights @ sizes_s) / np.sqrt(weights.sum()))


def _trials(station: int, days: FloatArray, most: int) -> list[Term]:
    curve = Term(station, "curve", float(days.mean()), half_days=float(np.ptp(days)) / 2)
    if len(days) == 3:
        return [curve]
    edges = (days[1:] + days[:-1]) / 2
    steps = np.diff(days)
    within = np.r_[days[1:-1], edges[1:] - steps[1:] / 4, edges[:-1] + steps[:-1] / 4]
    groups = (("jump", edges), ("jump", within), ("kink", days[1:-1]), ("spike", days[1:-1]))
    stride = max(1, -(-6 * len(days) // max(most, 24)))
    trials = [Term(station, kind, day) for kind, some in groups for day in some[::stride].tolist()]
    return [curve, *trials]


def _refitted(network: Network, terms: Sequence[Term]) -> list[Term]:
    """The terms' sizes from one fit of them all, without those that it makes needless."""
    units = [replace(term, size=1.0) for term in terms]
    rows = network.used
    columns = _detrended(network, rows, np.transpose([_column(network, t)[rows] for t in units]))
    fit = least_squares(columns, network.lines().residual_s[rows], network.sigma_s[rows])
    scatter = max(1.0, np.nan_to_num(fit.chi2_reduced))
    sigmas = np.sqrt(np.diag(fit.covariance) * scatter)
    departures = np.abs(columns * fit.parameters).max(axis=0) / network.period_s
    needed = departures >= _LEAST_DEPARTURE / 2
    if needed.any() and not needed.all():
        return _refitted(network, [term for term, keep in zip(terms, needed, strict=True) if keep])
    fitted = zip(units, fit.parameters.tolist(), sigmas.tolist(), needed, strict=True)
    return [replace(term, size=size, sigma=sigma) for term, size, sigma, keep in fitted if keep]
