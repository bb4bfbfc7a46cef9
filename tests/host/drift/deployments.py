"""Deployments whose true drift is known, timed with ObsPy and plain arithmetic alone."""

import csv
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import obspy
from obspy.geodetics import locations2degrees
from obspy.taup import TauPyModel

from seatime._times import format_time, parse_time
from seatime.drift import Pick
from seatime.earth import Event, Station, read_catalog, read_stations
from tests.support import make_trace

SYNC = "2016-06-17"
SYNC_NS = parse_time(SYNC)
LEAP_NS = parse_time("2017-01-01")
OBS = Station("A", 39.42, -34.11, 3600, 3600)


@dataclass(frozen=True)
class Deployment:
    """Events, the time that each one's P wave takes to the sensor, and the catalog's error."""

    station: Station
    events: tuple[Event, ...]
    delays_s: np.ndarray
    sigmas_s: np.ndarray
    echoes_s: np.ndarray  # pP − P

    def __getitem__(self, rows):
        rows = np.arange(len(self.events))[rows]
        columns = self.delays_s[rows], self.sigmas_s[rows], self.echoes_s[rows]
        return Deployment(self.station, tuple(self.events[row] for row in rows), *columns)

    def stamps_ns(self, drift_ppm, errors_s=0.0):
        """What a clock set at the sync reads when each wave comes."""
        origins = np.array([event.time_ns for event in self.events])
        elapsed_s = (origins - SYNC_NS) / 1e9 + (origins >= LEAP_NS) + self.delays_s + errors_s
        return SYNC_NS + np.rint(elapsed_s * (1 + drift_ppm * 1e-6) * 1e9).astype(np.int64)

    def picks(self, drift_ppm, errors_s=0.0):
        stamps = self.stamps_ns(drift_ppm, errors_s).tolist()
        return [Pick(event.time_ns, at, 0.1) for event, at in zip(self.events, stamps, strict=True)]

    def spoilt(self, rng, share, scatter=1.0):
        """Normal errors, but for a share that is half depth phases and half noise within 60 s."""
        errors_s = rng.normal(size=len(self.events)) * self.sigmas_s * scatter
        bad = rng.permutation(len(errors_s))[: round(share * len(errors_s))]
        errors_s[bad[::2]] += self.echoes_s[bad[::2]]
        errors_s[bad[1::2]] = rng.uniform(-60, 60, len(bad[1::2]))
        return errors_s

    def write_tables(self, folder):
        """Write a catalog and a station table, and give the options that name them."""
        lines = ["time,latitude,longitude,depth,mag,horizontalError,depthError,timeError,oceanic"]
        for event in self.events:
            lines.append(
                ",".join(map(str, [format_time(event.time_ns), *[*vars(event).values()][1:]]))
            )
        (folder / "catalog.csv").write_text("\n".join(lines))
        place = ",".join(map(str, [*vars(self.station).values()][:5]))
        (folder / "stations.csv").write_text(
            f"station,latitude,longitude,depth_m,water_depth_m\n{place}"
        )
        return "--catalog", folder / "catalog.csv", "--stations", folder / "stations.csv"


@cache
def _first(depth_km, distance_deg, *phases):
    return _model().get_travel_times(depth_km, distance_deg, phases)[0].time


@cache
def _model():
    return TauPyModel("ak135")


@cache
def invented(count=24, days=730):
    """Events at random times and places, 30° to 90° from an OBS."""
    rng = np.random.default_rng(count)
    events, times_s = [], []
    while len(events) < count:
        latitude, longitude = np.degrees(np.arcsin(rng.uniform(-1, 1))), rng.uniform(-180, 180)
        central = np.degrees(np.arctan(0.993306 * np.tan(np.radians([latitude, OBS.latitude]))))
        distance_deg = locations2degrees(central[0], longitude, central[1], OBS.longitude)
        if 35 < distance_deg < 90:
            origin_ns = SYNC_NS + round((len(events) + rng.random()) / count * days * 86400) * 10**9
            depth_km, error_s = rng.choice([15.0, 30.0, 60.0, 150.0]), rng.uniform(1.3, 2.8)
            numbers = map(float, (latitude, longitude, depth_km, 6.8, 6, 2, error_s))
            events.append(Event(origin_ns, *numbers, False))
            times_s.append([_first(depth_km, distance_deg, phase) for phase in ("P", "pP")])
    direct_s, reflected_s = np.array(times_s).T
    sigmas_s = np.hypot([event.time_error_s for event in events], 0.45)
    return Deployment(OBS, tuple(events), direct_s, sigmas_s, reflected_s - direct_s)


