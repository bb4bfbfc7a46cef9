"""What tests in several folders share."""

import json
from datetime import UTC, datetime
from functools import cache

import numpy as np
import obspy
import typer.testing

from seatime.cli import _load
from tests.interface import check_json

START = datetime(2021, 3, 4, 5, 6, 7, tzinfo=UTC)
DAY_S = 86400

# Typer's runner would build every command again for each call, which takes longer than most.
typer.testing._get_command = cache(typer.main.get_command)


def run(*args):
    """Run a command in this process. The result has exit_code, stdout and stderr."""
    words = [str(arg) for arg in args]
    return typer.testing.CliRunner().invoke(_load(), words, catch_exceptions=False)


def run_example(words):
    """Run a command of the manual in this process, and give its exit status and its output."""
    result = run(*words)
    return result.exit_code, result.output


def run_json(*args, status=0):
    """Run a command with --json, check its exit status and its keys, and return its object."""
    result = run(*args, "--json", *(["--debug"] if status == 0 else []))
    assert result.exit_code == status, result.stderr
    answer = json.loads(result.stdout)
    if "error" not in answer:
        check_json(args, answer)
    return answer


def make_trace(data, start="2021-06-01", rate=10.0, id="XX.A..BHZ"):
    header = dict(zip(("network", "station", "location", "channel"), id.split("."), strict=True))
    header |= {"starttime": obspy.UTCDateTime(start), "sampling_rate": rate}
    return obspy.Trace(np.asarray(data), header)


def write_sheet(path, *rows):
    path.write_text("station,sync_time,check_time,skew_s\n" + "\n".join(rows) + "\n")
    return path
