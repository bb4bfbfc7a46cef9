"""Finding the best fit of the model, which is not linear, and the steps of a clock.

The first guesses are circles through a few slownesses chosen at random (RANSAC). The model is
fitted from the best of them, and its evidence decides between the results.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime.bearing._clocks._model import Fit, Prior, fit_from
from seatime.bearing._clocks._sounds import Sounds
from seatime.bearing._tracking._plane_wave import fit_plane_waves

_MOST_ROWS, _FEWEST_SOUNDS = 300, 48  # the cost grows as the cube of the rows
_CIRCLES = 400  # with half the sounds astray, some sets of seven are still all good
_ON_THE_CIRCLE = 0.02  # of its radius: the range of speeds in the sound channel
_FAR_OUT = 6.0  # times the median misfit: four standard deviations
_NEIGHBOURS = 12  # sounds that follow one another, over which a skew is nearly steady
_DECISIVE = math.log(100)  # odds, on Jeffreys's scale


@dataclass(frozen=True)
class Piece:
    """A stretch of time without a step. It is ``ambiguous`` if other skews fit nearly as well."""

    fit: Fit
    ambiguous: bool


def fit_pieces(sounds: Sounds, prior: Prior) -> list[Piece]:
    """The fit for each stretch between steps, in order of time."""
    sounds = _thinned(sounds, prior)
    return _split(sounds, prior, _best(sounds, prior))


def _thinned(sounds: Sounds, prior: Prior) -> Sounds:
    """As many sounds as can be fitted, spread evenly over time and over directions."""
    most = max(_MOST_ROWS // (len(prior.positions_m) - 2), _FEWEST_SOUNDS)
    if len(sounds) <= most:
        return sounds
    period = (sounds.times_ns - sounds.times_ns[0]) / (np.ptp(sounds.times_ns) + 1) * most / 8
    cells = np.c_[np.floor(period), np.rint(_slownesses(sounds, prior)[0] * 4)]
    cell = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    # Each cell gives one sound, then each gives a second, and so on.
    shuffled = np.random.default_rng(0).permutation(len(sounds))
    order = shuffled[np.argsort(cell[shuffled], kind="stable")]
    turn = np.empty(len(sounds), int)
    turn[order] = np.arange(len(sounds)) - np.searchsorted(cell[order], cell[order])
    return sounds[np.sort(shuffled[np.argsort(turn[shuffled], kind="stable")[:most]])]


def _best(sounds: Sounds, prior: Prior) -> Piece:
    slownesses, off_plane_s = _slownesses(sounds, prior)
    to_skews = prior.positions_m.T * prior.slowness_s_m
    fits = [
        fit_from(sounds, prior, centres @ to_skews + off_plane_s, outliers)
        for centres, outliers in _guesses(slownesses, sounds, prior)
    ]
    best = max(fits, key=lambda fit: fit.evidence)
    # A few sounds that are a little off may pass together, as a wide scatter of speeds.
    if (odd := _far_out(best.surprises()) & ~best.outliers).any():
        fits.append(fit_from(sounds, prior, best.trial_s, best.outliers | odd))
        best = max(fits, key=lambda fit: fit.evidence)
    # Two fits are different answers if they send most sounds in clearly different directions.
    rivals = [
        fit
        for fit in fits
        if np.median(np.cos(np.radians(fit.back_azimuths_deg - best.back_azimuths_deg))) < 0.99
    ]
    return Piece(best, any(fit.evidence > best.evidence - _DECISIVE for fit in rivals))


def _far_out(misfits: FloatArray) -> BoolArray:
    return np.asarray(misfits > _FAR_OUT * np.median(misfits))


def _split(sounds: Sounds, prior: Prior, whole: Piece) -> list[Piece]:
    """Cut where two circles hold more sounds than one, if the evidence is for a step there."""
    if len(sounds) < 8:
        return [whole]
    on = _circles(_slownesses(sounds, prior)[0], sounds, prior)[1] < _ON_THE_CIRCLE
    before = np.c_[np.zeros(len(on)), on.cumsum(axis=1)]
    held = before.max(axis=0) + (before[:, -1:] - before).max(axis=0)
    if held.max() < held[0] + 3:  # any circle holds three
        return [whole]
    # A sound that crosses the step at right angles fits both sides, and is given to neither.
    cuts = np.flatnonzero(held == held.max())
    sides = sounds[: cuts[0]], sounds[cuts[-1] :]
    parts = [_best(side, prior) for side in sides]
    between = sounds.members[cuts[0] : cuts[-1]].sum() - 2 * (cuts[-1] - cuts[0])
    evidence = sum(part.fit.evidence for part in parts) - math.log(len(sounds))
    evidence -= between * math.log(_ON_THE_CIRCLE * prior.crossing_s)
    if evidence < whole.fit.evidence + _DECISIVE:
        return [whole]
    # The two sides may only have found a bend that the first guesses for the whole had missed.
    each, later = np.eye(len(prior.positions_m)), np.arange(len(sounds)) >= cuts[0]
    skews_s = [
        [part.fit.skews(sounds.times_ns[rows], one - each[0])[0] for one in each]
        for part, rows in zip(parts, (~later, later), strict=True)
    ]
    outliers = [parts[0].fit.outliers, np.ones(cuts[-1] - cuts[0], bool), parts[1].fit.outliers]
    joined = fit_from(sounds, prior, np.hstack(skews_s).T, np.concatenate(outliers))
    if evidence < joined.evidence + _DECISIVE:
        return [Piece(joined, all(part.ambiguous for part in parts))]
    return [p for side, part in zip(sides, parts, strict=True) for p in _split(side, prior, part)]


def _slownesses(sounds: Sounds, prior: Prior) -> tuple[FloatArray, FloatArray]:
    """Each sound's slowness over that of sound, without the skews that no plane wave can mimic."""
    places_m, each = prior.positions_m, np.eye(len(prior.positions_m))
    fullest = sounds[(sounds.members == sounds.members[sounds.members.sum(1).argmax()]).all(axis=1)]
    planes = fit_plane_waves(places_m, fullest.arrivals_s, fullest.members, each).slowness
    left_s = fullest.arrivals_s - planes @ places_m.T
    left_s -= left_s.mean(axis=1, keepdims=True, where=fullest.members)
    off_plane_s = np.median(left_s * fullest.members, axis=0)
    waves = fit_plane_waves(places_m, sounds.arrivals_s - off_plane_s, sounds.members, each)
    return waves.slowness / prior.slowness_s_m, off_plane_s


