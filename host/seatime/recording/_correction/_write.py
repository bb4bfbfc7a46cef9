"""Samples out, as miniSEED 2 or 3. No value is changed, and each record has its own true time.

Integers are stored as Steim-2, or plainly where their steps are too large for it. Floats keep their
size. The float64 samples of a `Window` get the smallest of these types that holds them exactly.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from seatime._files import PathLike, atomic_write
from seatime._times import SECOND_NS
from seatime.errors import InputError, warn
from seatime.recording._correction._marks import FAST_HZ, Action, Timing, marked
from seatime.recording._formats import _decode, _mseed2, _mseed3
from seatime.recording._formats._mseed import Block
from seatime.recording._formats._pieces import STEP_SAMPLES, repeated
from seatime.recording._formats._scan import scan
from seatime.recording._window import Window

RECORD_BYTES = 4096
_STEIM2_STEP = 2**29
_TEAR_NS = 3 * _mseed2.TICK_NS // 2  # a larger jump in time begins a new record
_PLACEHOLDER_NS = 10**18


def write_mseed(
    path: PathLike, windows: Window | Iterable[Window], *, corrected: bool = False, version: int = 2
) -> int:
    """Write windows, of any channels, one after another; return the number of records.

    Give a generator, and only one window is in memory. Gaps stay gaps. For an array, use
    `Window.regular`. Say ``corrected`` if the times are UTC (`Recording.is_utc`), so that nobody
    corrects them again. The file appears whole or not at all.
    """
    count = 0
    with atomic_write(path) as file:
        for block in pack([windows] if isinstance(windows, Window) else windows, version):
            count += len(block.records)
            timing = Timing.unmoved(block.records, Action.CORRECTED)
            file.writelines((marked(block, timing) if corrected else block).stretches())
    return count


def pack(windows: Iterable[Window], version: int, *, graded: bool = False) -> Iterator[Block]:
    """Unmarked records. They are listed under the window's channel, even if that was shortened.

    Version 2 gets blockette 1001, which must state a timing quality, only if the times need its
    microseconds or the caller has a quality for it (``graded``).
    """
    if version not in (2, 3):
        raise InputError(f"There is no miniSEED {version}; it is 2 or 3.")
    types: dict[str, np.dtype] = {}
    for window in windows:
        if not window.present.any():
            continue
        values = window.samples if window.complete else window.samples[window.present]
        dtype = types[window.channel] = _exact_type(values, types.get(window.channel))
        for first, last in _unbroken(window):
            samples = window.samples[first:last].astype(dtype, copy=False)
            yield _records(window, first, samples, version, graded)


def fitted_id(channel: str) -> str:
    """A channel's id as miniSEED 2 can hold it. A long station code keeps its number, or its end.

    >>> fitted_id("XX.SET3154..JDH"), fitted_id("XX.STATION1..BHZ")
    ('XX.3154..JDH', 'XX.TION1..BHZ')
    """
    codes = channel.replace("_", "").split(".")
    if len(codes[1]) > 5:
        number = re.search(r"\d{3,5}$", codes[1])
        codes[1] = number[0] if number else codes[1][-5:]
    return ".".join(code[:most] for code, most in zip(codes, _mseed2.CODE_LENGTHS, strict=True))


def source_id(channel: str, version: int) -> str:
    """The name by which libmseed is to write a channel. Warns if that is a shortened one.

    In version 2, the codes must then be set with `fitted_id`.
    """
    if channel.count(".") != 3 or not channel.isascii() or len(channel) > 50:
        raise InputError(f"{channel!r} is not a channel id like NET.STA.LOC.CHA.")
    if version == 2 and (short := fitted_id(channel)) != channel:
        warn(f"{channel} is too long for miniSEED 2, and is written as {short}.")
        channel = short
    if version == 2 and len(channel.rpartition(".")[2]) < 3:  # libmseed wants three letters
        channel = channel.rpartition(".")[0] + ".XXX"
    return _mseed3.source_id(channel)


def _exact_type(values: np.ndarray, so_far: np.dtype | None) -> np.dtype:
    """A channel's type never narrows again, since readers do not join records of two types."""
    if values.dtype == np.float32 and so_far != np.float64:
        return np.dtype(np.float32)
    if values.dtype == np.int32 and (so_far is None or so_far == np.int32):
        return np.dtype(np.int32)
    trials = [np.dtype(one) for one in (np.int32, np.float32)]
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in trials if so_far is None else [so_far]:
            if all((some.astype(dtype) == some).all() for some in (values[:100], values)):
                return dtype
    if values.dtype.kind != "f" and np.abs(values).max() > 2**53:
        raise InputError("miniSEED cannot hold integers above 2**53 exactly.")
    return np.dtype(np.float64)


