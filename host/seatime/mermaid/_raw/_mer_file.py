"""MER files: a text header with the GPS fixes round one dive, then events from any dive."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from seatime._arrays import IntArray
from seatime._files import read_bytes
from seatime._times import SECOND_NS, parse_time
from seatime.errors import InputError
from seatime.mermaid._raw._fixes import DRIFT_FIELDS, Fix, make_fix
from seatime.mermaid._raw._wavelets import ALL_STAGES, inverse_cdf24

RAW = -1  # the STAGES of samples sent as they are
_LIMIT_MB = 100
_TAG = re.compile(r"<(\w+)([^<>]*)/>")
_FIELD = re.compile(r"(\w+)=(\S+)")
_OPEN, _CLOSE = b"<DATA>\n\r", b"\n\r\t</DATA>"
_SAMPLING_HZ = 39.0, 41.0
_FULL_HEADER = 5  # a header holds the first fix and the last four

Fields = dict[str, str]


@dataclass(frozen=True, eq=False)
class RawEvent:
    """An event as the float sent it. ``stamp_ns`` is the float's time of sample ``stamp_sample``.

    That sample is counted at the full rate, from the event's first; it is negative for a request,
    whose stamp is the beginning of the float's own continuous file.
    """

    file: str
    number: int
    samples: IntArray
    stages: int
    stamp_ns: int
    stamp_sample: int
    stamp_exact: bool
    full_rate_hz: float | None
    coding: str
    trigger: int | None = None
    depth_m: float | None = None
    snr: float | None = None
    criterion: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def decimation(self) -> int:
        """The full rate over the event's."""
        return _decimation(self.stages)

    def start_ns(self, full_rate_hz: float) -> int:
        """The float's time of the first sample."""
        return self.stamp_ns - round(self.stamp_sample / full_rate_hz * SECOND_NS)


@dataclass(frozen=True)
class MerFile:
    """All that is intact in a file. ``lost`` has each other event's number and the reason."""

    name: str
    size: int
    dive: int | None
    runs: tuple[tuple[Fix, ...], ...]
    full_rate_hz: float | None
    events: tuple[RawEvent, ...]
    lost: tuple[tuple[int | None, str], ...]

    def covers(self, time_ns: int) -> bool:
        """Whether its header's sampling rate is for this time."""
        times = [fix.time_ns for run in self.runs for fix in run if fix.position]
        return bool(self.full_rate_hz and times and min(times) < time_ns < max(times))


def read_mer(path: Path) -> MerFile:
    """Read a MER file, however much of it arrived."""
    data = read_bytes(path, "MER file", _LIMIT_MB)
    head, *blocks = data.split(b"<EVENT>")
    text = head.decode("latin-1")
    if "<ENVIRONMENT>" not in text and not blocks:
        raise InputError(f"{path}: has neither a header nor an event. Is it a MER file?")
    tags = _tags(text)
    header = dict(tags)
    rate_hz = _rate(header.get("TRUE_SAMPLE_FREQ", {}).get("FS_Hz"))
    events, lost = [], list[tuple[int | None, str]]()
    if "</PARAMETERS>" not in text:
        lost.append((None, "its header is cut short"))
    for number, block in enumerate(blocks, start=1):
        try:
            events.append(_event(path.name, number, block, header.get("CDF24", {}), rate_hz))
        except InputError as error:
            lost.append((number, str(error)))
        except (KeyError, ValueError, OverflowError):
            lost.append((number, "its header is damaged"))
    fixes = _fixes(tags, path.name)
    runs = (fixes[:1], fixes[1:]) if len(fixes) == _FULL_HEADER else (fixes,)
    dive = header.get("DIVE", {}).get("ID", "")
    whole = dive.isdecimal() and "</ENVIRONMENT>" in text
    return MerFile(
        path.name, len(data), int(dive) if whole else None, runs, rate_hz, (*events,), (*lost,)
    )


def _tags(text: str) -> list[tuple[str, Fields]]:
    return [(name, dict(_FIELD.findall(body))) for name, body in _TAG.findall(text)]


