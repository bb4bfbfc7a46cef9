"""Synthetic arrays and the waves that cross them. Nothing here uses the code under test."""

import numpy as np
import obspy
from geographiclib.geodesic import Geodesic

from tests.support import make_trace

START = obspy.UTCDateTime("2021-06-01")
SPEED = 1480.0
LEEUWIN = {
    "H01W1": (-34.892899, 114.1539),
    "H01W2": (-34.897079, 114.134033),
    "H01W3": (-34.880932, 114.139977),
}


def shifted(place, east_m, north_m):
    line = Geodesic.WGS84.Direct(
        *place, np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
    )
    return line["lat2"], line["lon2"]


def ring(count, radius_m=1000.0, centre=(10.0, 179.995)):
    angles = 2 * np.pi * np.arange(count) / count + 0.3
    return {
        f"S{n + 1}": shifted(centre, radius_m * np.sin(a), radius_m * np.cos(a))
        for n, a in enumerate(angles)
    }


def plane_delays(places, azimuth_deg, speed=SPEED):
    origin = next(iter(places.values()))
    lines = [Geodesic.WGS84.Inverse(*origin, *place) for place in places.values()]
    return np.array(
        [-a["s12"] * np.cos(np.radians(a["azi1"] - azimuth_deg)) / speed for a in lines]
    )


def delayed(source, delays_s, rate):
    frequencies = np.fft.rfftfreq(len(source), 1 / rate)
    turns = np.exp(-2j * np.pi * frequencies * np.asarray(delays_s)[:, None])
    return np.fft.irfft(np.fft.rfft(source) * turns, len(source))


def noise_in(band, seconds, rate, rng):
    """Noise with the spectral level of unit white noise, within the band."""
    count = round(seconds * rate)
    frequencies = np.fft.rfftfreq(count, 1 / rate)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    return np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * inside, count)


def plane_wave(places, azimuth_deg, seconds=100, rate=50.0, noise=0.3, seed=0, **options):
    """``[sensor, sample]`` of a broadband source; ``late_s`` delays each sensor further."""
    rng = np.random.default_rng(seed)
    source = noise_in(options.get("band", (0, 0.45 * rate)), seconds, rate, rng)
    delays_s = plane_delays(places, azimuth_deg, options.get("speed", SPEED))
    wave = delayed(source, delays_s + options.get("late_s", 0), rate)
    return wave + np.reshape(noise, (-1, 1)) * rng.normal(size=wave.shape)


def traces(places, samples, rate=50.0, start=START):
    return [
        make_trace(np.float32(row), start, rate, f"XX.{code}..EDH")
        for code, row in zip(places, samples, strict=True)
    ]


def write(folder, places, stream):
    """The data and the station table, as the arguments of a command."""
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for number, trace in enumerate(stream):
        trace.write(folder / "data" / f"{trace.id}.{number}.mseed", format="MSEED")
    return folder / "data", "--stations", write_stations(folder, places)


def write_stations(folder, places):
    rows = [f"{code},{lat:.9f},{lon:.9f}\n" for code, (lat, lon) in places.items()]
    (folder / "stations.csv").write_text("station,latitude,longitude\n" + "".join(rows))
    return folder / "stations.csv"


def turn(angle_deg):
    return (np.asarray(angle_deg) + 180) % 360 - 180


def shots_at(azimuths_deg, origin=LEEUWIN["H01W1"], nearest_m=200e3):
    """Positions at these azimuths, each further away than the last."""
    ends = [
        Geodesic.WGS84.Direct(*origin, a, nearest_m * (1 + n / 3))
        for n, a in enumerate(azimuths_deg)
    ]
    return [(end["lat2"], end["lon2"]) for end in ends]


def shot_records(places, shots, rate=250.0, late_s=0, noise=0.3, seed=0):
    """A minute of data around each shot, and the shots' table. They are fired an hour apart."""
    rng = np.random.default_rng(seed)
    stream, rows = [], ["name,latitude,longitude,time"]
    since_s = np.arange(round(60 * rate)) / rate - 30
    for number, shot in enumerate(shots):
        fired = START + 3600 * number
        ranges_m = np.array([Geodesic.WGS84.Inverse(*shot, *p)["s12"] for p in places.values()])
        lead_s = round(ranges_m[0] / SPEED) - 30
        pulse = 5 * noise_in((4, 0.4 * rate), 60, rate, rng) * np.exp(-((since_s / 0.3) ** 2))
        data = delayed(pulse, ranges_m / SPEED - lead_s - 30 + late_s, rate)
        stream += traces(places, data + noise * rng.normal(size=data.shape), rate, fired + lead_s)
        rows.append(f"shot {number},{shot[0]:.8f},{shot[1]:.8f},{fired}")
    return stream, "\n".join(rows) + "\n"


