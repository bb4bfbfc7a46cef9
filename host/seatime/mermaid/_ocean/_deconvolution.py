"""An ocean response from another program's traces, by water-level deconvolution (section 4.3)."""

import io
from collections.abc import Sequence

import numpy as np
import scipy

from seatime._arrays import FloatArray
from seatime._files import PathLike, read_bytes
from seatime._tables import Column, read_table
from seatime.errors import InputError
from seatime.mermaid._ocean._response import LEAD_S, OceanResponse
from seatime.mermaid._series import Series
from seatime.mermaid._settings import DELTA_S

_WATER_LEVEL = 1e-6  # of the greatest power: the paper's 10⁻⁴ per cent
_LOW_PASS_HZ = 5.0
_END_TAPER_S = 1.0
_PULSE_ENDS = 0.05  # of the envelope's peak
_LIMIT_MB = 200
_COLUMNS = (
    Column("time_s", synonyms=("time",)),
    Column("float_pressure", synonyms=("pressure", "pressure_pa")),
    Column("seafloor_uz", synonyms=("displacement", "displacement_m")),
)


def deconvolve(pressure: FloatArray, displacement: FloatArray, delta_s: float) -> OceanResponse:
    """The response that turns the first pulse of ``displacement`` into all of ``pressure``.

    Both begin at the same time and are sampled every ``delta_s`` seconds, in pascals and in metres
    upward. The spectra P and U give the response ``P U* / |U|²``, with a water level under
    ``|U|²``. The result is in pascals per metre, and its ``relative_error`` is the misfit of the
    pressure so rebuilt.
    """
    count = int((min(len(pressure), len(displacement)) - 1) * delta_s / DELTA_S) + 1
    if count * DELTA_S < 4 * _END_TAPER_S or not (np.any(pressure) and np.any(displacement)):
        raise InputError("The traces must be 4 s long or more, and neither all zero.")
    low_pass = scipy.signal.butter(2, _LOW_PASS_HZ, fs=1 / DELTA_S, output="sos")
    fade = np.sin(np.pi / 2 * np.minimum(np.arange(count)[::-1] * DELTA_S / _END_TAPER_S, 1)) ** 2
    p, s = (
        scipy.signal.sosfiltfilt(low_pass, Series(0, 1 / delta_s, trace).on_grid(0, DELTA_S, count))
        * fade
        for trace in (pressure, displacement)
    )
    s = s * _first_pulse(s)
    lead = round(LEAD_S / DELTA_S)
    size = scipy.fft.next_fast_len(2 * count + lead, real=True)
    pulse = scipy.fft.rfft(s, size)
    power = np.abs(pulse) ** 2
    spectrum = scipy.fft.rfft(p, size) * pulse.conj() / (power + _WATER_LEVEL * power.max())
    values = scipy.fft.irfft(spectrum, size)[np.arange(-lead, count)]
    misfit = np.linalg.norm(np.convolve(s, values)[lead : lead + count] - p) / np.linalg.norm(p)
    return OceanResponse(-lead * DELTA_S, DELTA_S, values, "deconvolution", float(misfit))


def _first_pulse(displacement: FloatArray) -> FloatArray:
    """One through the first pulse, then half a Hann window as long as its fall from the peak."""
    count = len(displacement)
    envelope = np.abs(scipy.signal.hilbert(displacement, 2 * count)[:count])
    strong = int(np.argmax(envelope > envelope.max() / 2))
    falling = np.append(np.diff(envelope) < 0, False)
    top = strong + int(np.argmax(falling[strong:]))
    over = (envelope < _PULSE_ENDS * envelope[top]) | (~falling & (envelope < envelope[top] / 3))
    end = top + int(np.argmax(np.append(over[top:], True)))
    part = np.clip((np.arange(count) - end) / max(end - top, 1), 0, 1)
    return np.asarray(np.cos(np.pi / 2 * part) ** 2)


def response_from_traces(files: Sequence[PathLike]) -> OceanResponse:
    """`deconvolve` a table ``time_s, float_pressure, seafloor_uz``, or two SPECFEM2D seismograms.

    These are text files of time and value: the float's pressure, then the floor's displacement.
    ``files`` names the one or the two. The result is that of `deconvolve`.
    """
    if len(files) == 1:
        rows = read_table(files[0], _COLUMNS)
        times, pressure, displacement = (
            np.array([row[column.name] for row in rows], float) for column in _COLUMNS
        )
    elif len(files) == 2:
        (times, pressure), (others, displacement) = map(_seismogram, files)
        if len(times) != len(others) or not np.allclose(times, others):
            raise InputError(f"{files[0]} and {files[1]} do not have the same times.")
    else:
        raise InputError("Give one table of traces, or the pressure and the displacement file.")
    delta_s = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 0.0
    if not 1e-6 < delta_s <= 0.25 or np.abs(np.diff(times) - delta_s).max() > delta_s / 10:
        raise InputError(f"{files[0]}: the times must rise in even steps of 0.25 s or less.")
    return deconvolve(pressure, displacement, float(delta_s))


def _seismogram(path: PathLike) -> FloatArray:
    data = read_bytes(path, "seismogram", _LIMIT_MB)
    try:
        columns = np.loadtxt(io.BytesIO(data), ndmin=2).T if data.strip() else np.empty(0)
    except ValueError:
        columns = np.empty(0)
    if len(columns) != 2 or not np.isfinite(columns).all():
        raise InputError(f"{path}: not a text seismogram of two columns, time and value.")
    return columns
