"""What the cruise commands share."""

from typing import Any

from seatime.cli._common._app import Result
from seatime.cli._common._text import table


def cruise_result(summary: dict[str, Any], more: str = "", **more_columns: str) -> Result:
    lines = [table(summary["stations"], station="", source="", drift_ppm="+.4f", **more_columns)]
    lines += ["", more, ""] if more else []
    lines += [f"Failed: {item['task']}: {item['reason']}" for item in summary["failed"]]
    lines.append(f"Report: {summary['report']}")
    return Result(summary, "\n".join(lines), 1 if summary["failed"] else 0)