def paper_rows(reference, code):
    with (reference / "hydromomar/arrivals.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["station"] == code]


def hydromomar(reference, code):
    """A hydrophone of Sukhovich et al. (2020), with the times of their Tables 2 and 3."""
    station = read_stations(reference / "hydromomar/stations.csv")[code]
    catalog = {event.time_ns: event for event in read_catalog(reference / "hydromomar/catalog.csv")}
    rows = paper_rows(reference, code)
    events = tuple(catalog[parse_time(row["event_time"])] for row in rows)
    distances, times_s, sigmas_s = (
        np.array([float(row[name]) for row in rows])
        for name in ("distance_deg", "travel_time_s", "sigma_s")
    )
    reflected_s = [
        _first(event.depth_km, distance, "pP", "pPKIKP")
        for event, distance in zip(events, distances, strict=True)
    ]
    water_s = (station.water_depth_m - station.depth_m) / 1508
    return Deployment(station, events, times_s + water_s, sigmas_s, reflected_s - times_s)


def synthetic_traces(stamps_ns, rng, rate=20.0, amplitudes=20.0, half_s=150, id="XX.A..BHZ"):
    """A few minutes around each stamp: white noise, a microseism, and a P wave that starts then."""
    traces = []
    for stamp_ns, amplitude in np.broadcast(stamps_ns, amplitudes):
        lead_s = half_s + rng.uniform(-30, 30)
        time_s = np.arange(round(2 * half_s * rate)) / rate - lead_s
        after_s = np.maximum(time_s, 0)
        wave = np.sin(2 * np.pi * rng.uniform(0.8, 1.8) * after_s) * np.exp(-after_s / 4)
        swell = 30 * np.sin(2 * np.pi * 0.17 * time_s + rng.uniform(0, 7))
        counts = 100 * (
            amplitude * wave + swell + rng.normal(size=len(time_s)) * (rate / 20) ** 0.5
        )
        start = obspy.UTCDateTime(ns=int(stamp_ns) - round(lead_s * 1e9))
        traces.append(make_trace((counts + 50_000).astype(np.int32), start, rate, id))
    return traces


def real_traces(reference, stamps_ns, rng, id):
    """One of five real float records for each stamp, with its catalogued pick at that time."""
    records = [
        obspy.read(path)[0] for path in sorted(reference.glob("mermaid-2018/observed/*.sac"))
    ]
    traces = []
    for stamp_ns in stamps_ns:
        record = records[rng.integers(len(records))]
        lead_s = float(record.stats.sac.t0 - record.stats.sac.b) * record.stats.sampling_rate / 20
        start = obspy.UTCDateTime(ns=int(stamp_ns) - round(lead_s * 1e9))
        traces.append(make_trace(record.data.astype(np.int32), start, 20.0, id))
    return traces


def write(folder, traces):
    folder.mkdir(exist_ok=True)
    for number, trace in enumerate(traces):
        trace.write(str(folder / f"{trace.id}.{number}.mseed"), format="MSEED")
    return folder


@cache
def with_aftershocks(count=25):
    """A year of 20 scattered events, of which the 17th is followed by aftershocks for a month."""
    year, rng = invented(20, 365), np.random.default_rng(count)
    main, delays_ns = year.events[16], np.sort(rng.uniform(0.02, 5.5, count) ** 2 * 86400e9)
    later = [replace(main, time_ns=main.time_ns + int(ns) // 10**9 * 10**9) for ns in delays_ns]
    whole = year[np.r_[:20, [16] * count]]
    return replace(whole, events=(*year.events, *later))


def aftershock_errors_s(site, rng, share):
    """Normal errors of the stated sizes, of whose variance the sequence shares a part."""
    errors = rng.normal(size=len(site.events))
    sequence = np.r_[16, 20 : len(errors)]
    errors[sequence] = errors[sequence] * (1 - share) ** 0.5 + rng.normal() * share**0.5
    return errors * site.sigmas_s
