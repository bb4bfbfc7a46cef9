"""An output folder over several runs, and `seatime verify`."""

import json
import os
import shutil
import subprocess
import sys
import threading
from datetime import datetime, timedelta

import numpy as np
import obspy
import pytest
from obspy.core import inventory as seed

from seatime._outputs import locked
from seatime._times import SECOND_NS, parse_time
from seatime.clock import Clock, Knot, Step, read_clocks, write_clocks
from seatime.recording import Recording
from tests.host.recording.records import by_libmseed, headers, record, series
from tests.host.recording.test_correct_files import A, B, ledger, listed
from tests.support import make_trace, run_json, write_sheet

SLOW_A = A.removesuffix("1") + "-1"


def noise(path, start, size=6000, id="XX.A..LHZ", seed=0):
    data = np.random.default_rng(seed).integers(-9000, 9000, size).astype(np.int32)
    make_trace(data, start, 1.0, id).write(path, "MSEED", reclen=512)
    return path.read_bytes()


def inventory(path, *codes):
    sites = [seed.Station(code, 1, 2, -4000) for code in codes]
    seed.Inventory([seed.Network("XX", sites)], source="test").write(path, "STATIONXML")
    return path


def samples(out):
    files = [out / name for name in listed(out) if not name.endswith((".json", ".xml"))]
    return sum(sum(by_libmseed(path, "samplecnt")) for path in files)


def problems(out):
    found = run_json("verify", out, status=2)["problems"]
    return sorted({(one["kind"], one["file"]) for one in found})


def said(result):
    return " ".join(result["warnings"])


def test_card_after_card_with_the_same_path_and_name(tmp_path, raw, out, correct):
    for code, row in (("A", A), ("B", B), ("B", B)):  # and the second card once more
        noise(raw / "data.mseed", "2021-06-06", id=f"XX.{code}..LHZ")
        correct("--inventory", inventory(tmp_path / "i.xml", code), rows=[row])
    assert listed(out) == ["corrections.json", "data.mseed", "data_2.mseed", "stations.xml"]
    assert [one["channels"][0]["id"] for one in ledger(out)["files"]] == ["XX.A..LHZ", "XX.B..LHZ"]
    assert {c.station: c.knots[-1].skew_s for c in read_clocks(out / "stations.xml")} == {
        "A": 1,
        "B": 2,
    }
    assert run_json("verify", out)["ok"]


def test_two_cards_share_a_day_of_an_archive(raw, out, correct):
    for start in ("2021-06-06T03:00", "2021-06-06T01:00", "2021-06-06T03:00"):
        noise(raw / "data.mseed", start, seed=int(start[12]))
        os.utime(raw / "data.mseed", (0, 0))  # as from a recorder that dates no file
        correct("--layout", "sds")
    (day,) = out.glob("2021/*/*/*/*")
    assert [trace.stats.starttime.hour for trace in obspy.read(day)] == [0, 2]
    assert (samples(out), run_json("verify", out)["ok"]) == (12000, True)
    correct()  # the second layout takes its card out of the day, and leaves the other
    assert (len(obspy.read(day)), samples(out), run_json("verify", out)["ok"]) == (1, 12000, True)


def test_nothing_of_an_old_clock_is_left_to_deliver(raw, out, correct):
    noise(raw / "a", "2021-06-06")
    correct("--layout", "sds", rows=[A])
    result = correct("--layout", "sds", rows=[SLOW_A])
    assert listed(out) == ["2021/XX/A/LHZ.D/XX.A..LHZ.D.2021.157", "corrections.json"]
    (aside,) = result["set_aside"]
    assert (aside.endswith("2021.156"), "/.seatime/" in aside, "Set aside" in said(result)) == (
        True,
    ) * 3
    assert (samples(out), run_json("verify", out)["ok"]) == (6000, True)


@pytest.mark.parametrize("change", ["name", "layout", "refusal", "first release"])
def test_a_superseded_file_is_set_aside(raw, out, correct, change):
    noise(raw / "a", "2021-06-06")
    correct()
    if change == "first release":  # whose record has less to know an input by
        content = ledger(out)
        old = content["files"][0]["inputs"]
        old[0] = {key: old[0][key] for key in ("path", "bytes", "checksum", "warnings")}
        (out / "corrections.json").write_text(json.dumps(content))
    if change == "refusal":
        correct(rows=["A,2021-06-01T00:00,2021-06-02T00:00,0.1"], status=2)
    elif change == "layout":
        correct("--layout", "sds")
    else:
        (raw / "a").rename(raw / "b")
        correct()
    assert not (out / "a").exists()
    assert (out / ".seatime/set-aside/1/a").exists()


