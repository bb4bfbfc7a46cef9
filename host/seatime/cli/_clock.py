"""Commands that state and apply clocks."""

from seatime.cli import _options as o
from seatime.cli._app import Result, app, command
from seatime.errors import InputError

PANEL = "Clock"


@command(app, "correct", PANEL)
def _correct(
    data: o.Data,
    out: o.Out,
    clock: o.ClockSources = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Write the data with their times in UTC, as the FDSN marine standard says."""
    from seatime.clock import read_clocks
    from seatime.recording import correct

    if not clock:
        raise InputError("Say where the clocks are stated, with --clock.")
    clocks = read_clocks(clock)
    with o.running(jobs, scheduler, out) as runner:
        done = correct(o.open_recording(data, None, None, None, runner), clocks, out, runner=runner)
    files, largest_s = len(done.outputs), done.max_correction_s
    text = f"{done.records} records in {files} files in {out}, moved by up to {largest_s:.4f} s."
    result = Result({"files": files, "records": done.records, "max_correction_s": largest_s}, text)
    return o.with_failures(result, runner)
