"""Each clock's rough path through the stacks, good to a small part of a period.

A pair alone can mislead: when the loud side of its correlation changes, one side matches the other.
So the matches of all of a station's pairs are added up, against lag and time, with the other
stations at their present paths. The best path through that image pays a little for a change of
rate, and much for a step. The stations take turns, and the means are made anew each time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.sparse import csgraph

from seatime._arrays import BoolArray, ComplexArray, FloatArray, IntArray
from seatime.drift._members import PPM, Member, days_of
from seatime.drift._noise._links import Link, read_link
from seatime.drift._noise._panels import Panel
from seatime.drift._settings import NoiseSettings
from seatime.dsp import best_path, check_band, least_absolute, robust_sigma

_NEAR, _FAR = 6, 3  # partners for each station; more add little to a rough path
_CELLS = 16  # in a period
_MOST_COUPLES = 200
_USUAL_PPM, _CHANGE_PPM = 20.0, 0.2  # one sigma of a rate, and of its change from stack to stack
# Log-likelihoods. One stack of one pair never outweighs a step, however clear it is.
_STEP_COST, _MOST_GAIN = 15.0, 12.0
# A mean of all stacks holds both sides of a step. So the first rounds favour one end of the
# record: the weights fall by e this many times over it.
_TILTS = (12.0, 4.0, -4.0, 0.0, 0.0)
_CLEAR_SIGMAS, _BETTER = 5.0, 1.5  # noise alone reaches 5 sigmas once in some million lags
_ONE_VOTE = 2.5  # sigmas
_FREE_GAIN = 3.0  # m² − 1 for m = 2 sigmas, the most that a free path makes of noise
_LUCK = 2.5  # standard errors, by which a mean of matches may be too high
_SECOND_ARRIVAL = 0.5  # of the first's match: more than a storm's shift of a tenth of a period adds
_FEW_STACKS = 4  # from which the median stack is not one of the two ends
_REFERENCE_VOTES = 2.5  # recorders of one make may share a fault, so two do not outvote it


@dataclass(frozen=True)
class Epochs:
    """The distinct times of the stacks. Those of one span differ a little, by their gaps."""

    day: FloatArray
    starts: FloatArray

    @classmethod
    def of(cls, links: Sequence[Link]) -> "Epochs":
        days = np.unique(np.concatenate([link.day for link in links]))
        gaps = np.concatenate([np.diff(link.day) for link in links])
        within = min(float(np.median(gaps)) / 3, 1.0) if gaps.size else 1.0
        starts = [days[0]]
        for day in days.tolist():
            if day > starts[-1] + within:
                starts.append(day)
        index = np.searchsorted(starts, days, "right") - 1
        return cls(np.bincount(index, days) / np.bincount(index), np.array(starts))

    def index(self, day: FloatArray) -> IntArray:
        return np.asarray(np.searchsorted(self.starts, day, "right") - 1)


def groups_of(count: int, pairs: Sequence[tuple[int, int]]) -> IntArray:
    """A label for each of ``count`` stations, shared by those that the pairs connect."""
    ends = np.reshape(pairs, (-1, 2)).astype(int).T
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(ends)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def follow(
    folder: Path, links: Sequence[Link], members: Sequence[Member], settings: NoiseSettings
) -> list[Link]:
    """The links, with their ``drift_s`` moved onto the paths that the stacks take."""
    chosen = _chosen([link for link in links if len(link.day) > 1], len(members))
    loaded = [found for link in chosen if (found := read_link(folder, link))]
    loaded = [found for found in loaded if len(found[0].day) > 1]
    if not loaded:
        return list(links)
    check_band(settings.band_hz, min(rate_hz for *_, rate_hz in loaded))
    last_s = max(settings.arrival(link.distance_m).last_s for link, *_ in loaded)
    held_s = max(rows.shape[1] // 2 / rate_hz for _, rows, rate_hz in loaded)
    half_s = float(np.ceil(min(last_s + 2 * settings.max_skew_s, held_s) / 4) * 4)
    pairs = [
        (link, Panel.of(rows, rate_hz, link.known_s + link.drift_s, half_s, settings.band_hz))
        for link, rows, rate_hz in loaded
    ]
    del loaded
    epochs = Epochs.of(links)
    present = np.zeros((len(members), len(epochs.day)), bool)
    for link, _ in pairs:
        present[np.array(link.ends)[:, None], epochs.index(link.day)] = True
    groups = groups_of(len(members), [link.ends for link, _ in pairs])
    rates = _steady_rates(pairs, len(members), settings)
    paths_s = (steady_s := np.outer(rates, epochs.day - epochs.day[0])).copy()
    for tilt in _TILTS if len(epochs.day) > 2 else ():
        for station in np.flatnonzero(present.any(axis=1)).tolist():
            own = [pair for pair in pairs if station in pair[0].ends]
            path_s = _path(station, own, paths_s, epochs, present[station], tilt)
            paths_s[station] = _filled(path_s, epochs.day, present[station])
        paths_s = without_common_moves(paths_s, epochs.day, present, groups, members, settings)
    by_chance = ~_beyond_chance(pairs, paths_s, epochs)
    paths_s[by_chance] = steady_s[by_chance]
    for station in np.flatnonzero(~by_chance).tolist():
        paths_s[station] += _brief_moves(station, pairs, paths_s, epochs)
    paths_s = without_common_moves(paths_s, epochs.day, present, groups, members, settings)
    # Each clock starts where it was expected, so that its arrivals are sought in the right place.
    paths_s -= paths_s[np.arange(len(members)), present.argmax(axis=1)][:, None]
    for station in np.flatnonzero(present.any(axis=1)).tolist():
        if not members[station].reference:
            _undo_side_changes(station, [p for p in pairs if station in p[0].ends], paths_s, epochs)
    return [replace(one, drift_s=one.drift_s + _between(one, paths_s, epochs)) for one in links]


def _beyond_chance(
    pairs: Sequence[tuple[Link, Panel]], paths_s: FloatArray, epochs: Epochs
) -> BoolArray:
    """The stations whose paths mean something.

    A free path lines up even pure noise, to a mean match m of one or two sigmas. A station's pairs
    share that gain, so Σ (m² − 1) over them must exceed it. Each m is taken at its lower bound.
    """
    excess = np.zeros(len(paths_s))
    for link, panel in pairs:
        shift_s, ends = _between(link, paths_s, epochs), list(link.ends)
        alive = replace(panel, spectra=panel.moved(shift_s)).alive()
        usual = _matches(panel, shift_s, np.ones(len(alive)))[1] - _LUCK / len(alive) ** 0.5
        if not alive.all():  # stacks that were picked for their match must match twice as well
            usual = max(usual, _matches(panel, shift_s, alive + 1e-3)[1] / 2 * (alive.sum() > 1))
        excess[ends] += max(usual, 1) ** 2 - 1
    return np.asarray(excess > _FREE_GAIN)


def _brief_moves(
    station: int, pairs: Sequence[tuple[Link, Panel]], paths_s: FloatArray, epochs: Epochs
) -> FloatArray:
    """Moves too brief to pay for a step: at each epoch, a lag at which a station's pairs together
    match clearly better than on the path. Most of them, and two at least, must match there.

    A step within a station's first or last stack leaves two arrivals in it, and no other stack
    shows the new one. There it is enough that the pairs match at a lag at which they never do.
    """
    voters, sums = np.zeros(len(epochs.day)), np.zeros((3, len(epochs.day), 1), np.float32)
    for link, panel in (pair for pair in pairs if station in pair[0].ends):
        spectra, _ = _matches(panel, _between(link, paths_s, epochs), np.ones(len(link.day)))
        image, step_s = _against_lag(spectra if station == link.second else spectra.conj(), panel)
        image /= max(robust_sigma(image[:, ::_CELLS].ravel()), 1)  # off the path noise matches more
        middles = np.sort(image, axis=0)[[(len(image) - 1) // 2, len(image) // 2]]  # a quick median
        new = image - middles.mean(axis=0).clip(0) * (len(image) > _FEW_STACKS)
        sums = sums if voters.any() else sums + 0 * image[0]
        sums[:, epochs.index(link.day)] += np.array([image, new, image > _ONE_VOTE])
        voters[epochs.index(link.day)] += 1
    (match, new), votes = sums[:2] / np.sqrt(voters.clip(1))[:, None], sums[2]
    middle, edges = match.shape[1] // 2, np.flatnonzero(voters)[[0, -1]]
    on_path = match[:, middle - _CELLS // 4 : middle + _CELLS // 4 + 1].max(axis=1, keepdims=True)
    clear = match > np.maximum(_CLEAR_SIGMAS, _BETTER * on_path)
    if np.count_nonzero(voters) > _FEW_STACKS:
        # The highest chance matches follow Gumbel's law. One in 2,000 of them passes this limit.
        usual, high = np.quantile(new[voters > 0].max(axis=1), [0.5, 0.9])
        least = max(usual + 4 * (high - usual), _CLEAR_SIGMAS - 1)
        clear[edges] |= (match > np.maximum(least, on_path + _ONE_VOTE))[edges]
        clear[edges] |= (new > np.maximum(least, _SECOND_ARRIVAL * on_path))[edges]
    clear &= votes > np.maximum(voters / 2, 1)[:, None]
    return np.asarray(((match * clear).argmax(axis=1) - middle) * step_s * clear.any(axis=1))


def _matches(panel: Panel, shift_s: FloatArray, weights: FloatArray) -> tuple[ComplexArray, float]:
    """The spectra of each stack's match with the others, in sigmas; and the usual match."""
    traces = panel.traces(shift_s)
    templates, variances = panel.templates(traces, weights)
    templates /= np.sqrt(variances.sum(axis=1, keepdims=True))
    usual = max(np.average(np.sum(traces * templates.conj(), 1).real, weights=weights), 1e-3)
    return fft.fft(traces) * fft.fft(templates).conj() / len(panel.hz), float(usual)