def test_only_what_the_record_shows_is_set_aside(raw, out, correct):
    noise(raw / "a", "2021-06-06")
    correct()
    (out / "a").write_bytes(edited := (out / "a").read_bytes()[:-512])
    (out / "mine").write_bytes(b"notes")
    assert "changed since" in said(correct("--layout", "sds"))
    assert ((out / "a").read_bytes(), (out / "mine").exists()) == (edited, True)


def test_an_earlier_card_with_an_old_clock_is_named(tmp_path, raw, out, correct):
    given = "--inventory", inventory(tmp_path / "i.xml", "A")
    noise(raw / "a", "2021-06-06")
    correct(*given, rows=[A])
    noise(raw / "a", "2021-06-07", seed=1)
    assert "another clock for their station: a." in said(correct(*given, rows=[SLOW_A]))
    assert problems(out) == [("header", "a_2"), ("inventory", "a")]


@pytest.mark.parametrize("options", [(), ("--layout", "sds"), ("--format", "mseed3")])
def test_repeated_records_are_written_once_and_counted(raw, out, correct, options):
    data = noise(raw / "a.mseed", "2021-06-06T01:00")
    count = len(data) // 512
    (raw / "a copy.mseed").write_bytes(data)
    (raw / "tail.mseed").write_bytes(data[-5120:] + data[-1024:])
    for _ in range(2):
        result = correct(*options)
        assert (result["files"], result["records"], result["repeats"]) == (1, count, count + 12)
    assert (samples(out), run_json("verify", out)["ok"]) == (6000, True)


def test_a_card_that_repeats_the_end_of_the_last_one(raw, out, correct):
    data = noise(raw / "a", "2021-06-06")
    (raw / "a").write_bytes(data[:5120])
    correct()
    (raw / "a").write_bytes(data[4096:])
    assert (correct()["repeats"], samples(out)) == (2, 6000)


def test_other_samples_at_the_same_time_are_kept_with_a_warning(raw, out, correct):
    for number in range(2):
        noise(raw / str(number), "2021-06-06", seed=number)
    assert "They hold other samples" in said(correct())
    assert (samples(out), problems(out)[0][0]) == (12000, "doubled")


@pytest.mark.parametrize("reclen", [512, 4096])
def test_of_a_raw_and_a_corrected_copy_the_corrected_one_counts(raw, out, correct, reclen):
    spike = np.random.default_rng(0).integers(-900, 900, 20_000).astype(np.int32)
    spike[10_000] = 10**6
    with (raw / "day").open("wb") as file:
        for quality, late_s, size in (("D", 0, 512), ("Q", 0.9, reclen)):
            trace = make_trace(spike, obspy.UTCDateTime("2021-06-06") + late_s, 20.0)
            trace.stats.mseed = {"dataquality": quality}
            trace.write(file, "MSEED", reclen=size)
    start_ns = parse_time("2021-06-06")
    window = Recording.open(raw).window("XX.A..BHZ", start_ns, start_ns + 1010 * SECOND_NS)
    assert window.times_ns(window.samples.argmax()) == start_ns + 500_900_000_000
    assert window.samples[window.present].tolist() == spike.tolist()
    correct("--if-corrected", "keep", rows=["A,2021-06-01T00:00,2021-06-11T00:00,-1.8"])
    assert samples(out) == 20_000


@pytest.mark.parametrize(
    ("row", "stamp"), [(50, "2100-01-01"), (0, "1970-01-01"), (9, "2021-04-01")]
)
def test_a_wild_stamp_is_named_and_set_aside(raw, out, correct, row, stamp):
    times = [datetime(2021, 6, 6) + timedelta(0, 100 * n) for n in range(100)]
    times[row] = datetime.fromisoformat(stamp)
    (raw / "a").write_bytes(b"".join(map(record, times)))
    result = run_json("availability", raw, "--jobs", 1)
    assert f"set aside unread: {stamp}T00:00:00Z" in said(result)
    assert np.diff(Recording.open(raw).channels["XX.A..LHZ"].span_ns) <= 10_000 * SECOND_NS
    for layout in ("mirror", "sds"):
        result = correct("--layout", layout)
        assert (result["records"], stamp in said(result)) == (99, True)


def test_one_row_for_two_networks_is_a_warning(tmp_path, raw, out, correct):
    for network in ("XA", "YB"):
        noise(raw / network, "2021-06-06", id=f"{network}.A..LHZ")
    assert "names no network, and was applied to XA.A and YB.A" in said(correct())
    assert said(correct(rows=[f"XA.{A}", f"YB.{SLOW_A}"])) == ""
    assert [headers(out / name)[0].correction for name in ("XA", "YB")] == [-5000, 5000]


