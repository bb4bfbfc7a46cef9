"""Tilt and compliance removal on the two real days, against tiskitpy and OBStools.

    uv venv peers
    uv pip install --python peers/bin/python tiskitpy obstools "setuptools<81"
    python benchmarks/denoise.py [peers/bin/python]

Every cleaned day is scored here in the same way, from Welch spectra of 1000 s frames.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import obspy
from scipy import signal

DATA = Path(os.environ.get("SEATIME_REFERENCE_DATA", "../shared/data"))
DAYS = {"cascadia": "cascadia/*.SAC", "pilab": "pilab/XS.S11D.LH.2016.12.11.mseed"}


def with_seatime(day, folder):
    from seatime.quality import denoise
    from seatime.recording import Recording

    (result,) = denoise(Recording.open(DATA / DAYS[day]), folder / day)
    print(
        f"{day}: seatime states {result.reduction_db:.1f} dB, and a tilt of {result.tilt_deg:.3f} "
        f"± {result.tilt_sigma_deg:.3f}° toward {result.tilt_azimuth_deg:.0f}°"
    )
    return obspy.read(result.files[0])[0].data


def with_tiskitpy(stream):
    from tiskitpy import CleanRotator, DataCleaner

    rotated = CleanRotator(stream, remove_eqs=False, verbose=False).apply(stream)
    cleaner = DataCleaner(rotated, ["*1", "*2", "*H"], max_freq=0.1, remove_eqs=False)
    return cleaner.apply(rotated).select(component="Z")[0].data


def with_obstools(stream):
    from obstools.atacr import DayNoise, EventStream, TFNoise

    traces = [stream.select(component=code)[0] for code in "12ZH"]
    day = DayNoise(*(trace.copy() for trace in traces), window=7200.0, overlap=0.3, key="day")
    day.QC_daily_spectra()
    day.average_daily_spectra()
    functions = TFNoise(day)
    functions.transfer_func()
    size, count = round(7200 * traces[0].stats.sampling_rate), len(traces[0])
    cleaned, distance = np.zeros(count), np.full(count, -1)
    for start in [*range(0, count - size, size // 2), count - size]:  # it cleans two hours at once
        parts = [trace.copy() for trace in traces]
        for part in parts:
            part.data = part.data[start : start + size].astype(float)
        event = EventStream(*parts)
        event.correct_data(functions)
        inset = np.minimum(np.arange(size), np.arange(size)[::-1])
        better = np.flatnonzero(inset > distance[start : start + size])
        cleaned[start + better] = event.correct["ZP-21"][better]
        distance[start + better] = inset[better]
    return cleaned


def score(name, trace, cleaned):
    rate = trace.stats.sampling_rate
    text = f"  {name:9}"
    for average in ("median", "mean"):
        options = {"nperseg": round(1000 * rate), "average": average, "detrend": "linear"}
        frequencies, before = signal.welch(trace.data.astype(float), rate, **options)
        after = signal.welch(cleaned.astype(float), rate, **options)[1]
        gain = 10 * np.log10(before / after)
        band = (frequencies >= 0.01) & (frequencies <= 0.05)
        lows = 0.002 * 2.0 ** np.arange(0, np.log2(rate / 0.008), 0.5)
        worst = min(gain[(frequencies >= low) & (frequencies <= 2 * low)].mean() for low in lows)
        text += f" {average} of frames: {gain[band].mean():5.1f} dB, worst octave {worst:+6.2f} dB;"
    print(text)


def main():
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--peer"]:
        peer, day, path = sys.argv[2:]
        clean = {"tiskitpy": with_tiskitpy, "obstools": with_obstools}[peer]
        stream = obspy.read(DATA / DAYS[day])
        for trace in stream:
            trace.data = trace.data.astype(float)
        np.save(path, clean(stream))
        return
    with tempfile.TemporaryDirectory() as name:
        for day in DAYS:
            vertical = obspy.read(DATA / DAYS[day]).select(component="Z")[0]
            score("seatime", vertical, with_seatime(day, Path(name)))
            for peer in ("tiskitpy", "obstools") if sys.argv[1:] else ():
                python = Path(sys.argv[1]).absolute()
                command = [python, Path(__file__).resolve(), "--peer", peer, day, "peer.npy"]
                done = subprocess.run(command, cwd=name, capture_output=True, text=True)
                if done.returncode:
                    print(f"  {peer} failed: {done.stderr.strip().splitlines()[-3:]}")
                else:
                    score(peer, vertical, np.load(Path(name, "peer.npy")))


if __name__ == "__main__":
    main()
