"""A simulated cruise: the real firmware and deck tools, then the real pipeline."""

import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from seatime import deck
from seatime._files import PathLike, write_bytes
from seatime._times import parse_time
from seatime.cruise import _synthetic
from seatime.cruise._process import process
from seatime.errors import InputError
from seatime.tasks import Runner
from seatime_sim import Scenario, Simulator

_START = datetime(2016, 3, 7, 8, tzinfo=UTC)
_DAYS = 396
_CRUISE_FILE = """\
# A simulated cruise. Paths are relative to this file.
name = "seatime demo"
data = ["raw/"]
inventory = "inventory.xml"
clock = ["deck/"]

[[array]]
name = "Triplet"
stations = ["H1", "H2", "H3"]
bands_hz = [[3, 15]]
window_s = 20
speed_m_s = [1400, 1600]
"""


def demo(out: PathLike, *, runner: Runner | None = None) -> dict[str, Any]:
    """Deploy, recover and process simulated instruments in ``out``. Returns as `process` does."""
    out = Path(out)
    ours = (out / "cruise.toml").is_file() and (out / "cruise.toml").read_text() == _CRUISE_FILE
    if out.exists() and any(out.iterdir()) and not ours:
        raise InputError(f"{out}: holds other files. Give the demo an empty folder with --out.")
    write_bytes(out / "cruise.toml", _CRUISE_FILE.encode())
    shutil.rmtree(out / "deck", ignore_errors=True)
    with tempfile.TemporaryDirectory() as state, ThreadPoolExecutor(2) as pool:
        sites = _synthetic.SITES
        truths = list(pool.map(lambda site: _deploy(site, Path(state), out / "deck"), sites))
    _synthetic.write_inventory(out / "inventory.xml")
    for site, (sync_ns, _) in zip(sites, truths, strict=True):
        _synthetic.write_recording(out / "raw", site, sync_ns)
    summary = process(out / "cruise.toml", out, runner=runner)
    drifts = {site.code: site.drift_ppm for site in sites}
    for row in summary["stations"]:
        row["true_drift_ppm"] = drifts[row["station"]]
    return summary | {"runtime": truths[0][1]}


def _deploy(site: _synthetic.Site, state: Path, folder: Path) -> tuple[int, str]:
    scenario = Scenario(start=_START, seed=sum(site.code.encode()), drift_ppm=site.drift_ppm)
    with Simulator(state / site.code, scenario) as instrument:
        deck.sync(instrument.port, f"{_synthetic.NETWORK}.{site.code}", folder)
        sync_ns = parse_time(instrument.control("gps off")["utc"])
        instrument.control(f"wait {_DAYS * 86400}")
        instrument.control("gps on")
        deck.check(instrument.port, folder)
        deck.pull(instrument.port, folder)
        return sync_ns, instrument.runtime
