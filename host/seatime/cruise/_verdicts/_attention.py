"""The last word of a run: failures and warnings join the steps' concerns, and all are ranked."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from seatime.cruise._run import Run
from seatime.cruise._spelling import as_keys
from seatime.cruise._verdicts._timing import NOTHING, Timing
from seatime.recording import LEFT_AS_STAMPED, channels_by_file
from seatime.report import Concern, Harm, Verdict, amount, ranked, table

# A warning is only text. One that these words miss is ranked too low, but is still never folded.
_ABOUT_TIME = re.compile(
    r"(?<!/)\b(clocks?|skews?|leap|time|times|timed|timing|stamp\w*|sync\w*|drifts?|GPS|UTC"
    r"|corrected (already|twice|again)|already corrected)\b(?!/|\.\w)",
    re.IGNORECASE,
)
_SECONDS = re.compile(r"(?:by(?: up to)? [-+]?|[:,] [-+])(\d+(?:\.\d+)?) s\b")
# The clock step has told of these itself, with their sizes.
_TOLD = (
    LEFT_AS_STAMPED,
    "So its times are not corrected",
    "The data of that span are marked as questionable",
    "questionable until you correct the clock",
    "its stacks match nothing after",
)
_COLUMNS = {
    "station": ("Station", ""),
    "status": ("Verdict", ""),
    "worst_sigma_s": ("Worst σ (s)", ".3f"),
    "questionable_days": ("In doubt (days)", ".1f"),
    "questionable_s": ("By up to (s)", ".2f"),
    "evidence": ("Evidence", ""),
    "action": ("What to do", ""),
}


def conclude(run: Run, messages: Sequence[str]) -> None:
    """Add ``attention`` and each station's ``timing`` to the summary, and both to the page."""
    page, timings = run.page, run.timings
    subjects = _subjects(run)
    page.concerns += [
        _concern("Failed task", f"{one.task}: {one.reason}", subjects) for one in run.runner.failed
    ]
    page.concerns += (warnings := list(_fresh_warnings(page.concerns, messages, subjects)))
    run.summary["attention"] = [
        {
            "harm": one.harm.name.lower(),
            "topic": one.topic,
            "station": one.station,
            "size_s": one.shown_size if one.harm is Harm.TIME else None,
            "size_days": one.shown_size if one.harm is Harm.DATA else None,
            "text": one.text,
        }
        for one in ranked(page.concerns)
    ]
    for name, timing in timings.items():
        own = [one for one in warnings if one.station == name and one.harm is Harm.TIME]
        timing = _with_warnings(timing, own)
        timings[name], run.stations[name]["timing"] = timing, timing.row()
        words = timing.accuracy, timing.evidence, timing.action
        page.station(name).verdict = Verdict(timing.status, timing.fine, *words)
    worst_first = sorted(timings, key=lambda name: timings[name].rank)
    rows = [timings[name].row() | {"station": name} for name in worst_first]
    if rows:
        page.network.tables.insert(0, table("Timing, the worst first", rows, _COLUMNS, links=True))


def _with_warnings(timing: Timing, warnings: Sequence[Concern]) -> Timing:
    """A verdict must not look better than the warnings about its station's time."""
    if not warnings:
        return timing
    read = "Read the warning about it" if len(warnings) == 1 else "Read the warnings about it"
    action = f"{read}, under What needs attention. {timing.action.removeprefix(NOTHING)}".strip()
    timing = replace(timing, action=action)
    if sizes_s := [one.size for one in warnings if one.size]:
        accuracy = f"{timing.accuracy} By a warning, some may be {amount(max(sizes_s), 's')} wrong."
        known_s = timing.questionable_s
        size_s = None if known_s is None else max(known_s, *sizes_s)
        timing = replace(timing, accuracy=accuracy, questionable_s=size_s)
    return replace(timing, status="see warning") if timing.fine else timing


def _subjects(run: Run) -> dict[str, str]:
    """The station that a message is about, by what stands before its first colon."""
    inputs = run.inputs
    subjects = {name: name for name in run.stations}
    for channel in inputs.recording.channels.values():
        name = inputs.name_of(channel.id)
        subjects |= {channel.id: name, f"{channel.network}.{channel.station}": name}
    for path, channels in channels_by_file(inputs.recording).items():
        if len(names := set(map(inputs.name_of, channels))) == 1:
            subjects[path] = names.pop()
    return subjects


def _fresh_warnings(
    concerns: Sequence[Concern], messages: Sequence[str], subjects: Mapping[str, str]
) -> Iterator[Concern]:
    """The warnings that no step has shown."""
    shown = {as_keys(text) for one in concerns for text in (one.text, f"{one.station}: {one.text}")}
    for text in messages:
        one = _concern("Warning", text, subjects)
        if text not in shown and not (one.station and any(words in text for words in _TOLD)):
            yield one


def _concern(topic: str, text: str, subjects: Mapping[str, str]) -> Concern:
    """A message as a concern: of the station that it starts with, and about time if it says so."""
    subject, _, rest = text.partition(": ")
    origin = ""
    if subject not in subjects and subject.endswith(")"):  # as in "A (skews.csv): ..."
        subject, _, origin = subject[:-1].partition(" (")
    station = subjects.get(subject)
    if station and subject.rpartition(".")[2] == station.rpartition(".")[2]:
        text = f"in {origin}, {rest}" if origin else rest
    if _ABOUT_TIME.search(text):
        size_s = max(map(float, _SECONDS.findall(text)), default=None)
        return Concern(topic, text, station, Harm.TIME, size_s, routine=False)
    harm = Harm.DATA if topic == "Failed task" else Harm.OTHER
    return Concern(topic, text, station, harm, routine=False)
