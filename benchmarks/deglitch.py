"""Glitch trains of several shapes, added to the real pilab day and taken out again.

    python benchmarks/deglitch.py [--long DAYS]

The fall is the energy of the train over that of (cleaned − clean day). ``--long`` instead runs
deglitch and denoise on that many days of 1 Hz data, for their time and peak memory.
"""

import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import obspy
from scipy import signal

from seatime.quality import deglitch, denoise
from seatime.recording import Recording

DATA = Path(os.environ.get("SEATIME_REFERENCE_DATA", "../shared/data"))
PERIOD_S, PEAK = 3620.27, 650
SHAPES = {
    "damped swing": lambda t: np.exp(-t / 200) * np.sin(t / 38),
    "on and off": lambda t: sum(
        sign * np.exp(-np.maximum(t - at, 0) / 55) * np.sin(np.maximum(t - at, 0) / 55)
        for sign, at in ((1, 0), (-1, 300))
    ),
    "two bumps": lambda t: np.exp(-(((t - 100) / 25) ** 2)) - np.exp(-(((t - 500) / 150) ** 2)) / 2,
    "step": lambda t: np.exp(-t / 150) * np.cos(t / 64),
    "fast rise": lambda t: np.exp(-t / 60) - np.exp(-t / 5),
    "3 s spike": lambda t: np.exp(-t / 3) - 0.3 * np.exp(-t / 250) * np.sin(t / 60),
}


def train(shape, count, rng):
    t, total = np.arange(count), np.zeros(count)
    scale = PEAK / np.abs(shape(np.arange(0, 1200, 0.1))).max()
    for start in np.arange(rng.uniform(0, 3000), count, PERIOD_S):
        near = t[int(np.ceil(start)) :][:2400]
        total[near] += scale * rng.normal(1, 0.1) * shape(near - start)
    return total


def trial(clean, shape, seed, folder):
    """The fall in dB, in all and at 20-500 s, and the period's error."""
    band = signal.butter(4, (0.002, 0.05), "band", fs=1, output="sos")
    pulses, trace = train(shape, len(clean), np.random.default_rng(seed)), clean.copy()
    trace.data += pulses
    folder.mkdir()
    trace.write(folder / "day.mseed", "MSEED")
    (result,) = deglitch(Recording.open(folder / "day.mseed"), folder / "out")
    both = np.array([pulses, obspy.read(result.files[0])[0].data - clean.data])
    falls = [np.divide(*np.sum(x**2, axis=1)) for x in (both, signal.sosfiltfilt(band, both))]
    return *10 * np.log10(falls), abs(result.period_s - PERIOD_S)


def real_day(folder):
    path = DATA / "pilab/XS.S11D.LH.2016.12.11.mseed"
    clean = obspy.read(path).select(channel="LHZ")[0]
    for name, shape in SHAPES.items():
        trials = [trial(clean, shape, seed, folder / f"{name} {seed}") for seed in range(10)]
        whole, in_band, period_s = np.transpose(trials)
        print(
            f"{name:13} falls {whole.mean():.1f} dB ({whole.min():.1f} at least), "
            f"{in_band.mean():.1f} dB at 20-500 s ({in_band.min():.1f} at least); "
            f"period at most {period_s.max():.3f} s off"
        )
    sources = [path, DATA / "cascadia", DATA / "gofar"]
    results = deglitch(Recording.open(sources), folder / "out", copy_clean=False)
    found = {one.channel: one.periods_s for one in results if one.found}
    print(f"Found in the {len(results)} real channels as they are: {found or 'nothing'}")


def long_run(folder, days):
    rng = np.random.default_rng(0)
    pulses = train(SHAPES["damped swing"], days * 86400, rng).astype(np.float32)
    for day in range(days):
        first, second, quiet = rng.normal(0, 3000, (3, 86400))
        vertical = quiet / 200 + 0.01 * first + pulses[day * 86400 :][:86400]
        for code, values in (("LHZ", vertical), ("LH1", first), ("LH2", second)):
            header = {"station": "A", "channel": code, "starttime": obspy.UTCDateTime(day * 86400)}
            obspy.Trace(values.astype(np.int32), header).write(folder / f"{day}{code}", "MSEED")
    del pulses
    recording = Recording.open(folder)
    for step, part in ((deglitch, recording.select([".A..LHZ"])), (denoise, recording)):
        started = time.process_time()
        (result,) = step(part, folder / step.__name__)
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(
            f"{step.__name__}: {days} days in {time.process_time() - started:.0f} s, "
            f"{result.reduction_db:.1f} dB, peak so far {peak_mb:.0f} MB"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        long_run(Path(name), int(sys.argv[2])) if sys.argv[1:] else real_day(Path(name))
