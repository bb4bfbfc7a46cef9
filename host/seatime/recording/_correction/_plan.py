"""From input files to the tasks that write each output file."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import Clocks
from seatime.errors import InputError, collected_warnings
from seatime.recording._correction import _jobs
from seatime.recording._correction._delivery import _targets
from seatime.recording._correction._delivery._ledger import Ledger, recorders_flags
from seatime.recording._correction._jobs import Carried, Share, Source, Span, Survey
from seatime.recording._correction._provenance import (
    ChannelSpan,
    Deeds,
    Origin,
    Part,
    Written,
    is_intact,
)
from seatime.recording._correction._repeats import Dropped, Member, disputes, find_repeats
from seatime.recording._correction._resample import margin_ns
from seatime.recording._correction._settings import CorrectionSettings
from seatime.recording._formats import _mseed
from seatime.recording._formats._find import FORMATS
from seatime.recording._formats._pieces import File
from seatime.recording._recording import Recording
from seatime.tasks import Runner, Task

R = TypeVar("R")
Portion = tuple[Source, Survey, Share]


@dataclass(frozen=True)
class Plan:
    """One run of `correct`. ``files`` are its inputs, each with the channels wanted, or None."""

    files: Mapping[File, frozenset[str] | None]
    clocks: Clocks
    span_ns: Span
    out: Path
    settings: CorrectionSettings
    runner: Runner
    ledger: Ledger
    dropped: dict[File, Dropped] = field(default_factory=dict)  # the repeats that were found
    done: set[File] = field(default_factory=set)  # the inputs of which nothing has failed

    def run(self) -> Iterator[Written]:
        """Write the files, and give each as it is done. One with repeats is then written again."""
        if self.settings.layout == "mirror" and not self.settings.resample:
            yield from self._mirroring()
            return
        portions = self._portions()
        self._clear_the_way({t: [s.file for s, _, _ in some] for t, some in portions.items()})
        tasks = self._resampling(portions) if self.settings.resample else self._gathering(portions)
        unwritten = dict(portions)
        for task, written in self.runner.run("Correcting", tasks):
            yield self._completed(written, unwritten.pop(task.args[-1]))
        self.done.difference_update(s.file for some in unwritten.values() for s, _, _ in some)

    def trimmed(self, targets: Iterable[Path]) -> Iterator[Written]:
        """Write days of an archive again with only what other input gave them."""
        carried = {target: self._carried(target) for target in targets}
        tasks = [
            Task(
                self._task_name(target),
                _jobs.gather,
                (tuple(some), self.settings, target),
                keep=False,
            )
            for target, some in carried.items()
            if some
        ]
        yield from (written for _, written in self.runner.run("Correcting", tasks))

    def _mirroring(self) -> Iterator[Written]:
        """Repeats are rare, so each file is written at once, which also shows where they may be."""
        targets = _targets.mirrored(self.files, self.out, self.ledger.holds_other_data)
        self._clear_the_way({target: [file] for file, target in targets.items()})
        deeds = {}
        work = "Correcting", _jobs.mirror, lambda file: (targets[file],)
        for source, written in self._for_each_file(self.files, *work):
            deeds[source.file] = written.deeds
            yield written
        for _, written in self._for_each_file(self._with_repeats(deeds), *work):
            if not written.records:
                written.path.unlink(missing_ok=True)  # which this run has just written
            yield written

    def _with_repeats(self, deeds: dict[File, Deeds]) -> list[File]:
        """Find the repeats among the inputs, and of earlier outputs. Returns the files with any."""
        # Of two copies, the longer file is kept whole, and then the one with the shorter name.
        files = sorted(deeds, key=lambda file: (-file.size, len(file.name)))
        members = [*self.ledger.other_data(), *(Member(file, deeds[file].spans) for file in files)]
        tasks = []
        for one in disputes(members):
            some = tuple(replace(members[number], spans=()) for number in one.members)
            clocks = Clocks(self.clocks.of(one.channel.split(".")[1]))
            arguments = one.channel, one.span_ns, some, clocks
            tasks.append(Task(f"repeats of {one.channel}", find_repeats, arguments))
        for task, found in self.runner.run("Finding repeats", tasks):
            for member, keys in zip(task.args[2], found, strict=True):
                if len(keys):
                    own = self.dropped.setdefault(member.file, {})
                    own[task.args[0]] = np.union1d(own.get(task.args[0], keys), keys)
        self.done.difference_update(self.dropped)
        return list(self.dropped)

    def _clear_the_way(self, targets: dict[Path, list[File]]) -> None:
        _targets.refuse_overwriting(targets, (file.path for file in self.files))
        _targets.refuse_replacing_strangers(one for one in targets if not self.ledger.knows(one))
        _targets.remove_leftovers(targets)
        self.ledger.announce(targets)

    def _for_each_file(
        self,
        files: Iterable[File],
        label: str,
        work: Callable[..., R],
        more: Callable[[File], tuple[Any, ...]],
    ) -> Iterator[tuple[Source, R]]:
        """Each task gets only its own clocks, so that a changed clock redoes only its station.

        A file's first record tells which. The rare file with further stations has a second turn.
        """

        @cache
        def clocks_of(stations: frozenset[str]) -> Clocks:
            found = {id(one): one for code in sorted(stations) for one in self.clocks.of(code)}
            return Clocks(tuple(found.values()))

        flags_of = recorders_flags()

        def task(file: File, stations: frozenset[str]) -> Task[R | frozenset[str]]:
            source = Source(file, clocks_of(stations), stations, self.files[file], self.span_ns)
            source = replace(source, dropped=self.dropped.get(file), recorders_flags=flags_of(file))
            arguments = work, source, self.settings, *more(file)
            return Task(f"correct {file.name}", _jobs.attempt, arguments)

        tasks = [task(file, _stations(file, self.files[file])) for file in files]
        for last_turn in (False, True):
            again = []
            for done, result in self.runner.run(label, tasks):
                source = done.args[1]
                if not isinstance(result, frozenset):
                    self.done.add(source.file)
                    yield source, result
                elif last_turn:
                    self.runner.fail(done.name, source.file.changed())
                else:
                    again.append(task(source.file, result))
            tasks = again

    def _portions(self) -> dict[Path, list[Portion]]:
        """What goes into each output file, in the order of time."""
        sds, first_day = self.settings.layout == "sds", self.span_ns[0] // DAY_NS
        taken = self.ledger.holds_other_data
        mirrored = {} if sds else _targets.mirrored(self.files, self.out, taken)
        work = "Checking", _jobs.survey, lambda _: ()
        found = {pair[0].file: pair for pair in self._for_each_file(self.files, *work)}
        again = self._with_repeats({file: survey.deeds for file, (_, survey) in found.items()})
        found |= {pair[0].file: pair for pair in self._for_each_file(again, *work)}
        portions: dict[Path, list[Portion]] = defaultdict(list)
        for source, survey in found.values():
            # In an archive, the record that reaches into the first day belongs to the day before.
            for share in (one for one in survey.shares if one.day >= first_day or not sds):
                place = self.out, share.channel, share.day, self.settings._version
                target = _targets.in_sds(*place) if sds else mirrored[source.file]
                portions[target].append((source, survey, share))
        for some in portions.values():
            some.sort(key=lambda portion: (portion[2].channel, portion[2].span_ns))
        return dict(sorted(portions.items()))

    def _carried(self, target: Path) -> list[Carried] | None:
        """What other input gave to a day of an archive. If that would be lost, it fails: None."""
        others = self.ledger.other_parts(target)
        if not others:
            return []
        earlier = self.ledger.written(target)
        separable = all(part.at for part in others) and not self.settings.resample
        if separable and is_intact(target, earlier.size, earlier.checksum):
            file = File(target, "mseed", "", earlier.size, target.stat().st_mtime_ns)
            return [Carried(file, part) for part in others]
        error = InputError(
            f"{target}: holds data of {others[0].origin.path}, which this run would replace. Name "
            "all of the archive's inputs, or delete this day."
        )
        self.runner.fail(self._task_name(target), error)
        return None

    def _gathering(self, portions: dict[Path, list[Portion]]) -> Iterator[Task[Written]]:
        for target, some in portions.items():
            if (carried := self._carried(target)) is None:
                continue
            timed: list[tuple[int, tuple[Source, Origin] | Carried]] = [
                (min((span.start_ns for span in one.part.deeds.spans), default=0), one)
                for one in carried
            ]
            for source, survey, share in some:
                part = replace(source, channels=frozenset([share.channel]), between=share.between)
                timed.append((share.span_ns[0], (replace(part, day=share.day), survey.origin)))
            items = tuple(item for _, item in sorted(timed, key=lambda pair: pair[0]))
            arguments = items, self.settings, target
            yield Task(self._task_name(target), _jobs.gather, arguments, keep=not carried)

    def _resampling(self, portions: dict[Path, list[Portion]]) -> Iterator[Task[Written]]:
        sources = {source.file: source for some in portions.values() for source, _, _ in some}
        files = list(sources)
        ours = frozenset(str(f.path) for f, one in sources.items() if one.recorders_flags == ())
        with collected_warnings(lambda _: None):  # the survey has said it
            recording = Recording._of(files, self.runner).with_clocks(self.clocks)
        for target, some in portions.items():
            spans = _merged([share for _, _, share in some], self.span_ns)
            names = sorted({name for name, _ in spans})
            rates = [recording.channels[n].rate_hz for n in names if n in recording.channels]
            slowest_hz = min(rates, default=1)
            margin = margin_ns(slowest_hz, self.settings.rate_hz or slowest_hz) + SECOND_NS
            if spans and self._carried(target) is not None:
                low, high = min(span[0] for _, span in spans), max(span[1] for _, span in spans)
                part = recording.select(names, low - margin, high + margin)
                marked = ours.intersection(str(file.path) for file in part._files)
                arguments = part, spans, marked, self.settings, target
                yield Task(self._task_name(target), _jobs.resample, arguments)

    def _completed(self, written: Written, portions: list[Portion]) -> Written:
        """After resampling, only the surveys know what the clocks did."""
        if not self.settings.resample:
            return written
        parts: dict[Origin, list[Deeds]] = defaultdict(list)
        for _, survey, share in portions:
            actions = tuple(one for one in survey.deeds.actions if one[0] == share.channel)
            span = ChannelSpan(share.channel, share.span_ns[0], share.span_ns[1] - SECOND_NS)
            parts[survey.origin].append(replace(survey.deeds, actions=actions, spans=(span,)))
        return replace(written, parts=tuple(Part(o, Deeds.of(own)) for o, own in parts.items()))

    def _task_name(self, target: Path) -> str:
        return f"write {target.relative_to(self.out).as_posix()}"


def _stations(file: File, channels: frozenset[str] | None) -> frozenset[str]:
    """The stations that a file is likely to hold."""
    names: list[str] = list(channels or ())
    if channels is None and file.format == "mseed":
        with suppress(InputError):
            names = _mseed.first_channel(file)
    elif channels is None:
        with suppress(InputError), collected_warnings(lambda _: None):  # its task will say it
            names = FORMATS[file.format].pieces(file, 0, 1).channel.tolist()
    return frozenset(name.split(".")[1] for name in names)


def _merged(shares: list[Share], within_ns: Span) -> tuple[tuple[str, Span], ...]:
    """Sorted shares as spans of channels that neither overlap nor touch."""
    spans: list[tuple[str, Span]] = []
    for share in shares:
        start_ns, end_ns = max(share.span_ns[0], within_ns[0]), min(share.span_ns[1], within_ns[1])
        if spans and spans[-1][0] == share.channel and start_ns <= spans[-1][1][1] + SECOND_NS:
            _, (start_ns, earlier_end_ns) = spans.pop()
            end_ns = max(end_ns, earlier_end_ns)
        if end_ns > start_ns:
            spans.append((share.channel, (start_ns, end_ns)))
    return tuple(spans)
