"""MERMAID: agreement with automaid, the published catalogue and SPECFEM2D, and the cost.

OPENBLAS_NUM_THREADS=1 python benchmarks/mermaid.py REFERENCE_DATA
"""

import csv
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import obspy
from obspy.geodetics import gps2dist_azimuth
from scipy.linalg import lu_factor

from seatime import mermaid
from seatime.mermaid._residuals._band import choose_band

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.host.mermaid.specfem import FLAT_M, FLOAT_M, INCIDENCE_DEG, agreement

T = TypeVar("T")


def timed(call: Callable[[], T]) -> tuple[T, float]:
    start = time.process_time()
    return call(), time.process_time() - start


def raw_files(folder: Path) -> None:
    errors = []
    with tempfile.TemporaryDirectory() as out:
        records = mermaid.convert_floats(folder / "complete", out).records
        for record, path in zip(records, sorted(folder.glob("expected/*.sac")), strict=True):
            ours, theirs = obspy.read(record.file)[0], obspy.read(path)[0]
            place = theirs.stats.sac.stla, theirs.stats.sac.stlo
            errors.append(
                (
                    np.abs(ours.data - theirs.data).max(),
                    1000 * abs(record.start_ns / 1e9 - theirs.stats.starttime.timestamp),
                    gps2dist_azimuth(record.latitude, record.longitude, *place)[0],
                )
            )
    counts, ms, metres = np.max(errors, axis=0)
    print(f"{len(errors)} events, at worst: {counts:.0f} counts, {ms:.3f} ms, {metres:.0f} m")


def catalogue(folder: Path) -> None:
    with (folder / "expected.csv").open() as file:
        published = list(csv.DictReader(file))
    found = mermaid.measure_residuals(folder / "observed", folder / "synthetic")
    for ours, theirs in zip(found.records, published, strict=True):
        picked = mermaid.pick_record(ours.file)
        cpu_s = timed(partial(choose_band, picked.pressure, picked.pick_ns))[1]
        print(
            f"{ours.station}: band {ours.band_hz} ({theirs['low_hz']}, {theirs['high_hz']}) "
            f"in {cpu_s:.2f} s, shift {ours.shift_s:.2f} ({theirs['shift_s']}), "
            f"correlation {ours.correlation:.3f} ({theirs['correlation']})"
        )


def ocean(folder: Path) -> None:
    matrix = np.random.default_rng(0).normal(size=(600, 1200)).view(complex)
    peer_s = sum(timed(partial(lu_factor, matrix))[1] for _ in range(100))
    print(f"100 complex 600 × 600 LU factorisations: {peer_s:.2f} s")
    for traces in sorted(folder.glob("*_traces.csv")):
        profile = traces.with_name(traces.name.replace("traces", "profile"))
        floor = mermaid.read_profile(profile) if profile.exists() else FLAT_M
        response, cpu_s = timed(partial(mermaid.ocean_response, floor, FLOAT_M, INCIDENCE_DEG))
        correlation, ratio = agreement(response, traces)
        print(
            f"{traces.stem}: correlation {correlation:.3f}, amplitude {ratio:.2f}, own error "
            f"estimate {response.relative_error:.1%}, {cpu_s:.2f} s = {cpu_s / peer_s:.2f} × LU"
        )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Sample spacing")
    data = Path(sys.argv[1])
    raw_files(data / "mermaid-raw")
    catalogue(data / "mermaid-2018")
    ocean(data / "mermaid-2018/specfem2d")
