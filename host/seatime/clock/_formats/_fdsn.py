"""The FDSN clock file: a type, then a line of instrument time and reference time for each sync."""

import re
from pathlib import Path

from seatime._files import PathLike, read_bytes, write_bytes
from seatime._tables import decode
from seatime._times import format_time, parse_time
from seatime.clock._clock import Clock
from seatime.clock._formats import _syncs
from seatime.clock._formats._syncs import Sync
from seatime.clock._options import ClockOptions
from seatime.errors import InputError

_LIMIT_MB = 20
_TYPES = {"linear": "piecewise_linear", "spline": "cubic_spline", "polynomial": "polynomial"}
_TYPE = re.compile(r"^[ \t]*type[ \t]*:([^#\r\n]*)", re.IGNORECASE | re.MULTILINE)
_NOTE = re.compile(r"#\s*([a-z ]+?)\s*:\s*(.*?)\s*$", re.IGNORECASE)
_MODELLED = "# modelled"
_HOLDS = re.compile(r"^# The clock holds from (\S+Z) to (\S+Z)\.", re.MULTILINE)
_DOUBT = re.compile(r"^# The data from (\S+Z) to (\S+Z) are questionable\.", re.MULTILINE)
_SYNC_LINE = re.compile(r"\s*\d{4}-\d\d-\d\dT\S+\s+\d{4}-\d\d-\d\dT\S+\s*(#.*)?$")


def is_clock_file(head: str) -> bool:
    """Whether a text begins as a clock file does, or as one that lacks its type would."""
    lines = [line for line in head.splitlines() if line.strip()[:1] not in ("", "#", "`")]
    return bool(lines and (_TYPE.match(lines[0]) or _SYNC_LINE.match(lines[0])))


def read_clock_file(path: Path, options: ClockOptions) -> Clock:
    """The clock of a file. Without a comment ``# station: NET.STA`` its station is ""."""
    text, _ = decode(read_bytes(path, "clock file", _LIMIT_MB), str(path))
    notes: dict[str, str] = {}
    types, syncs, modelled = [], list[Sync](), set()
    for number, line in enumerate(text.splitlines(), 1):
        where, words = f"{path}, line {number}", line.partition("#")[0].split()
        try:
            if kind := _TYPE.match(line):
                types.append(_syncs.parse_type(kind[1]))
            elif note := _NOTE.match(line.strip()):
                notes[note[1].lower()] = note[2]
            elif len(words) == 2:
                modelled |= {len(syncs)} if line.rstrip().endswith(_MODELLED) else set()
                syncs.append(Sync(parse_time(words[0]), parse_time(words[1]), where))
            elif words and not words[0].startswith("```"):
                raise InputError("expected an instrument time and a reference time.")
        except InputError as error:
            raise InputError(f"{where}: {error}") from error
    if len(types) != 1:
        raise InputError(
            f"{path}: a clock file has one line such as 'type: piecewise_linear'; "
            f"this has {len(types)}."
        )
    if len(syncs) < (1 if types[0][0] == "polynomial" else 2):
        raise InputError(f"{path}: a clock file needs two syncs or more; this has {len(syncs)}.")
    network, _, station = "".join(notes.get("station", "").split()[:1]).rpartition(".")
    lost = Clock(
        station=station,
        network=network or notes.get("network") or None,
        source="none",
        shape=types[0][0],
        coefficients=types[0][1],
        origin=path.name,
    )
    reference = notes.get("reference timing base", "")
    if len(syncs) == 1:
        clock = _syncs.polynomial_from(lost, syncs[0], _syncs.source_of(reference), None, options)
    else:
        clock = _syncs.clock_from_syncs(
            lost, syncs, _syncs.source_of(reference), _syncs.ALL_LEAPS, options
        )
    _syncs.check_polynomial(clock, str(path))
    holds_ns = [*map(parse_time, found.groups())] if (found := _HOLDS.search(text)) else []
    clock = _syncs.with_model(_syncs.with_reference(clock, reference), modelled, holds_ns)
    clock = _syncs.with_doubts(clock, _DOUBT.findall(text))
    return _syncs.settle_zeros([clock], str(path), options)[0]


def write_clock_file(clock: Clock, path: PathLike) -> None:
    """Write one measured clock."""
    if not clock.measured:
        raise InputError(f"{path}: {clock.name} has no measured drift, which a clock file needs.")
    lines = [" ".join(["type:", _TYPES[clock.shape], *map(repr, map(float, clock.coefficients))])]
    if clock.station:
        lines.append(f"# station: {'_'.join(clock.name.split())}")
    lines.append(f"# reference timing base: {_syncs.reference_of(clock)}")
    if holds_ns := _syncs.unlisted_span(clock):
        lines.append("# The clock holds from {} to {}.".format(*map(format_time, holds_ns)))
    for first, last in _syncs.questionable_spans(clock):
        lines.append(f"# The data from {first} to {last} are questionable.")
    if clock.leaps or clock.leaps_in_data:
        lines.append("# The instrument times are corrected for leap seconds.")
    lines.append(f"{'# Instrument time':<29}Reference time")
    for sync, modelled in _syncs.listed_syncs(clock):
        line = f"{format_time(sync.instrument_ns):<29}{format_time(sync.utc_ns)}"
        lines.append(f"{line}  {_MODELLED}" if modelled else line)
    write_bytes(path, "\n".join([*lines, ""]).encode())
