"""RESP, SEED, and SAC poles and zeros, where StationXML is taken. The files are ObsPy's own."""

import numpy as np
import obspy
import pytest
from obspy.core.util import get_example_file

from seatime.dsp import channel_epochs, evaluate
from seatime.earth import read_document, read_inventory, read_stations
from seatime.errors import InputError
from tests.support import make_trace, run_json

FREQUENCIES_HZ = np.array([0.01, 0.1, 0.3])


@pytest.mark.parametrize("name", ["IUANMO.resp", "IUANMO.dataless"])
def test_each_format_gives_the_response_of_the_stationxml(name):
    expected = obspy.read_inventory(get_example_file("IUANMO.xml"))[0][0][0].response
    (epoch,) = channel_epochs(read_inventory(get_example_file(name)), "IU.ANMO.00.LHZ")
    values, unit = evaluate(epoch, "IU.ANMO.00.LHZ", FREQUENCIES_HZ)
    wanted = expected.get_evalresp_response_for_frequencies(FREQUENCIES_HZ)
    assert (unit, values) == ("m/s", pytest.approx(wanted, rel=1e-3))
    assert read_document(get_example_file(name)).find(".//{*}Station").get("code") == "ANMO"


def test_a_full_seed_volume_is_read_and_bare_data_are_refused():
    assert (
        "GR.FUR..BHE"
        in read_inventory(get_example_file("arclink_full.seed")).get_contents()["channels"]
    )
    with pytest.raises(InputError, match="this is miniSEED"):
        read_inventory(get_example_file("IUANMO.seed"))


def test_seed_has_a_position_and_resp_none():
    assert read_stations(get_example_file("IUANMO.dataless"))["ANMO"].latitude == pytest.approx(
        34.946, abs=1e-3
    )
    with pytest.raises(InputError, match="no position"):
        read_stations(get_example_file("IUANMO.resp"))


def test_poles_and_zeros_are_a_response_to_displacement(tmp_path):
    path = tmp_path / "SAC_PZs_XX_A_BHZ"
    path.write_text("ZEROS 2\nPOLES 1\n-3 0\nCONSTANT 5e8\n")
    (epoch,) = channel_epochs(read_inventory(path), "XX.A..BHZ")
    s = 2j * np.pi * FREQUENCIES_HZ
    assert evaluate(epoch, "XX.A..BHZ", FREQUENCIES_HZ) == (
        pytest.approx(5e8 * s**2 / (s + 3)),
        "m",
    )


def test_a_real_pole_zero_file_has_its_position(reference):
    assert read_stations(reference / "neonor/SAC_PZs_NS_N2ST_HHZ.pz")["N2ST"].latitude == 67.3487


@pytest.mark.parametrize(
    "text", ["<FDSNStationXML><Network", "hello", "B050F03 Station: A\nB053F03"]
)
def test_no_message_quotes_a_parser(tmp_path, text):
    (tmp_path / "i").write_text(text)
    with pytest.raises(InputError, match=r"not valid [^()]*$"):
        read_inventory(tmp_path / "i")


def test_overlapping_epochs_that_differ_are_a_warning(tmp_path):
    block = "* NETWORK : XX\n* STATION : A\n* CHANNEL : LHZ\n* START : {}\n"
    block += "ZEROS 1\nPOLES 0\nCONSTANT {}\n"
    (tmp_path / "pz").write_text(block.format("2020-01-01", 1e9) + block.format("2021-01-01", 4e9))
    data = np.random.default_rng(0).integers(-900, 900, 7200).astype(np.int32)
    make_trace(data, rate=1.0, id="XX.A..LHZ").write(tmp_path / "a", "MSEED")
    result = run_json("ppsd", tmp_path / "a", "--inventory", tmp_path / "pz", "--jobs", 1)
    assert "overlap from 2021-06-01T00:00:00Z, and differ by up to 12.0 dB" in result["warnings"][0]
