import re

from seatime.earth import Station
from seatime.report._html import draw_all, render
from seatime.report._page import Concern, Page, Picture, table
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
        page.concerns.append(Concern("Lost skews", "its skew was lost.", code))
        page.station(code).notes.append("A note.")
    report = written(page, tmp_path)
    seen = inspect_page(report, tmp_path)
    assert seen["network_top"] < 600
    assert (seen["dead_links"], seen["overflow"]) == (0, False)
    chromium(tmp_path, f"--print-to-pdf={tmp_path / 'report.pdf'}", report.as_uri())
    pages = len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes()))
    assert 57 < pages <= 57 + 4  # one for each station


def test_a_network_across_the_antimeridian_is_mapped_in_one_piece():
    axes = map_figure([Station("A", -20, 179.5), Station("B", -21, -179.5)], {}).axes[0]
    west, east = axes.get_xlim()
    assert east - west < 5
