"""Which cycle of a tremor is the right one, from all its bands and windows together.

In one window a harmonic is nearly a pure tone, and matches itself as well a whole period late.
Two things tell the cycles apart. The other harmonics agree only every period of the fundamental.
And as the fundamental wanders, a wrong cycle's delay changes while the right one's stays. So the
correlations of all the bands and windows of an event are added up, and the highest crest of the
sum is taken if it is clearly the highest. Each window is then timed at its nearest crest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from seatime._arrays import BoolArray, ComplexArray, FloatArray, IntArray
from seatime.bearing._array import pairs
from seatime.bearing._tracking._arrivals import (
    LOG_ODDS,
    PASSED,
    REASONS,
    Arrivals,
    Gates,
    alignment,
    assemble,
    in_batches,
    square,
)
from seatime.bearing._tracking._baseband import Baseband
from seatime.bearing._tracking._delays import SEARCH_MARGIN, Match, correlate, cross_spectra, refine
from seatime.dsp import cosine_taper, peak

_OTHER_PATHS = 0.1  # of the signal's power: what is taken to differ between the sensors in any case
_SPECTRUM_CELLS = 40  # the fewest that a band is divided into, so that its filter rings briefly
_NOISE_QUANTILE = 0.4  # harmonics leave this much of a band to its skirts and to the noise
_PATH_DELAY_S = 1.0  # paths this far apart interfere independently in each hertz
_NOISE_SIGMAS = 4.0  # by which the best crest must lead, since it has hundreds of rivals
_POINTS_PER_CYCLE, _HEIGHT_ERROR = 16, 0.001  # of a crest, from a parabola through three points
_SAME_WAVE = 0.5  # of a window's best match: what it must reach at the event's delays
_HALVINGS = 3  # of an event that does not settle, as it may hold two sources in turn


def settle_cycles(
    bands: Sequence[Baseband],
    found: Sequence[Arrivals],
    middles_s: FloatArray,
    window_s: float,
    live: BoolArray,
    gates: Gates,
) -> None:
    """Time again, in ``found``, the windows whose sensors match but whose cycles are in doubt."""
    sensors = live.shape[1]
    heard = np.array(
        [
            (square(one.heights >= gates.min_correlation, sensors).sum(axis=2) >= 2).sum(axis=1)
            >= 3
            for one in found
        ]
    )
    doubtful = heard & np.array([one.reason != PASSED for one in found])
    for (span,) in ndimage.find_objects(ndimage.label(heard.any(axis=0))[0]):
        if doubtful[:, span].any():
            rows = np.arange(span.start, span.stop)
            event = [
                _Band(band, one, rows, middles_s[rows], window_s, live[rows], gates)
                for band, one in zip(bands, found, strict=True)
            ]
            _settle(event, heard[:, span], doubtful[:, span], _HALVINGS)


@dataclass(frozen=True)
class _Filtered:
    """A band, weighted toward its signal, and what its spectrum says of the errors.

    ``noise`` is the noise's share of the power, over ``noise_hz``. ``cells`` counts the parts of
    the signal's spectrum in which other paths interfere independently.
    """

    band: Baseband
    starts: FloatArray
    noise: float
    noise_hz: float
    cells: float


class _Band:
    """One band during one event. Nothing is computed until it is needed."""

    def __init__(
        self,
        band: Baseband,
        found: Arrivals,
        rows: IntArray,
        middles_s: FloatArray,
        window_s: float,
        live: BoolArray,
        gates: Gates,
    ) -> None:
        self._band, self._found, self._rows, self.gates = band, found, rows, gates
        self.window_s, self._count = window_s, round(window_s * band.rate_hz)
        self._starts = middles_s * band.rate_hz - self._count / 2
        self._reach = math.ceil(gates.reach_s * band.rate_hz) + SEARCH_MARGIN
        i, j = pairs(live.shape[1])
        self.live: BoolArray = live[:, i] & live[:, j]
        self.top_hz = band.shift_hz + band.rate_hz

    @property
    def faint(self) -> BoolArray:
        """The windows that failed for a correlation of no less than half the least."""
        matches = (self._found.heights[self._rows] >= self.gates.min_correlation / 2).sum(axis=1)
        failed = self._found.reason[self._rows] == REASONS.index("correlation")
        return np.asarray(failed & (matches >= 3))

    @cached_property
    def filtered(self) -> _Filtered:
        """The band, with its noise taken down and its harmonics evened out.

        A cross-spectrum is best weighted by γ² / (1 − γ²) over its size (Knapp and Carter 1976).
        With a power P of which S is signal and N noise, and a share ε of S that other paths make
        differ, that is about (S / P)² / (N + εS). All sensors pass through the same filter, so it
        moves no delay.
        """
        band, first = self._band, np.rint(self._starts).astype(np.int64)
        size = min(self._count, max(self._count // 2, _SPECTRUM_CELLS))
        frames = band.frames(np.arange(first.shape[1]), first, self._count // size * size)
        frames = frames.reshape(*first.shape, -1, size) * cosine_taper(size + 2)[1:-1]
        power = (np.abs(fft.fft(frames)) ** 2).sum(axis=2)
        power = (power / (power.sum(axis=2, keepdims=True) + 1e-300)).mean(axis=(0, 1))
        floor = float(np.quantile(power, _NOISE_QUANTILE)) + 1e-12
        noise = np.minimum(power, floor)
        signal = power - noise
        differing = floor + _OTHER_PATHS * signal
        weights = (signal / (signal + floor)) ** 2 / differing + _OTHER_PATHS**2 / differing.max()
        weights /= weights.max()

        low = max(int(first.min()) - self._reach - size, 0)
        part = band.samples[:, low : first.max() + self._count + self._reach + size]
        length = fft.next_fast_len(part.shape[1] + size)
        gain = np.interp(np.arange(length) / length, np.arange(size) / size, weights, period=1)
        samples = fft.ifft(fft.fft(part, length) * np.sqrt(gain).astype(np.float32))
        passed, cell_hz = weights * (signal + 1e-3 * floor), band.rate_hz / size
        lines = ndimage.label(passed > passed.max() / 4)[1]
        return _Filtered(
            replace(band, samples=samples),
            self._starts - low,
            noise=float(weights @ noise / (weights @ power)),
            noise_hz=float(weights @ noise / floor) * cell_hz,
            cells=lines + float(passed.sum() ** 2 / (passed @ passed)) * cell_hz * _PATH_DELAY_S,
        )

    @cached_property
    def correlations(self) -> ComplexArray:
        """``[window, pair, lag]`` in steps of a quarter sample, as `at` takes them."""
        band, starts = self.filtered.band, self.filtered.starts
        batches = in_batches(np.arange(len(starts)), 4 * self.live.shape[1] * self._count)
        parts = [correlate(band, starts[b], self._count, self._reach, exact=True) for b in batches]
        return np.asarray(np.concatenate(parts) * self.live[..., None])

    def at(self, values: ComplexArray, lags_s: FloatArray) -> ComplexArray:
        """Correlations ``[..., pair, lag]`` with their carrier, at ``lags_s[pair, any]``."""
        place = 4 * (lags_s * self._band.rate_hz + self._reach)
        near = place.astype(int).clip(1, values.shape[-1] - 3)
        x, pair = place - near, np.arange(len(lags_s))[:, None]
        # A cubic through four points, with the turn of the band's middle frequency taken out.
        cubic = {
            -1: -x * (x - 1) * (x - 2) / 6,
            0: (x + 1) * (x - 1) * (x - 2) / 2,
            1: -(x + 1) * x * (x - 2) / 2,
            2: (x + 1) * x * (x - 1) / 6,
        }
        total = sum(
            values[..., pair, near + n] * (weight * np.exp(-1j * np.pi / 4 * n))
            for n, weight in cubic.items()
        )
        turns = x / 8 + self._band.shift_hz * lags_s
        return np.asarray(total * np.exp(2j * np.pi * turns))

    def spectrum(self, chosen: BoolArray, delays_s: FloatArray) -> tuple[FloatArray, ComplexArray]:
        """Each bin's ω, and the ``chosen`` windows' summed cross-spectra less these delays."""
        band, starts = self.filtered.band, self.filtered.starts
        total: ComplexArray = np.zeros(1, complex)
        for some in in_batches(np.flatnonzero(chosen), len(delays_s) * self._count):
            live = self.live[some]
            match = Match(delays_s * live, live * 1.0, live * 0.0, np.zeros_like(live))
            shifts_s = self._shifts_s(match, live)
            cross, omega, _ = cross_spectra(band, starts[some], self._count, shifts_s, match)
            total = total + (cross * live[..., None]).sum(axis=0)
        return omega, total

    def _shifts_s(self, match: Match, heard: BoolArray) -> FloatArray:
        shifts_s = alignment(match, heard, self._starts.shape[1])
        return shifts_s.clip(-self.gates.reach_s, self.gates.reach_s)

    def retime(self, chosen: BoolArray, delays_s: FloatArray, settled: BoolArray) -> BoolArray:
        """Time those of the ``chosen`` windows that hold the event's wave, and mark them."""
        which, gates, taken = np.flatnonzero(chosen), self.gates, np.zeros(len(chosen), bool)
        values, nudge_s = self.correlations[which], 0.05 / self.top_hz
        there, later = np.moveaxis(self.at(values, delays_s[:, None] + [0, nudge_s]), -1, 0)
        same = settled & (there.real > _SAME_WAVE * np.abs(values).max(axis=2))
        omega = (np.angle(later * there.conj()) / nudge_s).clip(2 * np.pi * self._band.shift_hz)
        crests = Match(delays_s - np.angle(there) / omega, np.abs(there), 0 * omega, omega < 0)
        band, starts = self.filtered.band, self.filtered.starts
        for some in in_batches(np.flatnonzero(same.any(axis=1)), len(delays_s) * self._count):
            rows, match = self._rows[which[some]], crests[some]
            shifts_s = self._shifts_s(match, same[some])
            delays = refine(band, starts[which[some]], self._count, shifts_s, match)
            strong = same[some] & (delays.correlation >= gates.min_correlation)
            tests = {"correlation": strong, "ambiguous": same[some], "polarity": same[some]}
            part = assemble(delays, tests, gates, self._found.heights[rows])
            taken[which[some]] = good = part.reason == PASSED
            # A window that stood alone keeps its own arrivals, unless it had skipped a cycle.
            both = part.members & self._found.members[rows]
            moved_s = np.ma.array(part.times_s - self._found.times_s[rows], mask=~both)
            skipped = np.ma.filled(np.ma.ptp(moved_s, axis=1), 0) > np.pi / omega[some].mean(axis=1)
            self._found.put(rows, part, good & ((self._found.reason[rows] != PASSED) | skipped))
        return taken


