"""Positions, azimuths and levelling in StationXML, as the FDSN marine standard asks for them.

The document is edited as XML, so that all else in it is kept. Errors are those of 95 %.
"""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seatime._files import write_bytes
from seatime._times import parse_time
from seatime.earth import moved, read_document, turn_deg
from seatime.errors import InputError, warn
from seatime.station._locate import Located
from seatime.station._orient import Orientation

_SIGMAS = 1.96
_RANGING = "Acoustic ranging from a ship, {} pings; errors are 95 %"
_WAVES = "Polarisation of the Rayleigh and P waves of {} earthquakes; errors are 95 %"
_NAMED_WITHIN_DEG = 5  # of north and east, for the codes N and E
_UNKNOWN_DEG = {"1": 0.0, "2": 90.0}
_BEFORE_COMMENTS = ("{*}Description", "{*}Identifier", "{*}Comment")  # in the schema's order


@dataclass(frozen=True)
class Description:
    """What was found of one deployment. A ``moored`` sensor keeps its own depth.

    ``leveler`` has the elements of the standard's ``Leveler``, by name.
    """

    network: str
    station: str
    span_ns: tuple[int, int]
    located: Located | None = None
    moored: bool = False
    orientations: tuple[Orientation, ...] = ()
    leveler: dict[str, Any] = field(default_factory=dict)

    @property
    def has_measurements(self) -> bool:
        return bool(self.located or any(not one.reason for one in self.orientations))


def describe_stations(path: Path, descriptions: Iterable[Description]) -> None:
    """Put the descriptions into a StationXML file of version 1.1 or later, which seatime wrote."""
    from lxml import etree

    document = read_document(path)
    root, before = document.getroot(), etree.tostring(document)
    taken: dict[Any, Description] = {}
    for one in descriptions:
        sites = [
            site
            for site in root.iterfind("{*}Network/{*}Station")
            if (site.getparent().get("code"), site.get("code")) == (one.network, one.station)
        ]
        sites = list(_during(sites, one.span_ns))
        if one.has_measurements and not sites:
            warn(f"stations.xml has no epoch of {one.station} to take its position or azimuth.")
        for site in sites:
            if taken.setdefault(site, one) is one:
                _describe(site, one)
            elif one.has_measurements or taken[site].has_measurements:
                warn(
                    f"stations.xml has one epoch of {one.station} for several deployments, and "
                    "describes only the first. Give each deployment an epoch in the inventory."
                )
    if etree.tostring(document) != before:
        write_bytes(path, etree.tostring(document, encoding="UTF-8", xml_declaration=True) + b"\n")


def _during(nodes: Iterable[Any], span_ns: tuple[int, int]) -> Iterator[Any]:
    """The epochs that share more than a sliver with a span."""
    for node in nodes:
        start_ns, end_ns = _date(node, "startDate", -(2**62)), _date(node, "endDate", 2**62)
        shared_ns = min(end_ns, span_ns[1]) - max(start_ns, span_ns[0])
        if shared_ns > min(end_ns - start_ns, span_ns[1] - span_ns[0]) // 100:
            yield node


def _date(node: Any, name: str, otherwise: int) -> int:
    with suppress(InputError):  # absent, or the year 2599 that stands for an open end
        return parse_time(node.get(name, ""))
    return otherwise


def _describe(site: Any, one: Description) -> None:
    if one.located:
        _place(site, one.located, one.moored)
    channels = list(_during(site.iterfind("{*}Channel"), one.span_ns))
    for channel in channels:
        code = channel.get("code", "")
        if code[1:2] in "HLNP" and code[-1:] in _UNKNOWN_DEG and channel.find("{*}Azimuth") is None:
            _set(_azimuth_of(channel), _UNKNOWN_DEG[code[-1]], 180, 180)
    for found in one.orientations:
        if not found.reason and not found.reversed_vertical:
            _orient(channels, found)
    if one.leveler:
        _add_leveler(site, one.leveler)


