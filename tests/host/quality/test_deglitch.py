import numpy as np
import obspy
import pytest
from scipy import signal

from seatime.clock import read_clocks, read_log
from seatime.errors import InputError, SeatimeWarning
from seatime.quality import deglitch
from seatime.recording import Recording, correct
from seatime_shared import record
from tests.host.quality.support import PILAB, START, noise, save, sync_and_check, write_log
from tests.support import DAY_S, run_json


def levelling(t):
    """A broadband sensor's answer to a step in tilt: 700 counts, and 1200 s long."""
    return 1000 * np.exp(-t / 200) * np.sin(2 * np.pi * t / 260)


def train(count, times_s, shape=levelling, rate=1.0, seed=1):
    t, total = np.arange(count) / rate, np.zeros(count)
    sizes = np.random.default_rng(seed).normal(1, 0.1, len(times_s))
    for time_s, size in zip(times_s, sizes, strict=True):
        near = (t >= time_s) & (t < time_s + 2400)
        total[near] += size * shape(t[near] - time_s)
    return total


def fall_db(pulses, left):
    return 10 * np.log10(np.sum(pulses**2) / np.sum(left**2))


def samples(files):
    stream = sum((obspy.read(file) for file in files), obspy.Stream())
    return stream.merge()[0].data


@pytest.fixture(scope="module")
def day(reference):
    return obspy.read(reference / PILAB).select(channel="LHZ")[0].data


def test_a_train_of_unknown_period_falls_by_25_db_in_a_real_day(day, tmp_path):
    pulses = train(len(day), np.arange(811.4, DAY_S, 3620.27))
    save(tmp_path / "in", day + pulses, dtype=float)
    (row,) = run_json("deglitch", tmp_path / "in", "--out", tmp_path / "out")["channels"]
    assert row["found"] and row["pulses"] == 24 and row["reduction_db"] > 25
    assert row["period_s"] == pytest.approx(3620.27, abs=0.1)
    assert fall_db(pulses, samples(row["files"]) - day) > 25
    assert not Recording.open(row["files"]).is_utc("XX.A..BHZ")
    assert (tmp_path / "out/XX.A..BHZ.glitch.png").exists()


def test_none_is_found_in_the_clean_day_and_it_is_written_unchanged(reference, tmp_path):
    results = deglitch(Recording.open(reference / PILAB), tmp_path)
    for result, trace in zip(results, obspy.read(reference / PILAB).sort(), strict=True):
        assert (result.found, result.period_s, result.reduction_db) == (False, None, None)
        np.testing.assert_array_equal(samples(result.files), trace.data)


def test_two_trains_are_found_amid_gaps_and_an_earthquake_is_neither_learnt_nor_harmed(
    day, tmp_path
):
    pulses = train(len(day), np.arange(500, DAY_S, 3619.7))
    pulses += train(len(day), np.arange(2500, DAY_S, 9519.3), lambda t: 40 * t * np.exp(-t / 40))
    since = np.arange(len(day)) - 33000.0  # on top of the tenth pulse
    quake = 2e4 * np.exp(-((since / 400) ** 2)) * np.sin(since / 4 + since**2 / 2e4)
    data = day + quake + pulses
    for first, last in ((0, 20000), (26000, 40400), (40410, len(day))):
        recording = save(tmp_path / "in", data[first:last], first)
    (result,) = deglitch(recording, tmp_path / "out")
    assert sorted(result.periods_s) == pytest.approx([3619.7, 9519.3], abs=0.1)
    cleaned = samples(result.files)
    assert cleaned.dtype == np.int32 and cleaned.mask.sum() == 6010
    left = (cleaned - day - quake).filled(0)
    during = np.abs(since) < 1500
    assert fall_db(pulses, left * ~during) > 25
    assert fall_db(quake, left * during) > 40


