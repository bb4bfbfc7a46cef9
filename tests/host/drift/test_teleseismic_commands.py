import csv

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime._times import format_time
from seatime.clock import read_clocks
from seatime.drift import Pick, read_picks
from seatime.errors import InputError
from tests.host.drift import deployments as sim
from tests.support import run, run_json, write_sheet

PPM = 0.6


@pytest.fixture(scope="module")
def cruise(tmp_path_factory):
    """The folder, the command up to its data and sync, and the answer of an automatic run."""
    folder, site = tmp_path_factory.mktemp("teleseismic"), sim.invented()[::2]
    stamps_ns = site.stamps_ns(PPM, -20.0 * (np.arange(12) == 7))
    sim.write(folder / "raw", sim.synthetic_traces(stamps_ns, np.random.default_rng(0)))
    command = "drift", "teleseismic", *site.write_tables(folder), "--jobs", 1
    first = run_json(*command, folder / "raw", "--sync", sim.SYNC, "--out", folder / "out")
    return folder, command, first


def test_the_answer_and_its_files(cruise):
    folder, _, answer = cruise
    assert answer["ci95_ppm"][0] < PPM < answer["ci95_ppm"][1] < PPM + 0.02
    assert (answer["used"], answer["rejected"], answer["warnings"]) == (11, {"outlier": 1}, [])
    for name in ("picks.png", "residuals.png"):
        assert (folder / "out" / name).read_bytes().startswith(b"\x89PNG")


def test_correct_takes_the_clock_and_leaves_no_drift(cruise, tmp_path):
    folder, command, _ = cruise
    run_json(
        "correct",
        folder / "raw",
        "--clock",
        folder / "out/clocks.json",
        "--out",
        tmp_path,
        "--jobs",
        1,
    )
    raw, fixed = (
        obspy.read(str(at / "*.11.mseed"))[0].stats.starttime for at in (folder / "raw", tmp_path)
    )
    assert raw - fixed == pytest.approx(
        PPM * 1e-6 * (fixed - obspy.UTCDateTime(sim.SYNC)) + 1, abs=0.2
    )
    again = run_json(*command, tmp_path, "--sync", sim.SYNC)
    assert again["drift_ppm"] == pytest.approx(0, abs=1e-4)
    assert "corrected already" in again["reason"]


def test_picks_fed_back_give_the_same_drift_and_edits_count(cruise, tmp_path):
    folder, command, first = cruise
    same = run_json(*command, "--picks", folder / "out/picks.csv", "--sync", sim.SYNC)
    assert (same["used"], same["drift_ppm"]) == (11, pytest.approx(first["drift_ppm"], abs=1e-6))
    with (folder / "out/picks.csv").open() as file:
        rows = list(csv.DictReader(file))
    rows[7] |= {"pick_time": format_time(sim.invented()[::2].stamps_ns(PPM)[7]), "use": "yes"}
    text = "\n".join([",".join(rows[0]), *(",".join(row.values()) for row in rows)])
    (tmp_path / "picks.csv").write_text(text)
    options = "--picks", tmp_path / "picks.csv", "--sync", sim.SYNC, "--out", tmp_path
    assert run_json(*command, folder / "raw", *options)["used"] == 12
    assert (tmp_path / "picks.csv").read_text() == text
    assert (tmp_path / "picks.png").exists()
    spans = [
        read_clocks([at / "clocks.json"]).of("A")[0].span_ns for at in (tmp_path, folder / "out")
    ]
    assert spans[0] == spans[1]


