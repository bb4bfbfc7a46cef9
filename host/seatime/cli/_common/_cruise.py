"""What the cruise commands share."""

import textwrap
from typing import Any

from seatime.cli._common._app import Result
from seatime.cli._common._text import table

_WIDTH = 100


def cruise_result(summary: dict[str, Any], more: str = "", **more_columns: str) -> Result:
    """What concerns time comes first and whole. Then the stations, and ``more``."""
    about_time = [_line(one) for one in summary["attention"] if one["harm"] == "time"]
    rows = [
        row | row["timing"] | {"timing": row["timing"]["status"]} for row in summary["stations"]
    ]
    codes = [row["station"] for row in rows]
    for row in rows:
        if codes.count(row["station"]) > 1 and row.get("network"):
            row["station"] = f"{row['network']}.{row['station']}"
    columns = {"station": "", "timing": "", "worst_sigma_s": ".3f", "source": ""}
    closing = [f"Failed: {item['task']}: {item['reason']}" for item in summary["failed"]]
    if others := len(summary["attention"]) - len(about_time):
        closing.append(f"Other matters that need attention, none of them about time: {others}.")
    parts = [
        "\n".join(["Times that may be wrong, the worst first:", *about_time]) * bool(about_time),
        table(rows, None, **columns, drift_ppm="+.4f", **more_columns),
        more,
        "\n".join([*closing, f"Report: {summary['report']}"]),
    ]
    return Result(summary, "\n\n".join(filter(None, parts)), 1 if summary["failed"] else 0)


def _line(concern: dict[str, Any]) -> str:
    from seatime.report import amount

    size = "unknown" if concern["size_s"] is None else amount(concern["size_s"], "s")
    text = ": ".join(filter(None, [concern["station"], concern["text"]]))
    first = f"{size:>9}  "
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_on_hyphens=False,
        break_long_words=False,
    )
