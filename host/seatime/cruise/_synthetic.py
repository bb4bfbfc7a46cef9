"""The demo's recordings: sea noise and a distant source, stamped by drifting clocks."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from obspy import Trace, UTCDateTime
from obspy.core import inventory as metadata

from seatime._files import write_bytes
from seatime._times import SECOND_NS, parse_time
from seatime.earth._geodesy import east_north_m

NETWORK = "XX"
_RATE_HZ = 50.0
_COUNTS_PER_PA = 1000.0
_START_NS = parse_time("2016-11-20")
_HOURS = 3
SOURCE_AZIMUTH_DEG = 163.0


@dataclass(frozen=True)
class Site:
    code: str
    latitude: float
    longitude: float
    drift_ppm: float


SITES = (
    Site("H1", -27.500, 65.800, 0.062),
    Site("H2", -27.504, 65.780, -0.135),
    Site("H3", -27.488, 65.786, 0.214),
    Site("S1", -27.900, 65.200, 0.098),
)


def write_inventory(path: Path) -> None:
    response = metadata.Response.from_paz([], [], _COUNTS_PER_PA, output_units="count")
    response.response_stages[0].input_units = response.instrument_sensitivity.input_units = "Pa"
    stations = []
    for site in SITES:
        place = site.latitude, site.longitude, -1100
        channel = metadata.Channel("BDH", "", *place, 0, sample_rate=_RATE_HZ, response=response)
        stations.append(metadata.Station(site.code, *place, channels=[channel]))
    buffer = io.BytesIO()
    metadata.Inventory([metadata.Network(NETWORK, stations)]).write(buffer, format="STATIONXML")
    write_bytes(path, buffer.getvalue())


def write_recording(folder: Path, site: Site, sync_ns: int) -> None:
    count = int(_HOURS * 3600 * _RATE_HZ)
    frequencies_hz = np.fft.rfftfreq(count, 1 / _RATE_HZ)
    east, north = east_north_m([(site.latitude, site.longitude)], (-27.5, 65.8))[0]
    angle = np.radians(SOURCE_AZIMUTH_DEG)
    delay_s = -(east * np.sin(angle) + north * np.cos(angle)) / 1480
    delay_s += (_START_NS - sync_ns) / SECOND_NS * site.drift_ppm * 1e-6
    source = np.random.default_rng(0).normal(size=count) * (np.arange(count) % 90_000 < 6000)
    wave = np.fft.irfft(np.fft.rfft(source) * np.exp(-2j * np.pi * frequencies_hz * delay_s), count)
    noise = np.random.default_rng(sum(site.code.encode())).normal(size=count)
    header = {"network": NETWORK, "station": site.code, "channel": "BDH", "sampling_rate": _RATE_HZ}
    trace = Trace((300 * wave + 100 * noise).astype(np.int32), header)
    trace.stats.starttime = UTCDateTime(ns=_START_NS)
    buffer = io.BytesIO()
    trace.write(buffer, format="MSEED")
    write_bytes(folder / f"{trace.id}.mseed", buffer.getvalue())
