"""Long jobs as lists of independent tasks: here, on every core, or on a Dask cluster."""

from seatime.tasks._runner import KEPT as KEPT
from seatime.tasks._runner import Failure, Runner, Task

__all__ = ["Failure", "Runner", "Task"]