@pytest.mark.parametrize("state", ["raw", "clock", "corrected"])
def test_irregular_times_from_the_log_are_instrument_times(tmp_path, state):
    times_s = np.array([2000.3, 7100.9, 10250.5, 17000.1, 21999.7, 30000.4, 33500.8])
    clean = noise(10, sigma=10)
    pulses = train(len(clean), np.delete(times_s, 3))  # one levelling left no pulse
    recording = save(tmp_path / "in", clean + pulses)
    sync, check = sync_and_check("XX.A", START - 300 * DAY_S, START + DAY_S, 90.0)
    events = [(record.LEVEL, START + time_s, {}) for time_s in times_s]
    log = write_log(tmp_path / "a.stlog", [sync, *events, check])
    if state == "clock":
        recording = recording.with_clocks(read_clocks([log]))
    elif state == "corrected":
        correct(recording, read_clocks([log]), tmp_path / "corrected")
        recording = Recording.open(tmp_path / "corrected")
    (result,) = deglitch(recording, tmp_path / "out", logs=[read_log(log)])
    assert (len(result.time_ns), result.period_s) == (6, None)
    assert fall_db(pulses, samples(result.files) - clean) > 25
    written = Recording.open(result.files)
    assert written.is_utc("XX.A..BHZ") == (state != "raw")
    start_ns = recording.channel("XX.A..BHZ").start_ns
    assert written.channel("XX.A..BHZ").start_ns == pytest.approx(start_ns, abs=1e5)


def test_a_sharp_spike_goes_too_at_a_high_rate(tmp_path):
    rate, times_s = 12.5, np.arange(300.13, 4 * 3600, 1700.03)
    clean = noise(4, rate, sigma=5)
    spikes = train(len(clean), times_s, lambda t: 3000 * np.exp(-(((t - 1) / 0.15) ** 2)), rate)
    slow = train(len(clean), times_s, rate=rate)
    (result,) = deglitch(save(tmp_path / "in", clean + spikes + slow, rate=rate), tmp_path / "out")
    left = samples(result.files) - clean
    assert result.period_s == pytest.approx(1700.03, abs=0.1)
    assert fall_db(slow + spikes, left) > 25
    fast = signal.butter(4, 1, "high", fs=rate, output="sos")
    assert fall_db(signal.sosfilt(fast, spikes), signal.sosfilt(fast, left)) > 20


def test_a_tone_a_dead_channel_and_a_few_minutes_are_left_alone(tmp_path):
    save(tmp_path / "in", noise(12, sigma=10) + 500 * np.sin(np.arange(43200) / 7), id="XX.A..BH1")
    save(tmp_path / "in", np.zeros(43200), id="XX.A..BH2")
    results = deglitch(save(tmp_path / "in", noise(0.02)), tmp_path / "out", copy_clean=False)
    assert [(one.found, one.files) for one in results] == [(False, ())] * 3


def test_a_log_of_another_station_is_named_and_an_input_is_never_replaced(tmp_path):
    log = write_log(tmp_path / "b.stlog", sync_and_check("XX.B", START, START + DAY_S, 0.1))
    with pytest.warns(SeatimeWarning, match="A: the logs are of B"):
        deglitch(save(tmp_path / "in", noise(2)), tmp_path / "out", logs=[read_log(log)])
    with pytest.raises(InputError, match="both an input and a result"):
        deglitch(Recording.open(tmp_path / "out"), tmp_path / "out")


def test_rare_events_share_a_template_across_blocks_and_the_whole_channel_is_written(tmp_path):
    rate, times_s = 0.25, np.array([1.0, 2.5, 9.0, 11.5]) * DAY_S + 0.7
    clean = noise(12 * 24, rate, sigma=10)
    pulses = train(len(clean), times_s, rate=rate)
    log = write_log(tmp_path / "a.stlog", [(record.GLITCH, START + t, {}) for t in times_s])
    recording = save(tmp_path / "in", clean + pulses, rate=rate)
    (result,) = deglitch(recording, tmp_path / "out", logs=[read_log(log)], copy_clean=False)
    assert (len(result.files), len(result.time_ns)) == (12, 4)
    left = samples(result.files) - np.rint(clean + pulses) + pulses
    assert fall_db(pulses, left) > 25
    assert not left[round(3 * DAY_S * rate) : round(8 * DAY_S * rate)].any()


@pytest.mark.parametrize(
    ("scale", "first_s", "period_s", "least_db"), [(50, 100, 3620.13, 45), (0.15, 3400, 2750.6, 12)]
)
def test_huge_pulses_keep_their_period_and_faint_ones_spare_a_real_earthquake(
    day, tmp_path, scale, first_s, period_s, least_db
):
    pulses = scale * train(len(day), np.arange(first_s, DAY_S, period_s))  # a quake is at 61100 s
    (result,) = deglitch(save(tmp_path / "in", day + pulses, dtype=float), tmp_path / "out")
    assert result.periods_s == pytest.approx([period_s], abs=0.1)
    assert fall_db(pulses, samples(result.files) - day) > least_db
