"""Files that the demo wrote in version 1 of their formats. Every later release must open them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from seatime.clock import read_clocks
from seatime.cruise._config import read_cruise
from seatime.quality import read_ppsd

FOLDER = Path(__file__).parent / "fixtures/results-v1"


def test_saved_clocks_open():
    clocks = read_clocks(FOLDER / "clocks.json")
    (measured,), (recovered,) = clocks.of("H2"), clocks.of("OBS2")
    assert (measured.source, measured.leap_seconds) == ("gps", 1)
    assert measured.drift_ppm == pytest.approx(-0.135, abs=1e-5)
    assert (recovered.source, round(recovered.drift_ppm, 1)) == ("teleseismic", 0.4)


def test_a_stored_ppsd_opens():
    spectra = read_ppsd(next(FOLDER.glob("*.npz")))
    assert (spectra.channel, spectra.unit, len(spectra.start_ns)) == ("XX.H1..BDH", "Pa", 6)
    assert np.interp(1, spectra.period_s, spectra.percentile_db(50)) == pytest.approx(-5, abs=1.5)


def test_a_cruise_file_opens(tmp_path):
    for name in ("raw", "deck", "inventory.xml", "events.csv"):
        (tmp_path / name).touch()
    cruise = read_cruise(Path(shutil.copy(FOLDER / "cruise.toml", tmp_path)))
    assert (cruise.quality.deglitch, cruise.array[0].bands_hz) == (True, ((3, 15),))
