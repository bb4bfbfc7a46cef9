import copy

import numpy as np
import obspy
import pytest

from seatime.dsp._response import channel_epoch, evaluate
from seatime.errors import InputError
from seatime.quality import Logger, Sensor, build_inventory, build_response, check_response
from seatime.quality._responses._instruments import SENSORS
from tests.conftest import ROOT
from tests.host.quality.support import PILAB_XML
from tests.support import run_json

EXAMPLE = ROOT / "examples/network.toml"
WHEN_NS = obspy.UTCDateTime("2013-01-01").ns


@pytest.fixture(scope="module")
def rr28(reference):
    return obspy.read_inventory(reference / "rhum-rum/YV.RR28.xml")


def test_rr28_from_the_papers_tables_is_within_two_percent_of_its_stationxml(rr28, tmp_path):
    answer = run_json("response", "build", EXAMPLE, "--out", tmp_path)
    assert answer["problems"] == [] and (tmp_path / "YV.RR28.bode.png").exists()
    built, frequencies = obspy.read_inventory(answer["file"]), np.geomspace(0.01, 10, 100)
    for name in ("YV.RR28.00.BHZ", "YV.RR28.00.BH1"):
        ours, real = (
            evaluate(channel_epoch(source, name, WHEN_NS), name, frequencies)[0]
            for source in (built, rr28)
        )
        assert np.abs(ours / real - 1).max() < 0.02


def test_with_its_fir_stages_it_also_matches_up_to_the_nyquist_frequency(rr28):
    real = rr28.select(channel="BHZ")[0][0][0].response
    firs = tuple((tuple(s.numerator), s.decimation_factor) for s in real.response_stages[3:])
    built = build_response("trillium-240", Logger("CS5321", 1165080, firs), 62.5)
    ours, theirs = (
        r.get_evalresp_response_for_frequencies(np.arange(1.0, 31)) for r in (built, real)
    )
    np.testing.assert_allclose(ours, theirs, rtol=0.005)


def test_a_hydrophone_follows_its_equivalent_circuit():
    response = build_response(Sensor.hydrophone(185e-6, 56e-9, 210e6, 80e-9), "geolon-mcs", 50)
    frequencies = np.geomspace(1e-3, 20, 20)
    x = 210e6 * (56e-9 * 80e-9 / 136e-9) * 2j * np.pi * frequencies
    values = response.get_evalresp_response_for_frequencies(frequencies, output="DEF")
    np.testing.assert_allclose(values, 3.62e5 * 185e-6 * x / (1 + x), rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "corner_s"),
    [
        ("cmg-obs40t", 60),
        ("cmg-obs40t-rr13", 60),
        ("cmg-obs40t-rr22", 60),
        ("trillium-240", 240),
        ("trillium-240-early", 240),
        ("hti-04-pca-ulf", 100),
    ],
)
def test_presets_have_their_stated_corner_period(name, corner_s):
    response = build_response(SENSORS[name], "geolon-mcs", 50)
    corner, flat = np.abs(
        response.get_evalresp_response_for_frequencies([1 / corner_s, 0.5], "DEF")
    )
    assert corner / flat == pytest.approx(0.5**0.5, rel=0.06)


def test_the_mistyped_mermaid_file_is_flagged_and_the_right_one_is_not(reference):
    good = run_json("response", "check", reference / "mermaid-2018/mermaid.pz")
    assert good["problems"] == [] and "right half-plane" in good["warnings"][0]
    bad = run_json("response", "check", reference / "mermaid-2018/mermaid_mistyped.pz")
    assert sum("no complex conjugate" in one["problem"] for one in bad["problems"]) == 9


def test_real_stationxml_has_only_its_known_defects(reference, rr28):
    assert check_response(rr28) == []
    problems = check_response(reference / PILAB_XML)
    assert [one.channel[-3:] for one in problems] == ["BH1", "BH2", "LH1", "LH2"]
    assert all("dip is -90" in one.problem for one in problems)


@pytest.mark.parametrize(
    ("part", "key", "change", "message"),
    [
        (0, "poles", lambda p: [*p[:2], -p[2], *p[3:]], "positive real part"),
        (0, "poles", lambda p: [p[0], p[0], *p[2:]], "no complex conjugate"),
        (0, "poles", lambda p: [x / 2 / np.pi for x in p], "Hz for rad/s"),
        (0, "pz_transfer_function_type", lambda _: "LAPLACE (HERTZ)", "rad/s for Hz"),
        (0, "poles", lambda p: [x / 2 / np.pi for x in p[:2]], "corner period is 1544 s"),
        (0, "normalization_factor", lambda a0: a0 * 1.1, "normalisation gives 1.1"),
        (0, "input_units", lambda _: "PA", "input unit is 'PA'"),
        (1, "stage_gain", lambda _: 0, "gain is 0"),
        (1, "stage_gain", lambda _: -1, "other sign"),
        (2, "input_units", lambda _: "A", "takes the unit 'A', but is given 'V'"),
        (4, "decimation_factor", lambda _: 4, "takes 2000 Hz, but is given 1000 Hz"),
        (9, "numerator", lambda b: [2 * x for x in b], "FIR filter gives 2"),
        ("sensitivity", "value", lambda v: v / 10, "6.9724e+07 at 1 Hz, but the stages give 6.97"),
        ("channel", "dip", lambda _: 0, "dip is 0°"),
        ("channel", "sample_rate", lambda _: 50, "50 Hz, but the stages give 62.5 Hz"),
        ("channel", "response", lambda _: None, "no response"),
    ],
)
def test_each_defect_is_named(rr28, part, key, change, message):
    damaged = copy.deepcopy(rr28.select(channel="BHZ"))
    channel = damaged[0][0][0]
    parts = {"channel": channel, "sensitivity": channel.response.instrument_sensitivity}
    target = parts.get(part) or channel.response.response_stages[part]
    setattr(target, key, change(getattr(target, key)))
    assert any(message in one.problem for one in check_response(damaged))


def test_roots_in_hertz_are_converted(tmp_path):
    own = "[sensor.own]\nunit = 'm/s'\nsensitivity = 2\n"
    own += "roots_in = 'Hz'\nzeros = [0]\npoles = [[-0.1, 0]]\n"
    text = EXAMPLE.read_text("utf-8").replace('"cmg-obs40t"', '"own"') + own
    (tmp_path / "n.toml").write_text(text, "utf-8")
    stage = build_inventory(tmp_path / "n.toml")[0][0][0].response.response_stages[0]
    assert stage.poles == [pytest.approx(-0.2 * np.pi)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("trillium-240", "trillium", "station RR28: There is no sensor 'trillium'. There are"),
        ("rate_hz = 50", "rate_hz = 0", r"line \d+: station.rate_hz: expected a number above 0"),
        ("end = 2013-11-02", "end = 2011-11-02", "not after its start"),
        ("[[station]]", "[[station]", r"line \d+: .* is not valid TOML"),
    ],
)
def test_a_bad_network_file_names_the_cause(tmp_path, old, new, message):
    (tmp_path / "n.toml").write_text(EXAMPLE.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        build_inventory(tmp_path / "n.toml")
