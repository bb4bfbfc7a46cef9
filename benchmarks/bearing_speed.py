"""Speed and memory of `track`, against its bare FFTs and ObsPy's array_processing.

Run from the project's root: python -m benchmarks.bearing_speed
"""

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import obspy
from obspy.core.util import AttribDict
from obspy.signal.array_analysis import array_processing
from scipy import fft

from seatime.bearing import TrackSettings, track
from seatime.earth import Station
from seatime.recording import Recording
from tests.host.bearing import scenes

RATE_HZ, WINDOW_S, HOURS = 250.0, 20, 4
BANDS_HZ = ((3, 15), (15, 30), (30, 60), (60, 100))
STATIONS = {code: Station(code, *place) for code, place in scenes.LEEUWIN.items()}


def least_cpu_s(jobs, rounds=9):
    """The least time of each job. They take turns, so that a busy spell slows all alike."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            began = time.process_time()
            job()
            best[name] = min(best[name], time.process_time() - began)
    return best


def write(folder, hour, hours):
    """Steim-2 miniSEED with a source that never stops, so that every window is a detection."""
    for number in range(hours):
        for trace in scenes.traces(scenes.LEEUWIN, hour, RATE_HZ, scenes.START + 3600 * number):
            trace.data = np.int32(300 * trace.data)
            trace.write(folder / f"{trace.id}.{number}.mseed", format="MSEED")
    return Recording.open(folder)


def bare_ffts(windows, kind):
    """Three forward and three inverse transforms of each window, padded for the longest lag."""
    size = fft.next_fast_len(round((WINDOW_S + 1.6) * RATE_HZ), real=True)
    frames = np.random.default_rng(0).normal(size=(windows // 40, 3, size)).astype(kind)
    return lambda: [fft.irfft(fft.rfft(frames)).size for _ in range(40)]


def obspy_s_per_window(hour):
    """A slowness grid of 0.005 s/km, which resolves 0.4° at best."""
    stream = obspy.Stream(scenes.traces(scenes.LEEUWIN, hour[:, :15_001], RATE_HZ))
    for trace, (latitude, longitude) in zip(stream, scenes.LEEUWIN.values(), strict=True):
        trace.stats.coordinates = AttribDict(latitude=latitude, longitude=longitude, elevation=0)
    grid = {"sll_x": -0.75, "slm_x": 0.75, "sll_y": -0.75, "slm_y": 0.75, "sl_s": 0.005}
    band = {"frqlow": 3, "frqhigh": 15, "prewhiten": 0, "semb_thres": -1e9, "vel_thres": -1e9}
    span = {"stime": stream[0].stats.starttime, "etime": stream[0].stats.endtime}
    began = time.process_time()
    found = array_processing(stream, WINDOW_S, 0.5, **grid, **band, **span)
    return (time.process_time() - began) / len(found)


def main():
    hour = scenes.plane_wave(scenes.LEEUWIN, 163, 3600, RATE_HZ)
    windows = HOURS * 360
    with tempfile.TemporaryDirectory() as folder:
        recording = write(Path(folder), hour, HOURS)
        channels = recording.channels.values()
        jobs = {
            "double": bare_ffts(windows, np.float64),
            "single": bare_ffts(windows, np.float32),
            "read": lambda: [len(recording.window(c.id, c.start_ns, c.end_ns)) for c in channels],
        }
        choices = (*((band,) for band in BANDS_HZ), BANDS_HZ)
        for bands in choices:
            jobs[bands] = partial(track, recording, STATIONS, TrackSettings(bands_hz=bands))
        spent = least_cpu_s(jobs)
        double, single, reading = spent["double"], spent["single"], spent["read"]
        print(f"{HOURS} h: bare FFTs {double:.3f} s, or {single:.3f} s in single precision")
        print(f"reading the miniSEED alone: {reading:.3f} s")
        for bands in choices:
            s = spent[bands]
            print(
                f"{bands}: {s:.3f} s from the files, {s / double:.2f} × the FFTs "
                f"({s / single:.2f} × single); without reading {(s - reading) / double:.2f} × "
                f"({(s - reading) / single:.2f} ×)"
            )
        ratio = obspy_s_per_window(hour) * windows / spent[BANDS_HZ[:1]]
        print(f"3-15 Hz: {ratio:.0f} times faster than array_processing")
    for hours in (2, 24):
        with tempfile.TemporaryDirectory() as folder:
            recording = write(Path(folder), hour, hours)
            tracemalloc.start()
            found = track(recording, STATIONS, TrackSettings(bands_hz=BANDS_HZ[:1]))
            kept, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            print(
                f"{hours} h: peak {peak / 1e6:.0f} MB, of which {kept / 1e6:.1f} MB is the result "
                f"({len(found.detections)} detections)"
            )


if __name__ == "__main__":
    main()
