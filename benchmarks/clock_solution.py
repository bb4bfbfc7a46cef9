"""The network's clock solution against the truth.

python -m benchmarks.clock_solution years GENERATOR [--seeds FIRST COUNT]
python -m benchmarks.clock_solution symmetry GENERATOR [--seeds FIRST COUNT]
python -m benchmarks.clock_solution neonor | written | aftershocks | scale

GENERATOR is the wave simulation that comes with the reference data, `tools/noise_year.py`. It
shares no assumption with seatime. `neonor` and `written` need the reference data.
"""

import argparse
import csv
import json
import os
import resource
import runpy
import subprocess
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import obspy
from scipy import ndimage

from seatime._times import parse_time
from seatime.clock import Clock, Clocks, read_clocks
from seatime.drift import (
    NoiseSettings,
    SolveSettings,
    read_stacks,
    solve_clocks,
    teleseismic_drift,
    time_from_noise,
)
from seatime.earth import read_stations
from seatime.recording import Recording
from tests.host.drift import deployments as sim
from tests.host.drift import noise_field as field

DATA = Path(os.environ.get("SEATIME_REFERENCE_DATA", Path(__file__).parents[2] / "shared/data"))
NOISE = {"band_hz": (0.15, 0.3), "velocity_m_s": 3000}


def truth_in(folder):
    rows = defaultdict(list)
    for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        rows[row["station"]].append((parse_time(row["time"]), float(row["skew_s"])))
    return {code: tuple(map(np.array, zip(*own, strict=True))) for code, own in rows.items()}


def simulated(options, lands):
    generator = runpy.run_path(str(options.generator))
    for seed in range(options.seeds[0], sum(options.seeds)):
        for number, regime in enumerate(generator["REGIMES"]):
            for land in lands:
                with tempfile.TemporaryDirectory() as name:
                    count, jumps = (5, 7, 9, 12)[seed % 4], (seed + number) % 3
                    generator["make"](name, regime, seed, count, land, 2, jumps)
                    yield Path(name), regime, land, jumps


def figures(rows):
    given = [row for row in rows if row is not None]
    error_s, sigma_s = np.concatenate(given or [[[np.nan], [np.nan]]], axis=1)
    sure = (abs(error_s) > 4 * sigma_s) & (abs(error_s) > 0.15)
    return (
        f"{len(given):3} of {len(rows):3} given; {np.sqrt(np.mean(error_s**2)):.3f} s rms; "
        f"median σ {np.median(sigma_s):.3f} s; 2σ holds {np.mean(abs(error_s) < 2 * sigma_s):.1%}; "
        f"beyond 4σ and 0.15 s {sure.mean():.2%}"
    )


def years(options):
    results, miscounted, disputed = defaultdict(list), 0, 0
    for folder, regime, land, jumps in simulated(options, (1, 0)):
        stated = read_stations(folder / "stations.csv"), read_clocks(folder / "skews.csv")
        found = solve_clocks(
            None, *stated, SolveSettings(**NOISE), stacks=read_stacks(folder / "stacks")
        )
        miscounted += sum(len(clock.steps) for clock in found.clocks) != jumps
        disputed += sum(bool(clock.dispute) for clock in found.clocks)
        for code, (times_ns, skews_s) in truth_in(folder).items():
            clock = found.of(code).clock
            row = (
                [clock.skew_s(times_ns) - skews_s, clock.sigma_s(times_ns)]
                if clock.measured
                else None
            )
            for key in (regime, "all"):
                results[land, key].append(row)
    for (land, key), rows in sorted(results.items()):
        print(f"{land} on land, {key:9}: {figures(rows)}")
    print(f"Runs with a step too many or too few: {miscounted}. Good clocks disputed: {disputed}.")


def symmetry(options):
    results = defaultdict(list)
    for folder, regime, _, _ in simulated(options, (1,)):
        stacks, places = read_stacks(folder / "stacks"), read_stations(folder / "stations.csv")
        found = time_from_noise(stacks, places, NoiseSettings(**NOISE))
        for code, (times_ns, skews_s) in truth_in(folder).items():
            clock = found.of(code).clock
            row = clock and [clock.skew_s(times_ns) - skews_s, clock.sigma_s(times_ns)]
            for key in (regime, "all"):
                results[key].append(row)
    for key, rows in sorted(results.items()):
        print(f"With no syncs, {key:9}: {figures(rows)}")