def _undo_side_changes(
    station: int, pairs: Sequence[tuple[Link, Panel]], paths_s: FloatArray, epochs: Epochs
) -> None:
    """Take out a step that only moves each pair's one arrival to its mirror image.

    With few pairs, and nothing on their quiet sides, a change of the loud side looks just so.
    """
    period_s = 2 / sum(pairs[0][1].band_hz)
    moves_s = np.diff(paths_s[station]) - _rates(epochs.day, paths_s[station]) * np.diff(epochs.day)
    if not len(steps := np.flatnonzero(np.abs(moves_s) > 2 * period_s)):
        return
    mirrors_s = []
    for link, panel in pairs:
        power = panel.smooth(
            np.abs(panel.traces(_between(link, paths_s, epochs)).mean(axis=0)) ** 2
        )
        if power[-power.argmax()] > power.max() / 4:
            return
        loud_s = fft.fftfreq(len(power), panel.hz[1] - panel.hz[0])[power.argmax()]
        mirrors_s.append(-2 * loud_s * (1 if station == link.second else -1))
    mirrored = False
    for step in steps.tolist():
        if (np.abs(moves_s[step] - np.array(mirrors_s) * (-1) ** mirrored) < 2 * period_s).all():
            paths_s[station, step + 1 :] -= moves_s[step]
            mirrored = not mirrored


