"""The cost of `seatime process`, as ratios to ObsPy and to a bare `stat` in the same run.

    python benchmarks/scale.py [days] [stations] [cores] [ppsd] [figures] [files] [--folder DIR]

Each station has four channels of noise at 50 Hz, a skew and responses, and there is a distant
earthquake every third day. The default steps check the clocks by P waves, correct, orient, grade,
make PPSDs and draw the report. All steps add noise timing, deglitching and denoising. A third case
also has an hourly glitch on the seismometer of every second station, whose three channels must then
be fitted and written again. Memory is that of the largest process.

It needs 12 GB of disk, a quarter of an hour and an idle machine.
"""

import argparse
import io
import math
import os
import shutil
import struct
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import obspy
from obspy.core import inventory as seed
from obspy.signal import PPSD
from threadpoolctl import threadpool_limits

from seatime.cruise import process
from seatime.drift import correlate
from seatime.earth import Station
from seatime.quality import build_response, ppsd
from seatime.recording import Recording
from seatime.tasks import Runner

START = obspy.UTCDateTime("2013-01-01")
RATE_HZ = 50.0
CHANNELS = ("BHZ", "BH1", "BH2", "BDH")
RHUM_RUM = (57, 396)  # stations, days
STATIONS, DAYS, FILES = 2, 2, 100_000
GLITCH_S = 3620.3
STEPS = {"default": "", "all": "[noise]\n[quality]\ndeglitch = true\ndenoise = true\n"}
STEPS["glitches"] = STEPS["all"]
# A child's peak memory starts from its parent's, so a small process stands between.
MEASURE = """
import os, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(status, time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_s: float
    megabytes: float


def noise(seconds, number=0, rate_hz=RATE_HZ):
    data = 300 * np.random.default_rng(number).standard_normal(int(seconds * rate_hz), np.float32)
    header = {"network": "XX", "sampling_rate": rate_hz, "starttime": START}
    return obspy.Trace(data.astype(np.int32), header)


@cache
def glitch():
    """One period of a broadband sensor's answer to its levelling."""
    t = np.arange(round(GLITCH_S * RATE_HZ)) / RATE_HZ
    return (3000 * np.exp(-t / 200) * np.sin(2 * np.pi * t / 260)).astype(np.int32)


def inventory(stations, rate_hz=RATE_HZ):
    since = {"start_date": START - 30 * 86400}  # ObsPy's PPSD finds no response without it
    sites = []
    for number in range(stations):
        place = -20 - number % 8 / 4, 55 + number // 8 / 4, -4000
        channels = []
        for code in CHANNELS:
            sensor = "hti-01-pca" if code == "BDH" else "cmg-obs40t"
            response = build_response(sensor, "geolon-mcs", rate_hz)
            channels.append(
                seed.Channel(code, "", *place, 0, sample_rate=rate_hz, response=response, **since)
            )
        sites.append(seed.Station(f"S{number}", *place, channels))
    return seed.Inventory([seed.Network("XX", sites)])


def describe(folder, stations, days, steps):
    """The cruise file, the skews, the inventory and the catalog. Returns the cruise file."""
    (folder / "raw").mkdir(parents=True)
    inventory(stations).write(folder / "inventory.xml", "STATIONXML")
    rows = [f"S{n},2012-12-01,2014-01-01,{0.1 * n + 0.3:.1f}" for n in range(stations)]
    (folder / "skews.csv").write_text("\n".join(["station,sync_time,check_time,skew_s", *rows]))
    rows = [f"{START + (d + 0.4) * 86400},{d % 30},{96 + d % 7},30,6.5" for d in range(0, days, 3)]
    header = "time,latitude,longitude,depth_km,magnitude"
    (folder / "events.csv").write_text("\n".join([header, *rows]))
    (folder / "cruise.toml").write_text(
        'name = "Scale"\ndata = "raw"\ninventory = "inventory.xml"\nclock = "skews.csv"\n'
        f'catalog = "events.csv"\n{STEPS[steps]}'
    )
    return folder / "cruise.toml"


@cache
def day_file(scratch, number, code, day, glitches=False):
    path = scratch / f"XX.S{number}..{code}.{day}.{glitches:d}"
    trace = noise(86400, (number, CHANNELS.index(code), day))
    trace.stats.update({"station": f"S{number}", "channel": code, "starttime": START + day * 86400})
    if glitches:
        trace.data += np.resize(np.roll(glitch(), -day * len(trace.data)), len(trace.data))
    trace.write(path, "MSEED")
    return path


