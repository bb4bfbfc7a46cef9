import pytest

from tests.support import run_json


def test_the_demo_recovers_every_drift(tmp_path):
    result = run_json("demo", "--out", tmp_path)
    assert len(result["stations"]) >= 4
    for row in result["stations"]:
        assert row["drift_ppm"] == pytest.approx(row["true_drift_ppm"], abs=1e-4)
    assert result["arrays"][0]["detections"] > 0
    assert (tmp_path / "cruise.toml").exists()
