"""Cleaned copies of a channel, a day to a file, in their original timing state."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from seatime._arrays import FloatArray
from seatime._files import file_name
from seatime._outputs import claim, set_aside_orphans
from seatime._times import DAY_NS, HOUR_NS, SECOND_NS, to_datetime
from seatime.errors import InputError
from seatime.recording import Channel, Recording, Window, has_samples, write_modified, write_mseed

Span = tuple[int, int]
Files = dict[Path, Span]
_SAMPLES_AT_ONCE = 1 << 20
_LEAST_FILE_NS = HOUR_NS  # less than this, at an end of the data, joins the next day's file


def blocks_ns(recording: Recording, channel: Channel, days: int) -> list[Span]:
    """Spans of some whole days that cover a channel, but for those with no data.

    A first or last span of less than half that length joins its neighbour. So days that are added
    at the end change only the last spans.
    """
    return _spans_ns(recording, channel.id, channel.span_ns, days * DAY_NS, days * DAY_NS // 2)


def _spans_ns(
    recording: Recording, channel: str, span_ns: Span, length_ns: int, least_ns: int
) -> list[Span]:
    start_ns, end_ns = span_ns
    edges = range((start_ns + _LEAST_FILE_NS) // DAY_NS * DAY_NS, end_ns, length_ns)
    inner = [edge for edge in edges if start_ns + least_ns <= edge <= end_ns - least_ns]
    spans = pairwise([start_ns, *inner, end_ns])
    return [span for span in spans if has_samples(recording, channel, *span)]


def block_files(
    recording: Recording, out: Path, channel: str, spans: list[Span], step: str
) -> list[Files]:
    """Where the days of each span go. No input, and no file from other input, is among them."""
    name = file_name(channel)
    blocks = [
        {
            out / f"{name}.{to_datetime(day[0]):%Y%m%dT%H%M%S}.{step}.mseed": day
            for day in _spans_ns(recording, channel, span, DAY_NS, _LEAST_FILE_NS)
        }
        for span in spans
    ]
    inputs = [file.path for file in recording._files]
    if earlier := sorted(out.glob(f"{name}.*.{step}.mseed")):
        resolved = {path.resolve() for path in inputs}
        if clash := [path for path in earlier if path.resolve() in resolved]:
            raise InputError(f"{clash[0]} is both an input and a result. Choose another --out.")
    targets = {
        path: (day, [file.path for file in recording.select([channel], *day)._files])
        for files in blocks
        for path, day in files.items()
    }
    claim(
        out,
        f"{channel}.{step}",
        targets,
        [file.path for file in recording.select([channel])._files],
    )
    return blocks


def set_aside_outdated(recording: Recording, out: Path, step: str) -> None:
    """For a caller who has all of the data: clear away what was cleaned from data that are gone."""
    for name, channel in recording.channels.items():
        inputs = (file.path for file in recording.select([name])._files)
        set_aside_orphans(out, f"{name}.{step}", channel.span_ns, inputs)


def write_cleaned(
    files: Files,
    recording: Recording,
    channel: str,
    noise: Callable[[Window], FloatArray] | None,
    *,
    whole_counts: bool,
) -> None:
    """Write some days less their ``noise``. With ``whole_counts``, integers stay integers."""

    def windows(span_ns: Span) -> Iterator[Window]:
        step_ns = max(round(_SAMPLES_AT_ONCE / recording.channel(channel).rate_hz), 1) * SECOND_NS
        for start_ns, end_ns in pairwise([*range(*span_ns, step_ns), span_ns[1]]):
            window = recording.window(channel, start_ns, end_ns)
            if noise is None or not window.present.any():
                yield window
            else:
                kind = _sample_type(window.samples, whole_counts)
                cleaned = np.subtract(window.samples, noise(window), out=window.samples)
                if kind is None:
                    np.rint(cleaned, out=cleaned)
                yield replace(window, samples=cleaned.astype(kind or np.float64, copy=False))

    for path, span_ns in files.items():
        if noise is None:
            corrected = recording.select([channel], *span_ns).is_utc(channel)
            write_mseed(path, windows(span_ns), corrected=corrected)
        else:
            write_modified(path, windows(span_ns), recording, channel, span_ns)


def _sample_type(original: FloatArray, whole_counts: bool) -> type[np.floating] | None:
    """The type that holds the original samples; None for whole counts."""
    if whole_counts and (original == np.rint(original)).all() and original.any():
        return None
    return np.float32 if (original == original.astype(np.float32)).all() else np.float64