def test_an_unused_row_is_named_with_the_data_that_have_none(raw, correct):
    (raw / "a").write_bytes(record("2021-06-06", station="OBS01"))
    assert "Is OBS1 meant for XX.OBS01?" in said(correct(rows=["OBS1" + A[1:], B]))


def test_a_link_to_itself_and_brackets_in_a_folder(tmp_path, out):
    (folder := tmp_path / "leg [1]").mkdir()
    (folder / "a.mseed").write_bytes(record("2021-06-06"))
    (folder / "loop").symlink_to("loop")
    options = "--clock", write_sheet(tmp_path / "s.csv", A), "--out", out
    assert "leads to itself" in said(run_json("correct", folder, *options))
    assert run_json("correct", folder / "*.mseed", *options)["files"] == 1


def test_a_second_run_waits_and_a_killed_run_s_lock_lapses(out):
    script = "import sys, pathlib; from seatime._outputs import locked\n"
    script += "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    inside = threading.Event()

    def second():
        with locked(out):
            inside.set()

    with subprocess.Popen([sys.executable, "-c", script, out], **pipes) as first:
        first.stdout.readline()
        (waiting := threading.Thread(target=second, daemon=True)).start()
        assert not inside.wait(0.3)
        first.kill()
    waiting.join(30)
    assert inside.is_set()


def test_cleaned_files_from_other_input_are_not_replaced(tmp_path, raw, out):
    command = "deglitch", raw, "--out", out, "--jobs", 1
    noise(raw / "a", "2021-06-06")
    run_json(*command)
    moved = run_json(*command, "--clock", write_sheet(tmp_path / "s.csv", A))
    assert "Set aside" in said(moved)
    (name,) = listed(out)
    noise(raw / "a", "2021-06-06", seed=1)
    again = run_json(*command, "--clock", tmp_path / "s.csv", status=2)
    assert ("made from other input" in again["error"], listed(out)) == (True, [name])


@pytest.fixture
def delivery(tmp_path, raw, out, correct):
    noise(raw / "a", "2021-06-06")
    (raw / "b").write_bytes(series("2021-06-06", 3, station="B"))
    correct("--inventory", inventory(tmp_path / "i.xml", "A", "B"), rows=[A, "B,2021-06-01,,"])
    assert run_json("verify", out) | {"records": 0} == {
        **{"ok": True, "files": 2, "records": 0},
        **{"problems": [], "failed": [], "warnings": []},
    }
    return out


def patch(path, at, new):
    data = bytearray(path.read_bytes())
    data[at : at + len(new)] = new
    path.write_bytes(data)


def reword(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (lambda d: (d / "a").unlink(), [("missing", "a")]),
        (lambda d: (d / "stations.xml").unlink(), [("missing", "stations.xml")]),
        (lambda d: shutil.copy(d / "a", d / "copy"), [("extra", "copy")]),
        (lambda d: patch(d / "a", 300, b"\x55"), [("changed", "a")]),
        (lambda d: patch(d / "b", 38, b"\0"), [("changed", "b"), ("header", "b")]),
        (
            lambda d: patch(d / "a", 43, b"\0"),
            [("changed", "a"), ("header", "a"), ("inventory", "a")],
        ),
        (
            lambda d: patch(d / "b", 512, (d / "b").read_bytes()),
            [("changed", "b"), ("doubled", "b")],
        ),
        (lambda d: reword(d / "stations.xml", "00:00:01Z", "00:00:02Z"), [("inventory", "a")]),
        (
            lambda d: reword(d / "corrections.json", '"drift_s": 1.0', '"drift_s": 2'),
            [("header", "a")],
        ),
        (
            lambda d: reword(d / "stations.xml", 'code="B"', 'code="C"'),
            [("inventory", "stations.xml")],
        ),
    ],
)
def test_verify_names_each_kind_of_damage(delivery, damage, expected):
    damage(delivery)
    assert problems(delivery) == expected


@pytest.mark.parametrize("options", [(), ("--format", "mseed3"), ("--resample",)])
def test_verify_passes_data_over_a_leap_second(tmp_path, raw, out, correct, options):
    (raw / "a").write_bytes(series("2016-12-31T23:59:40.2", 20, count=2))
    given = "--inventory", inventory(tmp_path / "i.xml", "A")
    correct(*given, *options, rows=["A,2016-12-01,2017-01-31,1.7"])
    assert run_json("verify", out)["warnings"] == []


