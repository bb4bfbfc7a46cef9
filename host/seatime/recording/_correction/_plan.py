"""From input files to the tasks that write each output file."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import Clocks
from seatime.errors import InputError, collected_warnings
from seatime.recording._correction import _jobs, _targets
from seatime.recording._correction._jobs import Share, Source, Span, Survey
from seatime.recording._correction._provenance import Ledger, Written
from seatime.recording._correction._resample import margin_ns
from seatime.recording._correction._settings import CorrectionSettings
from seatime.recording._formats import _mseed
from seatime.recording._formats._find import FORMATS
from seatime.recording._formats._pieces import File
from seatime.recording._recording import Recording
from seatime.tasks import Runner, Task

R = TypeVar("R")
Part = tuple[Source, Survey, Share]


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

    def run(self) -> Iterator[Written]:
        """Write the files, and give each as it is done."""
        if self.settings.layout == "mirror" and not self.settings.resample:
            targets = _targets.mirrored(self.files, self.out)
            self._clear_the_way(list(targets.values()))
            each = self._for_each_file("Correcting", _jobs.mirror, lambda file: (targets[file],))
            yield from (written for _, written in each)
            return
        parts = self._parts()
        self._clear_the_way(list(parts))
        tasks = self._resampling(parts) if self.settings.resample else self._gathering(parts)
        for task, written in self.runner.run("Correcting", tasks):
            surveys = {survey.origin: survey for _, survey, _ in parts[task.args[-1]]}
            yield replace(self._completed(written, parts[task.args[-1]]), origins=tuple(surveys))

    def _clear_the_way(self, targets: list[Path]) -> None:
        _targets.refuse_overwriting(targets, (file.path for file in self.files))
        _targets.refuse_replacing_raw_data(one for one in targets if not self.ledger.inputs_of(one))
        _targets.remove_leftovers(targets)

    def _for_each_file(
        self, label: str, work: Callable[..., R], more: Callable[[File], tuple[Any, ...]]
    ) -> Iterator[tuple[Source, R]]:
        """Each task gets only its own clocks, so that a changed clock redoes only its station.

        A file's first record tells which. The rare file with further stations has a second turn.
        """

        @cache
        def clocks_of(stations: frozenset[str]) -> Clocks:
            found = {id(one): one for code in sorted(stations) for one in self.clocks.of(code)}
            return Clocks(tuple(found.values()))

        def task(file: File, stations: frozenset[str]) -> Task[R | frozenset[str]]:
            source = Source(file, clocks_of(stations), stations, self.files[file], self.span_ns)
            arguments = work, source, self.settings, *more(file)
            return Task(f"correct {file.name}", _jobs.attempt, arguments)

        tasks = [task(file, _stations(file, channels)) for file, channels in self.files.items()]
        for last_turn in (False, True):
            again = []
            for done, result in self.runner.run(label, tasks):
                source = done.args[1]
                if not isinstance(result, frozenset):
                    yield source, result
                elif last_turn:
                    self.runner.fail(done.name, source.file.changed())
                else:
                    again.append(task(source.file, result))
            tasks = again

    def _parts(self) -> dict[Path, list[Part]]:
        """What goes into each output file, in the order of time."""
        sds, first_day = self.settings.layout == "sds", self.span_ns[0] // DAY_NS
        mirrored = {} if sds else _targets.mirrored(self.files, self.out)
        parts: dict[Path, list[Part]] = defaultdict(list)
        for source, survey in self._for_each_file("Checking", _jobs.survey, lambda _: ()):
            # In an archive, the record that reaches into the first day belongs to the day before.
            for share in (one for one in survey.shares if one.day >= first_day or not sds):
                place = self.out, share.channel, share.day, self.settings._version
                target = _targets.in_sds(*place) if sds else mirrored[source.file]
                parts[target].append((source, survey, share))
        inputs = {str(file.path) for file in self.files}
        for target, some in list(parts.items()):
            some.sort(key=lambda part: (part[2].channel, part[2].span_ns))
            # A day of an archive is written anew, so it would lose what other files gave it.
            if sds and (others := self.ledger.inputs_of(target) - inputs):
                problem = f"{target}: holds data of {min(others)}, which this run would replace."
                error = InputError(
                    f"{problem} Name all of the archive's inputs, or delete this day."
                )
                self.runner.fail(self._task_name(target), error)
                del parts[target]
        return dict(sorted(parts.items()))

    def _gathering(self, parts: dict[Path, list[Part]]) -> Iterator[Task[Written]]:
        for target, some in parts.items():
            sources = tuple(
                replace(source, channels=frozenset([s.channel]), between=s.between, day=s.day)
                for source, _, s in some
            )
            yield Task(self._task_name(target), _jobs.gather, (sources, self.settings, target))

    def _resampling(self, parts: dict[Path, list[Part]]) -> Iterator[Task[Written]]:
        files = list({source.file: None for some in parts.values() for source, _, _ in some})
        with collected_warnings(lambda _: None):  # the survey has said it
            recording = Recording._of(files, self.runner).with_clocks(self.clocks)
        for target, some in parts.items():
            spans = _merged([share for _, _, share in some], self.span_ns)
            names = sorted({name for name, _ in spans})
            rates = [recording.channels[n].rate_hz for n in names if n in recording.channels]
            slowest_hz = min(rates, default=1)
            margin = margin_ns(slowest_hz, self.settings.rate_hz or slowest_hz) + SECOND_NS
            if spans:
                low, high = min(span[0] for _, span in spans), max(span[1] for _, span in spans)
                ours = recording.select(names, low - margin, high + margin)
                arguments = ours, spans, self.settings, target
                yield Task(self._task_name(target), _jobs.resample, arguments)

    def _completed(self, written: Written, parts: list[Part]) -> Written:
        """After resampling, only the surveys know what the clocks did."""
        if not self.settings.resample:
            return written
        names, surveys = {share.channel for _, _, share in parts}, [part[1] for part in parts]
        return replace(
            written,
            max_correction_s=max(survey.max_correction_s for survey in surveys),
            actions=tuple(sorted({a for one in surveys for a in one.actions if a[0] in names})),
            clocks=tuple(sorted({key for survey in surveys for key in survey.clocks})),
        )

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
