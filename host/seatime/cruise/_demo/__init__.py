"""A simulated cruise: the real firmware and deck tools, then the real pipeline."""

import shutil
from pathlib import Path
from typing import Any

from seatime._files import PathLike, write_bytes, write_json
from seatime.cruise._demo import _metadata, _waveforms
from seatime.cruise._demo._sites import SITES, Site
from seatime.cruise._demo._voyage import deploy
from seatime.cruise._process import process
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

[quality]
channels = ["VHZ", "BDH"]    # the demo's BHZ holds only the minutes around each earthquake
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
    """Deploy, recover and process five simulated instruments, all within the folder ``out``.

    Returns what `process` does, with the simulator's ``runtime`` and each ``true_drift_ppm``.
    """
    out, runner = Path(out), runner or Runner()
    cruise_file = out / "cruise.toml"
    ours = cruise_file.is_file() and cruise_file.read_bytes().startswith(_FIRST_LINE.encode())
    if out.exists() and not ours and (not out.is_dir() or {*out.iterdir()} - {out / KEPT}):
        raise InputError(f"{out}: holds other files. Give the demo an empty folder with --out.")
    write_bytes(cruise_file, _CRUISE_FILE.encode())
    shutil.rmtree(out / "deck", ignore_errors=True)
    _metadata.write_inventory(out / "inventory.xml")
    _metadata.write_catalog(out / "events.csv")
    tasks = [Task(f"simulate {site.code}", _simulate, (site, out), keep=False) for site in SITES]
    runtimes = [runtime for _, runtime in runner.run("At sea", tasks)]
    if runner.failed:
        raise SeatimeError(f"{runner.failed[0].task}: {runner.failed[0].reason}")
    summary = process(cruise_file, out, runner=runner)
    summary["runtime"] = runtimes[0]
    drifts = {site.code: site.drift_ppm for site in SITES}
    for row in summary["stations"]:
        row["true_drift_ppm"] = drifts[row["station"]]
    write_json(out / "summary.json", summary)
    return summary


def _simulate(site: Site, out: Path) -> str:
    truth = deploy(site, out / "deck")
    _waveforms.write_recording(site, truth, out / "raw")
    return truth.runtime
