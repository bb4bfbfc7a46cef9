import numpy as np
import obspy
import pytest
from obspy.signal import PPSD
from obspy.signal.spectral_estimation import get_nhnm, get_nlnm
from scipy import signal

from seatime.errors import InputError, SeatimeWarning
from seatime.quality import band_levels, ppsd, read_ppsd, write_ppsd
from seatime.quality._spectra._levels import peterson_db
from seatime.recording import Recording
from tests.host.quality.support import START, epoch, inventory, noise, save
from tests.support import make_trace, run_json

FLAT = {"poles": [], "zeros": [], "gain": 1.0, "sensitivity": 1.0}
WHITE_DB = 10 * np.log10(2 * 300**2)  # of `noise` at 1 Hz


def peer_db(stream, metadata=FLAT, **options):
    peer = PPSD(stream[0].stats, metadata, **options)
    peer.add(stream)
    return np.array(peer.psd_values)


def test_medians_of_a_real_day_are_within_a_tenth_of_a_decibel_of_obspy(reference):
    data = reference / "pilab/XS.S11D.LH.2016.12.11.mseed"
    xml = reference / "pilab/XS.S11_decimated.station.xml"
    ours = run_json("ppsd", data, "--inventory", xml, "--jobs", 1)["channels"]
    inventory = obspy.read_inventory(xml)
    for channel, trace in zip(ours, obspy.read(data).sort(), strict=True):
        handling = "hydrophone" if trace.stats.channel == "LDH" else None
        peer = PPSD(trace.stats, inventory, special_handling=handling)
        peer.add(trace)
        assert channel["segments"] == len(peer.psd_values) == 47
        np.testing.assert_allclose(channel["period_s"], peer.period_bin_centers)
        np.testing.assert_allclose(channel["median_db"], np.median(peer.psd_values, 0), atol=0.1)


def test_white_noise_has_its_level_and_hours_with_a_gap_are_skipped(tmp_path):
    noise = np.random.default_rng(1).normal(0, 3, 6 * 36000).astype(np.float32)
    make_trace(noise[:100_000]).write(tmp_path / "a", "MSEED")
    make_trace(noise[100_100:], "2021-06-01T02:46:50").write(tmp_path / "b", "MSEED")
    (channel,) = run_json("ppsd", tmp_path, "--units", "Pa")["channels"]
    assert (channel["segments"], channel["skipped"]) == (9, 2)
    assert channel["median_db"][10] == pytest.approx(10 * np.log10(2 * 9 / 10), abs=0.5)


def test_real_data_with_gaps_match_obspy_when_it_skips_them(reference):
    path, end = reference / "gofar/G06_5Hz.mseed", obspy.UTCDateTime("2008-02-02")
    (ours,) = ppsd(Recording.open(path).select(end_ns=end.ns), units="m/s")
    theirs = peer_db(obspy.read(path, endtime=end), skip_on_gaps=True)
    assert ours.skipped == {"gap": 3}
    np.testing.assert_allclose(ours.psd_db, theirs, atol=0.01)


def test_a_spectrum_too_steep_for_single_precision_still_matches(tmp_path):
    steep = signal.sosfilt(signal.butter(6, 0.02, output="sos"), noise(3, sigma=1e9)) + noise(
        3, sigma=0.01
    )
    (ours,) = ppsd(save(tmp_path, steep + 1e9, dtype=float), units="m/s")
    np.testing.assert_allclose(ours.psd_db, peer_db(obspy.read(tmp_path / "*")), atol=0.01)
    tone = 1e9 * np.sin(np.arange(10800) * np.pi / 8) + noise(3, sigma=0.01)
    (ours,) = ppsd(save(tmp_path / "b", tone, dtype=float), units="m/s")
    np.testing.assert_allclose(ours.psd_db, peer_db(obspy.read(tmp_path / "b/*")), atol=0.01)


@pytest.mark.parametrize(
    ("reason", "damage"),
    [
        ("flat", lambda x: x[9100:9110].fill(0)),
        (
            "clipped",
            lambda x: np.copyto(
                x[9100:9400], 1e5 + np.clip(9e3 * np.sin(np.arange(300) / 9), -7e3, 7e3)
            ),
        ),
        ("clipped", lambda x: x[9100:9101].fill(2**23 - 1)),
    ],
)
def test_hours_with_filled_gaps_or_clipping_are_skipped_and_counted(tmp_path, reason, damage):
    samples = noise(6) + 1e5
    damage(samples)
    (result,) = ppsd(save(tmp_path, samples), units="Pa")
    assert result.skipped == {reason: 2}
    assert result.psd_db[:, :20].max() < WHITE_DB + 1


def test_a_dead_channel_is_counted_but_a_quiet_or_smooth_one_is_kept(tmp_path):
    save(tmp_path, np.full(7200, 17), id="XX.A..BH1")
    save(tmp_path, noise(2) > 0, id="XX.A..BH2")
    save(tmp_path, noise(2, sigma=1.0), id="XX.A..BH3")
    swell = signal.sosfilt(
        signal.butter(4, (0.1, 0.2), "band", fs=50, output="sos"), noise(2, 50, 2000)
    )
    results = ppsd(save(tmp_path, swell, rate=50), units="m/s")
    assert [one.skipped for one in results] == [{"dead": 3}, {"dead": 3}, {}, {}]


