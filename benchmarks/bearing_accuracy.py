"""Bearings, calibration, modes and rays against synthetic truth and published values.

Run from the project's root: python -m benchmarks.bearing_accuracy
The reference data are found through SEATIME_REFERENCE_DATA.
"""

import csv
import os
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from geographiclib.geodesic import Geodesic

from seatime import bearing
from seatime._times import format_time
from seatime.bearing._refraction._rays import trace_rays
from seatime.earth import read_stations
from seatime.errors import SeatimeWarning
from seatime.recording import Recording
from tests.host.bearing import scenes, test_modes, test_refraction, test_track
from tests.host.bearing.scenes import LEEUWIN

DATA = Path(os.environ.get("SEATIME_REFERENCE_DATA", "../shared/data"))
rms = test_track.rms


def opened(folder, places, stream):
    data, _, table = scenes.write(Path(tempfile.mkdtemp(dir=folder)), places, stream)
    return Recording.open(data), read_stations(table)


def compass(folder):
    for snr_db in (20, 6, 1):
        rows = []
        for seed, azimuth in enumerate(range(0, 360, 10)):
            data = scenes.plane_wave(LEEUWIN, azimuth, 120, 250, 10 ** (-snr_db / 20), seed)
            found = bearing.track(*opened(folder, LEEUWIN, scenes.traces(LEEUWIN, data, 250)))
            rows += [
                (d.band_hz[0], scenes.turn(d.back_azimuth_deg - azimuth), d.sigma_deg)
                for d in found.detections
            ]
        lows, errors, sigmas = np.array(rows).T
        print(
            f"SNR {snr_db} dB: {len(rows)} of {36 * 11 * 4} windows, {rms(errors):.4f}° rms "
            f"({rms(errors[lows == 3]):.4f}° at 3-15 Hz), error / σ {rms(errors / sigmas):.2f} rms"
        )


def noise(folder):
    data = np.random.default_rng(0).normal(size=(3, 6 * 3600 * 250))
    array = opened(folder, LEEUWIN, scenes.traces(LEEUWIN, data, 250))
    for settings in ({}, {"window_s": 2, "min_correlation": 0}):
        found = bearing.track(*array, bearing.TrackSettings(**settings))
        windows = sum(found.rejected.values()) + len(found.detections)
        print(f"noise {settings}: {len(found.detections)} detections in {windows} windows")


def infrasound():
    settings = bearing.TrackSettings(bands_hz=((1, 5),), window_s=10, speed_m_s=(300, 450))
    for files in ("*.SAC", "*BRP[123]*"):
        found = bearing.track(Recording.open(DATA / "infrasound" / files), None, settings)
        timed = [(format_time(d.time_ns)[11:19], d.back_azimuth_deg) for d in found.detections]
        medians = [
            f"{np.median([deg for at, deg in timed if start <= at <= end]):.1f}° ({expected})"
            for start, end, expected in test_track.PUBLISHED
        ]
        print(f"infrasound {files}:", *medians, f"; first detection at {timed[0][0]}")


def calibration(folder):
    table = DATA / "cape-leeuwin/shots.csv"
    stations = read_stations(DATA / "cape-leeuwin/stations.csv")
    found = bearing.calibrate(stations, bearing.read_shots(table))
    with table.open() as file:
        published = [float(row["published_true_azimuth_deg"]) for row in csv.DictReader(file)]
    worst = np.abs(np.subtract([shot.true_azimuth_deg for shot in found.shots], published)).max()
    print(
        f"Table 2: azimuths within {worst:.4f}°; mean error {found.mean_error_deg:.3f} ± "
        f"{found.sigma_mean_error_deg:.2f}°; {found.errors_deg[163]:.2f}° at 163°"
    )
    missed = []
    for seed in range(10):
        shifts_m = np.random.default_rng(seed).normal(0, 30, (3, 2)) * [[0], [1], [1]]
        true = {c: scenes.shifted(LEEUWIN[c], *by) for c, by in zip(LEEUWIN, shifts_m, strict=True)}
        stream, text = scenes.shot_records(
            true, scenes.shots_at(published, nearest_m=2e6), seed=seed
        )
        (folder / "shots.csv").write_text(text)
        recording, stations = opened(folder, LEEUWIN, stream)
        found = bearing.calibrate(stations, bearing.read_shots(folder / "shots.csv"), recording)
        missed += list(np.hypot(*([(s.east_m, s.north_m) for s in found.shifts] - shifts_m)[1:].T))
    print(f"shifts from waveforms: {rms(missed):.2f} m rms, at worst {max(missed):.2f} m")


def refraction(folder):
    with (DATA / "ocean/kraken_wavenumbers.csv").open() as file:
        differences = []
        for row in csv.DictReader(file):
            *profile, speed = test_modes.CASES[row["case"]]
            bottom = bearing.Bottom(speed, 1.8)
            found = bearing.mode_wavenumbers(*profile, float(row["frequency_hz"]), bottom)
            differences.append(abs(found[int(row["mode"]) - 1] - float(row["wavenumber_rad_m"])))
    print(f"KRAKEN: within {max(differences):.1e} rad/m")

    start, azimuths = LEEUWIN["H01W1"], np.arange(5.0, 360, 10)
    fan = trace_rays(test_refraction.medium(0.085), start, azimuths, 5e6)
    ends = [Geodesic.WGS84.Direct(*start, azimuth, 5e6) for azimuth in azimuths]
    off_m = [
        Geodesic.WGS84.Inverse(end["lat2"], end["lon2"], *place)["s12"]
        for end, *place in zip(ends, fan.latitudes[-1], fan.longitudes[-1], strict=True)
    ]
    print(f"uniform ocean, 5000 km: within {max(off_m):.1e} m of the geodesic")

    atlas, relief = (DATA / "ocean/levitus_climatology.cdf",), DATA / "ocean/etopo60.cdf"
    for grid in (test_refraction.write_relief(folder / "flat.nc", -4000), relief):
        ocean = bearing.Ocean(atlas=atlas, bathymetry=grid)
        turns = [
            f"{a}°: {bearing.refracted_path(ocean, start, 20, a, 3300).deviation_deg:+.3f}"
            for a in (163, 189, 220, 278, 295, 321, 336)
        ]
        print(f"Levitus over {grid.name}, 3300 km:", ", ".join(turns))
    began = time.process_time()
    nodes = np.isfinite(bearing.refraction_map(ocean, start, 20).deviations_deg).sum()
    print(f"1° map to 10,000 km: {nodes} nodes in {time.process_time() - began:.1f} s of CPU")


if __name__ == "__main__":
    warnings.simplefilter("ignore", SeatimeWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for part in (compass, noise, calibration, refraction):
            part(Path(scratch))
    infrasound()
