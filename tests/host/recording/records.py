"""miniSEED 2 records made and read by hand, from the SEED manual, chapter 8."""

import struct
from collections import namedtuple
from datetime import datetime, timedelta

import numpy as np
import pymseed

Header = namedtuple("Header", "quality stamp activity flags correction")


def record(
    start,
    *,
    count=100,
    rate=(1, 1),
    station="A",
    channel="LHZ",
    order=">",
    exponent=9,
    quality="D",
    activity=0,
    correction=0,
    microseconds=None,
    true_rate=None,
):
    """A record of 32-bit integers. ``start`` is ISO text or a datetime, to 0.1 ms."""
    time = datetime.fromisoformat(start) if isinstance(start, str) else start
    blockettes = [(1000, struct.pack("BBBB", 3 if count else 0, order == ">", exponent, 0))]
    if true_rate is not None:
        blockettes.append((100, struct.pack(order + "f4x", true_rate)))
    if microseconds is not None:
        blockettes.append((1001, struct.pack("Bbxx", 100, microseconds)))
    chain = b""
    for number, (kind, body) in enumerate(blockettes, start=1):
        following = 48 + len(chain) + 4 + len(body) if number < len(blockettes) else 0
        chain += struct.pack(order + "HH", kind, following) + body
    clock = time.hour, time.minute, time.second, time.microsecond // 100
    head = f"000001{quality} {station:5}  {channel}XX".encode()
    head += struct.pack(order + "HHBBBxH", time.year, time.timetuple().tm_yday, *clock)
    head += struct.pack(order + "HhhBxxB", count, *rate, activity, len(blockettes))
    head += struct.pack(order + "iHH", correction, 96, 48)
    samples = np.arange(count, dtype=order + "i4").tobytes()
    return ((head + chain).ljust(96, b"\0") + samples).ljust(2**exponent, b"\0")


def series(start, records, *, count=100, **fields):
    """Records that follow one another at 1 Hz."""
    times = (datetime.fromisoformat(start) + timedelta(0, count * n) for n in range(records))
    return b"".join(record(time, count=count, **fields) for time in times)


def headers(path, length=512, order=">"):
    """``stamp`` is (year, day, hour, minute, second, ticks)."""
    data = path.read_bytes()
    fields = (
        struct.unpack_from(order + "6xc13xHHBBBxH6xBxBxi", data, at)
        for at in range(0, len(data), length)
    )
    return [Header(one[0].decode(), one[1:7], *one[7:]) for one in fields]


def by_libmseed(path, *names):
    """Some attributes of each record, as libmseed reads them; it checks version 3's CRC too."""
    found = [
        [list(one.datasamples) if name == "samples" else getattr(one, name) for name in names]
        for one in pymseed.MS3Record.from_file(str(path), unpack_data="samples" in names)
    ]
    return [row[0] for row in found] if len(names) == 1 else found


def starts(path):
    return np.array(by_libmseed(path, "starttime"))
