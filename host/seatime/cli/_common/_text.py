"""Results and progress for a person."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

_MOST_ROWS = 100


def table(
    rows: Iterable[Mapping[str, Any]], most: int | None = _MOST_ROWS, /, **formats: str
) -> str:
    """Aligned columns. Each keyword is a key of the rows, with its format specification.

    Rows after the ``most`` are only counted.

    >>> print(table([{"station": "A", "drift_ppm": 0.25}], station="", drift_ppm="+.3f"))
    station  drift_ppm
    A           +0.250
    """
    rows = list(rows)
    lines = [list(formats)]
    lines += [[_cell(row.get(key), spec) for key, spec in formats.items()] for row in rows]
    most = len(rows) if most is None else most
    del lines[most + 1 :]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligns = [">" if spec else "<" for spec in formats.values()]
    text = [
        "  ".join(
            f"{cell:{a}{w}}" for cell, a, w in zip(line, aligns, widths, strict=True)
        ).rstrip()
        for line in lines
    ]
    if len(rows) > most:
        text.append(f"... and {len(rows) - most} more; --json gives all.")
    return "\n".join(text)


def counts(reasons: Mapping[str, int]) -> str:
    """Counted reasons in a line."""
    return ", ".join(f"{name.replace('_', ' ')} {n}" for name, n in reasons.items() if n) or "none"


def _cell(value: Any, spec: str) -> str:
    return "-" if value is None or value != value else format(value, spec)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None] | None]:
    """A bar for each step, with the time remaining, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, TaskID

    steps: dict[str, TaskID] = {}
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:

        def update(label: str, done: int, total: int) -> None:
            if label not in steps:
                steps[label] = bars.add_task(label.replace("[", r"\["))
            bars.update(steps[label], completed=done, total=total)

        yield update


def table_account(account: dict[str, Any]) -> str:
    """How each column of a table was understood."""
    rows = [
        {"column": one["name"], "from": " + ".join(one["headers"])}
        | {"first value": one["first"], "how": one["how"] or None}
        for one in account["columns"]
    ]
    lines = [f"{account['file']} was read so:", table(rows, **dict.fromkeys(rows[0], ""))]
    unused = [f"Not used: {', '.join(account['unused'])}."] if account["unused"] else []
    return "\n".join([*lines, *unused, ""])
