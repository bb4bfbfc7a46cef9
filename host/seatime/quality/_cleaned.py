"""Cleaned copies of a channel, a block of time to a file, in their original timing state."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from seatime._arrays import FloatArray
from seatime._files import file_name
from seatime._outputs import claim
from seatime._times import SECOND_NS, to_datetime
from seatime.errors import InputError
from seatime.recording import Channel, Recording, Window, write_mseed

Span = tuple[int, int]
_SAMPLES_AT_ONCE = 1 << 21


def blocks_ns(recording: Recording, channel: Channel, usual_ns: int) -> list[Span]:
    """Equal spans of about ``usual_ns`` that cover a channel, but for those with no data."""
    count = max(round((channel.end_ns - channel.start_ns) / usual_ns), 1)
    step_ns = (channel.end_ns - channel.start_ns) // count // SECOND_NS * SECOND_NS
    edges = [channel.start_ns + number * step_ns for number in range(count)]
    spans = pairwise([*edges, channel.end_ns])
    return [
        span for span in spans if any(recording.select([channel.id], *span).records(channel.id))
    ]


def block_paths(
    recording: Recording, out: Path, channel: str, spans: list[Span], step: str
) -> list[Path]:
    """Where a channel's blocks go. No input, and no file from other input, is among them."""
    name = file_name(channel)
    paths = [out / f"{name}.{to_datetime(start):%Y%m%dT%H%M%S}.{step}.mseed" for start, _ in spans]
    inputs = [file.path for file in recording._files]
    if earlier := sorted(out.glob(f"{name}.*.{step}.mseed")):
        resolved = {path.resolve() for path in inputs}
        if clash := [path for path in earlier if path.resolve() in resolved]:
            raise InputError(f"{clash[0]} is both an input and a result. Choose another --out.")
    made_of = [[file.path for file in recording.select([channel], *span)._files] for span in spans]
    targets = dict(zip(paths, zip(spans, made_of, strict=True), strict=True))
    claim(
        out,
        f"{channel}.{step}",
        targets,
        [file.path for file in recording.select([channel])._files],
    )
    return paths


def write_cleaned(
    path: Path,
    recording: Recording,
    channel: str,
    span_ns: Span,
    noise: Callable[[Window], FloatArray] | None,
    *,
    whole_counts: bool,
) -> None:
    """Write a span less its ``noise``. With ``whole_counts``, integers stay integers."""

    def windows() -> Iterator[Window]:
        step_ns = round(_SAMPLES_AT_ONCE / recording.channel(channel).rate_hz) * SECOND_NS
        for start_ns, end_ns in pairwise([*range(*span_ns, step_ns), span_ns[1]]):
            window = recording.window(channel, start_ns, end_ns)
            if noise is None or not window.present.any():
                yield window
            else:
                cleaned = window.samples - noise(window)
                yield replace(window, samples=_like(cleaned, window.samples, whole_counts))

    corrected = recording.select([channel], *span_ns).is_utc(channel)
    write_mseed(path, windows(), corrected=corrected)


def _like(cleaned: FloatArray, original: FloatArray, whole_counts: bool) -> FloatArray:
    if whole_counts and (original == np.rint(original)).all() and original.any():
        return np.asarray(np.rint(cleaned))
    single = (original == original.astype(np.float32)).all()
    return cleaned.astype(np.float32) if single else cleaned
