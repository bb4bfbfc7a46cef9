import numpy as np
import pytest

from seatime.quality import Availability, BandLevels, ppsd
from seatime.report._quality._availability import availability_figure
from seatime.report._quality._ppsd import daily_figure, levels_figure, ppsd_figure
from tests.host.quality.support import START, noise, save
from tests.support import DAY_S

NETWORK = [f"YV.RR{n:02}.00.{code}" for n in range(1, 58) for code in ("BHZ", "BH1", "BH2", "BDH")]


def test_a_ppsd_figure_holds_every_hour_and_the_daily_one_leaves_breaks_blank(tmp_path):
    save(tmp_path, noise(3, sigma=1e-7), dtype=float)
    (result,) = ppsd(save(tmp_path, noise(3, sigma=1e-7), 5 * DAY_S, dtype=float), units="m/s2")
    percent = ppsd_figure(result).axes[0].collections[0].get_array()
    assert percent.sum(axis=0).tolist() == pytest.approx([100] * len(result.period_s))
    medians = daily_figure(result).axes[0].collections[0].get_array()
    assert medians.mask.all(axis=0).tolist() == [False, True, False]


def test_network_figures_name_each_of_57_stations_once():
    edges_ns = START.ns + np.array([0, 200, 201, 390]) * DAY_S * 10**9
    timelines = [
        Availability(c, 50.0, edges_ns, ("good", "missing", "noisy"), 1, 0) for c in NETWORK
    ]
    assert len(availability_figure(timelines).axes[0].get_yticklabels()) == 57
    spread = np.tile(np.linspace(-140, -120, 5), (3, 1))
    levels = [BandLevels(c, "Pa" if c.endswith("DH") else "m/s2", spread) for c in NETWORK]
    panels = levels_figure(levels, 1).axes
    assert [len(axes.patches) - 57 for axes in panels] == [1, 1, 1, 0]  # Peterson's band
    assert len(panels[-1].get_xticklabels()) == 57
