import os
import warnings
from pathlib import Path

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")  # the test processes already fill the cores

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from seatime.errors import SeatimeWarning  # noqa: E402
from seatime_sim import Scenario, Simulator, micropython_available  # noqa: E402
from tests.support import START  # noqa: E402

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def reference():
    """The folder of real recordings and published results."""
    folder = Path(os.environ.get("SEATIME_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        reason = f"no reference data in {folder}; set SEATIME_REFERENCE_DATA"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder.resolve()


@pytest.fixture(autouse=True)
def _quiet():
    with warnings.catch_warnings():
        show = warnings.showwarning
        warnings.showwarning = lambda *w: None if w[1] is SeatimeWarning else show(*w)
        yield


@pytest.fixture(params=["micropython", "cpython"])
def runtime(request):
    if request.param == "micropython" and not micropython_available():
        pytest.skip("no MicroPython wheel for this platform")
    return request.param


@pytest.fixture
def launch(tmp_path, runtime):
    """Starts simulated instruments, on each interpreter in turn."""
    running = []

    def start(state=None, socket=False, **scenario):
        folder = tmp_path / (state or f"instrument{len(running)}")
        chosen = Scenario(**{"start": START, "runtime": runtime, **scenario})
        running.append(Simulator(folder, chosen, socket=socket))
        return running[-1]

    yield start
    for instrument in running:
        instrument.close()
