"""A rerun does only what is missing, and a cluster gives what one process does."""

import os
import subprocess
import sys
import time

import pytest

from seatime.cruise import process
from seatime.tasks import Runner, Task, _runner
from tests.host.tasks import work
from tests.support import run_json


@pytest.fixture
def performed(monkeypatch):
    """The names of the tasks that really run."""
    names, perform = [], _runner._perform
    monkeypatch.setattr(_runner, "_perform", lambda task: names.append(task.name) or perform(task))
    return names


def products(out):
    kinds = ("*.mseed", "*.csv", "report.html")
    return {path.relative_to(out): path.read_bytes() for kind in kinds for path in out.rglob(kind)}


def test_a_changed_skew_redoes_only_its_own_station(small, performed):
    out, sheet = small.parent / "out", small.parent / "skews.csv"
    first = process(small, out)
    assert len(performed) > 8
    performed.clear()
    assert process(small, out) == first
    assert performed == []
    untouched = (out / "corrected/A.mseed").stat().st_mtime_ns
    sheet.write_text(sheet.read_text().replace("-2", "-3"))
    assert process(small, out)["stations"][1]["skew_s"] == pytest.approx(-3)
    assert any("B.mseed" in name for name in performed)
    assert not [name for name in performed if "XX.A." in name or name.startswith("draw A")]
    assert (out / "corrected/A.mseed").stat().st_mtime_ns == untouched


def test_a_killed_run_leaves_no_partial_file_and_its_rerun_finishes(small, performed):
    expected = small.parent / "whole"
    process(small, expected)
    everything, out = len(performed), small.parent / "out"
    performed.clear()
    command = [sys.executable, "-m", "seatime", "process", small, "--out", out, "--jobs", "1"]
    with subprocess.Popen(command) as victim:
        while victim.poll() is None and not (out / "corrected/corrections.json").exists():
            time.sleep(0.01)
        victim.kill()
    assert process(small, out)["failed"] == []
    assert len(performed) < everything
    assert products(out) == products(expected)


def test_a_file_that_a_changed_clock_now_refuses_is_not_left_unnoticed(small):
    out, sheet = small.parent / "out", small.parent / "skews.csv"
    small.write_text(small.read_text() + "ppsd = false\navailability = false\n")
    process(small, out)
    sheet.write_text(sheet.read_text().replace("2021-06-11,-2", "2021-06-04,-2"))
    result = process(small, out)
    assert len(result["failed"]) == 1
    assert any("Set aside" in text and "B.mseed." in text for text in result["warnings"])
    assert not (out / "corrected/B.mseed").exists()


@pytest.mark.parametrize("remains", [slice(0, 700), slice(100, 3000)], ids=["cut", "garbled"])
def test_one_bad_file_fails_one_task(small, remains):
    whole = (small.parent / "raw/A.mseed").read_bytes()
    (small.parent / "raw/cut.mseed").write_bytes(whole[remains])
    result = run_json("process", small, "--out", small.parent / "out", "--jobs", 1, status=1)
    (failure,) = result["failed"]
    assert "cut.mseed" in failure["reason"]
    assert [row["segments"] for row in result["channels"]] == [5, 5]
    assert "cut.mseed" in (small.parent / "out/report.html").read_text()


def test_a_cluster_that_loses_a_worker_gives_identical_results(small, monkeypatch, request):
    from distributed import LocalCluster

    paths = [str(request.config.rootpath), *filter(None, [os.environ.get("PYTHONPATH")])]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))
    local, remote, marker = (small.parent / name for name in ("local", "remote", "killed"))
    process(small, local)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, silence_logs=50, **settings) as cluster:
        with Runner(scheduler=cluster.scheduler_address) as runner:
            tasks = [Task(str(n), work.die_once, (n, marker)) for n in range(12)]
            assert [square for _, square in runner.run("", tasks)] == [n * n for n in range(12)]
        assert marker.exists()
        run_json("process", small, "--out", remote, "--scheduler", cluster.scheduler_address)
    assert products(remote) == products(local)
