"""The step that writes the corrected data."""

from pathlib import Path

from seatime.clock import Clocks
from seatime.cruise._run import Run
from seatime.errors import first_few, warn
from seatime.recording import CorrectionSettings, correct
from seatime.report import Concern


def write_corrected(run: Run, clocks: Clocks) -> None:
    """Write `corrected/`."""
    inputs, wanted = run.inputs, run.inputs.cruise.correct
    if not inputs.channels:
        return
    if wanted.write:
        settings = CorrectionSettings(**wanted.given("write"))
        with run.step("correct"):
            done = correct(
                inputs.recording, clocks, run.out / "corrected", settings, runner=run.runner
            )
            run.summary["corrected"] = {
                "files": len(done.outputs),
                "records": done.records,
                "max_correction_s": done.max_correction_s,
            }
            _name_leftovers(run, done.outputs)


def _name_leftovers(run: Run, outputs: tuple[Path, ...]) -> None:
    """A file that this run did not write may hold the times of a clock since changed."""
    folder, written = (run.out / "corrected").absolute(), set(outputs)
    names = [
        path.relative_to(folder).as_posix()
        for path in sorted(folder.rglob("[!.]*"))
        if path not in written and path.suffix != ".json" and path.is_file()
    ]
    if names:
        text = (
            f"corrected/ holds files of an earlier run, which may have had other clocks: "
            f"{first_few(names)}. Remove them before you deliver the data."
        )
        warn(text)
        run.page.concerns.append(Concern("Files from an earlier run", text))
