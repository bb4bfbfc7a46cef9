"""Drift from P waves: against the paper, on real waveforms, and over simulated deployments.

    python benchmarks/teleseismic.py [paper] [real] [coverage] [waveforms] [noise] [reading] [flat]

It needs the reference data (SEATIME_REFERENCE_DATA); "flat" also needs `pip install ellipticipy`.
"""

import os
import sys
import tempfile
import time
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import obspy
from obspy.taup import TauPyModel

from seatime.drift import (
    TeleseismicDrift,
    TeleseismicSettings,
    predict_arrivals,
    teleseismic_drift,
)
from seatime.earth._ellipticity import ellipticity_s
from seatime.earth._travel_times import P_PHASES, epicentral, geocentric_latitude, rays
from seatime.recording import Recording

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = Path(os.environ.get("SEATIME_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
sys.path.insert(0, str(ROOT))

from tests.host.drift import deployments as sim  # noqa: E402


def _summary(label: str, trials: Iterable[tuple[float, TeleseismicDrift]]) -> None:
    results = list(trials)
    fits = [(truth, result.fit) for truth, result in results if result.fit]
    errors = np.array([fit.drift_ppm - truth for truth, fit in fits])
    held = np.mean([fit.ci95_ppm[0] <= truth <= fit.ci95_ppm[1] for truth, fit in fits])
    print(
        f"{label}: {len(fits)} of {len(results)} determined, interval holds {held:.1%}, error "
        f"{np.sqrt(np.mean(errors**2)):.4f} ppm rms and {np.abs(errors).max():.4f} at most"
    )


def _from_picks(site: sim.Deployment, ppm: float, errors_s: np.ndarray) -> TeleseismicDrift:
    picks = site.picks(ppm, errors_s)
    return teleseismic_drift(None, site.events, site.station, sim.SYNC_NS, picks=picks)


def _from_traces(site: sim.Deployment, traces: list[obspy.Trace]) -> TeleseismicDrift:
    with tempfile.TemporaryDirectory() as folder:
        recording = Recording.open(sim.write(Path(folder), traces))
        return teleseismic_drift(recording, site.events, site.station, sim.SYNC_NS)


def paper() -> None:
    sites = [sim.hydromomar(REFERENCE, code) for code in ("M2", "M7")]
    rows = [row for code in ("M2", "M7") for row in sim.paper_rows(REFERENCE, code)]
    model = TauPyModel("ak135")
    started = time.process_time()
    for site in sites:
        for event in site.events:
            distance_deg, _ = epicentral(event.position, site.station.position)
            model.get_travel_times(event.depth_km, distance_deg, P_PHASES)
    peer_s = (time.process_time() - started) / len(rows)
    sigmas = []
    for monte_carlo in (False, True):
        started = time.process_time()
        settings = TeleseismicSettings(monte_carlo=monte_carlo)
        ours = [a for site in sites for a in predict_arrivals(site.events, site.station, settings)]
        cost_s = (time.process_time() - started) / len(rows)
        pairs = list(zip(ours, rows, strict=True))
        worst = {
            name: max(abs(getattr(arrival, name) - float(row[name])) for arrival, row in pairs)
            for name in ("distance_deg", "travel_time_s", "sigma_prop_s")
        }
        sigmas.append([arrival.sigma_prop_s for arrival in ours])
        print(
            f"{'Monte Carlo' if monte_carlo else 'linear'}: {cost_s:.3f} s an event "
            f"({cost_s / peer_s:.1f} × ObsPy's bare travel times); worst of {len(rows)} rows: "
            + ", ".join(f"{name} {value:.3f}" for name, value in worst.items())
        )
    print(f"linear and Monte Carlo differ by {np.abs(np.subtract(*sigmas)).max():.3f} s at most")


def real() -> None:
    site, rng = sim.hydromomar(REFERENCE, "M2"), np.random.default_rng(1)
    for label, share in (("real P waves", 0), ("a third noise or depth phases", 1 / 3)):
        trials = []
        for ppm in rng.uniform(-1.5, 1.5, 50):
            stamps_ns = site.stamps_ns(ppm, site.spoilt(rng, share, scatter=0))
            traces = sim.real_traces(REFERENCE, stamps_ns, rng, "XX.M2..BDH")
            trials.append((ppm, _from_traces(site, traces)))
        _summary(f"M2, {label}", trials)


def coverage(count: int = 300) -> None:
    rng = np.random.default_rng(2)
    for name, site in (("M2", sim.hydromomar(REFERENCE, "M2")), ("24 events", sim.invented())):
        for share, scatter in ((0, 1), (1 / 3, 1), (1 / 3, 0.4)):
            _summary(
                f"picks, {name}, {share:.0%} wrong, {scatter:g} × the catalog's errors",
                (
                    (ppm, _from_picks(site, ppm, site.spoilt(rng, share, scatter)))
                    for ppm in rng.uniform(-1.5, 1.5, count)
                ),
            )


def waveforms() -> None:
    site, rng = sim.invented(), np.random.default_rng(3)
    for share in (0, 1 / 3):
        trials = []
        for ppm in rng.uniform(-1.5, 1.5, 200):
            stamps_ns = site.stamps_ns(ppm, site.spoilt(rng, share))
            amplitudes = rng.lognormal(2, 1, len(stamps_ns))
            traces = sim.synthetic_traces(stamps_ns, rng, amplitudes=amplitudes)
            trials.append((ppm, _from_traces(site, traces)))
        _summary(f"waveforms, 24 events, {share:.0%} wrong", trials)


def noise() -> None:
    rng = np.random.default_rng(4)
    for count in (6, 12, 24):
        site = sim.invented(count)
        for half_s in (15, 30, 120):
            errors_s = rng.uniform(-half_s, half_s, (200, count))
            found = sum(_from_picks(site, 0, row).fit is not None for row in errors_s)
            print(f"{count} picks anywhere within ± {half_s} s: a drift in {found} of 200")
    found = 0
    for _ in range(100):
        stamps_ns = site.stamps_ns(0, rng.uniform(-100, 100, count))
        found += _from_traces(site, sim.synthetic_traces(stamps_ns, rng)).fit is not None
    print(f"{count} recordings with a transient at any time: a drift in {found} of 100")


def reading() -> None:
    """Two years with no gap, at 5 Hz: the same day of noise, and the P waves."""
    site, rng = sim.invented(), np.random.default_rng(5)
    stamps_ns, rate = site.stamps_ns(0.5), 5
    day = rng.normal(0, 20, 86400 * rate).astype(np.int32)
    after_s = np.arange(30 * rate) / rate
    wave = (500 * np.sin(2 * np.pi * after_s) * np.exp(-after_s / 4)).astype(np.int32)
    with tempfile.TemporaryDirectory() as folder:
        for number in range(731):
            samples, start_ns = day.copy(), sim.SYNC_NS + number * 86400 * 10**9
            for at in np.rint((stamps_ns - start_ns) / 1e9 * rate).astype(int):
                if 0 <= at < len(day) - len(wave):
                    samples[at : at + len(wave)] += wave
            trace = sim.make_trace(samples, start_ns / 1e9, rate)
            trace.write(f"{folder}/{number}.mseed", format="MSEED")
        started = time.process_time()
        recording = Recording.open(folder)
        indexed = time.process_time()
        result = teleseismic_drift(recording, site.events, site.station, sim.SYNC_NS)
        done = time.process_time()
        for path in Path(folder).iterdir():
            obspy.read(path)
        peer_s = time.process_time() - done
    print(
        f"two years, {result.fit.drift_ppm:.4f} ppm for 0.5: index {indexed - started:.1f} s, "
        f"estimate {done - indexed:.1f} s, ObsPy's read of the files alone {peer_s:.1f} s"
    )


def flat() -> None:
    from ellipticipy import ellipticity_correction

    model, differences = TauPyModel("ak135"), []
    for site in (sim.hydromomar(REFERENCE, code) for code in ("M2", "M7")):
        for event in site.events:
            distance_deg, azimuth_deg = epicentral(event.position, site.station.position)
            ray = rays(event.depth_km, distance_deg, ("P", "PKP", "PKIKP"))[0]
            paths = model.get_ray_paths(event.depth_km, distance_deg, [ray.phase])
            peer_s = ellipticity_correction(paths, azimuth_deg, geocentric_latitude(event.latitude))
            ours_s = ellipticity_s(event.position, event.depth_km, site.station.position, ray)
            differences.append(abs(ours_s - peer_s[0]))
    print(f"ellipticity: within {max(differences):.4f} s of EllipticiPy, {len(differences)} paths")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {f.__name__: f for f in (paper, real, coverage, waveforms, noise, reading, flat)}
    for part in sys.argv[1:] or list(parts)[:-1]:
        parts[part]()
