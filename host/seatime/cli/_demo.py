"""``seatime demo``."""

from pathlib import Path

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.cli._common._cruise import cruise_result
from seatime.cli._common._text import table


@command(app, "demo", "Whole cruise")
def _demo(out: o.Out = Path("demo"), jobs: o.Jobs = None) -> Result:
    """Simulate a cruise, from the first sync to the report."""
    from seatime.cruise import demo

    with o.running(jobs, None, out) as runner:
        summary = demo(out, runner=runner)
    formats = {"station": "", "what": "", "unit": ""}
    truth = table(summary["truth"], **formats, error_before=".3f", error=".3f", sigma=".3f")
    return cruise_result(summary, f"Against the simulated truth:\n{truth}", true_drift_ppm="+.4f")