def _unbroken(window: Window) -> Iterator[tuple[int, int]]:
    """Stretches with no gap and no jump in time, and of a bounded size."""
    elapsed_ns = np.diff(window.anchor_index) / window.anchor_rate_hz[:-1] * SECOND_NS
    tears = window.anchor_index[1:][np.abs(np.diff(window.anchor_ns) - elapsed_ns) > _TEAR_NS]
    for run in window.runs():
        within = tears[tears.searchsorted(run.start, "right") : tears.searchsorted(run.stop)]
        for first, last in pairwise([run.start, *within.tolist(), run.stop]):
            yield from pairwise([*range(first, last, STEP_SAMPLES), last])


def _encoding(samples: np.ndarray) -> tuple[int, str]:
    if samples.dtype.kind == "f":
        return (_decode.FLOAT32, "f") if samples.itemsize == 4 else (_decode.FLOAT64, "d")
    gentle = int(samples.max()) - int(samples.min()) < _STEIM2_STEP
    gentle = gentle or np.abs(np.diff(samples.astype(np.int64))).max() < _STEIM2_STEP
    return _decode.STEIM2 if gentle else _decode.INT32, "i"


def _records(window: Window, first: int, samples: np.ndarray, version: int, graded: bool) -> Block:
    """libmseed encodes the samples, and then each record is given the time of its first."""
    library = _decode.libmseed()
    encoding, kind = _encoding(samples)
    template = library.MS3Record(reclen=RECORD_BYTES, encoding=encoding)
    template.formatversion, template.pubversion = version, _mseed3.RAW_VERSION
    template.sourceid = source_id(window.channel, version)
    on_ticks = (
        not (window.anchor_ns % _mseed2.TICK_NS).any()
        and not (SECOND_NS / window.anchor_rate_hz % _mseed2.TICK_NS).any()
    )
    fine = graded or window.rate_hz > FAST_HZ or not on_ticks
    # A start with a microsecond makes libmseed add blockette 1001.
    template.samprate, template.starttime = window.rate_hz, _PLACEHOLDER_NS + 1000 * fine
    try:
        buffer = np.frombuffer(bytearray().join(template.generate(samples, kind)), np.uint8)
    except library.MiniSEEDError as error:
        raise InputError(
            f"{window.channel} at {window.rate_hz:g} Hz cannot be written as miniSEED {version}. "
            "Check its codes and its rate."
        ) from error
    records = scan(buffer)
    if records is None or records.count.sum() != len(samples):
        raise InputError(f"{window.channel} cannot be written as miniSEED {version}.")
    index = first + np.cumsum(records.count) - records.count
    start_ns, rate_hz = window.times_ns(index), window.rates_hz(index)
    if version == 2:
        start_ns = (start_ns + 500) // 1000 * 1000
        for headers in _mseed2.headers_at(buffer, records.offset):
            headers.set_start(start_ns[headers.rows])
            headers.set_channel(fitted_id(window.channel))
            headers.store()
    else:
        fixed = _mseed3.headers_at(buffer, records.offset)
        _mseed3.set_start(fixed, start_ns)
        _mseed3.set_rate(fixed, rate_hz)
        buffer = _mseed3.pack(fixed, _mseed3.parts_of(buffer, records.offset))[0]
    names = repeated(window.channel, len(records))
    return Block(buffer, replace(records, channel=names, start_ns=start_ns, rate_hz=rate_hz))
