"""Events whose travel times err alike: those of one region, and above all of one sequence."""

from collections.abc import Sequence

import numpy as np

from seatime._arrays import IntArray
from seatime._times import DAY_NS
from seatime.earth import Event

_REGION_DEG = 3.0  # the rupture of a great earthquake, and the scale of the mantle's structure
_SEQUENCE_NS = 45 * DAY_NS  # a longer quiet ends a sequence
_LEAST_SEQUENCE = 3


def regions_of(events: Sequence[Event]) -> IntArray:
    """A label for each event, shared by those within a few degrees of a region's first."""
    north, east = np.radians([event.position for event in events]).reshape(-1, 2).T
    points = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    labels = np.full(len(events), -1)
    for row, point in enumerate(points):
        if labels[row] < 0:
            labels[(labels < 0) & (points @ point > np.cos(np.radians(_REGION_DEG)))] = row
    return labels


def sequences_of(events: Sequence[Event]) -> list[IntArray]:
    """The rows of each sequence of aftershocks, and of each other event alone, in order of time."""
    if not events:
        return []
    labels, times_ns = regions_of(events), np.array([event.time_ns for event in events], np.int64)
    order = np.lexsort((times_ns, labels))
    ends = (np.diff(labels[order]) != 0) | (np.diff(times_ns[order]) > _SEQUENCE_NS)
    runs = np.split(order, 1 + np.flatnonzero(ends))
    groups = [
        own for run in runs for own in ([run] if len(run) >= _LEAST_SEQUENCE else run[:, None])
    ]
    return sorted(groups, key=lambda rows: times_ns[rows[0]])
