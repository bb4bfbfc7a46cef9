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