def without_common_moves(
    paths_s: FloatArray,
    day: FloatArray,
    present: BoolArray,
    groups: IntArray,
    members: Sequence[Member],
    settings: NoiseSettings,
) -> FloatArray:
    """The paths, less what most stations of a group do at once. Noise sees only differences.

    A reference has more votes. At a leap second it alone decides, since all others may then move;
    and so it does always, if the user trusts it.
    """
    paths_s, reference = paths_s.copy(), np.array([member.reference for member in members])
    trusted = np.array([member.trusted for member in members])
    leaps = days_of([leap.time_ns for member in members for leap in member.known.leaps])
    rates = np.array(
        [_rates(day[own], row[own]) for row, own in zip(paths_s, present, strict=True)]
    )
    for rows in (np.flatnonzero(groups == label) for label in np.unique(groups)):
        last = np.full(len(members), -1)
        for epoch in range(len(day)):
            here = rows[present[rows, epoch]]
            if len(seen := here[last[here] >= 0]):
                since = day[last[seen]]
                moves_s = paths_s[seen, epoch] - paths_s[seen, last[seen]]
                moves_s -= rates[seen] * (day[epoch] - since)
                leap = ((since.min() < leaps) & (leaps <= day[epoch])).any()
                decides = reference[seen] & (leap | trusted[seen])
                votes = np.where(reference[seen], _REFERENCE_VOTES + decides * len(members), 1)
                apart = (moves_s - moves_s[:, None]) / (settings.period_s / _CELLS)
                agree = votes / (1 + apart**2) ** 2
                common_s = np.average(moves_s, weights=agree[agree.sum(axis=1).argmax()])
                paths_s[rows, epoch:] -= common_s
            last[here] = epoch
    return paths_s


