"""The demo's StationXML, catalog and ranging survey."""

import io
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from obspy import UTCDateTime
from obspy.core import inventory as seed

from seatime._files import write_bytes
from seatime._tables import write_table
from seatime._times import DAY_NS, HOUR_NS, SECOND_NS, format_time
from seatime.cruise._demo._sites import DAYS, NETWORK, RATES_HZ, SITES, START_NS, earthquakes
from seatime.quality import build_response

_HORIZONTALS_DEG = {"BH1": 0, "BH2": 90}  # as listed before anyone knows better
_PINGS, _CIRCLE_M, _MEAN_SOUND_M_S, _TURNAROUND_S = 70, 2000, 1503.0, 0.013


@cache
def response(code: str) -> Any:
    """The ``obspy`` Response of a channel."""
    if code == "BDH":
        return build_response("hti-04-pca-ulf", "geolon-mcs", RATES_HZ[code], gain=16)
    return build_response("trillium-240", "lcpo2000", RATES_HZ[code], gain=16)


def write_inventory(path: Path) -> None:
    dates = {"start_date": UTCDateTime(ns=START_NS)}
    stations = []
    for site in SITES:
        place = site.latitude, site.longitude, -site.depth_m
        # The log of a clock that stopped cannot tell when its instrument was recovered.
        end = UTCDateTime(ns=START_NS + DAYS * DAY_NS) if site.battery_days < DAYS else None
        kind = seed.Equipment(description="Hydrophone" if "BDH" in site.channels else "Seismometer")
        channels = [
            seed.Channel(
                *(code, "", *place, 0),
                azimuth=_HORIZONTALS_DEG.get(code, 0),
                dip=0 if code in _HORIZONTALS_DEG else -90,
                sample_rate=RATES_HZ[code],
                response=response(code),
                sensor=kind,
                end_date=end,
                **dates,
            )
            for code in site.channels
        ]
        stations.append(seed.Station(site.code, *place, channels, **dates))
    buffer = io.BytesIO()
    network = seed.Network(NETWORK, stations, **dates)
    seed.Inventory([network], "seatime demo", module=None, module_uri=None).write(
        buffer, "STATIONXML"
    )
    write_bytes(path, buffer.getvalue())


def write_catalog(path: Path) -> None:
    rows = [
        {
            "time": format_time(event.time_ns),
            "latitude": event.latitude,
            "longitude": event.longitude,
            "depth": event.depth_km,
            "mag": event.magnitude,
            "horizontalError": event.horizontal_error_km,
            "depthError": event.depth_error_km,
            "timeError": event.time_error_s,
            "oceanic": "no",
        }
        for event in earthquakes()
    ]
    write_table(path, list(rows[0]), rows)


def write_surveys(path: Path) -> None:
    """The ship pings while it spirals out from the drop point. One reply in twelve is false."""
    rows = []
    for site in SITES:
        if not site.moved_m:
            continue
        random, (east_m, north_m, down_m) = np.random.default_rng(site.seed), site.moved_m
        for ping in range(_PINGS):
            ship = _CIRCLE_M * min(1, 4 * ping / _PINGS) * np.exp(2.5j * np.pi * ping / _PINGS)
            range_m = np.hypot(abs(ship - complex(east_m, north_m)), site.depth_m + down_m)
            two_way_s = 2 * range_m / _MEAN_SOUND_M_S + _TURNAROUND_S + random.normal(0, 0.002)
            two_way_s += (random.random() < 1 / 12) * random.uniform(-1, 2)
            latitude, longitude = site.beside(ship.real, ship.imag)
            rows.append(
                {
                    "station": site.code,
                    "time": format_time(START_NS + 3 * HOUR_NS + 60 * ping * SECOND_NS),
                    "latitude": round(latitude, 6),
                    "longitude": round(longitude, 6),
                    "two_way_s": round(float(two_way_s), 3),
                    "drop_latitude": site.latitude,
                    "drop_longitude": site.longitude,
                }
            )
    write_table(path, list(rows[0]), rows)
