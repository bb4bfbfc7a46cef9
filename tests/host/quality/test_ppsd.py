import numpy as np
import obspy
import pytest
from obspy.signal import PPSD

from tests.support import make_trace, run_json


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