def passing_sounds(places, azimuths_deg, skews_s, every_s=60, rate=50.0, seed=0, speeds=SPEED):
    """Traces of 40 s from each direction in turn. ``skews_s(t)`` is how far each clock is ahead."""
    stream = []
    speeds = np.broadcast_to(speeds, len(azimuths_deg))
    for number, (azimuth_deg, speed) in enumerate(zip(azimuths_deg, speeds, strict=True)):
        late_s = skews_s(number * every_s + 20) if callable(skews_s) else np.array(skews_s)
        data = plane_wave(
            places, azimuth_deg, 40, rate, seed=1000 * seed + number, late_s=late_s, speed=speed
        )
        stream += traces(places, data, rate, START + number * every_s)
    return stream


def tremor(places, azimuth_deg, seconds=450, rate=250.0, seed=0, **options):
    """Nine harmonics of a fundamental that wanders about 7 Hz, at 15 dB over white noise.

    ``echo`` is a second path: its amplitude, its delay in seconds, and its speed across the array.
    """
    rng = np.random.default_rng(seed)
    wander = noise_in((1e-9, 1 / options.get("period_s", 100)), seconds + 20, rate, rng)
    wander *= options.get("wander_hz", 0.1) / wander.std()
    phase = 2 * np.pi * np.cumsum(options.get("fundamental_hz", 7) + wander) / rate
    harmonics = range(1, options.get("harmonics", 9) + 1)
    source = sum(
        np.sin(k * phase + rng.uniform(0, 7)) / k ** options.get("fall", 1) for k in harmonics
    )
    wave = delayed(source, plane_delays(places, azimuth_deg), rate)
    if "echo" in options:
        size, late_s, speed = options["echo"]
        wave += size * delayed(source, late_s + plane_delays(places, azimuth_deg, speed), rate)
    wave = wave[:, round(10 * rate) : -round(10 * rate)] / source.std()
    return wave + 10 ** (-options.get("snr_db", 15) / 20) * rng.normal(size=wave.shape)


def modal_wave(places, azimuth_deg, depths_m, range_m, seconds=120, rate=250.0, seed=0, **options):
    """Eight modes of a parabolic sound channel with its axis at 1100 m, at 20 dB over noise.

    For 1/c² = (1 − (z/L)²)/c₀², mode m is a Hermite function of z √(k₀/L), and has the wavenumber
    √(k₀² − (2m + 1) k₀/L). L = 7.5 km is the curvature of Munk's profile at its axis.
    """
    from scipy.special import eval_hermite, factorial

    rng = np.random.default_rng(seed)
    source = np.fft.rfft(noise_in((2, 0.45 * rate), seconds, rate, rng))
    k0 = 2 * np.pi * np.maximum(np.fft.rfftfreq(round(seconds * rate), 1 / rate), 1) / SPEED
    ranges_m = range_m + SPEED * plane_delays(places, azimuth_deg)[:, None]
    z = (np.array(depths_m)[:, None] - 1100) * np.sqrt(k0 / 7500)
    field = 0
    for m in range(options.get("modes", 8)):
        shape = eval_hermite(m, z) * np.exp(-(z**2) / 2) / np.sqrt(2.0**m * factorial(m))
        k = np.sqrt(k0**2 - (2 * m + 1) * k0 / 7500)
        field += shape * np.exp(-1j * (k * ranges_m - k0 * range_m + rng.uniform(0, 2 * np.pi)))
    wave = np.fft.irfft(source * field)
    return wave / wave.std() + 0.1 * rng.normal(size=wave.shape)


def standing_modes(places, azimuth_deg, depths_m, spread_s, seconds=120, rate=250.0, seed=0):
    """Eight modes shaped as sines in 4 km of water, that arrive within ``spread_s``."""
    rng = np.random.default_rng(seed)
    source = noise_in((2, 0.45 * rate), seconds, rate, rng)
    wave = sum(
        np.sin(m * np.pi * np.array(depths_m)[:, None] / 4000)
        * rng.normal()
        * delayed(
            source,
            rng.uniform(0, spread_s) + plane_delays(places, azimuth_deg, SPEED + 3 * (m - 1)),
            rate,
        )
        for m in range(1, 9)
    )
    return wave / wave.std() + 0.1 * rng.normal(size=wave.shape)
