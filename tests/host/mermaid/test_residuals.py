import csv

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace
from obspy.io.sac.sacpz import attach_paz

from seatime.dsp._poles import read_poles_zeros
from seatime.errors import InputError
from seatime.mermaid import ResidualSettings, measure_residuals, pick_record, read_profile
from seatime.mermaid._pressure import MERMAID, to_pascals
from seatime.mermaid._residuals._band import choose_band
from seatime.mermaid._residuals._correlate import match
from seatime.mermaid._series import Series
from tests.support import run, run_json

TIMES = np.arange(-2400, 2401) * 0.05
CATALOG = """time,latitude,longitude,depth,mag
2018-08-17T15:35:01Z,-7.426,119.834,529,6.5
2018-08-17T15:38:00Z,-20,-178,600,5.0
2018-08-16T15:35:01Z,-7.426,119.834,529,7.5
"""


@pytest.fixture
def quake(reference):
    return reference / "mermaid-2018"


def published(quake):
    with (quake / "expected.csv").open() as file:
        return {
            row.pop("station"): {k: float(v) for k, v in row.items()}
            for row in csv.DictReader(file)
        }


def altered(quake, folder, kind="observed", number="09", **changes):
    (path,) = (quake / kind).glob(f"*[._]{number}_*")
    sac = SACTrace.read(path)
    for name, value in changes.items():
        setattr(sac, name, value(getattr(sac, name)) if callable(value) else value)
    folder.mkdir(exist_ok=True)
    sac.write(str(folder / path.name))
    return folder / path.name


def packet(at_s, hz=1.0, width_s=1.0):
    return np.exp(-(((TIMES - at_s) / width_s) ** 2)) * np.sin(2 * np.pi * hz * (TIMES - at_s))


def test_the_published_catalogue_is_reproduced(quake, tmp_path):
    options = "--synthetic", quake / "synthetic", "--out", tmp_path
    records = run_json("mermaid", "residual", quake / "observed", *options)["records"]
    assert [record["station"] for record in records] == list(published(quake))
    for ours, theirs in zip(records, published(quake).values(), strict=True):
        assert ours["band_hz"] == pytest.approx([theirs["low_hz"], theirs["high_hz"]], abs=0.1001)
        assert ours["snr"] == pytest.approx(theirs["snr_pass"], rel=0.1)
        assert ours["shift_s"] == pytest.approx(theirs["shift_s"], abs=0.15)
        assert ours["correlation"] >= theirs["correlation"] - 0.05
        assert ours["pick_correction_s"] == pytest.approx(theirs["pick_correction_s"], abs=0.01)
        assert ours["accepted"]
    assert records[1]["relative_percent"] == pytest.approx(100 * 4.10 / 622.64, abs=0.03)
    names = {path.name[:10] for path in tmp_path.glob("*.*")}
    assert names >= {"residuals.", "histograms", "section_20"}
    assert run_json("mermaid", "residual", quake / "observed", *options)["records"] == records


def test_the_real_seafloor_gives_the_published_shift(quake):
    settings = ResidualSettings(profile=read_profile(quake / "specfem2d/azimuth000_profile.csv"))
    found = measure_residuals(quake / "observed/*.09_*", quake / "synthetic", settings=settings)
    assert found.records[0].shift_s == pytest.approx(4.10, abs=0.15)
    assert found.records[0].seafloor == "profile"


@pytest.mark.parametrize(("later_s", "by_envelope"), [(-7.33, False), (10.21, True), (-18, True)])
def test_a_clock_error_shows_as_the_same_shift(quake, tmp_path, later_s, by_envelope):
    path = altered(quake, tmp_path, b=lambda b: b + later_s, t0=lambda t: t + later_s)
    (found,) = measure_residuals(path, quake / "synthetic").records
    assert found.shift_s == pytest.approx(4.10 + later_s, abs=0.15)
    assert (found.envelope_shift_s is not None) == by_envelope


def test_a_bare_header_is_filled_from_the_picker_and_a_catalog(quake, tmp_path):
    bare = {"evla": None, "evlo": None, "t0": None, "user9": None}
    record = altered(quake, tmp_path, **bare)
    synthetic = altered(quake, tmp_path, "synthetic", **bare)
    (tmp_path / "events.csv").write_text(CATALOG)
    arguments = "mermaid", "residual", record, "--synthetic", synthetic
    assert "ray parameter" in run_json(*arguments, status=2)["failed"][0]["reason"]
    (found,) = run_json(*arguments, "--catalog", tmp_path / "events.csv")["records"]
    assert (found["pick"], found["event_time"]) == ("automatic", "2018-08-17T15:35:01Z")
    assert found["shift_s"] == pytest.approx(4.10, abs=0.15)


@pytest.mark.parametrize(
    ("kind", "changes", "cause"),
    [
        ("observed", {"stdp": 5000}, "below the seafloor"),
        ("observed", {"stdp": None}, "stdp"),
        ("observed", {"stel": 0}, "no seafloor"),
        ("observed", {"data": lambda data: data[:2000]}, "too short"),
        ("observed", {"data": np.zeros_like}, "flat"),
        ("observed", {"t0": 40}, "same earthquake"),
        ("observed", {"nzjday": 100}, "no synthetic"),
        ("observed", {"kevnm": "NOT CORRECTED"}, "not corrected"),
        ("synthetic", {"user9": 2000}, "post-critical"),
        ("synthetic", {"data": np.zeros_like}, "no arrival"),
        ("synthetic", {"data": lambda data: data[:2470]}, "too short"),
    ],
)
def test_a_bad_record_fails_alone(quake, tmp_path, kind, changes, cause):
    for each in ("observed", "synthetic"):
        altered(quake, tmp_path / each, each, "10")
        altered(quake, tmp_path / each, each, **(changes if each == kind else {}))
    found = measure_residuals(tmp_path / "observed", tmp_path / "synthetic")
    assert [record.station for record in found.records] == ["P0010"]
    assert cause in found.failed[0].reason


