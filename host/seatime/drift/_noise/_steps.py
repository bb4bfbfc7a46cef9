"""Which moves of a clock are steps, and which only bends.

A station's drift at each epoch is modelled as a line, a random walk of its rate, storms and
noise. A step is added where it makes that series far more likely, whatever the sizes of the walk
and of the storms.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import lsqr

from seatime._arrays import FloatArray, IntArray
from seatime.drift._members import PPM, Member
from seatime.drift._noise._pairs import Measured
from seatime.drift._noise._paths import Epochs, groups_of, without_common_moves
from seatime.drift._settings import NoiseSettings
from seatime.dsp import robust_sigma
from seatime.errors import warn

_WALKS_PPM = (0.01, 0.05, 0.25, 1.0)  # how far the rate wanders in a month
_RARER = 2.0  # log odds against each next size of the walk, or of the storms
_LEAST_ODDS = 7.0  # log; about one stack in a thousand holds a step
# In periods. Storms move all of a station's pairs alike for some days, by a hundredth or, on
# real land stations, by up to a tenth.
_STORMS, _STORM_DAYS, _LEAST_STEP = (0.01, 0.03, 0.08), 3.0, 0.06
_LEAST_REFERENCE_STEP = 0.25
_WORST_STORM = 2.5  # real storms have long tails: so many times the move that 1 stack in 10 makes


@dataclass(frozen=True)
class Jump:
    """A step of about ``size_s`` in a member's clock, at some time between two days."""

    member: int
    before: float
    after: float
    size_s: float
    day: float  # the likeliest


def find_jumps(
    measured: Sequence[Measured], members: Sequence[Member], settings: NoiseSettings
) -> list[Jump]:
    """The steps of all members. Where two stations are alone, and neither is a reference, both get
    each step, since noise cannot tell whose it is."""
    links = [one.link for one in measured if len(one.link.day) > 1]
    if not links:
        return []
    epochs = Epochs.of(links)
    drifts_s = _station_drifts([one for one in measured if len(one.link.day) > 1], members, epochs)
    present = np.isfinite(drifts_s)
    groups = groups_of(len(members), [link.ends for link in links])
    drifts_s = without_common_moves(drifts_s, epochs.day, present, groups, members, settings)
    jumps, period_s = [], settings.period_s
    for index, own in enumerate(present):
        day = epochs.day[own]
        peers = np.flatnonzero(groups == groups[index]).tolist()
        alike = len(peers) == 2 and not any(members[peer].reference for peer in peers)
        least_s = (_LEAST_REFERENCE_STEP if members[index].reference else _LEAST_STEP) * period_s
        for first, last, size_s in _steps(day, drifts_s[index, own], period_s, least_s):
            for owner in peers if alike else [index]:
                own_s, middle = size_s * (-1) ** (owner != index), (day[first] + day[last]) / 2
                jumps.append(Jump(owner, day[first], day[last], own_s, middle))
    for index in (k for k, member in enumerate(members) if member.reference):
        others = set(np.flatnonzero(groups == groups[index]).tolist()) - {index}
        moved = [{j.member for j in jumps if _alike(j, one, period_s)} for one in jumps]
        if len(others) > 1 and others in moved:
            warn(
                f"All the clocks that are compared with {members[index].name} step alike. It is "
                "taken to be on UTC, as a reference. If it may be the one that stepped, add "
                "another reference."
            )
    return jumps


def _alike(one: Jump, other: Jump, period_s: float) -> bool:
    together = one.before < other.after and other.before < one.after
    return together and abs(one.size_s - other.size_s) < period_s / 4


def _station_drifts(
    measured: Sequence[Measured], members: Sequence[Member], epochs: Epochs
) -> FloatArray:
    """Each member's drift at each epoch, or NaN, from its pairs by weighted least squares.

    Each pair also has a constant. What all members of an epoch share is left near zero.
    """
    count, size = len(epochs.day), len(members) * len(epochs.day)
    columns: list[IntArray] = []
    for row, link in enumerate(one.link for one in measured):
        at = epochs.index(link.day)
        columns.append(
            np.c_[link.first * count + at, link.second * count + at, 0 * at + size + row]
        )
    cells, sigma_s = np.concatenate(columns), np.concatenate([one.sigma_s for one in measured])
    gain = 1 / np.hypot(sigma_s, np.median(sigma_s))
    design = sparse.csr_array(
        (np.outer(gain, [-1, 1, 1]).ravel(), cells.ravel(), np.arange(len(gain) + 1) * 3),
        shape=(len(gain), size + len(measured)),
    )
    data = gain * np.concatenate([one.link.drift_s for one in measured])
    drifts_s = lsqr(design, data, atol=1e-9, btol=1e-9)[0]
    used = np.isin(np.arange(size), cells[:, :2])
    return np.where(used, drifts_s[:size], np.nan).reshape(-1, count)


