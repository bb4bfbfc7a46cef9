"""Ambient noise with known clocks: exact correlations, and waveforms.

A pattern B(θ) is the power that comes from θ, counterclockwise from north, as in the paper. A clock
is a function from days after START to the skew in seconds.
"""

from functools import cache
from itertools import combinations

import numpy as np
import obspy
from obspy.io.sac import SACTrace
from scipy import fft, special

from seatime.earth import Station
from seatime.earth._geodesy import distance_and_azimuth, east_north_m

START = obspy.UTCDateTime("2021-03-01")
VELOCITY = 3000.0
ORDERS = 13


def paper_pattern(t):
    return 1 + 0.25 * np.cos(t) + 0.4 * np.cos(3 * t) + 0.25 * np.sin(2 * t) + 0.3 * np.sin(4 * t)


def uniform(t):
    return 1 + 0 * t


def random_pattern(seed, least=0.1):
    rng = np.random.default_rng(seed)
    sizes, phases = rng.uniform(0.1, 1, 5), rng.uniform(0, 2 * np.pi, 5)

    def waves(t):
        return sum(sizes[m] * np.cos((m + 1) * t - phases[m]) for m in range(5))

    return lambda t: 1 - (1 - least) * waves(t) / waves(np.linspace(0, 2 * np.pi, 720)).max()


def dispersive(frequency_hz):
    return VELOCITY * (1.2 - 0.4 * np.tanh(frequency_hz / 0.36))


def line(skew_s, drift_ppm=0.0):
    return lambda day: skew_s + drift_ppm * 0.0864 * day


def placed(east_north_km, references=1):
    return {
        f"S{k:02}": Station(f"S{k:02}", 64 + n / 111.5, -22.5 + e / 48.9, reference=k < references)
        for k, (e, n) in enumerate(east_north_km)
    }


def ring(count, references=1, radius_km=35, seed=0):
    rng = np.random.default_rng(seed)
    angles = (np.arange(count) + rng.uniform(-0.25, 0.25, count)) * 2 * np.pi / count
    radii = radius_km * rng.uniform(0.7, 1.2, count)
    return placed(np.c_[radii * np.sin(angles), radii * np.cos(angles)], references)


def peninsula(seed=0):
    """Like the paper's array: 60 stations on land, 30 of them references, and 23 at sea."""
    rng = np.random.default_rng(seed)
    land = np.r_[
        rng.uniform((-12, -10), (20, 12), (38, 2)), rng.uniform((-12, -8), (45, 14), (22, 2))
    ]
    return placed(np.r_[land, rng.uniform((-65, -42), (25, 25), (23, 2))], references=30)


def write_stations(path, stations):
    rows = [f"{s.code},{s.latitude},{s.longitude},{s.reference}" for s in stations.values()]
    path.write_text("station,latitude,longitude,reference\n" + "\n".join(rows) + "\n")
    return path


def save_stack(folder, first, second, time, days, samples, rate):
    """As another program would: with a header that says nothing of the lags."""
    folder.mkdir(exist_ok=True, parents=True)
    name = f"{first}_{second}_{round(time.timestamp)}_{days}.sac"
    SACTrace(data=np.asarray(samples, np.float32), delta=1 / rate, b=0).write(str(folder / name))


@cache
def _bessel_table():
    x = np.arange(0, 400, 0.02)
    return x, special.jv(np.arange(ORDERS)[:, None], x)


def write_stacks(
    folder,
    stations,
    clocks,
    *,
    pattern=uniform,
    days=(50,),
    length=100,
    snr=100,
    velocity=lambda f: VELOCITY,
    response=None,
    pairs=None,
    start=START,
    season=None,
    seed=0,
):
    """Correlations of an infinitely long record, as sums of Bessel functions, plus white noise.

    ``snr`` is roughly that of a pair 30 km apart at 0.15-0.3 Hz. ``response`` maps a station to
    its complex gain, and ``season`` a day to a factor on the velocity and a turn of the pattern.
    """
    rng = np.random.default_rng(seed)
    rate, size = 2.0, 2000
    f = fft.rfftfreq(size, 1 / rate)
    source = np.clip((f - 0.03) / 0.03, 0, 1) * np.clip((0.8 - f) / 0.2, 0, 1)
    x, table = _bessel_table()
    orders = np.arange(ORDERS)
    harmonics = fft.rfft(pattern(np.arange(64) * 2 * np.pi / 64))[:ORDERS] / 32
    harmonics[0] /= 2
    gains = {code: (response or {}).get(code, 1) for code in stations}
    for first, second in pairs or combinations(stations, 2):
        distance, azimuth = distance_and_azimuth(
            stations[first].position, stations[second].position
        )
        for day in days:
            faster, turn = season(day) if season else (1, 0)
            kr = 2 * np.pi * f * distance / velocity(f) / faster
            along = (harmonics * np.exp(1j * orders * (turn - np.radians(azimuth)))).real
            terms = (
                1j**m * along[m] * np.interp(kr, x, table[m])
                for m in orders
                if abs(along[m]) > 1e-6
            )
            shift = clocks.get(second, line(0))(day) - clocks.get(first, line(0))(day)
            spectrum = (
                sum(terms) * np.exp(-2j * np.pi * f * shift) * np.conj(gains[first]) * gains[second]
            )
            spectrum += fft.rfft(rng.normal(size=size)) * 0.036 / snr
            samples = fft.fftshift(fft.irfft(spectrum * source))
            save_stack(folder, first, second, start + day * 86400, length, samples, rate)
    return folder


def record(stations, clocks, days, *, rates=None, start=START, local=1.0, seed=0):
    """Traces of plane waves from 72 directions, stamped by the clocks, an hour at a time."""
    rng = np.random.default_rng(seed)
    codes = list(stations)
    places = east_north_m([s.position for s in stations.values()], stations[codes[0]].position)
    angles = np.arange(72) * 2 * np.pi / 72
    f = np.arange(1621) / 3600
    delays = places @ [np.sin(angles), np.cos(angles)] / VELOCITY
    steering = np.exp(-2j * np.pi * f[:, None, None] * delays) / np.sqrt(72)
    hours = round(days * 24)
    spectra = steering @ rng.normal(size=(len(f), 72, hours, 2)).view(complex)[..., 0]
    spectra += local * rng.normal(size=(*spectra.shape, 2)).view(complex)[..., 0]
    spectra *= (np.clip((f - 0.03) / 0.05, 0, 1) * np.clip((0.45 - f) / 0.05, 0, 1))[:, None, None]
    stream = obspy.Stream()
    for row, code in enumerate(codes):
        rate = (rates or {}).get(code, 2.0)
        late = rng.uniform(0, 1 / rate)  # its samples are on a grid of their own
        skews = np.array([clocks.get(code, line(0))((hour + 0.5) / 24) for hour in range(hours)])
        moved = spectra[:, row].T * np.exp(-2j * np.pi * np.outer(skews - late, f))
        data = fft.irfft(moved, round(3600 * rate)).ravel() * 1e5 * rate
        header = {"network": "XX", "station": code, "channel": "BHZ", "sampling_rate": rate}
        stream += obspy.Trace(data.astype(np.int32), header | {"starttime": start + late})
    return stream


def write_waveforms(folder, stream):
    folder.mkdir(exist_ok=True, parents=True)
    for number, trace in enumerate(stream):
        trace.write(str(folder / f"{trace.id}.{number}.mseed"), format="MSEED")
    return folder
