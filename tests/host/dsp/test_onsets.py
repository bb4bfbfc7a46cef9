import numpy as np
import obspy
import pytest

from seatime.dsp._onsets import find_onsets, pick_onset

BANDS = [(0.5, 2.0), (1.0, 4.0)]


def arrival(rate, at_s, length_s=120):
    after = np.maximum(np.arange(round(length_s * rate)) / rate - at_s, 0)
    return np.sin(2 * np.pi * 1.3 * after) * np.exp(-after / 3)


@pytest.mark.parametrize("rate", [10, 62.5, 250])
def test_an_onset_is_found_at_any_rate(rate):
    noise = np.random.default_rng(2).normal(size=round(120 * rate))
    (onset,) = find_onsets(1e5 + noise + 30 * arrival(rate, 70), rate, BANDS)
    assert onset.time_s == pytest.approx(70, abs=0.3)


def test_sigma_grows_as_the_signal_fades_and_covers_the_scatter():
    rng = np.random.default_rng(3)
    sigmas = []
    for amplitude in (100, 10, 4):
        traces = rng.normal(size=(40, 2400)) + amplitude * arrival(20, 70)
        onsets = [find_onsets(trace, 20, BANDS)[0] for trace in traces]
        sigmas.append(np.mean([onset.sigma_s for onset in onsets]))
        assert np.std([onset.time_s for onset in onsets]) < sigmas[-1]
    assert sigmas == sorted(sigmas)


def test_a_second_arrival_is_a_second_onset():
    trace = np.random.default_rng(4).normal(size=2400) + 10 * arrival(20, 50) + 40 * arrival(20, 75)
    times = [onset.time_s for onset in find_onsets(trace, 20, BANDS)]
    assert times == pytest.approx([50, 75], abs=0.4)


@pytest.mark.parametrize("size", [0, 5, 72_000])
def test_noise_and_silence_have_no_onset(size):
    assert find_onsets(np.random.default_rng(5).normal(size=size), 20, BANDS) == []
    assert find_onsets(np.ones(size), 20, BANDS) == []
    assert pick_onset(np.zeros(size), 20, BANDS[0]) is None


@pytest.mark.filterwarnings("ignore:Sample spacing")
def test_real_p_waves_are_picked_where_their_catalogue_has_them(reference):
    paths = sorted((reference / "mermaid-2018/observed").glob("*.sac"))
    assert len(paths) == 5
    for path in paths:
        trace = obspy.read(path)[0]
        onset = find_onsets(trace.data, trace.stats.sampling_rate, BANDS)[0]
        assert onset.time_s == pytest.approx(trace.stats.sac.t0, abs=0.6)