def _rate(text: str | None) -> float | None:
    try:
        rate_hz = float(text or "")
    except ValueError:
        return None
    return rate_hz if _SAMPLING_HZ[0] < rate_hz < _SAMPLING_HZ[1] else None


def _fixes(tags: list[tuple[str, Fields]], file: str) -> tuple[Fix, ...]:
    fixes = []
    for at, (name, fields) in enumerate(tags):
        if name != "GPSINFO":
            continue
        time_ns, position, drift_s, clock_hz = 0, None, None, None
        with suppress(KeyError, InputError):
            time_ns = parse_time(fields["DATE"])
        with suppress(KeyError, ValueError):
            position = _degrees(fields["LAT"]), _degrees(fields["LON"])
        if [name for name, _ in tags[at + 1 : at + 3]] == ["DRIFT", "CLOCK"]:
            with suppress(KeyError, ValueError, OverflowError):
                drift_s = sum(DRIFT_FIELDS[unit] * int(n) for unit, n in tags[at + 1][1].items())
                clock_hz = int(tags[at + 2][1]["Hz"])
        fixes.append(make_fix(time_ns, position, drift_s, clock_hz, file))
    return tuple(fixes)


def _degrees(text: str) -> float:
    """From ±DDMM.mmmm."""
    degrees, minutes = divmod(abs(float(text)), 100)
    if not minutes <= 60:
        raise ValueError(text)
    return (degrees + minutes / 60) * (-1 if text.startswith("-") else 1)


def _decimation(stages: int) -> int:
    return 1 if stages == RAW else 1 << (ALL_STAGES - stages)


def _event(file: str, number: int, block: bytes, coding: Fields, rate: float | None) -> RawEvent:
    head, opened, rest = block.partition(_OPEN)
    data, closed, _ = rest.partition(_CLOSE)
    tags = dict(_tags(head.decode("latin-1")))
    info = tags.get("INFO", {})
    if not (opened and closed):
        when = f" of {info['DATE']}" if "DATE" in info else ""
        raise InputError(f"the event{when} was truncated in transmission, after {len(data)} bytes")
    if "ROUNDS" in info:
        raise InputError("it is a spectrum, not a waveform")
    form = tags["FORMAT"]
    stages, length = int(form["STAGES"]), int(form["LENGTH"])
    if form.get("BYTES_PER_SAMPLE", "4") != "4" or not RAW <= stages <= ALL_STAGES:
        raise InputError("its FORMAT is not one of 32-bit samples in up to six wavelet stages")
    if len(data) != 4 * length or not length:
        raise InputError(f"it has {len(data)} bytes for {length} samples: truncated or damaged")
    samples = np.frombuffer(data, ">i4" if form.get("ENDIANNESS") == "BIG" else "<i4")
    normalised = form.get("NORMALIZED", coding.get("NORMALIZED")) not in ("NO", "0")
    edges = coding.get("EDGES_CORRECTION") != "0"
    notes = []
    if stages != RAW:
        samples = inverse_cdf24(samples, stages, normalised=normalised)
        if not edges:
            notes.append(f"has no edge correction: distrust {4 << stages} samples at either end")
    event = partial(
        RawEvent,
        file=file,
        number=number,
        samples=samples.astype(np.int32),
        stages=stages,
        full_rate_hz=_rate(info.get("TRUE_FS")) or rate,
        coding=f"ec{edges:d}norm{normalised:d}",
        notes=tuple(notes),
    )
    if "TRIG" not in info:
        stamp_ns = parse_time(info["FNAME"].replace("_", ":"))
        return event(stamp_ns=stamp_ns, stamp_sample=-_count(info["SMP_OFFSET"]), stamp_exact=True)
    trigger = _count(info["TRIG"])
    depth_m, snr, criterion = (
        float(info[name]) if name in info else None for name in ("PRESSURE", "SNR", "CRITERION")
    )
    return event(
        stamp_ns=parse_time(info["DATE"]),
        stamp_sample=trigger * _decimation(stages),
        stamp_exact="." in info["DATE"],
        trigger=trigger,
        depth_m=depth_m,  # given in decibars
        snr=snr,
        criterion=criterion,
    )


def _count(text: str) -> int:
    if not 0 <= int(text) < 2**32:
        raise ValueError(text)
    return int(text)
