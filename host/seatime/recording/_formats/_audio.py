"""WAV and FLAC recordings. Integer samples are given as the counts that were stored."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from seatime._arrays import BoolArray
from seatime._recorder_names import band_letter
from seatime.errors import InputError, warn
from seatime.recording._formats import _audio_start
from seatime.recording._formats._pieces import STEP_SAMPLES, File, Pieces, cut_out, even_pieces

_NOTES_BYTES = 1 << 16  # metadata are looked for this far from either end
_MOST_FLAC_SAMPLES = 1 << 36
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_24": 24, "PCM_32": 32}  # any other integers have 16
_FLOATS = {"FLOAT": "float32", "DOUBLE": "float64"}
_WHOLE_ID = re.compile(r"([A-Z0-9]{1,8}\.[A-Z0-9-]{1,8}\.[A-Z0-9]{0,8}\.[A-Z0-9]{3})[-_.]*")
_CUT = re.compile(r"data *: \d+ \(should be")  # in libsndfile's log


@dataclass(frozen=True)
class _Header:
    channels: tuple[str, ...]
    start_ns: int
    rate_hz: float
    count: int


def recognises(head: bytes) -> bool:
    wave = head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"
    return wave or head.startswith(b"fLaC")


def index(file: File) -> Iterator[Pieces]:
    header = _read_header(file)
    for first in range(0, header.count, STEP_SAMPLES):
        yield _pieces(header, first, min(header.count, first + STEP_SAMPLES))


def pieces(file: File, first: int, last: int) -> Pieces:
    return _pieces(_header(file), first, last)


def samples(file: File, pieces: Pieces) -> tuple[np.ndarray, BoolArray]:
    """The pieces must be of one channel."""
    column = _header(file).channels.index(str(pieces.channel[0]))
    first, last = int(pieces.offset[0]), int(pieces.offset[-1] + pieces.count[-1])
    with suppress(InputError):
        return cut_out(_read(file, column, first, last), first, pieces), np.ones(len(pieces), bool)
    parts, sound = [], np.ones(len(pieces), bool)
    for row, (at, count) in enumerate(zip(pieces.offset, pieces.count, strict=True)):
        try:
            parts.append(_read(file, column, int(at), int(at + count)))
        except InputError:
            parts.append(np.zeros(count, np.int16))
            sound[row] = False
    return np.concatenate(parts), sound


def _pieces(header: _Header, first: int, last: int) -> Pieces:
    one = even_pieces(header.channels[0], header.start_ns, header.rate_hz, first, last)
    names = (np.full(len(one), name) for name in header.channels[1:])
    return Pieces.join([one, *(replace(one, channel=name) for name in names)])


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    import soundfile

    try:
        with soundfile.SoundFile(file.path) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{file.path}: cannot be read as sound. Is it cut short or garbled?"
        ) from error


def _read(file: File, column: int, first: int, last: int) -> np.ndarray:
    with _opened(file) as sound:
        sound.seek(first)
        dtype = _FLOATS.get(sound.subtype, "int32")
        values = sound.read(last - first, dtype, always_2d=True)[:, column]
        if len(values) < last - first:
            raise file.changed()
        # libsndfile scales integers up to 32 bits.
        return np.asarray(
            values >> 32 - _BITS.get(sound.subtype, 16) if dtype == "int32" else values
        )


def _is_past_the_end(file: File, sample: int) -> bool:
    """A FLAC file states its length only in its header, which a cut does not change."""
    with suppress(InputError):
        return not len(_read(file, 0, sample, sample + 1))
    return True


def _read_header(file: File) -> _Header:
    with _opened(file) as sound:
        rate_hz, count, columns = float(sound.samplerate), sound.frames, sound.channels
        cut, compressed = bool(_CUT.search(sound.extra_info)), sound.format == "FLAC"
    if compressed and count and _is_past_the_end(file, count - 1):
        most = range(min(count, _MOST_FLAC_SAMPLES))
        cut, count = True, bisect_left(most, True, key=lambda at: _is_past_the_end(file, at))
    if not count:
        raise InputError(f"{file.path}: holds no samples.")
    if cut:
        warn(f"{file.path}: cut short, after {count} samples.")
    size = min(file.size, _NOTES_BYTES)
    notes = file.read(0, size).tobytes() + file.read(file.size - size, file.size).tobytes()
    named_ns, before = _audio_start.in_name(file.path.stem) or (None, file.path.stem)
    start_ns = file.logged_ns or _audio_start.settle(
        file.path, named_ns, _audio_start.in_notes(notes.decode("latin-1"))
    )
    name = file.channel or _channel_id(before, file.path.parent.name, rate_hz)
    if columns == 1:
        return _Header((name,), start_ns, rate_hz, count)
    network, station, _, code = name.split(".")
    names = tuple(f"{network}.{station}.{number + 1:02}.{code}" for number in range(columns))
    return _Header(names, start_ns, rate_hz, count)


_header = lru_cache(maxsize=256)(_read_header)


def _channel_id(before: str, folder: str, rate_hz: float) -> str:
    """From the name up to its time: a whole id, or a station. Failing that, from the folder.

    >>> _channel_id("Set3154_", "raw", 6000), _channel_id("3A.M2.00.HDH.", "raw", 240)
    ('XX.SET3154..JDH', '3A.M2.00.HDH')
    """
    if whole := _WHOLE_ID.fullmatch(before):
        return whole[1]
    words = re.findall("[A-Z0-9]+", f"{before} {folder} SOUND".upper())
    return f"XX.{words[0]}..{band_letter(rate_hz)}DH"