def _steps(
    day: FloatArray, drift_s: FloatArray, period_s: float, least_s: float
) -> list[tuple[int, int, float]]:
    """The last epoch before each step, the first after it, and its size."""
    if len(day) < 4:
        return []
    day = day - day[0]
    series_s = drift_s - day * np.median(np.diff(drift_s) / np.diff(day))
    noise_s = np.hypot(robust_sigma(np.diff(series_s, 2)) / 6**0.5, _STORMS[0] * period_s / 2)
    # A running median removes a lone wild epoch, and keeps a step.
    tamed_s = ndimage.median_filter(series_s, 3, mode="nearest")
    wild_s = np.abs(series_s - tamed_s)  # beyond half a period, no storm is the cause
    series_s = np.where((3 * noise_s < wild_s) & (wild_s < period_s / 2), tamed_s, series_s)
    early, late = np.minimum.outer(day, day), np.maximum.outer(day, day)
    walk = early**2 * (3 * late - early) / 6 * PPM**2 / 30
    storm = period_s**2 * np.exp((early - late) / _STORM_DAYS)
    fixed = noise_s**2 * np.eye(len(day)) + 100**2 + PPM**2 * np.outer(day, day)
    after = np.tri(len(day), k=-1)[:, :-1]  # a column for each place of a step
    usual_s = period_s / 4 + np.abs(np.diff(series_s))  # one sigma of a step at each place
    within = (after[:, 1:] + after[:, :-1]) / 2  # a stack that holds a step may lie half way
    tried, places = np.c_[after * usual_s, within * (usual_s[1:] + usual_s[:-1]) / 2], list[int]()
    rarity = _RARER * np.add.outer(range(len(_WALKS_PPM)), range(len(_STORMS))).ravel()
    while len(places) < len(day) // 3:
        known = fixed + tried[:, places] @ tried[:, places].T
        trials = [
            _with_a_step(known + ppm**2 * walk + size**2 * storm, tried, series_s)
            for ppm, size in product(_WALKS_PPM, _STORMS)
        ]
        plain, stepped, sizes_s = (np.array(part) for part in zip(*trials, strict=True))
        plain, stepped = plain - rarity, stepped - rarity[:, None]
        stepped[:, places] = -np.inf
        if stepped.max() < plain.max() + _LEAST_ODDS:
            found_s = usual_s * sizes_s[plain.argmax(), : len(usual_s)]
            break
        both, place = divmod(int(stepped.max(axis=0).argmax()), len(day) - 1)
        places += [one for one in range(place, place + both + 1) if one not in places] or [place]
        found_s = np.diff(series_s)
    storm_s = _WORST_STORM * np.quantile(np.abs(np.delete(np.diff(series_s), places)), 0.9)
    least_s = np.clip(storm_s, least_s, period_s / 2)
    return [step for step in _runs(places, found_s, period_s) if abs(step[2]) > least_s]


def _with_a_step(
    covariance: FloatArray, after: FloatArray, series_s: FloatArray
) -> tuple[float, FloatArray, FloatArray]:
    """The series' log-likelihood; the same with one more step at each place; and the posterior
    size, in its own sigmas, of a step that the covariance holds at each place."""
    weights = np.linalg.inv(covariance)
    plain = -(series_s @ weights @ series_s + np.linalg.slogdet(covariance)[1]) / 2
    pull, stiffness = series_s @ weights @ after, np.sum(after * (weights @ after), axis=0)
    spread = 1 + stiffness
    gain = (pull**2 / spread - np.log(spread)) / 2
    return plain, plain + gain, pull


def _runs(places: list[int], sizes_s: FloatArray, period_s: float) -> list[tuple[int, int, float]]:
    """Steps to either side of one stack are one step within it, unless the second turns back."""
    ordered = np.sort(np.array(places, int))
    back = sizes_s[ordered[1:]] * sizes_s[ordered[:-1]] < -((period_s / 2) ** 2)
    runs = np.split(ordered, 1 + np.flatnonzero((np.diff(ordered) > 1) | back)) if places else []
    return [(int(run[0]), int(run[-1]) + 1, float(sizes_s[run].sum())) for run in runs]