def test_a_damaged_file_fails_alone(quake, tmp_path):
    good, cut = altered(quake, tmp_path, number="10"), altered(quake, tmp_path)
    (tmp_path / "empty.sac").touch()
    cut.write_bytes(cut.read_bytes()[:3000])
    found = measure_residuals([cut, tmp_path / "empty.sac", good], quake / "synthetic")
    assert (len(found.records), len(found.failed)) == (1, 2)


def test_automatic_picks_agree_with_the_catalogue(quake, tmp_path):
    (tmp_path / "events.csv").write_text(CATALOG)
    for number in ("08", "09", "10", "11", "12"):
        altered(quake, tmp_path / "bare", number=number, t0=None)
    found = run_json("mermaid", "pick", tmp_path / "bare", "--catalog", tmp_path / "events.csv")
    for ours, path in zip(found["records"], sorted(quake.glob("observed/*")), strict=True):
        sac = SACTrace.read(path)
        assert abs(obspy.UTCDateTime(ours["pick_time"]) - (sac.reftime + sac.t0)) < 0.2
        assert (ours["magnitude"], ours["phase"]) == (6.5, "P")
        theirs = published(quake)[ours["station"]]
        adjusted_s = theirs["shift_s"] + theirs["pick_correction_s"]
        assert ours["residual_s"] == pytest.approx(adjusted_s, abs=1.5)


def test_noise_is_not_picked(quake, tmp_path):
    noise = np.random.default_rng(0).normal(0, 1e5, 4800).astype(np.float32)
    path = altered(quake, tmp_path, t0=None, data=noise)
    with pytest.raises(InputError, match="no onset"):
        pick_record(path)


def test_the_built_in_response_is_the_published_one(quake):
    hz = np.geomspace(0.01, 10, 30)
    assert MERMAID.evaluate(hz) == pytest.approx(
        read_poles_zeros(quake / "mermaid.pz").evaluate(hz)
    )


def test_the_mistyped_response_is_noticed(quake):
    (path,) = quake.glob("observed/*.09_*")
    right, wrong = (
        run_json("mermaid", "band", path, "--response", quake / name)["warnings"]
        for name in ("mermaid.pz", "mermaid_mistyped.pz")
    )
    assert not right
    assert "no conjugate" in wrong[0]


def test_a_grid_gives_the_water_leg_of_a_picked_residual(reference, quake, tmp_path):
    (tmp_path / "events.csv").write_text(CATALOG)
    arguments = "pick", altered(quake, tmp_path, stel=0), "--catalog", tmp_path / "events.csv"
    dry = run_json("mermaid", *arguments)
    wet = run_json("mermaid", *arguments, "--bathymetry", reference / "ocean/etopo60.cdf")
    assert (len(dry["warnings"]), wet["warnings"]) == (1, [])
    leg_s = dry["records"][0]["residual_s"] - wet["records"][0]["residual_s"]
    assert leg_s == pytest.approx((5051 - 1518) / 1500 - 5051 / 5800, abs=0.06)


def test_counts_become_pascals_as_in_obspy(quake):
    trace = obspy.Trace(1e5 * packet(0), {"delta": 0.05})
    ours = to_pascals(Series(0, 20, trace.data)).samples
    attach_paz(trace, str(quake / "mermaid.pz"))
    trace.stats.paz.sensitivity = 1
    trace.simulate(paz_remove="self", pre_filt=(0.05, 0.1, 9, 10))
    assert np.abs(ours - trace.data).max() < 0.01 * np.abs(ours).max()


def test_the_rules_avoid_a_hum_and_order_as_they_should():
    noise = np.random.default_rng(3).normal(size=len(TIMES))
    hum = 30 * np.sin(2 * np.pi * 0.5 * TIMES)
    trace = Series(0, 20, noise + hum + 30 * packet(1, 1.5, 0.4))
    found = {rule: choose_band(trace, 120 * 10**9, rule) for rule in ("I", "II", "III", "IV")}
    width = {rule: np.ptp(choice.band_hz) for rule, choice in found.items()}
    assert all(0.6 < choice.band_hz[0] < 1.5 < choice.band_hz[1] for choice in found.values())
    assert width["III"] >= width["I"] and width["IV"] >= width["II"]
    assert found["I"].snr == found["I"].passband_snr.max() <= 2 * found["III"].snr


def test_the_band_command_draws_the_papers_example(quake, tmp_path):
    (path,) = quake.glob("observed/*.09_*")
    assert run_json("mermaid", "band", path, "--out", tmp_path)["band_hz"] == [0.4, 2]
    assert run_json("mermaid", "band", path, "--rule", "II")["band_hz"] == [0.6, 2]  # Fig. 4d
    assert (tmp_path / "band.png").exists()
    short = altered(quake, tmp_path, data=lambda data: data[:1950])
    assert "too short" in run("mermaid", "band", short).stderr


def test_a_ringing_wave_has_a_rival_peak_and_a_short_one_has_none():
    short, ringing = (
        match(3 * packet(1, 1, width_s), packet(-1.234, 1, width_s), 0.05, 2, 600)
        for width_s in (0.6, 3)
    )
    assert (short.shift_s, short.scale) == pytest.approx((2.234, 3), abs=0.005)
    assert (short.ambiguous, ringing.ambiguous) == (False, True)
    assert abs(ringing.rival_shift_s - ringing.shift_s) == pytest.approx(1, abs=0.05)
