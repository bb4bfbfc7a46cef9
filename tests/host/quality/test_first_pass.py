import numpy as np
import pytest
from scipy import signal

from seatime import dsp
from seatime._times import SECOND_NS, parse_time
from seatime.clock import Clock, Clocks, read_clocks, read_log
from seatime.quality import availability, deglitch, denoise, ppsd, with_slow_copies
from seatime.quality._availability import _timelines
from seatime.quality._spectra import _hours
from seatime.recording import Recording, resampled
from seatime.tasks import Runner, _runner
from seatime_shared import record
from tests.host.quality.support import START, noise, save, write_log
from tests.host.quality.test_deglitch import fall_db, samples, train
from tests.host.quality.test_denoise import station
from tests.host.quality.test_ppsd import peer_db
from tests.support import DAY_S, write_sheet

ID, T0 = "XX.A..BHZ", START.ns
GAINS_50_PPM = Clocks((Clock.from_readings("A", [(T0, 0, 0), (T0 + 10**5 * SECOND_NS, 5.0, 0)]),))


@pytest.fixture
def short_parts(monkeypatch):
    monkeypatch.setattr(_hours, "_MOST_PER_TASK", 2)


@pytest.mark.parametrize(("size", "count"), [(64, 1), (8192, 4), (16384, 5)])
def test_the_compiled_kernel_gives_scipys_power(size, count):
    data = np.random.default_rng(0).normal(size=size * (count + 3) // 4).astype(np.float32)
    lines = np.random.default_rng(1).normal(size=(count, 2)).astype(np.float32) / np.float32(size)
    taper = signal.windows.tukey(size, 0.2)
    np.testing.assert_allclose(dsp.cosine_taper(size, 0.2), taper, atol=1e-12)
    windows = np.lib.stride_tricks.sliding_window_view(data, size)[:: size // 4]
    detrended = windows - lines[:, :1] - lines[:, 1:] * np.arange(size)
    expected = np.sum(np.abs(np.fft.rfft(detrended * taper)) ** 2, axis=0)
    found = dsp.summed_power(data, size // 4, lines, taper.astype(np.float32))
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_fast_data_with_a_tide_match_obspy(tmp_path):
    tide = 3e5 * np.sin(np.arange(2 * 72000) / 1.4e5)
    recording = save(tmp_path, noise(2, 20.0) + tide + 1e6, rate=20.0)
    (ours,) = ppsd(recording, units="m/s")
    stream = recording.window(ID, *recording.channel(ID).span_ns).to_stream()
    np.testing.assert_allclose(ours.psd_db, peer_db(stream), atol=0.01)


def test_hours_are_dated_in_utc_and_extend_without_doubles(tmp_path):
    recording = save(tmp_path, noise(6)).with_clocks(GAINS_50_PPM)
    (result,) = ppsd(recording, units="m/s")
    expected_s = 1800 * np.arange(11) * (1 - 5e-5)
    np.testing.assert_allclose((result.start_ns - T0) / 1e9, expected_s, atol=1e-3)
    assert _hours.joined([result, result]).start_ns.tolist() == result.start_ns.tolist()
    assert _hours.joined([result, result]).skipped == {}


@pytest.mark.parametrize("rate_hz", [1.0, 0.25])
def test_a_slow_copy_gives_the_true_signal_under_drift_and_across_a_gap(
    tmp_path, short_parts, monkeypatch, rate_hz
):
    for start_s in (0, 7300.037):
        true_s = (start_s + np.arange(140_000) / 20) * (1 - 5e-5)
        values = 8e6 + np.sin(2 * np.pi * 0.09 * true_s)
        raw = save(tmp_path / "in", values, start_s, 20.0, dtype=float)
    copied = with_slow_copies(raw, {ID: [1.0]}, Runner(keep=tmp_path / "kept"))
    span = ID, T0 - 10 * SECOND_NS, T0 + 14_400 * SECOND_NS, rate_hz
    direct = resampled(raw.with_clocks(GAINS_50_PPM), *span)
    with monkeypatch.context() as patch:
        patch.setattr("seatime.recording._recording.decoded", None)
        slow = resampled(copied.with_clocks(GAINS_50_PPM), *span)
    assert slow.runs() == direct.runs()
    error = slow.samples - 8e6 - np.sin(2 * np.pi * 0.09 * (np.arange(len(slow)) / rate_hz - 10))
    assert max(np.abs(error[run][40:-40]).max() for run in slow.runs()) < 1e-4


def test_the_records_serve_at_a_leap_second_and_where_a_copy_is_damaged(tmp_path, short_parts):
    midnight_ns = parse_time("2017-01-01")
    raw = save(tmp_path / "in", noise(5, 10.0), (midnight_ns - T0) / 1e9 - 9000, 10.0)
    clocks = read_clocks([write_sheet(tmp_path / "s.csv", "A,2016-06-01,2017-06-01,1.5")])
    copied = with_slow_copies(raw, {ID: [1.0]}, Runner(keep=tmp_path / "kept"))
    min((tmp_path / "kept/slow").rglob("*.npz")).write_bytes(b"PK")
    span = ID, midnight_ns - 8000 * SECOND_NS, midnight_ns + 8000 * SECOND_NS, 1.0
    slow, direct = (resampled(one.with_clocks(clocks), *span) for one in (copied, raw))
    np.testing.assert_allclose(slow.samples, direct.samples, atol=0.01)


def test_a_periodic_train_is_found_beside_a_logged_one(tmp_path):
    times_s = np.array([2000.3, 7100.9, 10250.5, 21999.7, 30000.4, 33500.8])
    clean = noise(12, sigma=10)
    pulses = train(len(clean), times_s)
    pulses += train(len(clean), np.arange(900, 43200, 2750.6), lambda t: 20 * t * np.exp(-t / 40))
    log = write_log(tmp_path / "a.stlog", [(record.LEVEL, START + t, {}) for t in times_s])
    recording = save(tmp_path / "in", clean + pulses)
    (result,) = deglitch(recording, tmp_path / "out", logs=[read_log(log)])
    assert result.periods_s == pytest.approx([2750.6], abs=0.1) and len(result.time_ns) == 6 + 16
    assert fall_db(pulses, samples(result.files) - clean) > 25


def test_an_added_day_redoes_only_the_end(tmp_path, monkeypatch):
    _, vertical, inputs = station(6 * 24, 0.25)
    names, perform = [], _runner._perform
    monkeypatch.setattr(_runner, "_perform", lambda task: names.append(task.name) or perform(task))
    for days in (range(5), [5]):
        for day in days:
            for code, values in (("BHZ", vertical), ("BH1", inputs["BH1"])):
                save(
                    tmp_path / "in", values.reshape(6, -1)[day], day * DAY_S, 0.25, f"XX.A..{code}"
                )
        names.clear()
        runner = Runner(keep=tmp_path / "out/.seatime")
        (result,) = denoise(Recording.open(tmp_path / "in"), tmp_path / "out", runner=runner)
    assert len(result.files) == 6
    assert [name[-5:] for name in names if name.startswith("transfer")] == ["day 5", "day 6"]
    assert 2 <= sum(name.startswith("denoise") for name in names) <= 3  # and its neighbours


def test_gaps_and_overlaps_are_counted_across_the_parts_of_a_channel(tmp_path, monkeypatch):
    monkeypatch.setattr(_timelines, "_SAMPLES_PER_TASK", 1000)
    for start_s in (0, 1800, 3000, 7200, 9000):
        recording = save(tmp_path, noise(0.5), start_s)
    (found,) = availability(recording, grade=False)
    assert (found.gaps, found.overlaps) == (1, 1)
    assert found.percent == pytest.approx(100 * 8400 / 10800)