def _guesses(
    slownesses: FloatArray, sounds: Sounds, prior: Prior
) -> Iterator[tuple[FloatArray, BoolArray]]:
    """The circle's centre at each sound, and the sounds that are off it."""
    none = np.zeros(len(sounds), bool)
    yield np.zeros_like(slownesses), none
    yield np.broadcast_to(slownesses.mean(axis=0), slownesses.shape), none
    if len(sounds) < 3:
        return
    centres, off = _circles(slownesses, sounds, prior)
    on, closest = off < _ON_THE_CIRCLE, np.median(off, axis=1).argmin()
    if len(sounds) >= _NEIGHBOURS and (_far_out(off[closest]) & on[closest]).any():
        yield centres[closest], _far_out(off[closest])  # for a step too small to leave the circle
    for best in dict.fromkeys([on[:_CIRCLES].sum(axis=1).argmax(), on.sum(axis=1).argmax()]):
        if on[best].any():
            yield centres[best], ~on[best]
            yield centres[best], none
    if len(sounds) >= 2 * _NEIGHBOURS:  # for a skew that bends: the best circle of each period
        periods = np.array_split(np.arange(len(sounds)), len(sounds) // _NEIGHBOURS)
        own = np.concatenate([np.full(len(p), on[:, p].sum(axis=1).argmax()) for p in periods])
        yield centres[own, np.arange(len(own))], ~on[own, np.arange(len(own))]


def _circles(slownesses: FloatArray, sounds: Sounds, prior: Prior) -> tuple[FloatArray, FloatArray]:
    """``centres[circle, sound]`` of steady and then of drifting circles, and each sound's misfit.

    |s − a − b t|² = r² is linear in a, b and three further constants:
    |s|² = 2 s·a + 2 t s·b + k₀ + k₁ t + k₂ t².
    """
    rng, count = np.random.default_rng(0), len(sounds)
    when = ((sounds.times_ns - sounds.times_ns[0]) / (np.ptp(sounds.times_ns) + 1))[:, None]
    design = np.c_[2 * slownesses, when**0, 2 * when * slownesses, when, when**2]
    all_centres, all_off = [], []
    for unknowns in (3, 7)[: 1 + (count > 7)]:
        # The sounds of a set lie within some reach of one another, from near to the whole record.
        reach = np.geomspace(min(_NEIGHBOURS, count) / 2, count, _CIRCLES)[:, None]
        apart = np.abs(np.arange(count) - rng.uniform(0, count, (_CIRCLES, 1)))
        sets = np.argsort((apart > reach) + rng.random(apart.shape), axis=1)[:, :unknowns]
        squares = (slownesses**2).sum(axis=1)[sets, None]
        values = (np.linalg.pinv(design[sets, :unknowns]) @ squares)[..., 0]
        values = np.pad(values, ((0, 0), (0, 7 - unknowns)))
        centres = values[:, None, :2] + values[:, None, 3:5] * when
        radii = np.linalg.norm(slownesses - centres, axis=2)
        radius = np.median(np.take_along_axis(radii, sets, axis=1), axis=1, keepdims=True)
        likely = np.abs(radius - 1) < 3 * prior.slowness_share + _ON_THE_CIRCLE
        all_centres.append(centres)
        all_off.append(np.where(likely, np.abs(radii - radius), np.inf))
    return np.concatenate(all_centres), np.concatenate(all_off)
