import pytest

from tests.support import run_json, write_sheet


@pytest.fixture
def raw(tmp_path):
    (tmp_path / "raw").mkdir()
    return tmp_path / "raw"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def correct(tmp_path, raw, out):
    """Runs the command on ``raw``. By default A gains 1 ppm from 2021-06-01, for 10 days."""

    def run(*options, rows=("A,2021-06-01T00:00:00,2021-06-11T00:00:00,0.864",), status=0):
        sheet = write_sheet(tmp_path / "skews.csv", *rows)
        arguments = "--clock", sheet, "--out", out, "--jobs", 1, *options
        return run_json("correct", raw, *arguments, status=status)

    return run
