"""What earlier runs left in an output folder that must not be delivered with the new files."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from seatime._outputs import set_aside
from seatime.clock import Clock, Clocks
from seatime.errors import InputError, collected_warnings, first_few, warn
from seatime.recording._correction._delivery._ledger import Entry, Record
from seatime.recording._correction._plan import Plan
from seatime.recording._correction._provenance import ChannelSpan, Deeds, Part, is_intact
from seatime.recording._formats._find import FORMATS
from seatime.recording._formats._pieces import File
from seatime.recording._recording import ALWAYS

_SHAPE = ("layout", "resample", "rate_hz")  # the settings that say which files there are


def retire(plan: Plan, made: Collection[Path]) -> list[Path]:
    """Set aside what the record shows to be an older form of this run's data. Returns where it is.

    Files from other input stay, with a warning if their station's clock has changed since.
    """
    ledger = plan.ledger
    stale, mixed, edited, outdated = [], [], [], []
    for path, entry in ledger.entries.items():
        written, others = entry.written, ledger.other_parts(path)
        if any(
            _has_other_clock(part.deeds, ledger.record, plan.clocks, named=True) for part in others
        ):
            outdated.append(path.relative_to(plan.out).as_posix())
        if path in made or not any(_is_superseded(part, entry, plan) for part in written.parts):
            continue
        if others:
            mixed.append(path)
        elif not written.checksum or is_intact(path, written.size, written.checksum):
            stale.append(path)
        else:
            edited.append(path.relative_to(plan.out).as_posix())
    places = set_aside(
        plan.out, stale, "they hold this run's data with another clock, name or layout"
    )
    for path in stale:
        ledger.remove(path)
    for written in plan.trimmed(mixed):
        ledger.add(written)
        warn(f"{written.path}: its earlier records from this run's input were taken out.")
    if edited:
        warn(
            f"Superseded, but changed since seatime wrote them, so they stay: {first_few(edited)}. "
            "Remove them before you deliver the folder."
        )
    if outdated:
        warn(
            f"These files are from other input, and were made with another clock for their "
            f"station: {first_few(outdated)}. Correct that input again before you deliver them."
        )
    return places


def _same_times(one: Clock, other: Clock) -> bool:
    """Whether two clocks move data alike, wherever they came from."""

    def essence(clock: Clock) -> object:
        knots = [(knot.instrument_ns, knot.skew_s) for knot in clock.knots]
        return knots, clock.shape, clock.coefficients, clock.leaps_in_data

    return essence(one) == essence(other)


def _is_superseded(part: Part, entry: Entry, plan: Plan) -> bool:
    """A run on some days or channels leaves the others, if they still fit."""
    file = plan.ledger.owner(part)
    if file is None:
        return False
    if any(entry.settings.get(key) != getattr(plan.settings, key) for key in _SHAPE):
        return True
    if _has_other_clock(part.deeds, plan.ledger.record, plan.clocks, named=False):
        return True
    whole = plan.span_ns == ALWAYS and file in plan.done
    return whole and not _is_left_out(part, file, plan.files[file])


def _has_other_clock(deeds: Deeds, record: Record, clocks: Clocks, *, named: bool) -> bool:
    """With ``named``, only if these ``clocks`` have the station at that time."""
    used = Clocks(tuple(record.clocks_of(deeds)))
    for channel, action in deeds.actions:
        network, station = channel.split(".")[:2]
        old, new = ([c for c in some.of(station, network) if c.measured] for some in (used, clocks))
        spans = [span for span in deeds.spans if span.channel == channel]
        if named:
            new = [clock for clock in new if clock.station and _reaches(clock, spans)]
        if action == "kept" or (named and not new):
            continue
        if action == "not_measured" and any(_reaches(clock, spans) for clock in new) and not old:
            return True
        known = [any(_same_times(one, other) for other in new) for one in old]
        if known and not (any(known) if named else all(known)):
            return True
    return False


def _reaches(clock: Clock, spans: list[ChannelSpan]) -> bool:
    first_ns, last_ns = clock.span_ns or (0, 0)
    return not spans or any(first_ns <= s.end_ns and s.start_ns <= last_ns for s in spans)


def _is_left_out(part: Part, file: File, wanted: frozenset[str] | None) -> bool:
    """Whether a part is of channels that the file still has, and this run did not ask for."""
    names = {channel for channel, _ in part.deeds.actions}
    if wanted is None or names & wanted:
        return False
    with suppress(InputError), collected_warnings(lambda _: None):
        found = FORMATS[file.format].index(file)
        return any(name in names for pieces in found for name, _ in pieces.by_channel())
    return True
