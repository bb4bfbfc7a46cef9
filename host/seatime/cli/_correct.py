"""``seatime correct``."""

from typing import Annotated

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.errors import InputError
from seatime.recording import CorrectionSettings

_JOBS = o.option("N", "How many processes work. By default one does, or one a core to convert.")


@command(app, "correct", "Clock")
def _correct(
    data: o.Data,
    out: o.Out,
    settings: CorrectionSettings,
    clock: o.ClockSources = None,
    inventory: o.InventoryToCopy = None,
    start: o.Start = None,
    end: o.End = None,
    jobs: Annotated[int | None, _JOBS] = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Write the data with their times in UTC, as the FDSN marine standard says."""
    from seatime.recording import clocks_for, correct

    start_ns, end_ns = o.span(start, end)
    clocks = clocks_for(data, clock or ())
    if jobs is None and not (settings.resample or settings.verify or settings.format != "same"):
        jobs = 1  # one process keeps a disk busy, and more only make it seek
    with o.running(jobs, scheduler, out) as runner:
        done = correct(
            data,
            clocks,
            out,
            settings,
            start_ns=start_ns,
            end_ns=end_ns,
            inventory=inventory,
            runner=runner,
        )
    if not done.outputs and not runner.failed and not done.repeats:
        raise InputError("There are no samples between --start and --end.")
    files, largest_s = len(done.outputs), done.max_correction_s
    text = f"{_count(done.records, 'record')} in {_count(files, 'file')} in {out}"
    text += f", moved by up to {largest_s:.4f} s." if done.corrected else ", none of them moved."
    answer = {"files": files, "records": done.records, "max_correction_s": largest_s}
    answer |= {
        key: getattr(done, key)
        for key in ("corrected", "not_measured", "kept", "repeats", "set_aside")
    }
    return o.with_failures(Result(answer, text if files else ""), runner)


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"
