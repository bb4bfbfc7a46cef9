"""Noise timing against the truth: the paper's 83-station test, and how honest the sigmas are.

python -m benchmarks.noise_accuracy [array | sigmas]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from seatime.drift import NoiseSettings, read_stacks, time_from_noise
from seatime.tasks import Runner
from tests.host.drift import noise_field as field

METHODS = ("ols", "wls", "wls-mean", "illumination")
BAND_HZ = (0.125, 0.275)  # the paper's, at 0.2 Hz


class MeasureOnce(Runner):
    """Gives every method the same measurements, without making them again."""

    results = None

    def run(self, label, tasks):
        self.results = self.results or list(super().run(label, tasks))
        return iter(self.results)


def solve(folder, stations, runner=None, **choices):
    settings = NoiseSettings(band_hz=BAND_HZ, velocity_m_s=field.VELOCITY, **choices)
    return time_from_noise(read_stacks(folder), stations, settings, runner=runner)


def array():
    patterns = {
        "the paper's": field.paper_pattern,
        "random 1": field.random_pattern(1),
        "random 2": field.random_pattern(2),
        "one storm": lambda t: 0.3 + np.exp(5 * (np.cos(t - 2) - 1)),
    }
    print("Mean error in s of 53 skews within 2 s, by", ", ".join(METHODS))
    for seed, (name, pattern) in enumerate(patterns.items()):
        stations = field.peninsula(seed)
        rng = np.random.default_rng(seed)
        truth = {code: rng.uniform(-2, 2) for code, s in stations.items() if not s.reference}
        clocks = {code: field.line(skew_s) for code, skew_s in truth.items()}
        with tempfile.TemporaryDirectory() as folder:
            field.write_stacks(
                Path(folder), stations, clocks, pattern=pattern, velocity=field.dispersive
            )
            errors, runner = [], MeasureOnce()
            for method in METHODS:
                result = solve(folder, stations, runner, method=method)
                errors.append(np.mean([abs(result.of(c).skew_s - s) for c, s in truth.items()]))
        figures = "  ".join(f"{error:.4f}" for error in errors)
        print(f"{name:12} {figures}  ratio to wls {errors[3] / errors[1]:.2f}")


def sigmas():
    print("Errors within two sigmas (skew, drift), rms of error / sigma, false flags, cycle skips")
    for count, snr, runs in ((2, 20, 60), (5, 20, 25), (5, 5, 25), (15, 20, 7)):
        ratios, flags, skips, missing = [], 0, 0, 0
        for seed in range(runs):
            rng = np.random.default_rng(seed)
            stations = field.ring(count, seed=seed)
            truth = {
                code: (rng.uniform(-15, 15), rng.normal(0, 0.5)) for code in list(stations)[1:]
            }
            clocks = {code: field.line(*values) for code, values in truth.items()}
            with tempfile.TemporaryDirectory() as folder:
                field.write_stacks(
                    Path(folder),
                    stations,
                    clocks,
                    pattern=field.random_pattern(seed, 0.25),
                    days=range(15, 360, 30),
                    length=30,
                    snr=snr,
                    velocity=field.dispersive,
                    season=lambda day: (1 + 0.002 * np.sin(day / 58), 0.1 * np.cos(day / 58)),
                    seed=seed,
                )
                result = solve(folder, stations)
            for code, (_, drift_ppm) in truth.items():
                found = result.of(code)
                if found.skew_s is None or found.drift_ppm is None:
                    missing += 1
                    continue
                error_s = found.skew_s - clocks[code](180)
                drift_ratio = (found.drift_ppm - drift_ppm) / found.drift_sigma_ppm
                ratios.append((error_s / found.skew_sigma_s, drift_ratio))
                varies = bool(found.frequency and found.frequency.varies)
                flags += bool(found.events) or found.reversed_polarity or varies
                skips += abs(error_s) > 1
        within = (np.abs(ratios) < 2).mean(axis=0)
        rms = np.sqrt(np.mean(np.square(ratios), axis=0))
        print(
            f"{count:2} stations, SNR {snr:2}: {within[0]:.0%} {within[1]:.0%}  {rms[0]:.2f} "
            f"{rms[1]:.2f}  {flags} {skips} of {len(ratios)}; {missing} not determined"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in sys.argv[1:] or ("array", "sigmas"):
        {"array": array, "sigmas": sigmas}[part]()
