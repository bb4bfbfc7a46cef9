"""Long jobs as lists of independent tasks: here, on every core, or on a Dask cluster."""

from seatime.tasks._runner import KEPT as KEPT
from seatime.tasks._runner import Failure, Runner, Task
from seatime.tasks._stamps import stamp_of as stamp_of

__all__ = ["Failure", "Runner", "Task"]
