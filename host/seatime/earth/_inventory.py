"""StationXML, as ObsPy's Inventory or as an XML document."""

import io
from pathlib import Path
from typing import Any

from seatime._files import PathLike, check_size, read_bytes
from seatime.errors import InputError

LIMIT_MB = 500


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


def read_inventory(path: PathLike) -> Any:
    """The ``obspy.Inventory`` in a StationXML file."""
    import obspy

    check_size(path, "StationXML file", LIMIT_MB)
    try:
        with Path(path).open("rb") as file:  # given a name, ObsPy would expand globs and fetch URLs
            return obspy.read_inventory(file, format="STATIONXML")
    except (OSError, SyntaxError, ValueError, TypeError, AttributeError, KeyError) as error:
        raise InputError(f"{path}: not valid StationXML ({error}).") from error


def parse_xml(data: bytes) -> Any:
    """An ``lxml`` tree that keeps comments and CDATA. No entity is expanded and nothing fetched."""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, strip_cdata=False)
    return etree.parse(io.BytesIO(data), parser)


def read_document(path: PathLike) -> Any:
    """The ``lxml`` tree of a StationXML file, for changes that must keep all else."""
    try:
        document = parse_xml(read_bytes(path, "StationXML file", LIMIT_MB).lstrip(b" \t\r\n"))
    except SyntaxError as error:
        raise InputError(f"{path}: not valid StationXML ({error.msg}).") from error
    name = document.getroot().tag.rpartition("}")[2]
    if name != "FDSNStationXML":
        raise InputError(f"{path}: not StationXML, but a document of the kind <{name}>.")
    return document
