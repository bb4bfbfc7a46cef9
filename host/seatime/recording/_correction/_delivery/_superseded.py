"""What earlier runs left in an output folder that must not be delivered with the new files."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from seatime._outputs import locked, set_aside
from seatime._times import DAY_NS
from seatime.clock import Clock, Clocks
from seatime.errors import InputError, collected_warnings, first_few, warn
from seatime.recording._correction._delivery._ledger import Entry, Ledger, Record, read_record
from seatime.recording._correction._plan import Plan
from seatime.recording._correction._provenance import ChannelSpan, Deeds, Part, is_intact
from seatime.recording._correction._settings import CorrectionSettings
from seatime.recording._formats._find import FORMATS
from seatime.recording._formats._pieces import File
from seatime.recording._recording import ALWAYS, Recording

_SHAPE = ("layout", "resample", "rate_hz")  # the settings that say which files there are


def spare(plan: Plan) -> None:
    """Protect earlier files of this run's input that hold times or channels beyond this run.

    The run takes them for other input: it keeps their records, and does not write those again. A
    file that no longer fits the run cannot stay, which is a warning.
    """
    ledger, (low_ns, high_ns), lost = plan.ledger, plan.span_ns, []
    sds = plan.settings.layout == "sds"
    for path, entry in ledger.entries.items():
        own = [(part, file) for part in entry.written.parts if (file := ledger.owner(part))]
        if not own or entry.settings.get("layout") != plan.settings.layout:
            continue
        spans = [span for part, _ in own for span in part.deeds.spans]
        first_ns = min((span.start_ns for span in spans), default=ALWAYS[0])
        last_ns = max((span.end_ns for span in spans), default=ALWAYS[1])
        day_ns = first_ns // DAY_NS * DAY_NS
        begin_ns, end_ns = (day_ns, day_ns + DAY_NS) if sds else entry.window_ns
        if sds and (end_ns <= low_ns or begin_ns >= high_ns):
            continue  # this run does not write that day
        first_ns, last_ns = max(first_ns, begin_ns), min(last_ns, end_ns)
        left_out = not sds and any(_is_left_out(part, f, plan.files[f]) for part, f in own)
        if not (first_ns < low_ns or last_ns > high_ns or left_out):
            continue
        shared = sds or (first_ns < high_ns and last_ns > low_ns and not left_out)
        unfit = any(_no_longer_fits(part, entry, plan) for part, _ in own)
        if unfit or (shared and plan.settings.resample):
            lost.append(path.relative_to(plan.out).as_posix())
        else:
            ledger.spared.add(path)
    if lost:
        warn(
            f"This run supersedes {first_few(lost)}, but leaves out some times or channels of it. "
            "Correct those again before you deliver the folder."
        )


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


def set_aside_replaced(recording: Recording, out: Path, settings: CorrectionSettings) -> None:
    """For a caller who has all of the data: clear away the output of a file that was replaced.

    `correct` alone must take other content under an old name for the next card. Here the same
    channel and times show that it is a new version.
    """
    files = {str(file.path): file for file in recording._files}

    def replaced(part: Part) -> bool:
        file, origin = files.get(part.origin.path), part.origin
        if file is None or (file.size, file.modified_ns) == (origin.size, origin.modified_ns):
            return False
        spans = part.deeds.spans
        return any(
            file in recording.select([s.channel], s.start_ns, s.end_ns)._files for s in spans
        )

    with locked(out):
        entries = read_record(out).entries.values()
        if suspects := [
            (e.written.path, p) for e in entries for p in e.written.parts if replaced(p)
        ]:
            ledger = Ledger(out, settings, files.values())
            stale = {path for path, part in suspects if path.exists() and not ledger.owner(part)}
            set_aside(out, sorted(stale), "their input has been replaced")


def _same_times(one: Clock, other: Clock) -> bool:
    """Whether two clocks move data alike, wherever they came from."""

    def essence(clock: Clock) -> object:
        knots = [(knot.instrument_ns, knot.skew_s) for knot in clock.knots]
        return knots, clock.shape, clock.coefficients, clock.leaps_in_data

    return essence(one) == essence(other)


def _is_superseded(part: Part, entry: Entry, plan: Plan) -> bool:
    """A run on some days or channels leaves the others, if they still fit."""
    file = plan.ledger.owner(part)
    if file is None or entry.written.path in plan.ledger.spared:
        return False
    if _no_longer_fits(part, entry, plan):
        return True
    covered = plan.span_ns == ALWAYS or plan.settings.layout == "mirror"  # or it were spared
    return covered and file in plan.done and not _is_left_out(part, file, plan.files[file])


def _no_longer_fits(part: Part, entry: Entry, plan: Plan) -> bool:
    reshaped = any(entry.settings.get(key) != getattr(plan.settings, key) for key in _SHAPE)
    return reshaped or _has_other_clock(part.deeds, plan.ledger.record, plan.clocks, named=False)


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
    """Whether a part has channels that the file still has, and this run did not ask for."""
    if wanted is None or not (names := {channel for channel, _ in part.deeds.actions} - wanted):
        return False
    with suppress(InputError), collected_warnings(lambda _: None):
        found = FORMATS[file.format].index(file)
        return any(name in names for pieces in found for name, _ in pieces.by_channel())
    return True
