"""Clocks out of StationXML and into it. The document is edited as XML, so that all else is kept."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from seatime._files import PathLike, write_bytes
from seatime._times import format_time, parse_time
from seatime.clock._clock import Clock
from seatime.clock._clocks import Clocks
from seatime.clock._formats import _comments, _syncs
from seatime.clock._formats._comments import Content
from seatime.clock._options import ClockOptions, current_options
from seatime.earth import read_document
from seatime.errors import InputError, warn

_BEFORE_COMMENTS = ("{*}Description", "{*}Identifier", "{*}Comment")  # in the schema's order
_OPEN_END = 2**63


def read_stationxml(path: Path, options: ClockOptions) -> list[Clock]:
    """The clocks that the stations' comments state."""
    stated = [
        pair
        for site in _sites(read_document(path))
        for pair in zip(_stated(site, path, options), _beginnings(site), strict=True)
    ]
    measured = Clocks(tuple(clock for clock, _ in stated if clock.measured))
    clocks = [_dated(clock, start_ns, measured) for clock, start_ns in stated]
    distinct = {repr(replace(clock, notes=())): clock for clock in reversed(clocks)}
    return _syncs.settle_zeros([*distinct.values()][::-1], str(path), options)


def write_stationxml(
    inventory: PathLike,
    clocks: Iterable[Clock],
    out: PathLike,
    *,
    stations: Collection[str] | None = None,
) -> None:
    """Copy a StationXML file, giving each station the comment that states its clock.

    A clock whose skew was lost is stated as not measured. ``stations`` (``STA`` or ``NET.STA``)
    limits the change to the stations that have data; any of those with no clock is also stated as
    not measured. A comment that states another clock is replaced, and all else is kept.
    ``inventory`` is the file to copy, and ``out`` the new file, which gets the ``clocks``.
    """
    inventory, clocks = Path(inventory), Clocks(tuple(clocks))
    if Path(out).exists() and inventory.exists() and inventory.samefile(out):
        raise InputError(f"{out}: this would overwrite an input. Choose another place.")
    document = read_document(inventory)
    options = replace(current_options(), leaps_in_skews=None, leaps_in_data=None)
    wanted = None if stations is None else {name.upper() for name in stations}
    placed: list[Clock] = []
    for site in _sites(document):
        network, code = _codes(site)
        if wanted is not None and not wanted & {code.upper(), f"{network}.{code}".upper()}:
            continue
        own = [clock for clock in clocks.of(code, network) if _overlaps(site, clock)]
        placed += own
        if not own and wanted is not None and not clocks.of(code, network):
            own = [Clock(station=code, source="none")]
        if own:
            _state(site, own, inventory, options)
    for clock in clocks:
        names = {clock.station.upper(), clock.name.upper()}
        with_data = wanted is None or any(names & {w, w.rpartition(".")[2]} for w in wanted)
        if clock.measured and with_data and clock not in placed:
            warn(f"{inventory} has no epoch of {clock.name or 'any station'} to take its clock.")
    from lxml import etree

    write_bytes(out, etree.tostring(document, encoding="UTF-8", xml_declaration=True) + b"\n")


def _sites(document: Any) -> Iterator[Any]:
    yield from document.getroot().iterfind("{*}Network/{*}Station")


def _codes(site: Any) -> tuple[str, str]:
    return site.getparent().get("code", ""), site.get("code", "")


def _statements(node: Any) -> list[Any]:
    """Where the standard lets a clock be stated: a comment, equipment, or an element of its own."""
    return [*node.iterchildren("{*}Comment", "{*}Equipment", "{*}ClockDrift")]


def _holder(statement: Any) -> Any:
    name = statement.tag.rpartition("}")[2]
    return statement.find("{*}Value" if name == "Comment" else "{*}Description")


def _content(statement: Any) -> Content:
    from lxml import etree

    if statement.tag.endswith("ClockDrift"):
        return _comments.parse_comment(etree.tostring(statement, encoding="unicode"))
    if (value := _holder(statement)) is None:
        return Content()
    inner = [etree.tostring(child, encoding="unicode") for child in value.iterchildren("{*}*")]
    return _comments.parse_comment("".join(inner or value.itertext()))


def _stated(site: Any, path: Path, options: ClockOptions) -> list[Clock]:
    network, code = _codes(site)
    where = f"{path}, line {site.sourceline}, station {code}"
    try:
        contents = [_content(comment) for comment in _statements(site)]
        shared = [_content(comment) for comment in site.getparent().iterfind("{*}Comment")]
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    contents += [c for c in shared if _comments.states_leaps(c) and _comments.drift_in(c) is None]
    lost = Clock(station=code, network=network or None, source="none", origin=path.name)
    return _comments.clocks_of(
        contents, lost, where, _date(site.get("endDate"), 0) or None, options
    )