def _rates(day: FloatArray, path_s: FloatArray) -> float:
    return float(np.median(np.diff(path_s) / np.diff(day))) if len(day) > 1 else 0.0


def _chosen(links: Sequence[Link], count: int) -> list[Link]:
    """Each station's nearest pairs, a few at all distances, and enough more to join them all."""
    by_distance = sorted(links, key=lambda link: link.distance_m)
    ends = np.array([link.ends for link in by_distance]).reshape(-1, 2)
    ranks = sparse.coo_array((1.0 + np.arange(len(ends)), tuple(ends.T)), shape=(count, count))
    chosen = set((csgraph.minimum_spanning_tree(ranks).data - 1).astype(int).tolist())
    for station in range(count):
        own = np.flatnonzero((ends == station).any(axis=1)).tolist()
        chosen.update(own[:_NEAR], own[_NEAR :: max(1, (len(own) - _NEAR) // _FAR)])
    return [by_distance[row] for row in sorted(chosen)]


def _against_lag(cross: ComplexArray, panel: Panel) -> tuple[FloatArray, float]:
    """The real correlations of cross-spectra, with zero lag in the middle, and their interval."""
    step_hz = panel.hz[1] - panel.hz[0]
    size = fft.next_fast_len(int(_CELLS * sum(panel.band_hz) / 2 / step_hz), real=True)
    padded = np.pad(cross, ((0, 0), (round(panel.hz[0] / step_hz), 0)))
    return fft.fftshift(fft.irfft(padded, size), axes=1) * (size / 2), 1 / (size * step_hz)


def _steady_rates(
    pairs: Sequence[tuple[Link, Panel]], count: int, settings: NoiseSettings
) -> FloatArray:
    """The rates that best line up each pair's stacks, made to agree over the network."""
    design, rates, sigmas = np.zeros((len(pairs), count)), [], []
    for row, (link, panel) in zip(design, pairs, strict=True):
        early, late = np.triu_indices(len(link.day), 1)
        some = np.random.default_rng(0).permutation(len(early))[:_MOST_COUPLES]
        early, late = early[some], late[some]
        couples, step_s = _against_lag(panel.spectra[late] * panel.spectra[early].conj(), panel)
        span = max(float(np.ptp(link.day)), 1e-3)
        reach = min(int(2 * settings.max_skew_s / step_s), couples.shape[1] // 2 - 1)
        trials = np.arange(-reach, reach + 1) * step_s / span
        cells = np.outer(link.day[late] - link.day[early], trials / step_s) + couples.shape[1] // 2
        sums = np.take_along_axis(couples, np.rint(cells).astype(int), axis=1).sum(axis=0)
        score = sums / (couples.std() * len(couples) ** 0.5 + 1e-30)
        best = np.argmax(score - (trials / (_USUAL_PPM * PPM)) ** 2 / 2)
        row[[link.first, link.second]] = -1, 1
        rates.append(trials[best])
        sigmas.append(1 / np.clip(score[best] - 3, 0.01, 10))
    # The faint pull toward zero settles the rate that all stations share.
    design, data = np.r_[design, np.eye(count)], np.r_[rates, np.zeros(count)]
    return least_absolute(design, data, np.r_[sigmas, np.full(count, 1e3)])


def _between(link: Link, paths_s: FloatArray, epochs: Epochs) -> FloatArray:
    at = epochs.index(link.day)
    return np.asarray(paths_s[link.second, at] - paths_s[link.first, at])


def _filled(path_s: FloatArray, day: FloatArray, present: BoolArray) -> FloatArray:
    """A path at every epoch. Where the station has no stack, it runs on at its usual rate."""
    rate = _rates(day[present], path_s)
    latest = np.maximum(np.cumsum(present) - 1, 0)
    return np.asarray(path_s[latest] + rate * (day - day[present][latest]))


def _path(
    station: int,
    pairs: Sequence[tuple[Link, Panel]],
    paths_s: FloatArray,
    epochs: Epochs,
    present: BoolArray,
    tilt: float,
) -> FloatArray:
    """A station's best path at its own epochs, with the others held."""
    day, now_s = epochs.day[present], paths_s[station, present]
    if len(day) < 2:
        return now_s
    # The image is taken along the path's own smoothed rate, so that going straight is free.
    rates = ndimage.median_filter(np.diff(now_s) / np.diff(day), 7, mode="mirror")
    along_s = np.r_[0, np.cumsum(rates * np.diff(day))]
    along_s += np.median(now_s - along_s)
    panel = pairs[0][1]
    cross = np.zeros((len(day), len(panel.hz)), np.complex64)
    for link, panel in pairs:
        weights = np.exp(-tilt * (link.day - link.day.mean()) / max(np.ptp(link.day), 1e-3))
        spectra, usual = _matches(panel, _between(link, paths_s, epochs), weights)
        # A match of m sigmas, where μ is expected, has a log-likelihood of μ m and a constant.
        spectra *= min(usual, _MOST_GAIN / usual) / max(1, len(pairs) / 3) ** 0.5
        rows = np.cumsum(present)[epochs.index(link.day)] - 1
        np.add.at(cross, rows, spectra if station == link.second else spectra.conj())
    image, step_s = _against_lag(replace(panel, spectra=cross).moved(along_s - now_s), panel)
    # Somewhere, noise matches half as well as a clear wave does. That must not draw the path.
    if (usual := np.quantile(image.max(axis=1), 0.75)) > _MOST_GAIN * 0.8:
        image = np.maximum(image, usual / 2)
    costs = []
    for sigma in np.hypot(_CHANGE_PPM * PPM * np.diff(day) / step_s, 0.5).tolist():
        cells = np.arange(min(max(_CELLS // 2, int(4 * sigma)), 4 * _CELLS) + 1)
        costs.append(2.5 * np.log1p((cells / sigma) ** 2 / 4))  # Student's t, of 4 degrees
    off_s = (np.arange(image.shape[1]) - image.shape[1] // 2) * step_s
    image -= 1e-6 * np.abs(off_s) / step_s  # with nothing to go by, stay
    return np.asarray(along_s + off_s[best_path(image, costs, _STEP_COST)])
