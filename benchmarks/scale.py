"""Time and memory of `seatime process` at one size and at ten times that size.

    python benchmarks/scale.py [days] [stations] [files] [--folder DIR] [--jobs N]

Each station has four channels at 50 Hz, a skew and responses, so the run corrects the data, grades
them, makes PPSDs and draws the report. Needs 5 GB of disk. Memory is that of the largest process.
"""

import argparse
import io
import os
import shutil
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import obspy
from obspy.core import inventory as seed
from obspy.signal import PPSD

from seatime.quality import build_response

START = obspy.UTCDateTime("2013-01-01")
RATE_HZ = 50.0
CHANNELS = ("BHZ", "BH1", "BH2", "BDH")
RHUM_RUM = (57, 396)  # stations, days
STATIONS, DAYS, FILES = 2, 6, 10_000
# A child's peak memory starts from its parent's, so a small process stands between.
MEASURE = """
import os, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(status, time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)
"""


def noise(seconds: int) -> obspy.Trace:
    data = np.random.default_rng(0).normal(0, 300, int(seconds * RATE_HZ)).astype(np.int32)
    return obspy.Trace(data, {"network": "XX", "sampling_rate": RATE_HZ, "starttime": START})


def describe(folder: Path, stations: int) -> None:
    """The cruise file, the skews and the inventory."""
    since = {"start_date": START - 30 * 86400}  # ObsPy's PPSD finds no response without it
    sites, rows = [], ["station,sync_time,check_time,skew_s"]
    for number in range(stations):
        place = -20 - number % 8, 55 + number // 8, -4000
        channels = []
        for code in CHANNELS:
            sensor = "hti-01-pca" if code == "BDH" else "cmg-obs40t"
            response = build_response(sensor, "geolon-mcs", RATE_HZ)
            channels.append(
                seed.Channel(code, "", *place, 0, sample_rate=RATE_HZ, response=response, **since)
            )
        sites.append(seed.Station(f"S{number}", *place, channels))
        rows.append(f"S{number},2012-12-01,2014-01-01,{0.1 * number + 0.3:.1f}")
    seed.Inventory([seed.Network("XX", sites)]).write(folder / "inventory.xml", "STATIONXML")
    (folder / "skews.csv").write_text("\n".join(rows))
    (folder / "cruise.toml").write_text(
        'name = "Scale"\ndata = "raw"\ninventory = "inventory.xml"\nclock = "skews.csv"\n'
    )
    (folder / "raw").mkdir()


def day_files(folder: Path, stations: int, days: int) -> None:
    describe(folder, stations)
    trace = noise(86400)
    for number, code, day in np.ndindex(stations, len(CHANNELS), days):
        trace.stats.update({"station": f"S{number}", "channel": CHANNELS[code]})
        trace.stats.starttime = START + day * 86400
        trace.write(folder / "raw" / f"{trace.id}.{day}", "MSEED")


def small_files(folder: Path, count: int) -> None:
    """One station, with a file of one record for each 30 s of each channel."""
    describe(folder, 1)
    trace = noise(30)
    for code in CHANNELS:
        trace.stats.update({"station": "S0", "channel": code})
        trace.write(packed := io.BytesIO(), "MSEED")
        record = bytearray(packed.getvalue())
        for number in range(count // len(CHANNELS)):
            at = START + 30 * number
            struct.pack_into(
                ">HHBBB", record, 20, at.year, at.julday, at.hour, at.minute, at.second
            )
            (folder / "raw" / f"{code}.{number}").write_bytes(record)


def run(label: str, folder: Path, jobs: int) -> float:
    """Print the cost of a run and of its rerun, remove the folder, and return its CPU time."""
    command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "seatime", "process"]
    command += [str(folder / "cruise.toml"), "--out", str(folder / "out"), "--jobs", str(jobs)]
    first, again = ([*map(float, subprocess.check_output(command).split())] for _ in range(2))
    if first[0] or again[0]:
        sys.exit(f"{label}: seatime process failed.")
    report_mb = (folder / "out/report.html").stat().st_size / 1e6
    print(
        f"{label:<26}{first[1]:7.1f} s {first[2]:7.1f} s CPU {first[3]:6.0f} MB   "
        f"rerun {again[1]:5.1f} s   report {report_mb:.1f} MB",
        flush=True,
    )
    shutil.rmtree(folder)
    return first[2]


def obspy_channel_day_s(folder: Path) -> float:
    """The peer: read, shift, write and take the PPSD of one channel-day."""
    inventory = obspy.read_inventory(folder / "inventory.xml")
    began = time.process_time()
    for day in range(3):
        (trace,) = obspy.read(folder / "raw" / f"XX.S0..BHZ.{day}")
        trace.stats.starttime -= 0.1
        trace.write(io.BytesIO(), "MSEED")
        PPSD(trace.stats, inventory).add(trace)
    return (time.process_time() - began) / 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["days", "stations", "files"])
    parser.add_argument("--folder")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    sizes = {"days": (STATIONS, 10 * DAYS), "stations": (10 * STATIONS, DAYS)}
    sizes = {part: size for part, size in sizes.items() if part in options.parts}
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        folder, cpu_s, peer_s = Path(scratch, "cruise"), {}, 0.0
        for stations, days in [(STATIONS, DAYS), *sizes.values()] if sizes else []:
            folder.mkdir()
            day_files(folder, stations, days)
            peer_s = peer_s or obspy_channel_day_s(folder)
            cpu_s[stations, days] = run(f"{stations} stations, {days} days", folder, options.jobs)
        for count in (FILES, 10 * FILES) if "files" in options.parts else ():
            folder.mkdir()
            small_files(folder, count)
            run(f"{count} files", folder, options.jobs)
    if len(cpu_s) == 3:
        terms = [[1, stations, stations * days] for stations, days in cpu_s]
        fixed, per_station, per_day = np.linalg.solve(terms, list(cpu_s.values()))
        stations, days = RHUM_RUM
        hours = (fixed + stations * (per_station + days * per_day)) / 3600
        per_channel = per_day / len(CHANNELS)
        print(f"Channel-day: {per_channel:.3f} s CPU; ObsPy: {peer_s / per_channel:.1f} times that")
        print(f"Projected for {stations} stations and {days} days: {hours:.1f} CPU hours")


if __name__ == "__main__":
    main()