def day_files(scratch, stations, days, steps):
    shutil.rmtree(folder := scratch / "cruise", ignore_errors=True)
    cruise = describe(folder, stations, days, steps)
    for number, code, day in np.ndindex(stations, len(CHANNELS), days):
        glitches = steps == "glitches" and number % 2 == 1 and CHANNELS[code] != "BDH"
        path = day_file(scratch, number, CHANNELS[code], day, glitches)
        (folder / "raw" / path.name).hardlink_to(path)
    return cruise


def small_files(folder, count):
    """One station, with a file of one record for each 30 s of each channel."""
    cruise, trace = describe(folder, 1, 1, "default"), noise(30)
    for code in CHANNELS:
        trace.stats.update({"station": "S0", "channel": code})
        trace.write(packed := io.BytesIO(), "MSEED")
        record = bytearray(packed.getvalue())
        for number in range(count // len(CHANNELS)):
            at = START + 30 * number
            stamp = at.year, at.julday, at.hour, at.minute, at.second
            struct.pack_into(">HHBBB", record, 20, *stamp)
            (folder / "raw" / f"{code}.{number}").write_bytes(record)
    return cruise


def run(label, cruise, jobs, out="out"):
    command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "seatime", "process"]
    command += [str(cruise), "--out", str(cruise.with_name(out)), "--jobs", str(jobs)]
    status, *figures = map(float, subprocess.check_output(command).split())
    if status:
        sys.exit(f"{label}: seatime process failed.")
    print("  {:<44}{:7.1f} s {:7.1f} s CPU {:6.0f} MB".format(label, *figures), flush=True)
    return Cost(*figures)


@cache
def cost(scratch, stations, days, steps, jobs=1):
    label = f"{stations} stations, {days} days, {steps}, {jobs} core(s)"
    return run(label, day_files(scratch, stations, days, steps), jobs)


def cpu_s(work, *arguments):
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def read_s(scratch):
    """ObsPy's time to read a station-day, a few times over."""
    files = [day_file(scratch, number, code, 0) for number in range(2) for code in CHANNELS]
    return [len(CHANNELS) * cpu_s(obspy.read, path) for path in 3 * files]


def more_days(scratch):
    for steps, most in (("default", 8), ("all", 14), ("glitches", 14)):
        reads_s, costs = read_s(scratch), []
        for days in (DAYS, 10 * DAYS):  # the machine's speed varies, so ObsPy is timed in between
            costs.append(cost(scratch, STATIONS, days, steps))
            reads_s += read_s(scratch)
        (small, large), peer_s = costs, np.median(reads_s)
        further_s = (large.cpu_s - small.cpu_s) / (9 * DAYS * STATIONS)
        print(
            f"A further station-day, {steps}: {further_s:.2f} s, or {further_s / peer_s:.1f} "
            f"times ObsPy's read of {peer_s:.3f} s (at most {most})"
        )
        print(f"Memory with ten times the days: {large.megabytes / small.megabytes:.2f} times")


