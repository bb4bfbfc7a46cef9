"""A simulated cruise: the real firmware and deck tools, then the real pipeline."""

import shutil
from functools import partial
from pathlib import Path
from typing import Any

from seatime._files import PathLike, write_bytes
from seatime._outputs import locked
from seatime.cruise._config import read_cruise
from seatime.cruise._demo import _metadata, _waveforms
from seatime.cruise._demo._sites import SITES, Site
from seatime.cruise._demo._truth import compare
from seatime.cruise._demo._voyage import Truth, deploy
from seatime.cruise._process import run_steps
from seatime.errors import InputError, SeatimeError
from seatime.tasks import KEPT, Runner, Task

_FIRST_LINE = "# The seatime demo's cruise. Copy it as a start for your own.\n"
_CRUISE_FILE = f"""{_FIRST_LINE}\
version = 1
name = "Demo cruise (simulated)"

data = ["raw/"]              # paths are relative to this file
inventory = "inventory.xml"
clock = ["deck/"]            # pulled logs, skew sheets or FDSN clock files
catalog = "events.csv"       # to recover lost skews, and to check the others

# To stay small, the demo keeps only VHZ whole. Of LHZ it keeps one day in twelve, of BH? the
# minutes around each earthquake, and of BDH a few hours in all.

[noise]                      # time the seismometers against each other by the ambient noise
stations = ["OBS1", "OBS2", "OBS3", "LAND"]
references = ["LAND"]        # a land station, which has GPS all the time
channel = "LHZ"
stack_days = 12
min_days = 0.25

[locate]
surveys = "ranging.csv"      # the ship's pings to OBS1
turnaround_s = 0.013

[quality]
channels = ["VHZ", "BDH"]
deglitch = true
deglitch_channels = ["*.OBS1..VHZ"]

[[array]]
name = "Triplet"
stations = ["H1", "H2", "H3"]
bands_hz = [[3, 15]]
window_s = 20
speed_m_s = [1400, 1600]
"""


def demo(out: PathLike, *, runner: Runner | None = None) -> dict[str, Any]:
    """Deploy, recover and process six simulated instruments, all within the folder ``out``.

    Returns what `process` does, with the simulator's ``runtime``, each station's
    ``true_drift_ppm``, and under ``truth`` each result beside the value that was simulated.

    ``runner`` says where the work runs.
    """
    out, runner = Path(out), runner or Runner()
    cruise_file = out / "cruise.toml"
    ours = cruise_file.is_file() and cruise_file.read_bytes().startswith(_FIRST_LINE.encode())
    if out.exists() and not ours and (not out.is_dir() or {*out.iterdir()} - {out / KEPT}):
        raise InputError(f"{out}: holds other files. Give the demo an empty folder with --out.")
    write_bytes(cruise_file, _CRUISE_FILE.encode())
    for folder in ("deck", "raw"):
        shutil.rmtree(out / folder, ignore_errors=True)
    _metadata.write_inventory(out / "inventory.xml")
    _metadata.write_catalog(out / "events.csv")
    _metadata.write_surveys(out / "ranging.csv")
    tasks = [Task(f"simulate {site.code}", _simulate, (site, out), keep=False) for site in SITES]
    truths = {truth.site.code: truth for _, truth in runner.run("At sea", tasks)}
    if runner.failed:
        raise SeatimeError(f"{runner.failed[0].task}: {runner.failed[0].reason}")
    with locked(out):
        cruise = read_cruise(cruise_file)
        return run_steps(cruise, cruise_file, out, runner, partial(compare, truths))


def _simulate(site: Site, out: Path) -> Truth:
    truth = deploy(site, out / "deck")
    _waveforms.write_recording(truth, out / "raw")
    return truth
