"""PPSD against ObsPy: agreement on the real data, speed for each core, and memory.

    python benchmarks/ppsd.py [--year]

``--year`` adds the peak memory of a channel-year at 50 Hz, and needs 3 GB of temporary disk.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import obspy
from obspy.signal import PPSD
from scipy import signal
from threadpoolctl import threadpool_limits

from seatime.quality import ppsd
from seatime.recording import Recording

DATA = Path(os.environ.get("SEATIME_REFERENCE_DATA", "../shared/data"))
FLAT = {"poles": [], "zeros": [], "gain": 1.0, "sensitivity": 1.0}


def peer(files, metadata, units=None):
    """ObsPy's hourly spectra by channel. It is told to skip gaps, which it would fill with 0."""
    results = {}
    for file in files:
        stream = obspy.read(file)
        for name in sorted({trace.id for trace in stream}):
            own = stream.select(id=name)
            handling = "hydrophone" if own[0].stats.channel[1] == "D" else None
            # ObsPy takes poles and zeros to give velocity, so displacement needs a pole at 0.
            known = FLAT | {"poles": [0j]} if units == "m" and not handling else metadata
            if name not in results:
                options = {"special_handling": handling, "skip_on_gaps": True}
                results[name] = PPSD(own[0].stats, known, **options)
            results[name].add(own)
    return {name: np.array(one.psd_values) for name, one in results.items()}


def compare(title, files, inventory=None, units=None):
    ours_s = theirs_s = np.inf
    for _ in range(3):
        started = time.process_time()
        ours = ppsd(Recording.open(files), inventory, units=units)
        between = time.process_time()
        theirs = peer(files, inventory or FLAT, units)
        ours_s = min(ours_s, between - started)
        theirs_s = min(theirs_s, time.process_time() - between)
    worst = max(
        np.abs(one.percentile_db(50) - np.median(theirs[one.channel], 0)).max() for one in ours
    )
    segments = sum(len(one.start_ns) for one in ours), sum(map(len, theirs.values()))
    print(
        f"{title:34} segments {segments[0]:4} (ObsPy {segments[1]:4}), medians within "
        f"{worst:.4f} dB, {ours_s:.2f} s against {theirs_s:.2f} s: {theirs_s / ours_s:.1f} times"
    )


def sea_noise(rate_hz, days):
    white = np.random.default_rng(0).normal(size=round(days * 86400 * rate_hz))
    microseism = signal.sosfilt(
        signal.butter(2, (0.1, 0.4), "band", fs=rate_hz, output="sos"), white
    )
    header = {"network": "YV", "station": "RR28", "location": "00", "channel": "BHZ"}
    header |= {"sampling_rate": rate_hz, "starttime": obspy.UTCDateTime("2012-10-20")}
    return obspy.Trace((3e4 * microseism + 10 * white + 2e5).astype(np.int32), header)


def year(folder):
    sea_noise(50.0, 1).write(folder / "001.mseed", "MSEED", reclen=4096)
    records = np.fromfile(folder / "001.mseed", ">u2").reshape(-1, 2048)
    for day in range(1, 366):
        records[:, 11] = day  # of the year, in each record's header
        records.tofile(folder / f"{day:03}.mseed")
    command = ["-m", "seatime", "ppsd", folder, "--units", "m/s", "--jobs", "1"]
    subprocess.run([sys.executable, *command], check=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"A year at 50 Hz: {usage.ru_maxrss / 1e3:.0f} MB, {usage.ru_utime + usage.ru_stime:.0f} s"
    )


def main():
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    with tempfile.TemporaryDirectory() as name:
        if "--year" in sys.argv:
            return year(Path(name))
        pilab = obspy.read_inventory(DATA / "pilab/XS.S11_decimated.station.xml")
        compare("pilab, 4 days at 1 Hz", [DATA / "pilab/XS.S11D.LH.2016.12.11.mseed"], pilab)
        compare("cascadia, 4 days at 5 Hz", sorted(DATA.glob("cascadia/*.SAC")), units="m")
        compare("gofar, 24 days at 5 Hz, with gaps", sorted(DATA.glob("gofar/*d")), units="m/s")
        file = Path(name, "rr28.mseed")
        sea_noise(62.5, 3).write(file, "MSEED", reclen=4096)
        rr28 = obspy.read_inventory(DATA / "rhum-rum/YV.RR28.xml")
        compare("synthetic, 3 days at 62.5 Hz", [file], rr28)
        return compare("the same, with no response", [file], units="m/s")


if __name__ == "__main__":
    main()
