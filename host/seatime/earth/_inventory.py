"""StationXML, as ObsPy's Inventory."""

from pathlib import Path
from typing import Any

from seatime._files import PathLike, check_size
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
