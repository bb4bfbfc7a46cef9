"""Recordings, inventories and logs for the tests of data quality."""

import numpy as np
import obspy
from obspy.core import inventory as seed

from seatime.quality import Logger, Sensor, build_response
from seatime.recording import Recording
from seatime_shared import record
from tests.support import make_trace

START = obspy.UTCDateTime("2021-06-01")
PILAB = "pilab/XS.S11D.LH.2016.12.11.mseed"
PILAB_XML = "pilab/XS.S11_decimated.station.xml"


def noise(hours, rate=1.0, sigma=300.0, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, round(hours * 3600 * rate))


def save(folder, samples, start_s=0.0, rate=1.0, id="XX.A..BHZ", dtype=np.int32):
    """Add a file to ``folder``, and return the recording of all that is there."""
    folder.mkdir(exist_ok=True)
    data = np.rint(samples) if np.issubdtype(dtype, np.integer) else np.asarray(samples)
    path = folder / f"{len(list(folder.iterdir()))}.mseed"
    make_trace(data.astype(dtype), START + start_s, rate, id).write(path, "MSEED")
    return Recording.open(folder)


def epoch(gain, start=None, end=None, code="BHZ", unit="m/s2", rate=1.0, location=""):
    """A channel with a flat response of ``gain`` counts a unit."""
    response = build_response(Sensor("flat", unit, 1.0, (), ()), Logger("flat", gain), rate)
    dates = {"start_date": start, "end_date": end}
    return seed.Channel(code, location, 0, 0, 0, 0, sample_rate=rate, response=response, **dates)


def inventory(**stations):
    listed = [seed.Station(code, 0, 0, 0, channels) for code, channels in stations.items()]
    return seed.Inventory([seed.Network("XX", listed)])


def write_log(path, entries):
    """A log of (kind, instrument time, fields)."""
    records = []
    for sequence, (kind, time, fields) in enumerate(entries):
        known = {"microsecond": time.microsecond, "late_ms": 0, "sigma_ns": 1000, "pulses": 20}
        known |= {"rejected": 0, "battery_mv": 12000, "temperature_cc": 400} | fields
        payload = record.pack(kind, known)
        records.append(record.Record(kind, sequence, time.ns // 10**9, payload).encode())
    path.write_bytes(b"".join(records))
    return path


def sync_and_check(station, sync, check, skew_s):
    first = {"utc_s": int(sync.timestamp), "skew_ns": 0, "station": station}
    last = {"utc_s": int(check.timestamp), "skew_ns": round(skew_s * 1e9), "station": station}
    last["sync_utc_s"] = first["utc_s"]
    return (record.SYNC, sync, first), (record.SKEW, check + skew_s, last)
