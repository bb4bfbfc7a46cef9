import re

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from matplotlib.path import Path

from seatime.earth import Grid, Station
from seatime.report._html import draw_all, render
from seatime.report._page import Concern, Harm, Page, Picture, table
from seatime.report._station._map import map_figure
from seatime.tasks import Runner
from tests.host.report.browser import chromium, inspect_page

MARKUP = '<img src=x onerror="alert(1)"> & $\\bad{$ </td>'


def written(page, folder):
    (folder / "report.html").write_text(render(page, draw_all(page, Runner())), "utf-8")
    return folder / "report.html"


def test_a_users_text_stays_text(tmp_path):
    page = Page(MARKUP, settings={MARKUP: MARKUP}, concerns=[Concern(MARKUP, MARKUP, MARKUP)])
    page.station(MARKUP).tables.append(table(MARKUP, [{"a": MARKUP}], {"a": (MARKUP, "")}, True))
    page.network.pictures.append(Picture(MARKUP, map_figure, ([Station(MARKUP, 0, 0)], {})))
    seen = inspect_page(written(page, tmp_path), tmp_path)
    assert (seen["foreign"], seen["images"], seen["dead_links"]) == (0, 1, 0)
    assert seen["text"].count(MARKUP) >= 10


def test_57_lost_skews_do_not_bury_the_network_and_the_page_prints(tmp_path):
    page = Page("Large")
    for code in (f"RR{number:02}" for number in range(1, 58)):
        page.concerns.append(Concern("Lost skews", "its skew was lost.", code, Harm.TIME))
        page.station(code).notes.append("A note.")
    report = written(page, tmp_path)
    seen = inspect_page(report, tmp_path)
    assert seen["network_top"] < 600
    assert seen["text"].split("\nNetwork\n")[0].count("RR") == 57
    assert (seen["dead_links"], seen["overflow"]) == (0, False)
    chromium(tmp_path, f"--print-to-pdf={tmp_path / 'report.pdf'}", report.as_uri())
    pages = len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes()))
    assert 57 < pages <= 57 + 4  # one for each station


def test_a_network_across_the_antimeridian_is_mapped_in_one_piece():
    axes = map_figure([Station("A", -20, 179.5), Station("B", -21, -179.5)], {}).axes[0]
    west, east = axes.get_xlim()
    assert east - west < 5


def test_times_come_first_by_their_seconds_and_none_is_folded(tmp_path):
    page = Page("Ranked")
    page.concerns += [Concern("Fault", f"fault {n}.") for n in range(20)]
    page.concerns += [Concern("Warning", "unforeseen.", routine=False)]
    page.concerns += [Concern("Dead", f"dead {n}.", None, Harm.DATA, n) for n in (3, 300)]
    page.concerns += [Concern("Bend", f"bend {n}.", None, Harm.TIME, n / 100) for n in range(1, 30)]
    page.concerns += [Concern("Step", "step.", None, Harm.TIME, 57.9)]
    text = inspect_page(written(page, tmp_path), tmp_path)["text"]
    expected = ["step", *(f"bend {n}" for n in range(29, 0, -1)), "dead 300", "dead 3"]
    expected += [*(f"fault {n}" for n in range(6)), "unforeseen"]
    assert re.findall(r"^((?:step|bend|dead|fault|unforeseen) ?\d*)\.$", text, re.M) == expected
    assert "58 s" in text and "14 more" in text


@pytest.mark.parametrize(
    ("doing", "order"),
    [
        ("all('th button')[1].click()", "S9 S2 S10 S1"),
        ("all('th button')[1].click(); all('th button')[1].click()", "S10 S2 S9 S1"),
        ("all('th button')[0].click()", "S1 S2 S9 S10"),
        (
            "all('input')[0].value = 's1'; all('input')[0].dispatchEvent(new Event('input'))",
            "S1 S10",
        ),
    ],
)
def test_the_networks_table_sorts_and_filters_under_the_pages_own_policy(tmp_path, doing, order):
    page = Page("Sorted")
    rows = [{"a": a, "b": b} for a, b in (("S1", None), ("S2", -2), ("S10", 3), ("S9", -11))]
    page.network.tables.append(table("Rows", rows, {"a": ("Station", ""), "b": ("Drift", "+.1f")}))
    seen = inspect_page(written(page, tmp_path), tmp_path, doing)
    assert re.findall(r"S\d+", seen["text"]) == order.split()


@pytest.mark.parametrize("apart_deg", [0.01, 0.5, 6])
def test_the_maps_scale_is_as_long_as_it_says(apart_deg):
    axes = map_figure([Station("A", 60, -30), Station("B", 60 + apart_deg, -30)], {}).axes[0]
    (bar,) = [line for line in axes.lines if line.get_gid() == "scale"]
    (west, south), (east, _) = bar.get_xydata()
    size, unit = next(t.get_text() for t in axes.texts if t.get_text().endswith("m")).split()
    true_m = Geodesic.WGS84.Inverse(south, west, south, east)["s12"]
    assert float(size) * {"m": 1, "km": 1000}[unit] == pytest.approx(true_m, rel=0.01)


@pytest.mark.parametrize(
    ("land", "sea"), [((-21.12, 55.53), (-21.9, 55.2)), ((-16.6, 179.3), (-17.6, -179.6))]
)
def test_the_coastline_of_la_reunion_and_of_fiji_parts_land_from_sea(land, sea):
    axes = map_figure([Station("L", *land), Station("S", *sea, 3000)], {}).axes[0]
    outlines = [Path(one.vertices) for one in axes.collections[0].get_paths()]
    places = axes.lines[-1].get_xydata()
    assert [any(one.contains_point(place) for one in outlines) for place in places] == [True, False]
    assert axes.get_title("left") == "2 stations, GSHHG coast, their own depths"


def test_the_map_says_whether_it_shows_the_users_relief():
    stations, axis = [Station("A", 0.2, -29.8), Station("B", 0.6, -29.5)], np.linspace(-1, 2, 9)
    for west, title in ((-30, "2 stations, relief from your grid"), (100, "2 stations")):
        relief = Grid(axis, axis + west, np.add.outer(axis, axis) * 1000 + 500)
        assert map_figure(stations, {}, relief).axes[0].get_title("left") == title
