"""Other views of a recording, and questions about it, for the tasks that work through it."""

from dataclasses import replace

import numpy as np

from seatime._arrays import IntArray
from seatime.clock import Clock, Clocks
from seatime.recording._recording import ALWAYS, Recording
from seatime.recording._timeline import shares


def as_stamped(recording: Recording, channel: str) -> Recording | None:
    """All of a channel without its clocks. None if only the clocks can say which samples count.

    That is so where it is cut to a span of UTC, or has both raw and corrected records.
    """
    if recording._limits_ns != ALWAYS or recording._timeline(channel).mixed:
        return None
    return replace(recording.select([channel]), clocks=Clocks(), _slow={})


def with_channels_of(recording: Recording, other: Recording) -> Recording:
    """The recording, with those of its channels that ``other`` has read from there."""
    theirs = {name: rows.copy() for name, rows in other._extents.items()}
    for rows in theirs.values():
        rows["file"] += len(recording._files)
    extents = {name: theirs.get(name, rows) for name, rows in recording._extents.items()}
    slow = {name: one for name, one in recording._slow.items() if name not in theirs}
    return replace(recording, _files=recording._files + other._files, _extents=extents, _slow=slow)


def clocks_of(recording: Recording, channel: str, stamps_ns: IntArray) -> list[Clock | None]:
    """The clocks that time a channel at some of its stamps. It is [None] if none does."""
    if recording._timeline(channel).extents["corrected"].all():
        return [None]
    return [clock for clock, _ in shares(channel, stamps_ns, recording.clocks)] or [None]


def in_parts(recording: Recording, channel: str, samples: int) -> list[Recording]:
    """A channel in parts of about so many ``samples``, each record whole and in only one.

    Data that are added at the end change only the last part.
    """
    whole = replace(recording.select([channel]), _slow={})
    line = whole._timeline(channel)
    if line.mixed:  # a raw record is read only if no corrected one covers it
        return [whole]
    number = (np.cumsum(line.extents["count"]) - line.extents["count"]) // samples
    rest = whole.clocks, whole.stations, whole._limits_ns
    return [
        Recording._gathered(whole._files, {channel: rows.copy()}, *rest)
        for rows in np.split(line.extents, np.flatnonzero(np.diff(number)) + 1)
    ]


def has_samples(recording: Recording, channel: str, start_ns: int, end_ns: int) -> bool:
    """Whether a channel has any record within a span. The index nearly always tells."""
    line = recording._timeline(channel)
    rows = line.rows(start_ns, end_ns)
    ends_within = (line.start_ns[rows] >= start_ns) | (line.end_ns[rows] <= end_ns)
    if (ends_within & (line.extents["rate_hz"][rows] > 0)).any():
        return True
    return any(recording.select([channel], start_ns, end_ns).records(channel))


def channels_by_file(recording: Recording) -> dict[str, list[str]]:
    """The channels in each file, by its path as messages give it."""
    found: dict[str, list[str]] = {}
    for channel, extents in recording._extents.items():
        for number in set(extents["file"].tolist()):
            found.setdefault(str(recording._files[number].path), []).append(channel)
    return found
