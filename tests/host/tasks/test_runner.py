import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import seatime
from seatime.clock import Knot
from seatime.errors import InputError, SeatimeWarning
from seatime.tasks import Runner, Task
from tests.host.tasks import work


def squares(runner, numbers, calls=None):
    tasks = [Task(f"square {n}", work.square, (n, calls and str(calls))) for n in numbers]
    return [result for _, result in runner.run("Squares", tasks)]


def test_processes_give_results_in_order_with_their_warnings():
    with Runner(2) as runner, pytest.warns(SeatimeWarning, match="unlucky"):
        assert [r["n"]["a"] for r in squares(runner, range(20))] == [n * n for n in range(20)]


def test_a_failure_raises_unless_the_runner_keeps_going():
    with pytest.raises(InputError):
        squares(Runner(), [1, -2, 3])
    runner = Runner(keep_going=True)
    assert len(squares(runner, [1, -2, 3])) == 2
    assert [(f.task, f.exit_status) for f in runner.failed] == [("square -2", 2)]


def test_a_rerun_does_only_what_is_missing_and_repeats_the_warnings(tmp_path):
    calls = tmp_path / "calls"
    squares(Runner(keep=tmp_path / "kept"), [1, 13], calls)
    with pytest.warns(SeatimeWarning, match="unlucky"):
        _, kept, _ = squares(Runner(keep=tmp_path / "kept"), [1, 13, 2], calls)
    assert calls.read_text().split() == ["1", "13", "2"]
    assert kept["knot"] == Knot(13, 0.5, 0.1)
    np.testing.assert_array_equal(kept["array"], [0, 13, 26])


def test_a_damaged_entry_is_done_again(tmp_path):
    squares(Runner(keep=tmp_path / "kept"), [3], tmp_path / "calls")
    (entry,) = (tmp_path / "kept").rglob("*.npz")
    entry.write_bytes(entry.read_bytes()[:100])
    assert squares(Runner(keep=tmp_path / "kept"), [3], tmp_path / "calls")[0]["n"]["a"] == 9


def test_a_task_whose_output_is_gone_is_done_again(tmp_path):
    target = tmp_path / "out"
    task = Task("write", work.write, (str(target), "text"), outputs=(target,))
    list(Runner(keep=tmp_path / "kept").run("", [task]))
    target.unlink()
    list(Runner(keep=tmp_path / "kept").run("", [task]))
    assert target.read_text() == "text"


def test_a_worker_that_dies_fails_only_its_own_task():
    with Runner(2, keep_going=True) as runner:
        tasks = [Task(f"task {n}", work.die_at, (n, 1)) for n in range(4)]
        assert [result for _, result in runner.run("", tasks)] == [0, 2, 3]
    assert [failure.task for failure in runner.failed] == ["task 1"]


def test_an_edit_of_the_code_or_another_library_does_a_kept_task_again(tmp_path):
    copy, calls = tmp_path / "site", tmp_path / "calls"
    shutil.copytree(seatime.__path__[0], copy / "seatime")
    script = (
        "import sys, pathlib; from seatime.tasks import Runner, Task;"
        "from tests.host.tasks import work;"
        "runner = Runner(keep=pathlib.Path(sys.argv[1]));"
        "list(runner.run('', [Task('', work.square, (3, sys.argv[2]))]))"
    )

    def runs():
        path = os.pathsep.join([str(copy), *sys.path])
        command = [sys.executable, "-c", script, tmp_path / "kept", calls]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=True)
        return len(calls.read_text().split())

    assert [runs(), runs()] == [1, 1]
    with (copy / "seatime/_times.py").open("a") as file:
        file.write("# edited\n")
    assert runs() == 2
    (copy / "scipy-99.dist-info").mkdir()
    (copy / "scipy-99.dist-info/METADATA").write_text("Name: scipy\nVersion: 99\n")
    assert runs() == 3
