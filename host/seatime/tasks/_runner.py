"""Runs tasks in order, a few ahead, so that memory does not grow with their number."""

import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from seatime.errors import InputError, SeatimeError, SeatimeWarning, warn
from seatime.tasks import _executors
from seatime.tasks._store import Store

KEPT = ".seatime"  # the folder, within a command's --out, of its finished tasks
# Warning filters, ObsPy's evalresp and matplotlib are not safe in threads, which a Dask worker has.
_ONE_AT_A_TIME = threading.RLock()
R = TypeVar("R")
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Task(Generic[R]):
    """``function(*args)``, which depends on nothing but its arguments.

    The function stands at the top of a module. To be kept for a rerun, its result is made of
    seatime's frozen dataclasses, arrays and plain values. A task that writes files lists them in
    ``outputs``, or in an ``outputs`` attribute of its result, and is run again if one has changed.
    """

    name: str
    function: Callable[..., R]
    args: tuple[Any, ...]
    outputs: tuple[Path, ...] = ()
    keep: bool = True  # false when the result is larger than it is costly


@dataclass(frozen=True)
class Failure:
    """A task that gave no result."""

    task: str
    reason: str
    exit_status: int = 1


@dataclass(frozen=True)
class _Outcome:
    result: Any
    warnings: tuple[str, ...]
    error: Exception | None = None


def _perform(task: Task[Any]) -> _Outcome:
    result, error = None, None
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SeatimeWarning)
        try:
            result = task.function(*task.args)
        except Exception as raised:  # noqa: BLE001 - handed to the runner, which raises or lists it
            error = raised
    ours = [str(item.message) for item in caught if issubclass(item.category, SeatimeWarning)]
    return _Outcome(result, tuple(ours), error)


class Runner:
    """Where tasks run, and what becomes of those that fail.

    ``jobs`` is the number of processes (None: one a core), unless a Dask ``scheduler`` address is
    given. Results are kept in the folder ``keep``, so that a rerun does only what is missing. With
    ``keep_going``, a failed task is listed in `failed` and the others run; otherwise it raises.
    ``progress`` is called with a step's label, its finished tasks and its total.
    """

    def __init__(
        self,
        jobs: int | None = 1,
        *,
        scheduler: str | None = None,
        keep: Path | None = None,
        keep_going: bool = False,
        progress: Progress | None = None,
    ) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"--jobs is {jobs}; it must be at least 1.")
        self.failed: list[Failure] = []
        self._workers = jobs or _executors.cores()
        self._scheduler = scheduler
        self.keep = keep
        self._store = Store(keep) if keep else None
        self._keep_going = keep_going
        self._progress = progress
        self._executor: Executor | None = None
        self._cleanup = ExitStack()

    def run(self, label: str, tasks: Iterable[Task[R]]) -> Iterator[tuple[Task[R], R]]:
        """Each task that succeeds, with its result, in the order given."""
        todo = list(tasks)
        for done, (task, outcome) in enumerate(self._outcomes(todo), start=1):
            for message in outcome.warnings:
                warn(message)
            if self._progress:
                self._progress(label, done, len(todo))
            if outcome.error is None:
                yield task, outcome.result
            else:
                self.fail(task.name, outcome.error)

    def fail(self, name: str, error: Exception) -> None:
        """Treat ``error`` as that of a task: list it, or raise it."""
        if not self._keep_going:
            raise error
        if isinstance(error, SeatimeError):
            self.failed.append(Failure(name, str(error), error.exit_status))
        else:
            self.failed.append(Failure(name, f"{type(error).__name__}: {error}"))

    def close(self) -> None:
        """Let the workers go."""
        self._executor = None
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _outcomes(self, tasks: list[Task[R]]) -> Iterator[tuple[Task[R], _Outcome]]:
        parallel = bool(self._scheduler) or (self._workers > 1 and len(tasks) > 1)
        ahead: deque[tuple[Task[R], str | None, _Outcome | Future[_Outcome] | None]] = deque()
        for task in tasks:
            key = self._store.key(task.function, task.args) if self._store and task.keep else None
            kept = self._store.load(key) if self._store and key else None
            if kept:
                ahead.append((task, None, _Outcome(*kept)))
            else:
                ahead.append((task, key, self._submit(task) if parallel else None))
            while len(ahead) > (3 * self._workers if parallel else 0):
                yield self._finish(*ahead.popleft())
        while ahead:
            yield self._finish(*ahead.popleft())

    def _submit(self, task: Task[Any]) -> Future[_Outcome]:
        if self._executor is None:
            self._executor, self._workers = self._cleanup.enter_context(
                _executors.cluster(self._scheduler)
                if self._scheduler
                else _executors.local_pool(self._workers)
            )
        try:
            return self._executor.submit(_perform, task)
        except BrokenExecutor:
            self.close()
            return self._submit(task)

    def _finish(
        self, task: Task[R], key: str | None, pending: _Outcome | Future[_Outcome] | None
    ) -> tuple[Task[R], _Outcome]:
        if isinstance(pending, Future):
            outcome = self._wait(task, pending)
        else:
            outcome = pending or _perform(task)
        if self._store and key and outcome.error is None:
            outputs = (*task.outputs, *getattr(outcome.result, "outputs", ()))
            self._store.save(key, outcome.result, outcome.warnings, outputs)
        return task, outcome

    def _wait(self, task: Task[Any], future: Future[_Outcome]) -> _Outcome:
        if isinstance(future.exception(), BrokenExecutor):
            # One dead worker fails all that its pool had in hand. Alone, only the culprit fails.
            with _executors.local_pool(1) as (alone, _):
                future = alone.submit(_perform, task)
                future.exception()
        elif self._scheduler and isinstance(future.exception(), TypeError):
            # Dask's executor raises this if a worker dies while one of its results is fetched.
            future = self._submit(task)
        if error := future.exception():
            reason = f"its worker died ({type(error).__name__}). Is memory short? Try fewer --jobs."
            return _Outcome(None, (), SeatimeError(reason))
        return future.result()
