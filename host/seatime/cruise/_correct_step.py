"""The step that writes the corrected data."""

from pathlib import Path

from seatime.clock import Clocks
from seatime.cruise._run import Run
from seatime.errors import first_few, warn
from seatime.recording import CorrectionSettings, correct, set_aside_replaced
from seatime.report import Concern
from seatime.tasks import KEPT


def write_corrected(run: Run, clocks: Clocks) -> None:
    """Write `corrected/`."""
    inputs, wanted = run.inputs, run.inputs.cruise.correct
    if not inputs.channels:
        return
    if wanted.write:
        settings, out = wanted.settings(CorrectionSettings), run.out / "corrected"
        with run.step("correct"):
            set_aside_replaced(inputs.recording, out, settings)
            done = correct(inputs.recording, clocks, out, settings, runner=run.runner)
            run.summary["corrected"] = {
                "files": len(done.outputs),
                "records": done.records,
                "max_correction_s": done.max_correction_s,
            }
            run.summary["corrected"] |= {"repeats": done.repeats, "set_aside": done.set_aside}
            _name_leftovers(run, done.outputs)


def _name_leftovers(run: Run, outputs: tuple[Path, ...]) -> None:
    """What this run superseded is set aside. Any other file is not of this cruise's data."""
    folder, written = (run.out / "corrected").absolute(), set(outputs)
    names = [
        path.relative_to(folder).as_posix()
        for path in sorted(folder.rglob("[!.]*"))
        if path not in written
        and path.suffix != ".json"
        and path.is_file()
        and KEPT not in path.relative_to(folder).parts
    ]
    if names:
        text = (
            f"corrected/ holds files of an earlier run, which are not from this run's data: "
            f"{first_few(names)}. Remove them, or check the folder with seatime verify, before you "
            "deliver it."
        )
        warn(text)
        run.page.concerns.append(Concern("Files from an earlier run", text, routine=False))
