"""How often the intervals of `station locate` and `station orient` hold the truth, in simulation.

python -m benchmarks.stations [--surveys 500] [--stations 100]
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from seatime.earth import Station, turn_deg
from seatime.recording import Recording
from seatime.station import locate, orient
from tests.host.station import scenes


def surveys(count: int) -> None:
    rng = np.random.default_rng(17)
    for shape, pings in (("diamond", 60), ("spiral", 15), ("circle", 40), ("diamond", 250)):
        held, taken_s = [], 0.0
        for _ in range(count):
            place = (*rng.normal(0, 150, 2), rng.uniform(1500, 5500))
            made = scenes.survey(rng, place, shape, pings, speed=rng.normal(1500, 15))
            began = time.process_time()
            found = locate(made)
            taken_s += time.process_time() - began
            if not found.reason:
                deep = abs(found.depth_m - place[2]) < 1.96 * found.sigma_depth_m
                held.append((scenes.ellipse_holds(found, place), deep))
        ellipse, depth = 100 * np.mean(held, axis=0)
        print(
            f"{shape}, {pings} pings: {len(held)} of {count} located, in {taken_s / count:.3f} s "
            f"each; the ellipse holds {ellipse:.1f} %, the depth's interval {depth:.1f} %"
        )


def stations(count: int) -> None:
    rng, errors = np.random.default_rng(17), []
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            azimuth, path = rng.uniform(0, 360), Path(folder, f"{number}.mseed")
            back_azimuths, bend_deg = rng.uniform(0, 360, rng.integers(4, 10)), rng.uniform(3, 10)
            stream, events = scenes.earthquakes(rng, azimuth, back_azimuths, (0, 0), bend_deg, 0.4)
            stream.write(path, "MSEED")
            (found,) = orient(Recording.open(path), events, {"A": Station("A", 0, 0)})
            if not found.reason:
                errors.append((turn_deg(found.azimuth_deg - azimuth), found.sigma_deg))
    error, sigma = np.transpose(errors)
    print(
        f"{len(errors)} of {count} oriented, {np.sqrt(np.mean(error**2)):.1f}° rms; the interval "
        f"holds {100 * np.mean(abs(error) < 1.96 * sigma):.0f} %"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=500)
    parser.add_argument("--stations", type=int, default=100)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    surveys(options.surveys)
    stations(options.stations)
