import numpy as np
import obspy
import pytest
from scipy import signal

from seatime.clock import read_clocks
from seatime.quality import denoise
from seatime.recording import Recording
from tests.host.quality.support import PILAB, epoch, inventory, noise, save
from tests.support import run_json, write_sheet


def gain_db(before, after, rate=1.0, average="median"):
    """The mean gain from 20 to 100 s, and that of the worst octave."""
    options = {"nperseg": round(1000 * rate), "average": average, "detrend": "linear"}
    frequencies, power = signal.welch(np.array([before, after], float), rate, **options)
    gain = 10 * np.log10(power[0] / power[1])
    lows = 0.002 * 2.0 ** np.arange(np.log2(rate / 0.008))
    bands = [(0.01, 0.05), *zip(lows, 2 * lows, strict=True)]
    stated, *octaves = (gain[(frequencies >= a) & (frequencies <= b)].mean() for a, b in bands)
    return stated, min(octaves)


def samples(result):
    return sum((obspy.read(file) for file in result.files), obspy.Stream()).merge()[0].data


def station(hours, rate=1.0):
    """A quiet vertical, the same with 1° of tilt toward 30° and with compliance, and the inputs."""
    first, second, pressure, quiet = (noise(hours, rate, 1e4, seed) for seed in range(4))
    tilt = np.tan(np.radians(1)) * (np.cos(np.pi / 6) * first + np.sin(np.pi / 6) * second)
    compliance = signal.lfilter([0.004, -0.002], [1, -0.8], pressure)
    return (
        quiet / 1e3,
        quiet / 1e3 + tilt + compliance,
        {"BH1": first, "BH2": second, "BDH": pressure},
    )


@pytest.mark.parametrize(("data", "least_db"), [("cascadia", 28.5), (PILAB, 6.2)])
def test_real_days_gain_their_targets_and_lose_in_no_band(reference, tmp_path, data, least_db):
    (row,) = run_json("denoise", reference / data, "--out", tmp_path, "--jobs", 1)["stations"]
    source = reference / data / "*Z.SAC" if data == "cascadia" else reference / data
    (before,), (after,) = obspy.read(source).select(component="Z"), obspy.read(row["files"][0])
    assert (after.id, after.stats.starttime) == (before.id, before.stats.starttime)
    rate = before.stats.sampling_rate
    stated, worst = gain_db(before.data, after.data, rate)
    assert stated > least_db and row["reduction_db"] == pytest.approx(stated, abs=0.5)
    assert min(worst, gain_db(before.data, after.data, rate, "mean")[1]) > -0.05


def test_a_known_tilt_is_reported_in_true_units_and_the_clock_is_marked(tmp_path):
    quiet, vertical, inputs = station(8, 4.0)
    for code, values in inputs.items():
        save(tmp_path / "in", values * (1 if code == "BDH" else 0.225), 0, 4.0, f"XX.A..{code}")
    sheet = write_sheet(tmp_path / "skews.csv", "A,2021-01-01,2021-12-01,2.0")
    recording = save(tmp_path / "in", vertical, rate=4.0).with_clocks(read_clocks([sheet]))
    epochs = [
        epoch(gain, code=code, rate=4.0)
        for code, gain in (("BHZ", 1), ("BH1", 0.225), ("BH2", 0.225))
    ]
    (result,) = denoise(recording, tmp_path / "out", inventory(A=epochs))
    assert result.tilt_deg == pytest.approx(1, abs=0.01)
    assert result.tilt_azimuth_deg == pytest.approx(30, abs=1)
    assert gain_db(quiet, samples(result), 4.0)[0] == pytest.approx(0, abs=0.5)
    assert Recording.open(result.files).is_utc("XX.A..BHZ")


def test_incoherent_channels_leave_the_vertical_as_it_is(tmp_path):
    quiet, _, inputs = station(12)
    for code, values in inputs.items():
        save(tmp_path / "in", values, id=f"XX.A..{code}")
    (result,) = denoise(save(tmp_path / "in", quiet, dtype=np.float32), tmp_path / "out")
    assert result.tilt_deg is None
    assert np.var(samples(result) - quiet) < 1e-3 * quiet.var()


def test_days_join_and_gaps_bumps_and_earthquakes_do_no_harm(tmp_path):
    quiet, vertical, inputs = station(48)
    since = np.arange(len(quiet)) - 30000.0
    quake = 3e4 * np.exp(-((since / 300) ** 2)) * np.sin(since / 5)
    inputs["BDH"][60000:61000] *= 300
    save(tmp_path / "in", inputs["BDH"] + 1e6 * np.sin(since / 7000), id="XX.A..BDH")
    save(tmp_path / "in", inputs["BH1"], id="XX.A..BH1")
    for first, last in ((0, 100_000), (103_000, len(quiet))):
        save(tmp_path / "in", inputs["BH2"][first:last], first, id="XX.A..BH2")
    for first, last in ((0, 140_000), (140_100, len(quiet))):
        recording = save(tmp_path / "in", (vertical + quake)[first:last], first)
    (result,) = denoise(recording, tmp_path / "out")
    cleaned = samples(result)
    assert len(result.files) == 2 and cleaned.mask.sum() == 100
    assert not Recording.open(result.files).is_utc("XX.A..BHZ")
    band = signal.butter(4, (0.01, 0.05), "band", fs=1, output="sos")
    before, after = (
        signal.sosfiltfilt(band, x) for x in (vertical - quiet, (cleaned - quiet - quake).filled(0))
    )
    for first, last, most in (
        (29000, 31000, 0.1),  # the earthquake
        (86000, 86800, 0.1),  # midnight
        (59500, 61500, 1.0),  # the bump
        (99500, 103500, 1.0),  # the gap in an input
    ):
        assert after[first:last].std() < most * before[first:last].std()


def test_a_lone_vertical_is_an_error_that_says_what_is_missing(tmp_path):
    save(tmp_path / "in", noise(3))
    answer = run_json("denoise", tmp_path / "in", "--out", tmp_path / "out", status=2)
    assert "no horizontal or pressure channel" in answer["error"]