def _place(site: Any, found: Located, moored: bool) -> None:
    """Move the station, and each of its channels with it."""
    east_m, north_m = _SIGMAS * found.sigma_east_m, _SIGMAS * found.sigma_north_m
    latitude, longitude = position = found.latitude, found.longitude
    targets = {
        "Latitude": (latitude, abs(moved(position, 0, north_m)[0] - latitude), 7),
        "Longitude": (
            longitude,
            abs(float(turn_deg(moved(position, east_m, 0)[1] - longitude))),
            7,
        ),
    }
    if not moored:
        targets["Elevation"] = -found.depth_m, _SIGMAS * found.sigma_depth_m, 1
    method = _RANGING.format(found.used.sum())
    for name, (value, error, digits) in targets.items():
        shift = value - float(site.findtext(f"{{*}}{name}"))
        for node in (site, *site.iterfind("{*}Channel")):
            element = node.find(f"{{*}}{name}")
            new = float(element.text) + shift
            new = float(turn_deg(new)) if name == "Longitude" else new
            _set(element, round(new, digits), error, error, method)


def _orient(channels: list[Any], found: Orientation) -> None:
    """The same sensor may be listed at several rates, so the band's letter does not count."""
    half_deg, method = _SIGMAS * found.sigma_deg, _WAVES.format(found.used_events)
    second_deg = found.azimuth_deg + (-90 if found.left_handed else 90)
    for name, azimuth_deg in zip(found.channels, (found.azimuth_deg, second_deg), strict=False):
        location, code = name.split(".")[2:]
        for channel in channels:
            own = channel.get("locationCode", "").strip("- "), channel.get("code", "")[1:]
            if own == (location, code[1:]):
                _turn(_azimuth_of(channel), name, azimuth_deg % 360, half_deg, method)


def _turn(element: Any, name: str, azimuth_deg: float, half_deg: float, method: str) -> None:
    """A stated azimuth stays if it is better known, or is north or east and is confirmed."""
    stated_deg = float(element.text or "nan")
    off_deg = float(turn_deg(azimuth_deg - stated_deg))
    stated_error = float(element.get("plusError") or "nan")
    if 0 < stated_error < half_deg:
        if abs(off_deg) > half_deg + stated_error:
            warn(
                f"{name}: the earthquakes give {azimuth_deg:.0f}° ± {half_deg:.0f}°, but the "
                f"inventory states {stated_deg:g}° ± {stated_error:g}°, which is kept."
            )
        return
    compass_deg = {"N": 0, "E": 90}.get(name[-1])
    if compass_deg is not None and abs(off_deg) < half_deg:
        _set(element, stated_deg, half_deg + off_deg, half_deg - off_deg, f"As stated. {method}")
        return
    _set(element, round(azimuth_deg, 1) % 360, half_deg, half_deg, method)
    if compass_deg is not None and abs(turn_deg(azimuth_deg - compass_deg)) > _NAMED_WITHIN_DEG:
        warn(f"{name} points to {azimuth_deg:.0f}°. A data centre will want it named 1 or 2.")


def _azimuth_of(channel: Any) -> Any:
    if (element := channel.find("{*}Azimuth")) is None:
        depth = channel.find("{*}Depth")
        element = channel.makeelement(depth.tag.replace("Depth", "Azimuth"), unit="DEGREES")
        element.tail = depth.tail
        channel.insert(channel.index(depth) + 1, element)
    return element


def _set(element: Any, value: float, plus: float, minus: float, method: str = "") -> None:
    element.text = repr(float(value))
    for name, error in (("plusError", plus), ("minusError", minus)):
        digits = 2 - math.floor(math.log10(error)) if error > 0 else 0
        element.set(name, f"{error:.{max(digits, 1)}f}")
    if method:
        element.set("measurementMethod", method)


def _add_leveler(site: Any, stated: dict[str, Any]) -> None:
    """As JSON in a comment, until StationXML has the element. An earlier comment is completed."""
    for value in site.iterfind("{*}Comment/{*}Value"):
        with suppress(ValueError, TypeError, KeyError):
            value.text = json.dumps({"Leveler": json.loads(value.text)["Leveler"] | stated})
            return
    namespace = site.tag.removesuffix("Station")
    comment = site.makeelement(f"{namespace}Comment")
    comment.set("subject", "ProposedElement; application/json")
    comment.append(site.makeelement(f"{namespace}Value"))
    comment[0].text, comment.tail = json.dumps({"Leveler": stated}), site.text
    leading = list(site.iterchildren(*_BEFORE_COMMENTS))
    site.insert(site.index(leading[-1]) + 1 if leading else 0, comment)
