"""Simulated ranging surveys and earthquakes."""

import numpy as np
import obspy
from geographiclib.geodesic import Geodesic
from scipy.optimize import brentq

from seatime.earth import Event
from seatime.station import Survey
from tests.support import make_trace

DROP = (-16.5, 179.995)  # so that the track crosses the antimeridian
DAY_S = 1_622_592_000  # 2021-06-02


def on_earth(east, north, origin=DROP):
    line = Geodesic.WGS84.Direct(
        *origin, np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    )
    return line["lat2"], line["lon2"]


def track(shape, share):
    """East and north as a complex number, for shares of the way from 0 to 1."""
    circle = 1800 * np.exp(2j * np.pi * share)
    corners = 1800 * np.array([0, 1j, 1, -1j, -1])
    return {
        "circle": circle,
        "line": 3000 * (2 * share - 1) * (0.8 + 0.6j) + 20j * np.sin(40 * share),
        "diamond": np.interp(share * 4, np.arange(5), corners),
        "spiral": circle * (0.1 + share),
    }[shape]


def survey(rng, place, shape="diamond", pings=60, noise_s=0.002, bad=0.1, speed=1506.0, **ship):
    """``place`` is east, north and depth. A ``moving`` ship sends and receives at two places.

    ``offset`` is the transducer's place, forward + i starboard. ``one_way`` gives a ray's time.
    """
    share, lasts_s = (np.arange(pings) + 0.5) / pings, 3000.0

    def one_way_s(at):
        ahead = track(shape, at + 1e-6) - track(shape, at)
        where = track(shape, at) + ahead / abs(ahead) * np.conj(ship.get("offset", 0))
        across = abs(where - complex(*place[:2]))
        return ship["one_way"](across) if "one_way" in ship else np.hypot(across, place[2]) / speed

    back_s = one_way_s(share)
    times_s = back_s + one_way_s(share - ship.get("moving", 0) * 2 * back_s / lasts_s) + 0.013
    times_s += rng.normal(0, noise_s, pings) + (rng.random(pings) < bad) * rng.uniform(-1, 2, pings)
    positions = np.array(
        [on_earth(z.real, z.imag, ship.get("drop", DROP)) for z in track(shape, share)]
    )
    columns = times_s.round(3 if noise_s else 9), DAY_S + share * lasts_s, np.full(pings, np.nan)
    return Survey("A", *positions.T, *columns, ship.get("drop", DROP), 0.013, "made.txt")


def write_survey(path, made):
    columns = made.latitudes, made.longitudes, made.two_way_s * 1000, made.time_s
    rows = [
        f"{a},{b},{ms:.0f},{obspy.UTCDateTime(t)}" for a, b, ms, t in zip(*columns, strict=True)
    ]
    path.write_text("Lat,Lon,Two-way time (ms),Time\n" + "\n".join(rows))
    return path


def ray_time(depths, speeds):
    """The time of a ray through thin layers by Snell's law, as a function of its reach."""
    speed, step = (
        np.interp((np.arange(500) + 0.5) / 500 * depths[-1], depths, speeds),
        depths[-1] / 500,
    )

    def time_s(across):
        p = brentq(
            lambda p: step * np.tan(np.arcsin(p * speed)).sum() - across, 0, 0.99 / speed.max()
        )
        return step * np.sum(1 / (speed * np.sqrt(1 - (p * speed) ** 2)))

    return np.vectorize(time_s)


def ellipse_holds(found, place):
    angle, east, north = np.radians(found.major_azimuth_deg), *np.subtract(found.point_m, place[:2])
    along, across = (
        east * np.sin(angle) + north * np.cos(angle),
        east * np.cos(angle) - north * np.sin(angle),
    )
    return (along / found.semi_major_m) ** 2 + (across / found.semi_minor_m) ** 2 <= 1


def earthquakes(rng, azimuth, back_azimuths, place=(0.0, 0.0), bend_deg=4.0, noise=0.15):
    """Rayleigh waves on a deep seafloor, in velocity, under the pressure that they make."""
    stream, events, time_s = obspy.Stream(), [], np.arange(7000.0) - 2500
    for number, back in enumerate(back_azimuths):
        line = Geodesic.WGS84.Direct(*place, back, 5.5e6)
        origin = obspy.UTCDateTime(DAY_S + 20_000 * (number + 1))
        events.append(Event(origin.ns, line["lat2"], line["lon2"], 20.0, 6.5))
        lag_s = time_s - 5500 / 3.7
        envelope, phase = np.exp(-((lag_s / 120) ** 2)), 2 * np.pi * (0.03 + 4e-5 * lag_s) * lag_s
        # Retrograde: at the top of its orbit, the ground moves back towards the source.
        up, away = envelope * np.cos(phase), -0.8 * envelope * np.sin(phase)
        angle = np.radians(back + 180 + rng.normal(0, bend_deg) - azimuth)
        motion = np.array([away * np.cos(angle), away * np.sin(angle), up])
        motion += noise * rng.normal(size=motion.shape)
        pressure = 4e6 * np.gradient(motion[2]) + 2e4 * rng.normal(size=len(up))
        for code, data in zip(("LH1", "LH2", "LHZ", "LDG"), (*motion, pressure), strict=True):
            stream += make_trace(data.astype(np.float32), origin - 2500, 1.0, f"XX.A..{code}")
    return stream, events


def write_catalog(path, events):
    rows = [
        f"{obspy.UTCDateTime(ns=e.time_ns)},{e.latitude},{e.longitude},{e.depth_km},{e.magnitude}"
        for e in events
    ]
    path.write_text("time,latitude,longitude,depth,mag\n" + "\n".join(rows))
    return path
