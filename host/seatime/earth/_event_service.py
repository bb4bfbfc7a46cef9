"""Catalogs from an FDSN event web service, whose address the user gives."""

from urllib.parse import urlencode, urlsplit, urlunsplit

from seatime import __version__
from seatime._files import MEGABYTE, PathLike, write_bytes
from seatime._times import format_time
from seatime.earth._catalog import QUAKEML_LIMIT_MB, Event, parse_quakeml
from seatime.errors import InputError, SeatimeError

_SERVICE = "/fdsnws/event/1"


def download_catalog(
    service: str,
    start_ns: int,
    end_ns: int,
    path: PathLike,
    *,
    min_magnitude: float = 5.5,
    timeout_s: float = 120.0,
) -> tuple[Event, ...]:
    """Save a period's events at ``path``, as the QuakeML that the service sends, and return them.

    ``service`` is the server's address, with or without ``/fdsnws/event/1``. Nothing is written
    unless the answer is a whole catalog with events in it. The origins lie from ``start_ns`` to
    ``end_ns``, in UTC, and the magnitudes from ``min_magnitude`` up. The service must answer within
    ``timeout_s`` seconds.
    """
    if end_ns <= start_ns:
        raise InputError(f"The end, {format_time(end_ns)}, is not after the start.")
    query = {
        "starttime": format_time(start_ns).removesuffix("Z"),
        "endtime": format_time(end_ns).removesuffix("Z"),
        "minmagnitude": min_magnitude,
    }
    document = _fetch(service, _query_url(service, urlencode(query, safe=":")), timeout_s)
    events = parse_quakeml(document, service) if document else []
    if not events:
        raise InputError(f"{service} has no event of magnitude {min_magnitude:g} or more then.")
    write_bytes(path, document)
    return tuple(sorted(events, key=lambda event: event.time_ns))


def _query_url(service: str, query: str) -> str:
    try:
        parts = urlsplit(service)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise InputError(f"{service!r} is not a web address. Begin it with https://.")
    path = parts.path.rstrip("/").removesuffix("/query").removesuffix(_SERVICE)
    query = f"{parts.query}&{query}" if parts.query else query
    return urlunsplit((parts.scheme, parts.netloc, f"{path}{_SERVICE}/query", query, ""))


def _fetch(service: str, url: str, timeout_s: float) -> bytes:
    from http import HTTPStatus
    from http.client import HTTPException
    from urllib.error import HTTPError
    from urllib.request import Request, urlopen

    request = Request(url, headers={"User-Agent": f"seatime/{__version__}"})
    try:
        with urlopen(request, timeout=timeout_s) as answer:
            document: bytes = answer.read(QUAKEML_LIMIT_MB * MEGABYTE + 1)
            missing = answer.length
    except HTTPError as error:
        with error:
            said = " ".join(error.read(300).decode(errors="replace").split())
        kind = InputError if error.code < HTTPStatus.INTERNAL_SERVER_ERROR else SeatimeError
        raise kind(f"{service} answered {error.code} {error.reason}: {said!r}") from error
    except (OSError, HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise SeatimeError(f"{service}: no answer ({reason}). Is there a network?") from error
    if len(document) > QUAKEML_LIMIT_MB * MEGABYTE:
        raise InputError(
            f"{service} sends over {QUAKEML_LIMIT_MB} MB. Ask for larger events or less time."
        )
    if missing:
        raise SeatimeError(f"{service}: the download broke off. Try again.")
    return document
