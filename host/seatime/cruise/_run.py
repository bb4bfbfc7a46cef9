"""What the steps of one run share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seatime.cruise._inputs import Inputs
from seatime.cruise._verdicts._timing import Timing
from seatime.errors import SeatimeError
from seatime.report import Page
from seatime.tasks import Runner


@dataclass(frozen=True)
class Run:
    """A step reads ``inputs``, writes below ``out``, and adds to the ``page`` and the ``summary``.

    ``stations`` holds each station's row of the summary, which is also its row in the report.
    ``timings`` holds the verdict on the worst of its deployments.
    """

    inputs: Inputs
    out: Path
    runner: Runner
    page: Page
    summary: dict[str, Any] = field(default_factory=dict)
    stations: dict[str, dict[str, Any]] = field(default_factory=dict)
    timings: dict[str, Timing] = field(default_factory=dict)

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        """A block that counts as one failed task if it cannot be done, while the rest goes on."""
        try:
            yield
        except SeatimeError as error:
            self.runner.fail(name, error)
