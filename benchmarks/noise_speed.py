"""Correlation beside yam and NoisePy, in CPU time, and its memory. For Linux and macOS.

The peers go in environments of their own (uv pip install yam; uv pip install noisepy-seis):

python -m benchmarks.noise_speed speed [--yam PYTHON] [--noisepy PYTHON]
python -m benchmarks.noise_speed memory

Each program reads the same day files at 10 Hz, whitens hours that overlap by half, and writes a
daily stack of every pair with lags to 480 s. Its time is that of its whole process.
yam holds every window's correlation until the day is done, and needs more than 16 GB for this.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy

from tests.host.drift import noise_field as field

PEERS = Path(__file__).with_name("noise_peers.py")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def write_array(folder, count, days, rate_hz):
    stations = dict(list(field.peninsula().items())[-count:])
    field.write_stations(folder / "stations.csv", stations)
    (folder / "data").mkdir()
    rng = np.random.default_rng(0)
    for code in stations:
        for day in range(days):
            header = {"network": "XX", "station": code, "channel": "BHZ", "sampling_rate": rate_hz}
            counts = rng.integers(-100, 100, round(86400 * rate_hz), np.int32)
            trace = obspy.Trace(counts, header | {"starttime": field.START + 86400 * day + 0.013})
            trace.write(str(folder / "data" / f"{code}.{day}.mseed"), format="MSEED")


def measured(*command):
    """The CPU seconds and peak gigabytes of a command."""
    environment = os.environ | ONE_THREAD
    with subprocess.Popen(map(str, command), stdout=subprocess.DEVNULL, env=environment) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{command[:3]} failed.")
    unit = 1e9 if sys.platform == "darwin" else 1e6
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit


def ours(folder, *options):
    with tempfile.TemporaryDirectory() as out:
        inputs = folder / "data", "--stations", folder / "stations.csv"
        command = sys.executable, "-m", "seatime", "drift", "correlate", *inputs
        return measured(*command, "--out", out, "--jobs", 1, *options)


def speed(folder, arguments):
    write_array(folder, 40, 1, 10.0)
    seconds, gigabytes = ours(folder, "--rate", 10)
    print(f"40 stations, one day. seatime: {seconds:.1f} s, {gigabytes:.2f} GB", flush=True)
    for name in ("yam", "noisepy"):
        if python := getattr(arguments, name):
            theirs, gigabytes = measured(python, PEERS, name, folder, field.START)
            ratio = theirs / seconds
            print(f"{name}: {theirs:.1f} s, {gigabytes:.2f} GB, {ratio:.1f} times ours", flush=True)


def memory(folder, _):
    for count, days, rate_hz in ((83, 1, 25.0), (8, 4, 5.0), (8, 32, 5.0)):
        home = folder / f"{count}-{days}-{rate_hz}"
        home.mkdir()
        write_array(home, count, days, rate_hz)
        seconds, gigabytes = ours(home, "--rate", rate_hz, "--stack-days", days)
        what = f"{count} stations, {days} days at {rate_hz:g} Hz"
        print(f"{what}: {gigabytes:.2f} GB, {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("part", choices=("speed", "memory"))
    parser.add_argument("--yam")
    parser.add_argument("--noisepy")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        {"speed": speed, "memory": memory}[given.part](Path(temporary), given)
