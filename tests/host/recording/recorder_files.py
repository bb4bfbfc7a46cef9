"""Writers of recorders' files. They follow the formats' descriptions, not the readers."""

import struct
from datetime import datetime, timedelta

import numpy as np

START = datetime(2021, 6, 2, 23, 58)


def noise(channels, count, seed=0, size=2**22):
    """Even counts, as a 6D6 needs them."""
    return np.random.default_rng(seed).integers(-size, size, (channels, count), np.int32) * 2


def lcheapo_blocks(samples, rate=250.0, shifts_ms=(), start=START):
    """``shifts_ms`` maps a turn, or a slice of turns, to an error in its stamp."""
    channels, turns = len(samples), samples.shape[1] // 166
    times = np.datetime64(start, "ms") + (np.arange(turns) * 166_000 / rate).astype(int)
    for where, shift in shifts_ms:
        times[where] += shift
    stamps = [
        (
            *divmod(t.microsecond // 1000, 256),
            t.second,
            t.minute,
            t.hour,
            t.day,
            t.month,
            t.year % 100,
        )
        for t in times.tolist()
    ]
    blocks = np.zeros((turns, channels, 512), np.uint8)
    blocks[:, :, :8] = np.array(stamps, np.uint8)[:, None]
    blocks[:, :, 8:14] = [[0x49, channel, 0, 166, 3, 166] for channel in range(channels)]
    octets = samples.astype(">i4").view(np.uint8).reshape(channels, turns, 166, 4)[..., 1:]
    blocks[:, :, 14:] = octets.reshape(channels, turns, 498).swapaxes(0, 1)
    return blocks.tobytes()


def lcheapo_header(channels, blocks, rate=250.0, kind=2):
    head = bytearray(b"\xa5" * 512 * 10)
    fields = [(0, ">I", 10 + blocks), (12, ">I", 8), (60, ">I", 10), (66, "10s", b"9.08a")]
    for at, form, value in (
        *fields,
        (156, ">H", int(rate)),
        (160, ">H", channels),
        (168, ">H", kind),
    ):
        struct.pack_into(form, head, 1024 + at, value)
    return bytes(head)


def lcheapo(samples, rate=250.0, shifts_ms=(), kind=2):
    blocks = lcheapo_blocks(samples, rate, shifts_ms)
    return lcheapo_header(len(samples), len(blocks) // 512, rate, kind) + blocks


def bcd(time):
    return bytes.fromhex(f"{time:%H%M%S%d%m%y}")


def note(kind, body=b""):
    return struct.pack(">i12s", kind, body)


def kum_header(time, tag, sync, block, channels, rate=250, serial=b"61607001"):
    stated = tag + bcd(sync[0]) + struct.pack(">i", sync[1]) if sync else bytes(14)
    text = b"time" + bcd(time) + stated + b"addr" + struct.pack(">I", block)
    text += b"rate" + struct.pack(">H", rate) + b"writ" + bytes(8) + b"lost" + bytes(4)
    text += b"chan" + bytes([channels]) + b"gain" + b"\n" * channels + b"bitd\x20"
    text += b"rcid" + serial + b"\0rtci1\0lati\0logi\0alia" + b"X\0" * channels + b"cmnt"
    return text.ljust(512, b"\0")


def kum_frames(samples, rate=250, every=250, notes=(), first=0):
    """A time note comes before ``every`` frames. ``notes`` maps a frame's number to other notes."""
    frames, parts, notes = samples.T.astype(">i4", order="C"), [], dict(notes)
    for at in range(0, len(frames), every):
        stamp = note(1, struct.pack(">II", *divmod((first + at) * 10**6 // rate, 10**6)))
        parts += [stamp, notes.get(at, b""), frames[at : at + every].tobytes()]
    return b"".join(parts)


SYNC, SKEW = (datetime(2021, 6, 1), 0), (datetime(2021, 6, 11), -864_000)  # 1 ppm fast


def kum(samples, frames=None, sync=SYNC, skew=SKEW, start=START, **header):
    end = start + timedelta(seconds=samples.shape[1] / 250)
    body = note(9, bcd(start)) + (frames or kum_frames(samples)) + note(13, bcd(end))
    body += bytes(-len(body) % 512)
    first = kum_header(start, b"sync", sync, 2, len(samples), **header)
    return (
        first + kum_header(end, b"skew", skew, 2 + len(body) // 512, len(samples), **header) + body
    )


def imos(samples, rate=6000, verdict=b"data is ok"):
    time = f"{START:%Y/%m/%d %H:%M:%S} - 00000".encode()
    head = b"Record Header- a\nSchedule 1 %s\nSample Rate %05d Duration 0000000001\n" % (time, rate)
    head += b"Filter 0 C0=1 C1=0 LF=008\nFilter 1 C2=0 C3=0 LF=008\n"
    foot = b"\nRecord Marker\nFirst Data-%s\nFinalised -%s\nData Validity - %s \n"
    return head + samples.astype(">u2").tobytes() + foot % (time, time, verdict)
