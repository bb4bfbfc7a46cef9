"""Bearings under what the sea adds: wrong clocks, tremor, modes, and sources close together.

Run from the project's root: python -m benchmarks.bearing_at_sea [clocks|tremor|modes|pairs]...
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.bearing_accuracy import opened, rms
from seatime import bearing
from seatime.errors import SeatimeWarning, collected_warnings
from tests.host.bearing import scenes
from tests.host.bearing.scenes import LEEUWIN, START, turn

DAY_S = 86400
LOW = ((3, 15),)


def tracked(folder, data, depths_m=(None,) * 3, **settings):
    """The bearings, their sigmas, the number of windows, and the warnings."""
    recording, places = opened(folder, LEEUWIN, scenes.traces(LEEUWIN, data, 250))
    places = {c: replace(places[c], depth_m=z) for c, z in zip(places, depths_m, strict=True)}
    with collected_warnings(lambda _: None) as messages:
        found = bearing.track(recording, places, bearing.TrackSettings(**settings))
    pairs = [(one.back_azimuth_deg, one.sigma_deg) for one in found.detections]
    return *np.reshape(pairs, (-1, 2)).T, len(pairs) + sum(found.rejected.values()), messages


def clocks(folder, trials=12):
    """Skews of 30 ms to 2 s on two sensors. Directions are spread round the compass at random."""
    for label, sounds, every_s, changes_s, speed_sigma in (
        ("6 directions", 6, 60, 0, 0),
        ("6 directions, speeds ± 3 m/s", 6, 60, 0, 3),
        ("12 sounds in 12 hours, drifting 0.1 s", 12, 3600, 0.1, 0),
        ("40 sounds in a year, drifting and ageing 2 s, speeds ± 3 m/s", 40, 9 * DAY_S, 2, 3),
    ):
        rows, bearings, refused = [], [], 0
        for seed in range(trials):
            rng = np.random.default_rng(seed)
            azimuths = (
                rng.permutation(np.arange(sounds) + rng.uniform(0, 0.6, sounds)) * 360 / sounds
            )
            terms = rng.choice([-1, 1], (3, 3)) * [0, 1, 1] * rng.uniform(0.2, 1, (3, 3))
            terms[0] = np.sign(terms[0]) * np.exp(rng.uniform(np.log(0.03), np.log(2), 3))
            terms[1:] *= changes_s * np.array([[0.5], [0.4 * (changes_s > 1)]])

            def true_s(since_s, terms=terms, span_s=sounds * every_s):
                return (since_s / span_s) ** np.arange(3) @ terms

            speeds = rng.normal(1480, speed_sigma, sounds)
            stream = scenes.passing_sounds(LEEUWIN, azimuths, true_s, every_s, 50, seed, speeds)
            recording, stations = opened(folder, LEEUWIN, stream)
            found = bearing.measure_skews(recording, stations, bearing.SkewSettings(bands_hz=LOW))
            if any(sensor.reason for sensor in found.sensors):
                refused += 1
                continue
            for one in found.series:
                truth = np.transpose([true_s((t - START.ns) / 1e9) for t in one.times_ns])
                both = np.array([one.skews_s - truth, one.sigmas_s])[:, 1:, one.heard]
                rows.append(both.reshape(2, -1))
            timed = recording.with_clocks(found.clocks())
            for one in bearing.track(timed, stations, bearing.TrackSettings(bands_hz=LOW)).events:
                bearings.append(np.abs(turn(one.back_azimuth_deg - azimuths)).min())
        errors_s, sigmas_s = np.hstack(rows)
        print(
            f"{label}: {1000 * rms(errors_s):.2f} ms rms, {1000 * np.abs(errors_s).max():.1f} at "
            f"worst; σ {1000 * np.median(sigmas_s):.1f} ms, 2σ holds "
            f"{np.mean(np.abs(errors_s) < 2 * sigmas_s):.0%}; bearings {rms(bearings):.3f}° rms, "
            f"{max(bearings):.3f}° at worst; {refused} of {trials} not determined"
        )


def tremor(folder, trials=4):
    """A skipped cycle of the ninth harmonic turns a bearing by 0.6°, or changes only the speed."""
    for options in (
        {},
        {"fall": 0},
        {"wander_hz": 0.03},
        {"wander_hz": 0.3},
        {"echo": (0.5, 0.8, 1490)},
        {"echo": (0.7, 2.3, 1500)},
        {"echo": (0.6, 0.25, 1520)},
        {"wander_hz": 0.03, "echo": (0.5, 0.8, 1490)},
        {"wander_hz": 0.3, "echo": (0.5, 0.8, 1490)},
        {"wander_hz": 0.3, "echo": (0.7, 2.3, 1500)},
        {"wander_hz": 0.3, "echo": (0.6, 0.25, 1520)},
        {"wander_hz": 0},
        {"wander_hz": 0, "echo": (0.5, 0.8, 1490)},
    ):
        errors, sigmas, windows = [], [], 0
        for seed in range(trials):
            azimuth = 163 + 97 * seed
            found = tracked(folder, scenes.tremor(LEEUWIN, azimuth, seed=seed, **options))
            errors += list(np.abs(turn(found[0] - azimuth)))
            sigmas += list(found[1])
            windows += found[2]
        print(
            f"tremor {options}: {len(errors) / windows:.0%} of {windows} windows; "
            f"{max(errors, default=0):.2f}° at worst; "
            f"2σ holds {np.sum(np.less(errors, 2 * np.array(sigmas))) / max(len(errors), 1):.0%}"
        )


def modes(folder, trials=12):
    apart, level = (850, 1100, 1350), (1100,) * 3
    for scene, depths_m, setting in (
        *((scenes.modal_wave, apart, range_m) for range_m in (3e5, 1e6, 5e6)),
        (scenes.modal_wave, (1100, 1225, 975), 2e6),
        (scenes.modal_wave, level, 2e6),
        *((scenes.standing_modes, apart, spread_s) for spread_s in (0.05, 0.5, 3)),
    ):
        for bands_hz, listed in ((None, depths_m), (LOW, depths_m), (None, (None,) * 3)):
            errors, sigmas, windows = [], [], 0
            for seed in range(trials):
                azimuth = 7 + 360 * seed / trials
                data = scene(LEEUWIN, azimuth, depths_m, setting, seed=seed)
                found = tracked(folder, data, listed, bands_hz=bands_hz)
                errors += list(np.abs(turn(found[0] - azimuth)))
                sigmas += list(found[1])
                windows += found[2]
            held = np.sum(np.less(errors, 2 * np.array(sigmas))) / max(len(errors), 1)
            print(
                f"{scene.__name__} {depths_m} {setting:g} {bands_hz or 'all bands'}"
                f"{'' if listed[0] else ', depths not listed'}: "
                f"{len(errors)} of {windows} windows; {rms(errors or 0):.3f}° rms, "
                f"σ {np.median(sigmas or 0):.3f}°; 2σ holds {held:.0%}"
            )


def pairs(folder, trials=6):
    for apart_deg, bands_hz, noise in (
        *((apart_deg, None, 0.2) for apart_deg in (0.1, 0.3, 1, 2, 5)),
        (1, None, 0.7),
        (1, LOW, 0.2),
        (1, ((30, 60),), 0.2),
    ):
        held, sigmas, windows, warned = [], [], 0, 0
        for seed in range(trials):
            azimuths = 20 + 71 * seed + np.array([0, apart_deg])
            data = sum(
                scenes.plane_wave(LEEUWIN, azimuth, 120, 250, noise, 2 * seed + n)
                for n, azimuth in enumerate(azimuths)
            )
            found = tracked(folder, data, bands_hz=bands_hz)
            held += list(np.abs(turn(found[0][:, None] - azimuths)).min(axis=1) < 2 * found[1])
            sigmas += list(found[1])
            windows, warned = windows + found[2], warned + len(found[3])
        print(
            f"two sources {apart_deg}° apart, noise {noise}, {bands_hz or 'all bands'}: "
            f"{sum(held)} of {len(held)} bearings in {windows} windows are within 2σ of one; "
            f"σ {np.median(sigmas or 0):.3f}°; {warned} warnings"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", SeatimeWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for part in (clocks, tremor, modes, pairs):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(scratch))