def seatime(*words):
    command = [sys.executable, "-m", "seatime", *map(str, words), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def neonor(_):
    folder = DATA / "neonor"
    for band in ([0.15, 0.4], [0.15, 0.3], [0.25, 0.5], None):
        with tempfile.TemporaryDirectory() as name:
            keys = {"data": "noise", "stations": "stations.csv", "clock": "skews.csv"}
            lines = ['name = "NEONOR2"', *(f"{k} = '{folder / v}'" for k, v in keys.items())]
            lines += ["[noise]", f"band_hz = {band}\nvelocity_m_s = 3000" if band else ""]
            Path(name, "cruise.toml").write_text("\n".join(lines))
            rows = seatime("process", f"{name}/cruise.toml", "--out", f"{name}/out", "--jobs", 1)
            clocks = read_clocks(f"{name}/out/clocks.json")
        for code, (times_ns, skews_s) in truth_in(folder).items():
            (clock,) = clocks.of(code)
            steps = [(round(s.size_s, 2), round(np.ptp(s.doubt_ns) / 3.6e12)) for s in clock.steps]
            worst_s = abs(clock.skew_s(clock.to_instrument(times_ns)) - skews_s).max()
            print(f"{rows['noise']['band_hz']} {code:5}: worst {worst_s:.2f} s; (s, hours) {steps}")


FAULTS = {  # each healthy station's skew in s, by the day
    "a bend": {"N2TV": lambda d: 0.1 * d + 1.5 * d * (77 - d) / 38.5**2},
    "a step": {"NBB14": lambda d: -0.05 * d + 1.0 * (d > 41.3)},
    "settling, and two steps": {
        "N2TV": lambda d: 2 * (1 - np.exp(-d / 12)),
        "NBB14": lambda d: 0.2 * d - 17 * (d > 22.6) + 3.1 * (d > 58.2),
    },
    "one fault in each": {
        "N2TV": lambda d: -0.3 * d + 0.0008 * d**2 + 5 * (d > 30.5),
        "NBB14": lambda d: 0.04 * np.maximum(d - 45, 0),
    },
}


def written(_):
    """Faults written into the samples of neonor's healthy stations, with three in the run."""
    source, start = DATA / "neonor", obspy.UTCDateTime("2015-09-01")
    places, days = read_stations(source / "stations.csv"), np.arange(4.5, 77, 4)
    times_ns = start.ns + (days * 86400e9).astype(np.int64)
    for fault, skews in FAULTS.items():
        skews = {code: skews.get(code, lambda d: 0 * d) for code in ("N2TV", "NBB14")}
        with tempfile.TemporaryDirectory() as name:
            for code in ("N2ST", *skews):
                stream = obspy.read(source / f"noise/{code}.mseed")
                for trace in stream if code in skews else ():
                    skew_s = skews[code]((trace.stats.starttime - start + trace.times()) / 86400)
                    at = (trace.times() - skew_s + skew_s[0]) * trace.stats.sampling_rate
                    moved = ndimage.map_coordinates(1.0 * trace.data, [at], order=5, mode="mirror")
                    trace.data = moved.astype(trace.data.dtype)
                    trace.stats.starttime += skew_s[0]
                stream.write(f"{name}/{code}.mseed")
            lost = Clocks(tuple(Clock.from_readings(c, [(start.ns, 0.0, 0.001)]) for c in skews))
            for band in ((0.15, 0.4), (0.15, 0.3), (0.25, 0.5), None):
                settings = SolveSettings(band_hz=band, velocity_m_s=band and 3000)
                found = solve_clocks(Recording.open(name), places, lost, settings)
                for code, skew in skews.items():
                    clock = found.of(code).clock
                    stamps_ns = times_ns + (skew(days) * 1e9).astype(np.int64)
                    error_s = abs(clock.skew_s(stamps_ns) - skew(days)) if clock.measured else days
                    print(
                        f"{fault}, {found.band_hz}, {code}: worst {error_s.max():.2f} s, "
                        f"{(error_s / clock.sigma_s(stamps_ns)).max():.1f}σ; "
                        f"steps {[round(step.size_s, 2) for step in clock.steps]}"
                    )


def aftershocks(options):
    site = sim.with_aftershocks()
    for share in (0.9, 0.5):
        held = []
        for seed in range(300):
            errors_s = sim.aftershock_errors_s(site, np.random.default_rng(seed), share)
            found = teleseismic_drift(
                None, site.events, site.station, sim.SYNC_NS, picks=site.picks(0.3, errors_s)
            )
            held += [found.fit.ci95_ppm[0] < 0.3 < found.fit.ci95_ppm[1]] if found.fit else []
        print(f"Sharing {share:.0%} of the variance: {np.mean(held):.1%} of {len(held)} hold")


def scale(_):
    stations, rng = field.peninsula(), np.random.default_rng(0)
    sizes = {code: rng.normal(0, 0.3, 2) for code, one in stations.items() if not one.reference}
    clocks = {
        c: lambda d, s=s: s[0] * 0.0864 * d + s[1] * d * (360 - d) / 180**2
        for c, s in sizes.items()
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        field.write_stacks(folder / "stacks", stations, clocks, days=range(15, 360, 30), length=30)
        end = field.START + 360 * 86400
        rows = [f"{code},{field.START},{end},{clock(360):.4f}" for code, clock in clocks.items()]
        (folder / "skews.csv").write_text("\n".join(["station,sync_time,check_time,skew_s", *rows]))
        inputs = (
            "--stations",
            field.write_stations(folder / "s.csv", stations),
            "--clock",
            folder / "skews.csv",
        )
        started = time.perf_counter()
        seatime("drift", "solve", "--stacks", folder / "stacks", *inputs, "--out", folder / "out")
        used, wall_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter() - started
        days, found = np.arange(15, 360, 30), read_clocks(folder / "out/clocks.json")
        errors_s = [
            found.of(c)[0].skew_s(field.START.ns + days * 86400 * 10**9) - clock(days)
            for c, clock in clocks.items()
        ]
    print(
        f"83 stations, 12 stacks: {wall_s:.0f} s, {used.ru_utime + used.ru_stime:.0f} s of CPU, "
        f"{used.ru_maxrss / 1e3:.0f} MB in the largest process; {np.std(errors_s):.3f} s rms"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parts = {part.__name__: part for part in (years, symmetry, neonor, written, aftershocks, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("generator", nargs="?", type=Path)
    parser.add_argument("--seeds", nargs=2, type=int, default=(200, 10))
    options = parser.parse_args()
    parts[options.part](options)