@pytest.mark.parametrize("options", [(), ("--format", "mseed3"), ("--resample",)])
def test_verify_passes_a_stepped_clock_and_a_later_lost_one(tmp_path, raw, out, options):
    at_ns, minute_ns = parse_time("2021-06-06T00:50"), 60 * SECOND_NS
    knots = (
        Knot(parse_time("2021-06-01"), 0.0),
        Knot(at_ns - minute_ns, 0.4, 0.01, True),
        Knot(at_ns + minute_ns, -0.6, 0.01, True),
        Knot(parse_time("2021-06-11"), -0.2),
    )
    step = Step(at_ns, -1.0, (at_ns - minute_ns, at_ns + minute_ns))
    stepped = Clock(station="A", source="combined", knots=knots, steps=(step,))
    lost = Clock.from_readings("A", [(parse_time("2021-07-01"), 0, 0)])
    write_clocks([stepped, lost], tmp_path / "c.json")
    noise(raw / "a", "2021-06-06")
    noise(raw / "b", "2021-07-06")
    given = "--clock", tmp_path / "c.json", "--inventory", inventory(tmp_path / "i.xml", "A")
    run_json("correct", raw, *given, "--out", out, "--jobs", 1, *options)
    assert 0 < sum(map(bool, by_libmseed(out / "a", "flags"))) < 4
    assert run_json("verify", out)["ok"]


def test_a_cruise_with_one_code_in_two_networks(tmp_path, raw, out):
    for network in ("XA", "YB"):
        noise(raw / network, "2021-06-06", 600, f"{network}.A..LHZ")
    write_sheet(tmp_path / "s.csv", f"XA.{A}", f"YB.{SLOW_A}")
    (tmp_path / "p.csv").write_text("station,lat,N/S,lon,elevation\nA,10,S,20,-4000\n")
    cruise = tmp_path / "cruise.toml"
    cruise.write_text('name = "x"\ndata = ["raw"]\nclock = ["s.csv"]\nstations = "p.csv"\n')
    _, places = run_json("process", cruise, "--dry-run", "--jobs", 1)["tables"]
    assert (places["columns"][1]["headers"], places["columns"][1]["first"]) == (
        ["lat", "N/S"],
        "-10 deg",
    )
    stations = run_json("process", cruise, "--out", out, "--jobs", 1)["stations"]
    assert [one["drift_ppm"] for one in stations] == pytest.approx([1 / 0.864, -1 / 0.864])
    assert [(net.code, net[0].elevation) for net in obspy.read_inventory(out / "stations.xml")] == [
        ("XA", -4000),
        ("YB", -4000),
    ]
    assert run_json("verify", out)["ok"]


@pytest.mark.parametrize("options", [(), ("--resample",)])
def test_a_run_on_some_days_of_a_file_leaves_the_others(raw, out, correct, options):
    noise(raw / "a", "2021-06-06", 20_000)
    cut = "2021-06-06T02:00"
    for window in (("--end", cut), ("--start", cut), ("--end", cut), ()):
        result = correct(*window, *options)
        if window[:1] == ("--start",):
            assert "Written: a as a_2" in said(result) and "overlap" not in said(result)
        assert run_json("verify", out)["ok"]
        assert len(listed(out)) == 2 or abs(samples(out) - 20_000) <= len(options)
    assert listed(out) == ["a", "corrections.json"] and abs(samples(out) - 20_000) <= len(options)
    assert "leaves out some times" in said(correct("--end", cut, *options, rows=[SLOW_A]))


def test_a_cut_copy_gives_no_file_and_none_is_named(raw, out, correct):
    whole = noise(raw / "a", "2021-06-06")
    correct()
    (raw / "a").write_bytes(whole[:2048])
    assert "a_2" not in said(correct()) and samples(out) == 6000


def test_verify_finds_two_clocks_for_one_deployment(raw, out, correct):
    for day, row in ((3, A), (6, SLOW_A)):
        noise(raw / "a", f"2021-06-0{day}", seed=day)
        correct(rows=[row])
    assert problems(out) == [("header", "a_2")]


def test_a_run_on_some_hours_leaves_the_rest_of_an_archives_day(raw, out, correct):
    noise(raw / "a", "2021-06-06T01:00", 20_000)
    cut, later = "2021-06-06T02:00", "2021-06-06T03:00"
    correct("--layout", "sds", "--end", cut)
    for window in (("--start", cut), ("--start", cut, "--end", later), ()):
        correct("--layout", "sds", *window)
        assert (samples(out), run_json("verify", out)["ok"]) == (20_000, True)