def test_a_sheet_gives_the_sync_or_a_clock_to_check(cruise, tmp_path):
    folder, command, _ = cruise
    sheet, skew_s = tmp_path / "sheet.csv", PPM * 1e-6 * 730 * 86400 + 1
    options = *command, folder / "raw", "--clock", sheet, "--out", tmp_path / "out"
    write_sheet(sheet, f"A,{sim.SYNC}T00:00:00Z,2018-06-17T00:00:00Z,{skew_s}")
    checked = run_json(*options)
    assert checked["agrees_with_clock"] is True
    assert (checked["drift_ppm"], checked["instrument_drift_ppm"]) == pytest.approx(
        (0, PPM), abs=0.005
    )
    assert not (tmp_path / "out/clocks.json").exists()
    write_sheet(sheet, f"A,{sim.SYNC}T00:00:00Z,,NA")
    assert run_json(*options[:-2])["drift_ppm"] == pytest.approx(PPM, abs=0.005)


def test_not_determined_is_an_answer_with_a_reason(cruise, tmp_path):
    folder, command, _ = cruise
    options = *command, folder / "raw", "--sync", sim.SYNC, "--end", "2016-12-01"
    answer = run_json(*options, "--out", tmp_path)
    assert (answer["drift_ppm"], answer["ci95_ppm"], answer["used"]) == (None, None, 0)
    assert "not determined: too few arrivals" in run(*options).stdout
    assert not (tmp_path / "clocks.json").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--sync", sim.SYNC], "Give DATA, or"),
        (["RAW"], "Give --sync"),
        (["RAW", "--sync", "soon"], "--sync"),
        (["RAW", "--sync", "2019-01-01"], "before the sync"),
        (["RAW", "--sync", sim.SYNC, "--station", "B"], "no position for B. Found: A"),
        (["RAW", "--sync", sim.SYNC, "--band", 5, 15], "Nyquist"),
        (["RAW", "--sync", sim.SYNC, "--sound-speed", 1.5], "from 1300 to 1700"),
    ],
)
def test_bad_usage_names_its_cause(cruise, options, message):
    folder, command, _ = cruise
    options = [folder / "raw" if option == "RAW" else option for option in options]
    assert message in run_json(*command, *options, status=2)["error"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2017-01-01T00:00:00Z,2017-01-01T00:11:00Z,1", "a second pick"),
        ("2017-02-01T00:00:00Z,2017-02-01T00:11:00Z,-1", "qc_s is negative"),
    ],
)
def test_a_bad_table_of_picks_is_refused(tmp_path, row, message):
    text = f"event_time,pick_time,qc_s\n2017-01-01T00:00:00Z,2017-01-01T00:10:00Z,1\n{row}\n"
    (tmp_path / "picks.csv").write_text(text)
    with pytest.raises(InputError, match=f"line 3: {message}"):
        read_picks(tmp_path / "picks.csv")


@given(
    st.dictionaries(st.integers(10**15, 2 * 10**15), st.integers(0, 9999), min_size=1, max_size=5)
)
def test_a_table_of_picks_is_read_to_the_microsecond(tmp_path_factory, rows):
    picks = tuple(Pick(us * 1000, us * 1000 + qc * 10**8, qc / 8) for us, qc in rows.items())
    lines = [f"{p.qc_s},{format_time(p.time_ns)},{format_time(p.event_ns)}" for p in picks]
    path = tmp_path_factory.getbasetemp() / "any-picks.csv"
    path.write_text("\n".join(["qc_s,pick_time,event_time", *lines]))
    assert read_picks(path) == picks


@pytest.mark.parametrize("source", ["raw", "--picks=out/picks.csv"])
def test_a_clock_that_was_checked_only_on_deck_counts_as_lost(cruise, monkeypatch, source):
    folder, command, _ = cruise
    monkeypatch.chdir(folder)
    on_deck = obspy.UTCDateTime(sim.SYNC) + 86400
    sheet = write_sheet(folder / "deck.csv", f"A,{sim.SYNC},{on_deck},{PPM * 0.0864}")
    answer = run_json(*command, source, "--clock", sheet)
    assert answer["agrees_with_clock"] is None
    assert answer["drift_ppm"] == pytest.approx(PPM, abs=0.02)
    assert any("counts as lost" in text for text in answer["warnings"])
