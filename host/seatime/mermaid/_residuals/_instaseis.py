"""Vertical displacement from an Instaseis database of Green's functions (section 4.4)."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from seatime.earth import Position, geocentric_latitude
from seatime.errors import InputError, missing_extra, warn
from seatime.mermaid._residuals._sources import MomentTensor
from seatime.mermaid._series import Series
from seatime.mermaid._settings import Pulse

_LONGEST_PERIOD_S = 2.0


@lru_cache(maxsize=2)
def open_database(address: str) -> Any:
    """A database in a folder, or at an address such as ``syngine://ak135f_1s``."""
    try:
        import instaseis
    except ImportError as error:
        raise missing_extra("A database of Green's functions", "instaseis") from error
    if "://" not in address and not Path(address).is_dir():
        raise InputError(f"{address}: there is no such folder of an Instaseis database.")
    try:
        return instaseis.open_db(address)
    except (instaseis.InstaseisError, OSError, KeyError, ValueError) as error:
        raise InputError(f"{address}: cannot open this Instaseis database. Is it whole?") from error


def instaseis_synthetic(
    address: str, source: MomentTensor, position: Position, pulse: Pulse = "brune"
) -> Series:
    """The upward displacement of the model's surface, in metres."""
    database = open_database(address)
    import instaseis

    info, place = database.info, source.hypocentre
    deepest_km = (info.planet_radius - info.min_radius) / 1000
    if not info.is_reciprocal:
        raise InputError(
            f"{address}: a forward database has one source depth. Use a reciprocal one."
        )
    if place.depth_km > deepest_km:
        raise InputError(
            f"the source, at {place.depth_km:g} km, is deeper than the database {address}, which "
            f"ends at {deepest_km:g} km."
        )
    if info.period > _LONGEST_PERIOD_S:
        warn(f"{address} resolves periods down to {info.period:g} s; the bands need 2 s or less.")
    names = ("m_rr", "m_tt", "m_pp", "m_rt", "m_rp", "m_tp")
    try:
        point = instaseis.Source(
            *_on_sphere(place.position),
            depth_in_m=1000 * max(place.depth_km, 0),
            **dict(zip(names, source.components_n_m, strict=True)),
        )
        receiver = instaseis.Receiver(*_on_sphere(position))
        (trace,) = database.get_seismograms(point, receiver, components=("Z",), kind="displacement")
    except ValueError as error:
        raise InputError(
            f"{address}: the database does not reach this source's depth or distance."
        ) from error
    count, rate_hz = len(trace.data), float(trace.stats.sampling_rate)
    size = scipy.fft.next_fast_len(2 * count, real=True)
    shaped = scipy.fft.rfft(trace.data, size) * source.spectrum(
        scipy.fft.rfftfreq(size, 1 / rate_hz), pulse
    )
    start_ns = (place.time_ns or 0) + trace.stats.starttime.ns - point.origin_time.ns
    return Series(start_ns, rate_hz, np.asarray(scipy.fft.irfft(shaped, size)[:count]))


def _on_sphere(position: Position) -> Position:
    return geocentric_latitude(position[0]), (position[1] + 180) % 360 - 180
