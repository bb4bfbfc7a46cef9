import numpy as np
import pytest

from tests.support import run_json

SETTINGS = ("--band", 1, 5, "--window", 10, "--speed", 300, 450, "--jobs", 1)
PUBLISHED = [
    ("18:06:55", "18:07:15", 320),
    ("18:10:30", "18:12:00", 250.4),
    ("18:13:25", "18:14:25", 321.6),
]


@pytest.mark.parametrize("files", ["*.SAC", "*BRP[123]*"])
def test_a_real_array_gives_the_bearings_that_other_tools_find(reference, files):
    found = run_json("bearing", "track", reference / "infrasound" / files, *SETTINGS)["detections"]
    for start, end, expected_deg in PUBLISHED:
        inside = [d["back_azimuth_deg"] for d in found if start <= d["time"][11:19] <= end]
        assert np.median(inside) == pytest.approx(expected_deg, abs=1.5)
    assert sum(d["time"][11:16] < "18:06" for d in found) <= 1


def test_two_sensors_are_too_few(reference):
    result = run_json("bearing", "track", reference / "infrasound/*BRP[12]*", *SETTINGS, status=2)
    assert "three sensors" in result["error"]
