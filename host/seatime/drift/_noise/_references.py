"""Each reference station against the others, before any is trusted."""

from dataclasses import dataclass

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime.drift._noise._cycles import resolve
from seatime.drift._noise._invert import Solution, invert
from seatime.drift._noise._network import Network

_SIGMAS = 4.0
_LEAST_ERROR = 0.1  # of a period


@dataclass(frozen=True)
class Check:
    """A reference's skew and rate as the other references see it, with their covariance."""

    clock: FloatArray
    covariance: FloatArray


def check_references(
    network: Network, table: np.ndarray, references: BoolArray
) -> tuple[BoolArray, dict[int, Check]]:
    """The references that most others agree with, and what the others make of each of those.

    The whole array is timed with no reference at all. Where the references of a group have no
    majority, none of them is left.
    """
    trusted = references.copy()
    checks: dict[int, Check] = {}
    if references.sum() < 2:
        return trusted, checks
    anchors = network.anchors(np.zeros_like(references), table["score"].max(axis=1) > 0)
    held = anchors == np.arange(len(anchors))
    cycles = resolve(network, table, held, references)
    rest = network.without(cycles.wrong_slope[network.pair])
    free = invert(rest, cycles.levels, held, "illumination")
    for anchor in np.unique(anchors):
        members = np.flatnonzero(references & (anchors == anchor) & (cycles.doubt_s == 0))
        if len(listed := members.tolist()) < 2:
            continue
        agree = np.array([[_agree(network, free, a, b) for a in listed] for b in listed])
        good = members[2 * agree.sum(axis=1) > len(members)]
        trusted[np.setdiff1d(members, good)] = False
        for station in good.tolist() if len(good) > 1 else ():
            checks[station] = _against(free, station, good[good != station])
    return trusted, checks


def _against(free: Solution, station: int, others: np.ndarray) -> Check:
    size = free.clocks.shape[1]
    contrast, clock = np.zeros((2, 2, size)), np.full(2, np.nan)
    for row, values in enumerate(free.clocks):
        known = others[np.isfinite(values[others])]
        if len(known):
            clock[row] = values[station] - values[known].mean()
            contrast[row, row, known], contrast[row, row, station] = -1 / len(known), 1
    flat = contrast.reshape(2, -1)
    return Check(clock, flat @ free.covariance @ flat.T)


def _agree(network: Network, free: Solution, one: int, other: int) -> bool:
    """Whether two clocks stay together over the time that they share."""
    days = [network.day[network.side(station) != 0] for station in (one, other)]
    if one == other or not all(map(len, days)):
        return True
    ends = np.array([max(d.min() for d in days), min(d.max() for d in days)])
    check = _against(free, one, np.array([other]))
    if np.isnan(check.clock[1]):
        arms = np.array([[1.0, 0.0]])
    elif np.isnan(check.clock[0]):
        arms = np.array([[0.0, np.ptp(ends)]])
    else:
        arms = np.c_[np.ones(2), ends]
    apart_s = np.abs(arms @ np.nan_to_num(check.clock))
    sigma_s = np.sqrt(np.abs(np.sum(arms @ check.covariance * arms, axis=1)))
    return bool((apart_s <= np.maximum(_SIGMAS * sigma_s, _LEAST_ERROR * network.period_s)).all())
