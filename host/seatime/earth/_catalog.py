"""Earthquake catalogs: USGS ComCat CSV, or QuakeML."""

import io
import math
from dataclasses import dataclass
from typing import Any

from seatime._files import PathLike, read_bytes
from seatime._tables import Column, read_table
from seatime._times import format_time
from seatime.earth._inventory import is_xml
from seatime.earth._stations import LATITUDE, LONGITUDE, position_in
from seatime.errors import InputError, warn

QUAKEML_LIMIT_MB = 200
DEPTH_RANGE_KM = (-10.0, 800.0)  # from the highest volcano to below the deepest earthquake
_KM_PER_DEGREE = 111.19
_ERRORS = {"horizontalError": "km", "depthError": "km", "timeError": "s"}
_COLUMNS = (
    Column("time", "time", synonyms=("origin_time", "event_time", "ot")),
    LATITUDE,
    LONGITUDE,
    Column("depth", unit="km"),
    Column("mag", blank=True, synonyms=("magnitude", "mw")),
    *(Column(name, optional=True, unit=unit) for name, unit in _ERRORS.items()),
    Column("oceanic", "flag", optional=True),
)


@dataclass(frozen=True)
class Event:
    """An earthquake. Errors are one standard deviation; None is what the catalog does not say.

    ``oceanic`` marks a shallow source in oceanic lithosphere, which ak135 describes poorly.
    """

    time_ns: int
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float | None = None
    horizontal_error_km: float | None = None
    depth_error_km: float | None = None
    time_error_s: float | None = None
    oceanic: bool | None = None

    @property
    def position(self) -> tuple[float, float]:
        """Latitude and longitude."""
        return self.latitude, self.longitude


def read_catalog(path: PathLike) -> tuple[Event, ...]:
    """The events of a ComCat CSV or QuakeML file, oldest first. A repeated one counts once.

    ``path`` is the file. Each `Event` has its origin in UTC nanoseconds, its position in degrees
    and its depth in km.
    """
    if is_xml(path):
        events = parse_quakeml(read_bytes(path, "QuakeML file", QUAKEML_LIMIT_MB), str(path))
    else:
        events = _read_comcat(path)
    if not events:
        warn(f"{path}: this catalog holds no events.")
    return tuple(sorted(dict.fromkeys(events), key=lambda event: event.time_ns))


def parse_quakeml(document: bytes, where: str) -> list[Event]:
    """The events of a QuakeML document, which messages call ``where``."""
    import obspy

    try:
        catalog = obspy.read_events(io.BytesIO(document), format="QUAKEML")
    except Exception as error:  # ObsPy raises a bare Exception for XML of another kind
        raise InputError(
            f"{where}: not valid QuakeML. Is it cut short, or XML of another kind?"
        ) from error
    return events_of(catalog, where)


def events_of(catalog: Any, where: str = "catalog") -> list[Event]:
    """The events of an ``obspy.Catalog``, each at its preferred origin or else its first."""
    events = []
    for entry in catalog:
        origin = entry.preferred_origin() or next(iter(entry.origins), None)
        needed = ("time", "latitude", "longitude", "depth")
        if origin is None or any(origin[name] is None for name in needed):
            continue
        magnitude = entry.preferred_magnitude() or next(iter(entry.magnitudes), None)
        event = Event(
            origin.time.ns,
            float(origin.latitude),
            float(origin.longitude),
            origin.depth / 1000,
            _scaled(magnitude and magnitude.mag, 1),
            _horizontal_error_km(origin),
            _scaled(origin.depth_errors.uncertainty, 1e-3),
            _scaled(origin.time_errors.uncertainty, 1),
        )
        if problem := _problem(event):
            raise InputError(f"{where}, event of {format_time(event.time_ns)}: {problem}")
        events.append(event)
    if skipped := len(catalog) - len(events):
        warn(f"{where}: {skipped} events have no origin time, position or depth; left out.")
    return events


def _read_comcat(path: PathLike) -> list[Event]:
    events = []
    for row in read_table(path, _COLUMNS, needs_rows=True):
        rest = (row[name] for name in ("depth", "mag", *_ERRORS, "oceanic"))
        events.append(Event(row["time"], *position_in(row), *rest))
        if problem := _problem(events[-1]):
            raise row.error(problem)
    return events


def _problem(event: Event) -> str | None:
    if abs(event.latitude) > 90:
        return f"latitude {event.latitude:g} is not on Earth."
    if not DEPTH_RANGE_KM[0] <= event.depth_km <= DEPTH_RANGE_KM[1]:
        return f"no earthquake is {event.depth_km:g} km deep. Check the unit and the sign."
    errors = event.horizontal_error_km, event.depth_error_km, event.time_error_s
    for name, error in zip(_ERRORS, errors, strict=True):
        if error is not None and error < 0:
            return f"{name} is negative ({error:g}). Leave it empty if it is not known."
    return None


def _horizontal_error_km(origin: Any) -> float | None:
    """The longest axis of the error, as ComCat defines it, from whichever form is there."""
    if ellipse := origin.origin_uncertainty:
        for metres in (ellipse.max_horizontal_uncertainty, ellipse.horizontal_uncertainty):
            if metres is not None:
                return float(metres) / 1000
    shrink = math.cos(math.radians(origin.latitude))
    sides = (
        _scaled(origin.latitude_errors.uncertainty, _KM_PER_DEGREE),
        _scaled(origin.longitude_errors.uncertainty, _KM_PER_DEGREE * shrink),
    )
    return max((side for side in sides if side is not None), default=None)


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else float(value) * factor
