"""A float's raw files put together: its clock, its track, and its events timed and placed."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from seatime._times import SECOND_NS, format_time
from seatime.clock import Clock
from seatime.earth import Position
from seatime.errors import InputError, warn
from seatime.mermaid._raw._fixes import Fix, merge_fixes
from seatime.mermaid._raw._float_clock import FloatClock, Timing
from seatime.mermaid._raw._log_file import LogFile, read_float_log
from seatime.mermaid._raw._mer_file import RAW, MerFile, RawEvent, read_mer
from seatime.mermaid._raw._track import FloatTrack, float_track

NETWORK = "MH"
BINARY_LOG = (
    "a binary log, which is not read, since seatime has no description of its format. Decode it "
    "to a LOG file with the float maker's tools; until then, times and positions rest on the MER "
    "files alone"
)
_BOARD = re.compile(r"(\d{3}\.\d{3})-([A-Z])-(\d{1,4})")  # model, owner and number
_NOMINAL_HZ = 40.0
# Floats that state their rate give 40.014 Hz. A detection's stamp is that of its trigger, some
# 100 s after its start, but a request is counted from a stamp that may be days old.
_RATE_ERROR = 0.014 / 40
_MOST_DOUBT_S = 0.1  # two samples at the usual rate


@dataclass(frozen=True)
class Problem:
    """What is wrong with a file, or with its ``event``, counted from 1."""

    file: str
    event: int | None
    reason: str

    def __str__(self) -> str:
        text = f"{self.file}{f', event {self.event}' if self.event else ''}: {self.reason}"
        return text if text.endswith("?") else f"{text}."


@dataclass(frozen=True, eq=False)
class TimedEvent:
    """An event and its place. Without ``correction_s``, its start is by the float's own clock."""

    raw: RawEvent
    start_ns: int
    rate_hz: float
    correction_s: float | None
    position: Position | None
    depth_m: float | None
    nominal_rate: bool = False

    @property
    def kind(self) -> str:
        """Detected or requested, and how it was sent, as in ``DET.WLT5``."""
        form = "RAW" if self.raw.stages == RAW else f"WLT{self.raw.stages}"
        return f"{'REQ' if self.raw.trigger is None else 'DET'}.{form}"

    @property
    def channel(self) -> str:
        """The SEED code of a hydrophone at this rate."""
        return ("B" if self.rate_hz >= 10 else "M" if self.rate_hz > 1 else "L") + "DH"


@dataclass(frozen=True, eq=False)
class Float:
    """One float. ``clocks`` has one for each dive whose two fixes are valid."""

    station: str
    model: str
    fixes: tuple[Fix, ...]
    clocks: tuple[Clock, ...]
    track: FloatTrack
    events: tuple[TimedEvent, ...]
    problems: tuple[Problem, ...]


def read_float(number: str, paths: Sequence[Path], vitals: Sequence[Path] = ()) -> Float:
    """Read the LOG and MER files of the float whose file names begin with ``number``.

    A binary log is a problem, unless its text form lies beside it.
    """
    logs: list[LogFile] = []
    mers: list[MerFile] = []
    problems = []
    for path in paths:
        try:
            if path.suffix.upper() == ".BIN":
                if f"{path.stem}.LOG".upper() not in {one.name.upper() for one in paths}:
                    problems.append(Problem(path.name, None, BINARY_LOG))
            elif path.suffix.upper() == ".LOG":
                logs.append(read_float_log(path))
            else:
                mers.append(read_mer(path))
        except InputError as error:
            problems.append(
                Problem(path.name, None, str(error).removeprefix(f"{path}: ").rstrip("."))
            )
    problems += _transmission_problems(logs, mers)
    station, model = _name(
        number, [log.board or "" for log in logs], [path.stem for path in vitals]
    )
    fixes, linked = merge_fixes(_runs(logs, mers))
    for fix in fixes:
        if fix.problem or not fix.position:
            what = fix.problem or "has no position"
            problems.append(
                Problem(fix.file, None, f"the fix of {format_time(fix.time_ns)} {what}")
            )
    clock = FloatClock(f"{NETWORK}.{station}", fixes, linked)
    track = float_track(fixes, [depth for log in logs for depth in log.depths])
    distinct = {
        (raw.stamp_ns, raw.stamp_sample, raw.samples.tobytes()): raw
        for mer in reversed(mers)
        for raw in mer.events
    }
    events = []
    for raw in sorted(distinct.values(), key=lambda raw: raw.start_ns(_NOMINAL_HZ)):
        event, remarks = _timed(raw, mers, clock, track)
        events.append(event)
        when = f"the record of {format_time(event.start_ns)[:19]}"
        problems += [Problem(raw.file, raw.number, f"{when} {remark}") for remark in remarks]
    return Float(station, model, (*fixes,), clock.dives, track, (*events,), (*problems,))