def _beginnings(site: Any) -> Iterator[int]:
    """When each comment on drift takes effect."""
    for comment in _statements(site):
        if _comments.drift_in(_content(comment)) is not None:
            start_ns = _date(site.get("startDate"), 0)
            yield _date(comment.findtext("{*}BeginEffectiveTime"), start_ns)


def _dated(clock: Clock, start_ns: int, measured: Clocks) -> Clock:
    """A lost clock with no sync gets a start, so that no earlier clock is used past it."""
    spans = [one.span_ns for one in measured.of(clock.station, clock.network) if one.span_ns]
    if clock.knots or not spans:
        return clock
    start_ns = max([start_ns, *(last_ns for first_ns, last_ns in spans if first_ns < start_ns)])
    return replace(clock, holds_ns=(start_ns, start_ns))


def _overlaps(site: Any, clock: Clock) -> bool:
    """Whether a clock belongs to an epoch: their times meet, or a lost clock's sync is its own."""
    if clock.span_ns is None:
        return True
    start_ns, end_ns = _date(site.get("startDate"), 0), _date(site.get("endDate"), _OPEN_END)
    first_ns, last_ns = clock.span_ns
    if clock.measured:
        return first_ns < end_ns and last_ns > start_ns
    epochs = site.getparent().iterfind("{*}Station")
    ends = [_date(e.get("endDate"), _OPEN_END) for e in epochs if _codes(e) == _codes(site)]
    return end_ns == min((end for end in ends if end > first_ns), default=None)


def _date(text: str | None, otherwise: int) -> int:
    try:
        return parse_time(text or "")
    except InputError:  # absent, or the year 2599 that stands for an open end
        return otherwise


def _state(site: Any, clocks: list[Clock], path: Path, options: ClockOptions) -> None:
    code = site.get("code")
    before: list[Clock] = []
    with suppress(InputError):
        before = _stated(site, path, options)
    if [*dict.fromkeys(map(_essence, before))] == [*dict.fromkeys(map(_essence, clocks))]:
        return
    if any(clock.measured for clock in before):
        if not any(clock.measured for clock in clocks):
            warn(f"{path} states a drift for {code}, which was not used. Its comment is kept.")
            return
        warn(f"{path} states another clock for {code}. Its comment is replaced.")
    earlier = _remove_clock_comments(site)
    for clock in clocks:
        span_ns = clock.span_ns if len(clocks) > 1 else None
        times = span_ns if clock.measured else span_ns and span_ns[:1]
        _insert(site, _comments.DRIFT_SUBJECT, _comments.drift_comment(clock, earlier), times or ())
    if text := _comments.leap_comment(clocks):
        _insert(site, _comments.LEAP_SUBJECT, text, ())


def _essence(clock: Clock) -> Any:
    """All of a clock that a comment can state."""
    if not clock.measured:
        return None
    syncs = _syncs.listed_syncs(clock)
    times = tuple((format_time(sync.instrument_ns), format_time(sync.utc_ns)) for sync, _ in syncs)
    doubts = tuple(map(tuple, _syncs.questionable_spans(clock)))
    return clock.source, clock.shape, clock.coefficients, clock.leaps_in_data, times, doubts


def _remove_clock_comments(site: Any) -> Content:
    """Take out a station's clock comments, and return what they said of the drift."""
    earlier = Content()
    for comment in _statements(site):
        try:
            content = _content(comment)
        except InputError:
            warn(f"{site.get('code')}: a clock comment that cannot be parsed is kept as it is.")
            continue
        drift = _comments.drift_in(content)
        if drift is not None or _comments.states_leaps(content):
            earlier = Content(earlier.spelled | (drift or Content()).spelled)
            if comment.tag.endswith("Equipment"):
                comment.remove(_holder(comment))
            else:
                site.remove(comment)
    return earlier


def _insert(site: Any, subject: str, text: str, effective_ns: tuple[int, ...]) -> None:
    namespace = site.tag.removesuffix("Station")
    comment = site.makeelement(f"{namespace}Comment")
    if site.getroottree().getroot().get("schemaVersion", "").strip() not in ("1", "1.0"):
        comment.set("subject", subject)  # which schema 1.0 does not allow
    indent = site.text if site.text and site.text.isspace() else ""
    inner = indent and indent + "  "
    parts = zip(
        ("Value", "BeginEffectiveTime", "EndEffectiveTime"),
        (text, *map(format_time, effective_ns)),
        strict=False,
    )
    for name, value in parts:
        comment.append(site.makeelement(namespace + name))
        comment[-1].text, comment[-1].tail = value, inner
    comment.text, comment[-1].tail, comment.tail = inner, indent, indent
    leading = list(site.iterchildren(*_BEFORE_COMMENTS))
    site.insert(site.index(leading[-1]) + 1 if leading else 0, comment)
