"""SAC poles and zeros as an ``obspy.Inventory``, which ObsPy can write but not read."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from seatime._files import PathLike
from seatime._times import parse_time
from seatime.dsp import PolesZeros, read_all_poles_zeros
from seatime.earth._inventory import NO_POSITION
from seatime.errors import InputError, warn

_NAMED = re.compile(r"SAC_PZs_(\w*?)_([A-Za-z0-9]+)_([A-Za-z0-9]{3})(?:_([A-Za-z0-9]{2})(?=_|$))?")


def pole_zero_inventory(path: PathLike) -> Any:
    """A channel epoch for each response. Its header, or else the file's name, gives the codes."""
    from obspy.core import inventory as seed

    networks: dict[str, list[Any]] = {}
    for roots in read_all_poles_zeros(path):
        network, station, location, code = _codes(roots, Path(path))
        place = [_number(roots, key) for key in ("LATITUDE", "LONGITUDE", "ELEVATION")]
        known = None not in place[:2] and abs(place[0] or 0) <= 90 and abs(place[1] or 0) <= 180
        position = [(value or 0.0) * known for value in place]
        start, end = _date(roots, "START"), _date(roots, "END")
        if start and end and end <= start:
            warn(f"{path}: its epoch ends before it starts, so it is taken to have no end.")
            end = None
        channel = seed.Channel(
            code,
            location,
            *position,
            _number(roots, "DEPTH") or 0.0,
            sample_rate=_number(roots, "SAMPLE RATE"),
            start_date=start,
            end_date=end,
            response=_response(roots),
        )
        site = seed.Station(station, *position, [channel], start_date=start, end_date=end)
        site.description = None if known else NO_POSITION
        sites = networks.setdefault(network, [])
        if same := [
            s for s in sites if (s.code, s.start_date, s.end_date) == (station, start, end)
        ]:
            same[0].channels.append(channel)
        else:
            sites.append(site)
    listed = [seed.Network(code, sites) for code, sites in networks.items()]
    return seed.Inventory(listed, source="seatime", module=None, module_uri=None)


def _codes(roots: PolesZeros, path: Path) -> list[str]:
    if roots.channel:
        return roots.channel.split(".")
    if named := _NAMED.match(path.stem):
        return [named[1], named[2], named[4] or "", named[3]]
    raise InputError(
        f"{path}: names no channel. Add the lines '* NETWORK : XX', '* STATION : OBS1' and "
        "'* CHANNEL : BHZ', or name the file like SAC_PZs_XX_OBS1_BHZ."
    )


def _number(roots: PolesZeros, key: str) -> float | None:
    with suppress(KeyError, IndexError, ValueError):
        return float(roots.header[key].split()[0])
    return None


def _date(roots: PolesZeros, key: str) -> Any:
    from obspy import UTCDateTime

    with suppress(InputError):  # absent, or the year 2599 that stands for an open end
        return UTCDateTime(ns=parse_time(roots.header.get(key, "")))
    return None


def _response(roots: PolesZeros) -> Any:
    """One stage, normalised at 1 Hz. By SAC's convention its input is displacement in metres."""
    from obspy.core import inventory as seed

    unit, gain = roots.header.get("INPUT UNIT") or "M", float(abs(roots.evaluate([1.0])[0])) or 1.0
    stage = seed.PolesZerosResponseStage(
        1,
        gain,
        1.0,
        unit,
        "COUNTS",
        "LAPLACE (RADIANS/SECOND)",
        1.0,
        list(roots.zeros),
        list(roots.poles),
        normalization_factor=roots.constant / gain,
    )
    sensitivity = seed.InstrumentSensitivity(gain, 1.0, unit, "COUNTS")
    return seed.Response(instrument_sensitivity=sensitivity, response_stages=[stage])
