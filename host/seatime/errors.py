"""What can go wrong. Messages name the file, the place in it, the cause and the remedy."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

__all__ = ["DeviceError", "DiskError", "InputError", "SeatimeError", "SeatimeWarning"]


class SeatimeError(Exception):
    """The base of every error that seatime raises on purpose."""

    exit_status = 1


class InputError(SeatimeError):
    """A file, a value or an option cannot be used as it is."""

    exit_status = 2


class DeviceError(SeatimeError):
    """The instrument cannot be reached, or cannot give a true answer."""


class DiskError(SeatimeError):
    """Output cannot be written."""


class SeatimeWarning(UserWarning):
    """The result stands, but the user should know this. Commands list these under ``warnings``."""


def warn(message: str) -> None:
    """Issue a `SeatimeWarning`."""
    warnings.warn(message, SeatimeWarning, stacklevel=3)


@contextmanager
def collected_warnings(
    show: Callable[[str], None] | None = None, reword: Callable[[str], str] = str
) -> Iterator[list[str]]:
    """List each distinct `SeatimeWarning` of a block, as ``reword`` puts it.

    The warning is still shown, or else passed to ``show``.
    """
    messages: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", SeatimeWarning)
        show_other = warnings.showwarning

        def collect(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if not issubclass(category, SeatimeWarning):
                show_other(message, category, *rest)
            elif str(message) not in seen:
                seen.add(str(message))
                messages.append(text := reword(str(message)))
                show(text) if show else show_other(category(text), category, *rest)

        seen: set[str] = set()
        warnings.showwarning = collect  # type: ignore[assignment]
        yield messages


def first_few(names: Sequence[str]) -> str:
    """A list that fits in a message.

    >>> first_few("ABCDEFG")
    'A, B, C, D, E and 2 more'
    """
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def missing_extra(purpose: str, *packages: str) -> InputError:
    """The error for an optional package that is not installed."""
    names = " ".join(f'"{package}"' for package in packages)
    return InputError(f"{purpose} needs an extra. Install it with: pip install {names}")
