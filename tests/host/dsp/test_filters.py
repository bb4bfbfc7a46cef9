import numpy as np
import pytest
from obspy.signal import filter as peer

from seatime.dsp._filters import bandpass
from seatime.errors import InputError


@pytest.mark.parametrize("zero_phase", [False, True])
def test_the_band_pass_is_obspys_away_from_the_ends(zero_phase):
    noise = np.random.default_rng(1).normal(size=4000)
    ours = bandpass(noise, 20, (0.5, 2), zero_phase=zero_phase)
    theirs = peer.bandpass(noise, 0.5, 2, 20, corners=4, zerophase=zero_phase)
    assert ours[1000:3000] == pytest.approx(theirs[1000:3000], abs=1e-8)


def test_an_offset_does_not_ring_and_nothing_comes_before_an_onset():
    samples = np.full((2, 500), 8_000_000, np.int32)
    samples[:, 300] += 1000
    filtered = bandpass(samples, 20, (0.5, 2))
    assert not filtered[:, :300].any()
    assert filtered[:, 300:].any()


def test_a_band_that_ends_at_nyquist_is_a_high_pass():
    fastest = (-1.0) ** np.arange(500)
    assert bandpass(fastest, 10, (1, 5))[400:] == pytest.approx(fastest[400:])


def test_a_band_above_nyquist_is_refused():
    with pytest.raises(InputError, match="Nyquist"):
        bandpass(np.zeros(100), 10, (1, 6))
