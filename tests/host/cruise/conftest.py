import numpy as np
import pytest

from tests.support import make_trace, write_sheet


@pytest.fixture
def small(tmp_path):
    """A cruise of two stations with three hours each, in pascals. Returns its cruise file."""
    (tmp_path / "raw").mkdir()
    for seed, code in enumerate("AB"):
        noise = np.random.default_rng(seed).normal(0, 100, 3 * 3600).astype(np.int32)
        trace = make_trace(noise, "2021-06-06", 1.0, f"XX.{code}..LDH")
        trace.write(tmp_path / "raw" / f"{code}.mseed", "MSEED")
    write_sheet(
        tmp_path / "skews.csv", "A,2021-06-01,2021-06-11,0.864", "B,2021-06-01,2021-06-11,-2"
    )
    text = 'name = "Small"\ndata = ["raw"]\nclock = ["skews.csv"]\n[quality]\nunits = "Pa"\n'
    (tmp_path / "cruise.toml").write_text(text)
    return tmp_path / "cruise.toml"
