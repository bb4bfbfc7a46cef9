import numpy as np
import pytest

from seatime._times import SECOND_NS, parse_time
from seatime.clock import Clock, Clocks
from seatime.errors import InputError
from seatime.recording import Recording, Window
from seatime.recording._correction import _resample
from seatime.recording._correction._resample import REACH, resample, resampled
from tests.support import make_trace

T0 = parse_time("2021-06-01")
ID = "XX.A..BHZ"
RATES = [(50, 50), (50, 125), (50, 40), (62.5, 20), (50, 5), (100, 7), (6000, 10), (1, 0.1)]


def seconds(window):
    return (window.times_ns(np.arange(len(window))) - T0) / 1e9


def tone(rate_hz, frequency_hz, length_s, offset=0.0):
    times = 0.001234 + np.arange(round(length_s * rate_hz)) / rate_hz
    samples = offset + np.sin(2 * np.pi * frequency_hz * times)
    return Window.regular(ID, rate_hz, T0 + 1_234_000, samples)


@pytest.mark.parametrize(("before", "after"), RATES)
def test_a_tone_in_the_band_keeps_its_amplitude_and_time_on_a_large_offset(before, after):
    lower = min(before, after)
    moved = resample(tone(before, 0.39 * lower, 300 / lower, offset=8e6), after)
    assert moved.complete
    assert (moved.start_ns - T0) * after / 1e9 == pytest.approx(1)
    inner = slice(edge := int(REACH * after / lower), -edge)
    expected = 8e6 + np.sin(2 * np.pi * 0.39 * lower * seconds(moved))
    np.testing.assert_allclose(moved.samples[inner], expected[inner], atol=1e-4, rtol=0)


@pytest.mark.parametrize(("before", "after"), [pair for pair in RATES if pair[1] < pair[0]])
def test_nothing_above_the_new_nyquist_frequency_folds_back(before, after):
    for frequency_hz in np.geomspace(after / 2, before / 2, 12):
        moved = resample(tone(before, frequency_hz, 120 / after), after)
        assert np.abs(moved.samples[REACH:-REACH]).max() < 2e-5


def test_samples_that_are_on_the_grid_stay_as_they_are():
    samples = np.random.default_rng(0).normal(size=500)
    np.testing.assert_array_equal(
        resample(Window.regular(ID, 40, T0, samples), 40).samples, samples
    )


def test_drift_a_gap_and_the_offset_after_it_are_honoured(tmp_path, monkeypatch):
    monkeypatch.setattr(_resample, "_SAMPLES_PER_READ", 5000)
    for name, start_s in [("a", 0), ("b", 2100.037)]:
        true_s = (start_s + np.arange(20_000) / 10) / 1.00005
        trace = make_trace(np.sin(2 * np.pi * true_s))
        trace.stats.starttime += start_s
        trace.write(tmp_path / name, "MSEED")
    clock = Clock.from_readings("A", [(T0, 0, 0), (T0 + 10**5 * SECOND_NS, 5.0, 0)])
    recording = Recording.open(tmp_path, Clocks((clock,)))
    moved = resampled(recording, ID, T0 - 10 * SECOND_NS, T0 + 4000 * SECOND_NS, 4)
    assert (moved.start_ns, len(moved)) == (T0 - 10 * SECOND_NS, 16040)
    assert moved.runs() == [slice(40, 8040), slice(8440, 16040)]
    error = moved.samples - np.sin(2 * np.pi * seconds(moved))
    assert np.abs(error[np.r_[80:8000, 8480:16040]]).max() < 1e-4
    assert not moved.samples[~moved.present].any()


@pytest.mark.parametrize("size", [0, 1, 2, 5])
@pytest.mark.parametrize("rate_hz", [0.3, 10, 25])
def test_a_few_samples_are_enough(size, rate_hz):
    moved = resample(Window.regular(ID, 10, T0, np.full(size, 7.0)), rate_hz)
    assert moved.present.sum() == (size and int((size - 1) / 10 * rate_hz) + 1)
    np.testing.assert_allclose(moved.samples, 7)


def test_a_rate_of_zero_is_refused():
    with pytest.raises(InputError, match="0 Hz"):
        resample(tone(10, 1, 10), 0)
