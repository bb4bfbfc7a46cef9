"""Spans in which a clock may have stepped, with too few sounds to measure the step.

The model leaves out a sound that does not fit, as steep or near. But the sounds after a step do not
fit either. Worse, one that travels at right angles to the step still fits, and its bearing turns
the most. So the skews are confirmed only by a run of sounds that fit, from directions that cross.
Between two such runs, the skews are in doubt if sounds that do not fit come from

- three sources or more,
- two sources, and one step of one clock would make them fit, or
- any source, and the record begins or ends there.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime._times import SECOND_NS
from seatime.bearing._clocks._model import SAME_DIRECTION_RAD, SAME_SOURCE_S, Fit
from seatime.bearing._clocks._skews import Doubt, SkewSeries
from seatime.bearing._clocks._sounds import Sounds
from seatime.bearing._tracking._plane_wave import fit_plane_waves

_CROSSING = 0.25  # the sine of 15°, the least angle between distinct directions
_BEYOND = 1.5  # times the largest misfit that the model accepted: what any other sound may have
_SPACING = 0.02  # between the sizes of step that are tried, as a share of the size
_MOST_SOUNDS = 24  # of a span, on which the steps are tried
_EDGE_NS = 30 * SECOND_NS  # a sound is measured over about a minute


def find_doubts(
    sounds: Sounds, fits: Sequence[Fit], series: Sequence[SkewSeries], span_ns: tuple[int, int]
) -> list[Doubt]:
    """The doubtful spans, by all ``sounds``: also those that the ``fits`` had no room for."""
    times_ns, main = sounds.times_ns, max(fits, key=lambda fit: len(fit.sounds))
    known_ns = np.concatenate([one.times_ns for one in series]) - times_ns[0]
    skews_s = [
        np.interp(times_ns - times_ns[0], known_ns, row)
        for row in np.hstack([one.skews_s for one in series])
    ]
    arrivals_s, members = sounds.arrivals_s - np.transpose(skews_s), sounds.members
    used, left = (
        np.isin(times_ns, np.concatenate([f.sounds.times_ns[f.outliers == out] for f in fits]))
        for out in (False, True)
    )
    waves = fit_plane_waves(main.places_m, arrivals_s, members, np.eye(len(main.places_m)))
    speed_m_s = float(np.median(waves.speed_m_s[used]))

    def misfits_s(times_s: FloatArray, heard: BoolArray) -> FloatArray:
        """How far arrivals lie from those of a level wave at the speed of sound."""
        own = fit_plane_waves(main.places_m, times_s, heard, np.eye(len(main.places_m)))
        off_s = times_s - own.slowness * own.speed_m_s[:, None] / speed_m_s @ main.places_m.T
        off_s -= off_s.mean(axis=1, keepdims=True, where=heard)
        return np.asarray(np.linalg.norm(off_s * heard, axis=1))

    misfit_s = misfits_s(arrivals_s, members)
    limit_s = _BEYOND * misfit_s[used & ~left].max(initial=1e-4)
    astray = left | (misfit_s > limit_s)
    azimuths = np.radians(waves.back_azimuth_deg)
    count = max(math.ceil(math.log(main.prior.max_skew_s / limit_s) / _SPACING), 1)
    sizes_s = np.outer(limit_s * np.exp(_SPACING * np.arange(count)), [1, -1]).ravel()

    doubts = []
    for first, last in _unconfirmed(astray, azimuths):
        rows = first + np.flatnonzero(astray[first:last])
        new = np.diff(times_ns[rows]) > SAME_SOURCE_S * SECOND_NS
        new |= np.cos(np.diff(azimuths[rows])) < math.cos(SAME_DIRECTION_RAD)
        sources, at_an_end = 1 + int(new.sum()), first == 0 or last == len(sounds)
        if sources == 1 and not at_an_end:
            continue
        tried = np.unique(np.linspace(rows[0], rows[-1], _MOST_SOUNDS).round().astype(int))
        steps_s = []  # for each clock, the smallest step that would explain the sounds
        for clock in np.eye(len(main.places_m)):
            stepped_s = np.concatenate(arrivals_s[tried] - sizes_s[:, None, None] * clock)
            after_s = misfits_s(stepped_s, np.tile(members[tried], (len(sizes_s), 1)))
            fitting = after_s.reshape(len(sizes_s), -1).max(1) < limit_s + _SPACING * abs(sizes_s)
            steps_s += np.abs(sizes_s[fitting][:1]).tolist()
        if steps_s or sources > 2 or at_an_end:
            # A step of one clock shows as a misfit of at most its own size, and half on average.
            size_s = max(steps_s, default=2 * float(misfit_s[rows].max()))
            start_ns, end_ns = span_ns
            if first:
                start_ns = min(times_ns[first - 1] + _EDGE_NS, times_ns[first] - _EDGE_NS)
            if last < len(sounds):
                end_ns = max(times_ns[last] - _EDGE_NS, times_ns[last - 1] + _EDGE_NS)
            doubts.append(Doubt(int(start_ns), int(end_ns), size_s, len(rows)))
    return doubts


def _unconfirmed(astray: BoolArray, azimuths: FloatArray) -> Iterator[tuple[int, int]]:
    """The ranges of sounds round those ``astray``, out to where two directions fit again."""

    def confirmed_at(run: range) -> int | None:
        return next(
            (n for n in run if abs(math.sin(azimuths[n] - azimuths[run[0]])) > _CROSSING), None
        )

    edges = [-1, *np.flatnonzero(astray).tolist(), len(astray)]
    first = 0
    for before, after in pairwise(edges):
        run = range(before + 1, after)
        ahead, behind = confirmed_at(run), confirmed_at(run[::-1])
        if ahead is not None and behind is not None:
            if before >= 0:
                yield first, ahead
            first = behind + 1
        elif after == len(astray) and before >= 0:
            yield first, after
