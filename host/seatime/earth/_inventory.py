"""Inventories: StationXML, RESP, SEED, or SAC poles and zeros, as ObsPy's Inventory or as XML."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

from seatime._files import PathLike, check_size, read_bytes
from seatime.errors import InputError, warn

LIMIT_MB = 500
NO_POSITION = "Its position is not known."  # the description of a station that is written at 0, 0
_HEAD_BYTES = 1 << 16
# ObsPy's name for each format, and how a file of it begins.
_SIGNS = {
    "SEED": re.compile(rb"\A\d{6}V[ *]0(?:05|08|1[012])"),
    "MSEED": re.compile(rb"\A(?:[0-9 ]{6}[DRQM][ \0]|MS\x03)"),
    "RESP": re.compile(rb"^B05[02]F\d\d\s", re.MULTILINE),
    "SACPZ": re.compile(rb"^\s*(?:ZEROS|POLES)\s+\d+\s*$", re.MULTILINE | re.IGNORECASE),
}
_NAMES = {"STATIONXML": "StationXML", "SEED": "SEED", "RESP": "RESP"}


def is_xml(path: PathLike) -> bool:
    """Whether a file begins as XML does. One that cannot be read is left to its reader."""
    try:
        with Path(path).open("rb") as file:
            return (
                file.read(256).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1]
                == b"<"
            )
    except OSError:
        return False


def inventory_format(path: PathLike) -> str | None:
    """STATIONXML, SEED, RESP or SACPZ, by a file's content; MSEED for bare data; or else None."""
    if is_xml(path):
        return "STATIONXML"
    try:
        with Path(path).open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return None
    return next((name for name, sign in _SIGNS.items() if sign.search(head)), None)


def read_inventory(path: PathLike) -> Any:
    """The ``obspy.Inventory`` in StationXML, RESP, SEED of either kind, or a pole-zero file."""
    import obspy

    check_size(path, "StationXML file or other inventory", LIMIT_MB)
    kind = inventory_format(path)
    if kind is None:
        raise InputError(f"{path}: not valid StationXML, RESP, SEED, or SAC poles and zeros.")
    if kind == "MSEED":
        raise InputError(f"{path}: this is miniSEED, which holds data but no response or position.")
    if kind == "SACPZ":
        from seatime.earth._pole_zero_inventory import pole_zero_inventory

        return pole_zero_inventory(path)
    try:
        # Given a name, ObsPy would expand globs and fetch URLs.
        with Path(path).open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="obspy.io.xseed")
            inventory = obspy.read_inventory(file, format=kind)
    except Exception as error:  # ObsPy's SEED reader raises many kinds, and bare ones too
        if kind == "STATIONXML":
            read_document(path)  # which names the cause, if that is in the XML
        raise InputError(
            f"{path}: not valid {_NAMES[kind]}: a part that is needed is missing or garbled."
        ) from error
    if kind == "RESP":  # which states no position; ObsPy makes one up
        for site in (site for network in inventory for site in network):
            for node in (site, *site):
                node.latitude = node.longitude = node.elevation = 0.0
            for channel in site:
                channel.depth = 0.0
            site.description = NO_POSITION
    return inventory


def parse_xml(data: bytes) -> Any:
    """An ``lxml`` tree that keeps comments and CDATA. No entity is expanded and nothing fetched."""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, strip_cdata=False)
    return etree.parse(io.BytesIO(data), parser)


def read_document(path: PathLike) -> Any:
    """The ``lxml`` tree of an inventory as StationXML, for changes that must keep all else."""
    if inventory_format(path) not in (None, "STATIONXML"):
        inventory, text = read_inventory(path), io.BytesIO()
        if any(site.description == NO_POSITION for network in inventory for site in network):
            warn(f"{path} states no position, so the StationXML that is made of it has 0°, 0°.")
        inventory.write(text, format="STATIONXML")
        return parse_xml(text.getvalue())
    try:
        document = parse_xml(read_bytes(path, "StationXML file", LIMIT_MB).lstrip(b" \t\r\n"))
    except SyntaxError as error:
        raise InputError(
            f"{path}: not valid StationXML: its XML is broken at line {error.lineno}. Is the file "
            "cut short, or of another kind?"
        ) from error
    name = document.getroot().tag.rpartition("}")[2]
    if name != "FDSNStationXML":
        raise InputError(f"{path}: not StationXML, but a document of the kind <{name}>.")
    return document