def test_pressure_keeps_its_level_however_high_and_percentiles_are_exact(tmp_path):
    recording = save(tmp_path, noise(12), id="XX.A..BDH")
    (result,) = ppsd(recording, inventory(A=[epoch(0.01, code="BDH", unit="Pa")]))
    assert result.unit == "Pa"
    assert result.percentile_db(50)[8] == pytest.approx(WHITE_DB + 40, abs=0.5)
    assert result.percentile_db(50)[8] == np.sort(result.psd_db[:, 8])[11]
    assert band_levels(result).levels_db[0, 2] == pytest.approx(WHITE_DB + 40, abs=0.5)


def test_a_rate_a_little_off_and_an_epoch_with_no_start_give_the_same_levels(tmp_path):
    stations = inventory(A=[epoch(10)])
    (exact,) = ppsd(save(tmp_path / "a", noise(3.1)), stations)
    (off,) = ppsd(save(tmp_path / "b", noise(3.1), rate=1.00001), stations)
    assert len(exact.start_ns) == 5
    np.testing.assert_array_equal(off.psd_db, exact.psd_db)


def test_each_hour_takes_its_own_epoch(tmp_path):
    change, later = START + 3 * 3600, START + 5 * 3600
    epochs = [epoch(1, START, change), epoch(100, change, later), epoch(100, later)]
    (result,) = ppsd(save(tmp_path, noise(8)), inventory(A=epochs))
    assert result.skipped == {"no_response": 1}
    np.testing.assert_allclose(
        result.psd_db[:, 8], WHITE_DB - 40 * (result.start_ns >= change.ns), atol=1
    )


def test_a_response_in_other_multiples_is_scaled(tmp_path):
    channel = epoch(1, code="BDH", unit="Pa")
    channel.response.response_stages[0].input_units = "mbar"
    (result,) = ppsd(save(tmp_path, noise(4), id="XX.A..BDH"), inventory(A=[channel]))
    assert result.percentile_db(50)[8] == pytest.approx(WHITE_DB + 40, abs=0.5)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"rate": 50.0}, "data are at 1 Hz, but the inventory describes 50 Hz"),
        ({"location": "00"}, r"XX.B..BHZ.*nearest.*XX.B.00.BHZ"),
        ({"end": START - 9}, "at 2021-06-01T00:00:00Z, only from any time to 2021-05-31"),
    ],
)
def test_metadata_that_do_not_match_name_both_values_and_stop_one_channel(tmp_path, bad, message):
    save(tmp_path, noise(2), id="XX.B..BHZ")
    with pytest.warns(SeatimeWarning, match=message):
        results = ppsd(save(tmp_path, noise(2)), inventory(A=[epoch(1)], B=[epoch(1, **bad)]))
    assert [one.channel for one in results] == ["XX.A..BHZ"]


def test_a_recorder_that_wakes_for_just_over_an_hour_gives_a_segment_each_time(tmp_path):
    for wake in range(3):
        recording = save(tmp_path, noise(1.05, seed=wake), start_s=wake * 10_000)
    (result,) = ppsd(recording, units="Pa")
    assert ((result.start_ns - START.ns) // 10**9).tolist() == [0, 10_000, 20_000]


def test_a_stored_result_extended_with_new_days_equals_one_run(tmp_path):
    whole = save(tmp_path / "data", noise(30), start_s=0.3)
    common = ("ppsd", tmp_path / "data", "--units", "m/s", "--jobs", 1)
    run_json(*common, "--end", "2021-06-01T10:10", "--out", tmp_path / "out")
    (expected,) = ppsd(whole, units="m/s")
    later = whole.select(start_ns=(START + 7 * 3600 + 77).ns)
    (result,) = ppsd(later, units="m/s", extend=tmp_path / "out")
    assert result.skipped == {}
    np.testing.assert_array_equal(result.start_ns, expected.start_ns)
    np.testing.assert_allclose(result.psd_db, expected.psd_db, atol=1e-3)
    (row,) = run_json(*common, "--start", "2021-06-01T20", "--extend", tmp_path / "out")["channels"]
    assert (row["segments"], row["skipped_by_reason"]) == (19 + 19, {"gap": 21})


def test_a_stored_result_is_plain_arrays_and_a_damaged_one_is_refused(tmp_path):
    (result,) = ppsd(save(tmp_path / "data", noise(2)), units="Pa")
    write_ppsd(result, path := tmp_path / "a.ppsd.npz")
    with np.load(path) as stored:
        assert '"version": 1' in str(stored["header"])
        np.testing.assert_array_equal(stored["psd_db"], read_ppsd(path).psd_db)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="not a whole PPSD file"):
        read_ppsd(path)


def test_too_little_data_is_an_error_that_says_so(tmp_path):
    save(tmp_path, noise(0.5))
    assert "less than an hour" in run_json("ppsd", tmp_path, "--units", "Pa", status=2)["error"]


def test_petersons_models_match_obspys_tables():
    for which, (periods, levels) in enumerate((get_nlnm(), get_nhnm())):
        np.testing.assert_allclose(peterson_db(periods)[which], levels, atol=0.3)
