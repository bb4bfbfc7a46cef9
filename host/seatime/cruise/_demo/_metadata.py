"""The demo's StationXML and catalog."""

import io
from pathlib import Path
from typing import Any

from obspy import UTCDateTime
from obspy.core import inventory as seed

from seatime._files import write_bytes
from seatime._tables import write_table
from seatime._times import DAY_NS, format_time
from seatime.cruise._demo._sites import DAYS, NETWORK, RATES_HZ, SITES, START_NS, earthquakes
from seatime.quality import build_response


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
        # With an end, a seismometer's availability counts against the whole deployment.
        end = None if "BDH" in site.channels else UTCDateTime(ns=START_NS + (DAYS + 1) * DAY_NS)
        common = {"azimuth": 0, "dip": -90, "end_date": end, **dates}
        kind = "Hydrophone" if "BDH" in site.channels else "Seismometer"
        common["sensor"] = seed.Equipment(description=kind)
        channels = [
            seed.Channel(
                code, "", *place, 0, sample_rate=RATES_HZ[code], response=response(code), **common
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
