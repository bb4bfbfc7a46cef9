import struct

import numpy as np
import pymseed
import pytest

from tests.support import make_trace, run_json, write_sheet


@pytest.fixture
def raw(tmp_path):
    trace = make_trace(np.arange(50_000, dtype=np.int32) % 977, "2021-06-06", rate=1.0)
    trace.write(tmp_path / "a.mseed", "MSEED", reclen=512)
    return tmp_path / "a.mseed"


def starts(path):
    return np.array([record.starttime for record in pymseed.MS3Record.from_file(str(path))])


def test_headers_follow_the_standard_and_samples_are_untouched(raw, tmp_path):
    sheet = write_sheet(tmp_path / "s.csv", "A,2021-06-01,2021-06-11,0.864")
    run_json("correct", raw, "--clock", sheet, "--out", tmp_path / "out")
    fixed = tmp_path / "out/a.mseed"
    expected_s = -(starts(raw) - starts(raw)[0] + 5 * 86400e9) * 1e-15
    np.testing.assert_allclose((starts(fixed) - starts(raw)) / 1e9, expected_s, atol=5.1e-5)
    before, after = raw.read_bytes(), fixed.read_bytes()
    for at, shift_s in zip(range(0, len(before), 512), expected_s, strict=True):
        assert after[at + 44 : at + 512] == before[at + 44 : at + 512]
        assert (chr(after[at + 6]), after[at + 36]) == ("Q", 2)
        assert struct.unpack_from(">i", after, at + 40)[0] == pytest.approx(shift_s * 1e4, abs=0.51)


def test_a_lost_skew_marks_the_records_and_moves_nothing(raw, tmp_path):
    sheet = write_sheet(tmp_path / "s.csv", "A,2021-06-01,,NA")
    assert run_json("correct", raw, "--clock", sheet, "--out", tmp_path / "out")["warnings"]
    after = (tmp_path / "out/a.mseed").read_bytes()
    assert (chr(after[6]), after[38]) == ("D", 0x80)
    np.testing.assert_array_equal(starts(tmp_path / "out/a.mseed"), starts(raw))


def test_output_over_input_is_refused(raw, tmp_path):
    sheet = write_sheet(tmp_path / "s.csv", "A,2021-06-01,2021-06-11,0.864")
    before = raw.read_bytes()
    run_json("correct", raw, "--clock", sheet, "--out", tmp_path, status=2)
    assert raw.read_bytes() == before
