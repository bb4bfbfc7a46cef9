import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from seatime.dsp._poles import PolesZeros, read_all_poles_zeros, read_poles_zeros
from seatime.errors import InputError

ROOTS = st.lists(st.complex_numbers(max_magnitude=1e6), max_size=6).map(tuple)


def test_the_mermaid_response_evaluates_as_scipy_does(reference):
    response = read_poles_zeros(reference / "mermaid-2018/mermaid.pz")
    assert (len(response.zeros), len(response.poles), response.constant) == (7, 7, -149400)
    frequencies = np.geomspace(0.001, 10, 30)
    _, peer = signal.freqs_zpk(response.zeros, response.poles, -149400, 2 * np.pi * frequencies)
    np.testing.assert_allclose(response.evaluate(frequencies), peer)


def test_a_data_centre_file_has_several_channels_and_leaves_out_zeros_at_the_origin(tmp_path):
    block = "* NETWORK   (KNETWK): YV\n* STATION : A\n* LOCATION : --\n* CHANNEL : {}\n"
    block += "ZEROS 3\n-1 0\nPOLES 1\n-2 0\nCONSTANT 5D2\n\n"
    (tmp_path / "pz").write_text(block.format("BHZ") + block.format("BH1"))
    first, second = read_all_poles_zeros(tmp_path / "pz")
    assert first == PolesZeros((-1, 0, 0), (-2,), 500)
    assert (first.channel, second.channel) == ("YV.A..BHZ", "YV.A..BH1")


@given(ROOTS, ROOTS, st.floats(-1e20, 1e20), st.sampled_from(["utf-8-sig", "utf-16", "ascii"]))
def test_what_is_written_is_read(tmp_path_factory, zeros, poles, constant, encoding):
    lines = []
    for name, roots in (("zeros", zeros), ("POLES", poles)):
        lines += [f"{name} {len(roots)}", *(f" {r.real!r}\t{r.imag!r}" for r in roots)]
    path = tmp_path_factory.mktemp("pz") / "pz"
    path.write_bytes("\r\n".join([*lines, f"CONSTANT {constant!r}"]).encode(encoding))
    assert read_poles_zeros(path) == PolesZeros(zeros, poles, constant)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no ZEROS"),
        ("station,latitude", "line 1"),
        ("POLES 2\n-1 0\nCONSTANT 1", "announces 2 poles but lists 1"),
        ("POLES 1\n-1 0\n-2 0", "line 3.*more poles"),
        ("POLES 1\n-1 nan", "line 2.*two numbers"),
        ("ZEROS 1e12", "whole number"),
        ("POLES 1\n-1 0", "no CONSTANT"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "pz").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_poles_zeros(tmp_path / "pz")