def _ending(name: str) -> str:
    """A file is named for the float's number and, in hexadecimal, the time it was begun."""
    return Path(name).stem[-8:].upper()


def _transmission_problems(logs: Sequence[LogFile], mers: Sequence[MerFile]) -> Iterator[Problem]:
    sizes = {ending: size for log in logs for ending, size in log.mer_bytes.items()}
    for mer in mers:
        yield from (Problem(mer.name, number, reason) for number, reason in mer.lost)
        if mer.size < (size := sizes.get(_ending(mer.name), 0)):
            reason = f"truncated in transmission, with {mer.size} of its {size} bytes"
            yield Problem(mer.name, None, reason)


def _name(number: str, boards: Sequence[str], vitals: Sequence[str]) -> tuple[str, str]:
    """The station code and the model: the board 452.020-P-10 is P0010."""
    for text in (*boards, *vitals):
        found = _BOARD.fullmatch(text)
        if found and (text in boards or found[3].lstrip("0") == number):
            return found[2] + found[3].zfill(4), found[1]
    station = re.sub(r"[^A-Z0-9]", "", number.upper())[-5:].zfill(5)
    warn(f"No LOG or .vit file names the board of float {number}, so it is called {station}.")
    return station, ""


def _runs(logs: Sequence[LogFile], mers: Sequence[MerFile]) -> Iterator[Sequence[Fix]]:
    """Each sequence of fixes from which none is missing, within a file or from one to the next."""
    by_name = {_ending(log.name): log for log in logs}
    for log in logs:
        yield log.fixes
        following, steps = by_name.get(log.successor or ""), 0
        while following and not following.fixes and steps < len(logs):
            following, steps = by_name.get(following.successor or ""), steps + 1
        if following:
            yield log.fixes[-1:] + following.fixes[:1]
    for mer in mers:
        yield from mer.runs
    for before, after in pairwise(sorted(mers, key=lambda mer: mer.name)):
        if before.dive is not None and after.dive == before.dive + 1:
            yield before.runs[-1][-1:] + after.runs[0][:1]


def _timed(
    raw: RawEvent, mers: Sequence[MerFile], clock: FloatClock, track: FloatTrack
) -> tuple[TimedEvent, list[str]]:
    remarks = list(raw.notes)
    # The rate follows the temperature and the crystal's age, so it is taken from the event's own
    # dive. A request counts its samples over days, and 1 ppm is then 0.1 s or more.
    rough_ns = raw.start_ns(raw.full_rate_hz or _NOMINAL_HZ)
    own_hz = next((mer.full_rate_hz for mer in mers if mer.covers(rough_ns)), None)
    full_hz = own_hz or raw.full_rate_hz
    if full_hz and not own_hz and raw.trigger is None:
        remarks.append("may be 0.1 s or more off: the sampling rate of its own dive is not known")
    start_ns = raw.start_ns(full_hz or _NOMINAL_HZ)
    timing = clock.at(start_ns)
    doubt_s = _RATE_ERROR * abs(raw.stamp_sample) / _NOMINAL_HZ
    if not raw.stamp_exact:
        timing = Timing(None, "its time stamp has lost its fraction of a second")
    elif not full_hz and doubt_s > _MOST_DOUBT_S:
        why = f"no header gives the true sampling rate, so its start may be {doubt_s:.2g} s off"
        timing = Timing(None, why)
    elif not full_hz and timing.clock:
        remarks.append(
            f"is corrected at the nominal sampling rate of {_NOMINAL_HZ / raw.decimation:g} Hz, "
            f"since no header gives the true one. Its start may be {doubt_s:.2g} s off"
        )
    correction_s = None
    if timing.clock:
        utc_ns = int(timing.clock.to_utc(start_ns))
        start_ns, correction_s = utc_ns, (utc_ns - start_ns) / SECOND_NS
        remarks += [timing.remark] if timing.remark else []
    else:
        remarks.append(f"is not corrected: {timing.remark}")
    position = track.position(start_ns)
    if timing.clock and not position:
        remarks.append("has no position")
    depth_m = track.depth_m(start_ns) if raw.depth_m is None else raw.depth_m
    rate_hz = (full_hz or _NOMINAL_HZ) / raw.decimation
    return TimedEvent(raw, start_ns, rate_hz, correction_s, position, depth_m, not full_hz), remarks
