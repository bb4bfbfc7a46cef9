"""Kernels that numba compiles once, and keeps for later runs."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., None]) -> Any:
    """The function as machine code. Its sums may be taken in any order, so they become vectors."""
    options: dict[str, Any] = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder in which the machine code can be kept
        return numba.njit(**options)(function)
