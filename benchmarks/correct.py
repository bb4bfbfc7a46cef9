"""The cost of `seatime correct` against cp and ObsPy, and of reading through a Recording.

    python benchmarks/correct.py [copy] [read] [index] [--gigabytes 1] [--folder DIR]

Needs twice the data's size on disk, and GNU cp. Times are CPU seconds, user and system, of whole
processes with their children. Each is the least of three runs, unless it is a long one. Use an idle
machine: in a busy virtual one, the cost of fresh page cache swamps all else.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import obspy
from scipy.signal import resample_poly

from seatime._times import DAY_NS, HOUR_NS, SECOND_NS, parse_time
from seatime.recording import Recording
from seatime.recording._correction._resample import resample

START = "2016-12-01"  # the data then hold a leap second
SHEET = "station,sync_time,check_time,skew_s\nA,2016-11-30T00:00:00,2019-11-30T00:00:00,9.5\n"
OBSPY = """
import pathlib, sys, obspy
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    stream = obspy.read(path, "MSEED")
    for trace in stream:
        trace.stats.starttime -= 0.1
    stream.write(pathlib.Path(sys.argv[2], path.name), "MSEED")
"""
# A child's peak memory starts from its parent's, so a small process stands between.
MEASURE = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(status, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)
"""


def day_of_noise(day: int, samples: int = 8_640_000) -> obspy.Trace:
    data = np.random.default_rng(day).normal(0, 1500, samples).astype(np.int32)
    start = obspy.UTCDateTime(START) + day * 86400
    header = {"network": "XX", "station": "A", "channel": "HHZ", "starttime": start}
    return obspy.Trace(data, header | {"sampling_rate": 100})


def make_data(folder: Path, size: float, record_bytes: int, *, daily: bool) -> None:
    folder.mkdir()
    trace, day = day_of_noise(0), 0
    while sum(path.stat().st_size for path in folder.iterdir()) < size:
        with (folder / f"{day if daily else 0:03}.mseed").open("ab") as file:
            trace.write(file, "MSEED", encoding="STEIM2", reclen=record_bytes)
        trace.stats.starttime += 86400
        day += 1


def cost(command: list[object], out: Path, runs: int = 3) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    costs = []
    for _ in range(runs):
        shutil.rmtree(out, ignore_errors=True)
        out.mkdir()
        words = [sys.executable, "-c", MEASURE, *map(str, command)]
        status, *figures = subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout.split()
        if int(status):
            raise SystemExit(f"{command} failed")
        costs.append((float(figures[0]), float(figures[1])))
    return min(costs)


def against_a_copy(home: Path, gigabytes: float) -> None:
    raw, out, sheet = home / "raw", home / "out", home / "skews.csv"
    sheet.write_text(SHEET)
    correct = [sys.executable, "-m", "seatime", "correct", raw, "--clock", sheet, "--out", out]
    for record_bytes, daily in ((4096, False), (4096, True), (512, False), (512, True)):
        make_data(raw, gigabytes * 1e9, record_bytes, daily=daily)
        os.sync()
        copy_s, _ = cost(["cp", "-r", "--reflink=never", raw, out], out)
        ours_s, megabytes = cost(correct, out)
        line = f"{record_bytes}-byte records, {len(list(raw.iterdir()))} files: {ours_s:.2f} s, "
        line += f"{megabytes:.0f} MB; {ours_s / copy_s:.1f} times cp ({copy_s:.2f} s)"
        if daily:
            peer_s, _ = cost([sys.executable, "-c", OBSPY, raw, out], out, runs=1)
            line += f"; {peer_s / ours_s:.1f} times faster than ObsPy ({peer_s:.1f} s)"
        print(line, flush=True)
        if daily and record_bytes == 4096:
            for option in ("--checksum=sha256", "--layout=sds", "--verify", "--format=mseed3"):
                seconds, megabytes = cost([*correct, option, "--jobs=1"], out, runs=1)
                print(f"  {option}: {seconds:.2f} s, {megabytes:.0f} MB", flush=True)
        shutil.rmtree(raw)


def cpu_s(work: Callable[[], object], runs: int = 3) -> float:
    times = []
    for _ in range(runs):
        begun = time.process_time()
        work()
        times.append(time.process_time() - begun)
    return min(times)


def reading(home: Path) -> None:
    start_ns, name, path = parse_time(START), "XX.A..HHZ", home / "day.mseed"
    for record_bytes in (4096, 512):
        day_of_noise(0).write(path, "MSEED", reclen=record_bytes)
        recording = Recording.open(path)
        ours_s = cpu_s(
            lambda: Recording.open(path).window(name, start_ns, start_ns + DAY_NS, dtype="f4")
        )
        peer_s = cpu_s(lambda: obspy.read(path, "MSEED")[0].data.astype("f4"))
        starts = range(start_ns, start_ns + DAY_NS, 5 * 60 * SECOND_NS)
        short_s = cpu_s(lambda r=recording, s=starts: [r.window(name, t, t + 10**10) for t in s])
        print(
            f"{record_bytes}-byte records: a day at 100 Hz in {ours_s:.3f} s, ObsPy {peer_s:.3f} s;"
            f" a 10 s window in {short_s / len(starts) * 1000:.2f} ms"
        )
    window = recording.window(name, start_ns, start_ns + DAY_NS)
    ours_s = cpu_s(lambda: resample(window, 10, start_ns + 1_234_567))
    peer_s = cpu_s(lambda: resample_poly(window.samples, 1, 10))
    print(f"That day resampled to 10 Hz in {ours_s:.2f} s; SciPy's resample_poly {peer_s:.2f} s")


def indexing(home: Path) -> None:
    """57 stations of 4 channels, with a small file for each of 440 days."""
    start_ns, days = parse_time(START), 440
    for day in range(days):
        day_of_noise(day, 400).write(home / "one", "MSEED", reclen=512)
        records = np.fromfile(home / "one", np.uint8).reshape(-1, 512)
        (folder := home / "many" / str(day)).mkdir(parents=True)
        for codes in (f"S{n:02}    HH{code}" for n in range(57) for code in "Z12H"):
            records[:, 8:18] = list(codes.encode())
            records.tofile(folder / codes.replace(" ", ""))
    begun = time.process_time()
    recording = Recording.open(home / "many")
    print(f"{recording} opened in {time.process_time() - begun:.1f} s")
    spans = [(start_ns + day * DAY_NS, start_ns + day * DAY_NS + HOUR_NS) for day in range(days)]
    names = list(recording.channels)
    seconds = cpu_s(lambda: [recording.select([n], *span) for n in names for span in spans], 1)
    print(f"{len(names) * days} selections of a channel-day in {seconds:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["copy", "read", "index"])
    parser.add_argument("--gigabytes", type=float, default=1)
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        if "copy" in options.parts:
            against_a_copy(Path(name), options.gigabytes)
        if "read" in options.parts:
            reading(Path(name))
        if "index" in options.parts:
            indexing(Path(name))


if __name__ == "__main__":
    main()