def pair_day_s(scratch):
    """What a pair of stations adds to a day's correlations: too little to show in a small run."""
    shutil.rmtree(folder := scratch / "pairs", ignore_errors=True)
    folder.mkdir()
    most, places, spent = RHUM_RUM[0], {}, []
    for number in range(most):
        trace = noise(86400, number, rate_hz=5)
        trace.stats.update({"station": (code := f"S{number}"), "channel": "BHZ"})
        trace.write(folder / code, "MSEED")
        places[code] = Station(code, -20 - number % 8 / 4, 55 + number // 8 / 4)
    recording, counts = Recording.open(folder), (most // 5, most)
    for count in counts:
        some = recording.select(f"XX.S{number}..BHZ" for number in range(count))
        spent.append(cpu_s(correlate, some, places, scratch / f"stacks{count}"))
    return np.linalg.solve([[count, math.comb(count, 2)] for count in counts], spent)[1]


def more_stations(scratch):
    """Cost = fixed + a × stations + b × station-days + c × pair-days."""

    def terms(stations, days):
        return np.array([1, stations, stations * days, math.comb(stations, 2) * days])

    sizes = [(STATIONS, 10 * DAYS), (STATIONS, DAYS), (10 * STATIONS, DAYS)]
    costs = [cost(scratch, *size, "glitches") for size in sizes]
    print(
        f"Memory with ten times the stations: {costs[2].megabytes / costs[1].megabytes:.2f} times"
    )
    design = [*(terms(*size) for size in sizes), [0, 0, 0, 1]]
    rates = np.linalg.solve(design, [*(one.cpu_s for one in costs), pair_day_s(scratch)])
    hours = rates * terms(*RHUM_RUM) / 3600
    print(
        f"RHUM-RUM ({RHUM_RUM[0]} stations, {RHUM_RUM[1]} days) with glitches: {hours.sum():.1f} "
        f"CPU hours, of which the pairs of stations take {hours[3]:.1f}"
    )


def more_cores(scratch):
    """Starting the workers takes some seconds, which count for nothing in a whole cruise.

    Two virtual cores may share one real core. Two runs that know nothing of each other, side by
    side, show the most that the machine can give.
    """
    small, large = (
        [cost(scratch, STATIONS, days, "all", *jobs).seconds for jobs in ((), (2,))]
        for days in (DAYS, 10 * DAYS)
    )
    further = (large[0] - small[0]) / (large[1] - small[1])
    print(
        f"Two cores: {further:.2f} times as fast as one for further days (at least 1.8), and "
        f"{large[0] / large[1]:.2f} for the whole of this short run"
    )
    cruise = day_files(scratch, STATIONS, 10 * DAYS, "all")
    with ThreadPoolExecutor(2) as pool:
        both = pool.map(lambda out: run("the same, 1 core, beside a twin", cruise, 1, out), "ab")
        twins_s = np.mean([one.seconds for one in both])
    print(f"Two separate runs at once: {2 * large[0] / twins_s:.2f} times as fast as one by one")


def against_obspys_ppsd(scratch):
    def ours(path, responses):
        ppsd(Recording.open(path), responses)

    def theirs(path, responses):
        (trace,) = obspy.read(path)
        PPSD(trace.stats, responses).add(trace)

    for rate_hz in (50.0, 100.0, 250.0):
        trace = noise(2 * 86400 * 50 / rate_hz, rate_hz=rate_hz)
        trace.stats.update({"station": "S0", "channel": "BHZ"})
        trace.write(path := scratch / "ppsd.mseed", "MSEED")
        given = path, inventory(1, rate_hz)
        ours_s, theirs_s = (min(cpu_s(one, *given) for _ in range(3)) for one in (ours, theirs))
        print(
            f"PPSD at {rate_hz:g} Hz: {theirs_s / ours_s:.1f} times as fast as ObsPy (at least 7)"
        )


def figures(scratch):
    """A station's figures are its tasks whose names begin with "draw" and its name."""
    spent = {}

    class Timed(Runner):
        def run(self, label, tasks):
            began = time.process_time()
            for task, result in super().run(label, tasks):
                spent[task.name] = time.process_time() - began
                yield task, result
                began = time.process_time()

    cruise = day_files(scratch, STATIONS, 3 * DAYS, "glitches")
    out = cruise.with_name("out")
    with warnings.catch_warnings(record=True):
        process(cruise, out, runner=Timed(keep=out / ".seatime"))
    own = {name: s for name, s in spent.items() if name.startswith("draw S1")}
    usual = [s for name, s in own.items() if "glitches" not in name and "less noise" not in name]
    print(f"A station's {len(usual)} figures, default steps: {sum(usual):.2f} s CPU (at most 1)")
    print(f"Its {len(own)} figures with all steps: {sum(own.values()):.2f} s CPU")


def many_files(scratch):
    cruise = small_files(scratch / "small", FILES)
    run(f"{FILES} files", cruise, os.cpu_count())
    again = run("the same, unchanged", cruise, os.cpu_count())
    began = time.perf_counter()
    for entry in os.scandir(cruise.with_name("raw")):
        entry.stat()
    stat_s = time.perf_counter() - began
    print(
        f"An unchanged rerun: {again.seconds:.1f} s, where a bare stat takes {stat_s:.2f} s "
        f"(at most {5 * stat_s + 5:.1f} s)"
    )


PARTS = {
    "days": more_days,
    "stations": more_stations,
    "cores": more_cores,
    "ppsd": against_obspys_ppsd,
    "figures": figures,
    "files": many_files,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--folder")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        # The first use of the compiled kernels builds them, once for each installation.
        ppsd(Recording.open(day_file(Path(name), 0, "BHZ", 0)), units="m/s")
        for part in options.parts:
            PARTS[part](Path(name))


if __name__ == "__main__":
    main()
