"""The station and channel codes of recorders' own files, which state none."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from seatime.errors import InputError, warn

# The band letter follows from the rate: ? for a broadband sensor, and * for a short-period one.
# The first four are the instruments of Scripps and INSU, as the lcheapo package lists them.
PRESETS = {
    "SPOBS1": "?DH,*H3",
    "SPOBS2": "?DH,*H2,*H1,*H3",
    "BBOBS1": "?H2,?H1,?HZ,?DG",
    "HYDROCT1": "01.?DH,02.?DH,03.?DH,04.?DH",
    "HXYZ": "?DH,?H2,?H1,?HZ",  # a hydrophone, and a seismometer with Y to its north and X east
}
# FDSN source identifiers: the lowest rate of each band, in Hz, and its two letters.
_BANDS = ((5000, "JJ"), (1000, "FG"), (250, "CD"), (80, "HE"), (10, "BS"), (2, "MM"), (0, "LL"))
_STATION = re.compile(r"([A-Z0-9]{1,8}\.)?[A-Z0-9-]{1,8}|[A-Z0-9]{1,8}\.[A-Z0-9-]{1,8}\.[A-Z0-9]*")
_CHANNEL = re.compile(r"([A-Z0-9]{0,8}\.)?[A-Z0-9?*][A-Z0-9]{2}")
_HEXADECIMAL_TIME = re.compile(r"[0-9A-F]{8}\.DAT")  # how an IMOS logger names every file
_LONGEST_STATION = 24


@dataclass(frozen=True)
class RecorderName:
    """The codes for the recorder files that match ``files``: a name, a folder or a pattern.

    ``station`` is ``STA``, ``NET.STA`` or ``NET.STA.LOC``. ``channels`` is the name of a preset, or
    the codes in the recorder's order, with commas between them. Either may be left empty.
    """

    files: str = "*"
    station: str = ""
    channels: str = ""

    def __post_init__(self) -> None:
        if self.station and not _STATION.fullmatch(self.station.upper()):
            raise InputError(f"{self.station!r} is not a station. Write it like XX.OBS01.")
        if not all(map(_CHANNEL.fullmatch, self.codes)):
            raise InputError(
                f"{self.channels!r} names no channels. Write them like BH1,BH2,BHZ,BDH, or name "
                f"a preset: {', '.join(PRESETS)}."
            )
        if len(set(self.codes)) < len(self.codes):
            raise InputError(f"{self.channels!r} names one channel twice.")

    @property
    def codes(self) -> tuple[str, ...]:
        text = self.channels.upper().replace(" ", "")
        return tuple(PRESETS.get(text, text).split(",")) if text else ()

    def matches(self, path: Path) -> bool:
        path, exact = _normal(path), _normal(Path(self.files))
        return any(one == exact or one.match(self.files) for one in (path, *path.parents))


@dataclass(frozen=True)
class Codes:
    """The codes of one file. With no ``channels``, they are numbered from 000."""

    network: str = "XX"
    station: str = ""
    location: str = ""
    channels: tuple[str, ...] = ()
    named: bool = False  # the user gave the station

    def ids(self, path: Path, count: int, rate_hz: float) -> tuple[str, ...]:
        """``NET.STA.LOC.CHA`` for each of a file's ``count`` channels.

        >>> Codes("YV", "A", "", ("?DH", "*H3")).ids(Path("a.lch"), 2, 125)
        ('YV.A..HDH', 'YV.A..EH3')
        """
        if self.channels and len(self.channels) != count:
            raise InputError(
                f"{path}: it has {count} channel(s), but {len(self.channels)} are named: "
                f"{','.join(self.channels)}. Name each, in the recorder's order."
            )
        ids = []
        for code in self.channels or [f"{number:03}" for number in range(count)]:
            location, _, code = code.rpartition(".")
            code = code.replace("?", band_letter(rate_hz)).replace("*", band_letter(rate_hz, True))
            ids.append(f"{self.network}.{self.station}.{location or self.location}.{code}")
        return tuple(ids)


def band_letter(rate_hz: float, short_period: bool = False) -> str:
    """The first letter of a channel's code."""
    return next(pair[short_period] for lowest_hz, pair in _BANDS if rate_hz >= lowest_hz)


_CURRENT: ContextVar[dict[RecorderName, bool]] = ContextVar("recorder_names")  # was each used?


@contextmanager
def recorder_names(names: Iterable[RecorderName]) -> Iterator[None]:
    """Give these codes to the recorder files that are opened in a block, as data or as clocks.

    Where several of the ``names`` match a file, the first that has a station gives the station, and
    the first that has channels gives the channels. A name that matches no file gets a warning.

    >>> with recorder_names([RecorderName("disk3*", "YV.RR03", "BBOBS1")]):
    ...     codes_of(Path("disk3.lch")).station
    'RR03'
    """
    outer = _CURRENT.get({})
    own = dict.fromkeys(names, False)
    current = outer | own
    token = _CURRENT.set(current)
    try:
        yield
    finally:
        _CURRENT.reset(token)
    outer.update({name: current[name] for name in outer})
    for name in (name for name in own if not current[name]):
        warn(f"No recorder file matches {name.files}, so the names given for it are not used.")


def codes_of(path: Path) -> Codes:
    """The codes that are in force for a file."""
    current = _CURRENT.get({})
    names = [name for name in current if name.matches(path)]
    current.update(dict.fromkeys(names, True))
    channels = next((name.codes for name in names if name.codes), ())
    station = next((name.station.upper() for name in names if name.station), "")
    parts = (station if "." in station else f"XX.{station or _station_in(path)}").split(".")
    return Codes(parts[0], parts[1], "".join(parts[2:]), channels, bool(station))


def _station_in(path: Path) -> str:
    """The words of a file's name, up to the first that has a digit.

    >>> [_station_in(Path(name)) for name in ("obs_07_raw.lch", "perth/502DB01D.DAT")]
    ['OBS07', 'PERTH']
    """
    name = (
        _normal(path).parent.name if _HEXADECIMAL_TIME.fullmatch(path.name.upper()) else path.stem
    )
    words = re.match(r"\D*(\d[A-Z0-9]*)?", name.upper())
    return re.sub("[^A-Z0-9]", "", words[0] if words else "")[-_LONGEST_STATION:] or "OBS"


def _normal(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))