def _settle(event: list[_Band], cells: BoolArray, doubtful: BoolArray, halvings: int) -> None:
    """Settle the ``cells[band, window]``, one source after another, and then by halves."""
    while (cells & doubtful).any():
        delays_s, settled = _highest_crests(event, cells)
        if settled.sum() < 3:
            break
        # A faint band may rise above the least correlation once it is filtered.
        untried = cells | (cells.any(axis=0) & np.array([band.faint for band in event]))
        taken = np.array(
            [
                band.retime(chosen, delays_s, settled) if chosen.any() else chosen
                for band, chosen in zip(event, untried, strict=True)
            ]
        )
        if not (taken & cells).any():
            break
        cells = cells & ~taken
    windows = np.flatnonzero(cells.any(axis=0))
    if halvings and len(windows) > 3 and (cells & doubtful).any():
        early = np.arange(cells.shape[1]) < windows[len(windows) // 2]
        for half in (early, ~early):
            _settle(event, cells & half, doubtful, halvings - 1)


def _highest_crests(event: list[_Band], cells: BoolArray) -> tuple[FloatArray, BoolArray]:
    """Each pair's delay by the mean correlation of the cells, and whether it is beyond doubt.

    Let the best crest have the height h, and lead the next crest or trough by d. Of its misfit
    1 − h, a part n is noise, with N independent values. The rest, m, is from other paths, and has
    only as many values M as the spectrum has cells. The log odds against the rival are

        d / (m / M + n / N),

    and noise alone gives the lead a variance of n² / 2N. These odds are the least that other paths
    can leave. Where they are too low, the harmonics may still show by their agreement that the
    paths did less harm. Two pairs that are settled also settle the third side of their triangle.
    """
    used = [(band, chosen) for band, chosen in zip(event, cells, strict=True) if chosen.any()]
    gates, step_s = event[0].gates, 1 / (_POINTS_PER_CYCLE * max(b.top_hz for b, _ in used))
    steps = math.ceil(gates.reach_s / step_s)
    lags_s = np.tile(np.arange(-steps, steps + 1) * step_s, (len(gates.limits_s), 1))
    counts = np.array([band.live[chosen].sum(axis=0) for band, chosen in used])
    shares = counts / np.maximum(counts.sum(axis=0), 1)
    means = np.array([b.at(b.correlations[chosen].sum(axis=0), lags_s).real for b, chosen in used])
    means /= np.maximum(counts, 1)[..., None]
    stack = np.einsum("bp,bpl->pl", shares, means)

    threes = np.lib.stride_tricks.sliding_window_view(np.abs(stack), 3, axis=1)
    tops = threes.argmax(axis=2) == 1
    places, heights = np.zeros((2, *tops.shape))
    places[tops], heights[tops] = peak(threes[tops])
    pair, best = np.arange(len(stack)), heights.argmax(axis=1)
    delays_s = lags_s[pair, best] + places[pair, best] * step_s
    height = heights[pair, best]
    rival = np.argpartition(heights, -2, axis=1)[:, -2]
    lead = height - heights[pair, rival] - _HEIGHT_ERROR

    per_lead, alone, chance = np.zeros((3, len(stack)))
    for (band, _), count, share, mean in zip(used, counts, shares, means, strict=True):
        misfit = np.maximum(1 - mean[pair, best + 1], 0)
        noise = np.minimum(band.filtered.noise, misfit)
        values = band.filtered.noise_hz * band.window_s * (count + 1) / 2
        per_lead += share**2 * ((misfit - noise) / band.filtered.cells + noise / values)
        alone += share**2 * noise**2 / (2 * values)
        chance += share**2 / (2 * values)
    possible = stack[pair, best + 1] > _NOISE_SIGMAS * np.sqrt(chance)
    possible &= (lead > _NOISE_SIGMAS * np.sqrt(alone)) & (np.abs(delays_s) <= gates.limits_s)
    clear = possible & (lead**2 > LOG_ODDS * lead * per_lead + _NOISE_SIGMAS**2 * alone)
    if possible.any():
        spectra = [band.spectrum(chosen, delays_s) for band, chosen in used]
        omega, cross = (np.concatenate(parts, axis=-1) for parts in zip(*spectra, strict=True))
        apart_s = lags_s[pair, rival] + places[pair, rival] * step_s - delays_s
        signs = np.sign(stack[pair, rival + 1])
        for n in np.flatnonzero(possible & ~clear):
            clear[n] = _odds_from_harmonics(omega, cross[n], apart_s[n], signs[n]) > LOG_ODDS
        # One wave's correlation is symmetric about its delay. What the rival has over its mirror
        # image is another arrival, and then the higher of the two need not be the true one.
        other = -2 * signs * (cross.imag * np.sin(omega * apart_s[:, None])).sum(axis=1)
        clear &= other < _SAME_WAVE * cross.real.sum(axis=1)

    sensors = len(gates.positions_m)
    between_s, known = square(delays_s[None], sensors, -1)[0], square(clear[None], sensors)[0]
    closures_s = between_s[:, :, None] + between_s - between_s[:, None]  # [i, through, j]
    closes = known[:, :, None] & known & (np.abs(closures_s) < gates.max_closure_s)
    return delays_s, clear | closes.any(axis=1)[pairs(sensors)]


def _odds_from_harmonics(
    omega: FloatArray, cross: ComplexArray, apart_s: float, sign: float
) -> float:
    """The log odds against a rival crest (``sign`` +1) or trough that lies ``apart_s`` away.

    Each harmonic of 1 / apart_s gives a lead of its own, Σ Re C (1 − sign × exp(iω apart_s)). The
    part without Im C is the lead L that it should have. The sum d would be L for the right crest
    and −L for the wrong one, and its error follows Student's t, from the harmonics' scatter.
    """
    harmonic = np.rint(omega * abs(apart_s) / (2 * np.pi) + (sign < 0) / 2).astype(int)
    gain = 1 - sign * np.exp(1j * omega * apart_s)
    leads = np.bincount(harmonic, (cross * gain).real)
    expected = np.bincount(harmonic, cross.real * gain.real).clip(0) + 1e-30
    freedom = expected.sum() ** 2 / (expected @ expected) - 1
    if freedom < 1:
        return 0.0
    lead, full = leads.sum(), max(expected.sum(), leads.sum())
    scatter = ((leads - lead * expected / expected.sum()) ** 2).sum() * (freedom + 1)
    ratio = (scatter + (lead + full) ** 2) / (scatter + (lead - full) ** 2)
    return float((freedom + 1) / 2 * np.log(ratio))
