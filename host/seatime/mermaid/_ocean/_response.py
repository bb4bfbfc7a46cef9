"""The ocean's response: from the seafloor's displacement to the pressure at a float.

Spectra are taken at complex frequencies ω − iα. That damps the reverberations, so that a short
transform does not wrap them round, and the damping is undone in time.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy.special import erf

from seatime._arrays import ComplexArray, FloatArray
from seatime._files import PathLike
from seatime._tables import write_columns
from seatime.errors import InputError, warn
from seatime.mermaid._ocean._media import Profile, Setting, flat_spectrum
from seatime.mermaid._ocean._scattering import Mesh, Seafloor
from seatime.mermaid._settings import DELTA_S, TABLE_1, Media

HIGHEST_HZ = 2.0
REACH_M = 10_000.0  # the paper's profiles are 20 km long
_FADE_M = 3000.0  # over which the relief then fades out, so that its end scatters nothing
LEAD_S = 3.0  # a band-limited pulse begins before its time
_LENGTH_S = 32.0  # as in the paper
# The spectrum is found at the complex frequencies ω − iε, and the response multiplied by exp(εt).
# What wraps round after one period is then weaker by exp(−εT), or 2 %.
_PERIOD_S = 40.0
_DAMPING_PER_S = 0.1
_FLAT_PERIODS = 3  # the closed form costs nothing, and so wraps round still less
_SOURCES_PER_WAVELENGTH = 3.75  # 200 m at 2 Hz; docs/validation.md has the error that this leaves
_RICKER_HZ = 1.0  # the peak of the incident wavelet
# The error is estimated at this many frequencies, on a mesh so much finer.
_CHECKS, _REFINEMENT = 10, 1.3
_DOUBTFUL = 0.25  # a relative error of this size takes a correlation down to 0.97


@dataclass(frozen=True, eq=False)
class OceanResponse:
    """Convolved with the first pulse of upward seafloor displacement, the pressure at the float.

    The convolution is the plain sum over samples ``delta_s`` apart, and ``start_s`` is the lag of
    the first. ``relative_error`` is the method's own estimate of its rms error.
    """

    start_s: float
    delta_s: float
    response_pa_per_m: FloatArray
    method: Literal["flat", "profile", "deconvolution"]
    relative_error: float = 0.0

    @property
    def lags_s(self) -> FloatArray:
        """The lag of each sample."""
        return self.start_s + self.delta_s * np.arange(len(self.response_pa_per_m))

    def as_json(self) -> dict[str, Any]:
        """The response in plain values."""
        return vars(self) | {"response_pa_per_m": self.response_pa_per_m.tolist()}

    def write(self, folder: PathLike) -> None:
        """Write `response.csv` into ``folder``."""
        write_columns(
            Path(folder, "response.csv"),
            lag_s=self.lags_s.round(6),
            response_pa_per_m=self.response_pa_per_m,
        )


def ocean_response(
    seafloor: Profile | float,
    float_depth_m: float,
    incidence_deg: float,
    media: Media = TABLE_1,
    *,
    delta_s: float = DELTA_S,
    highest_hz: float = HIGHEST_HZ,
) -> OceanResponse:
    """The response to a plane P wave that rises through the crust at ``incidence_deg``.

    ``seafloor`` is a profile, or the depth of a flat floor in metres. Relief is solved for up to
    ``highest_hz``; above it the response goes over into that of a flat floor. ``float_depth_m`` is
    below the surface, and ``media`` has the speeds and densities of water and crust. The result is
    in pascals per metre, every ``delta_s`` seconds: its discrete convolution with the first pulse
    of upward seafloor displacement is the pressure at the float.

    >>> response = ocean_response(4500, 1500, 0)
    >>> float(response.lags_s[response.response_pa_per_m.argmax()].round(2))  # just before 2 s
    1.95
    """
    if not 0 <= incidence_deg < 90:
        raise InputError(
            f"An incidence of {incidence_deg:g}° is post-critical or no angle of a rising wave. "
            "Give 0 to below 90°, from the vertical."
        )
    slowness_s_m = math.sin(math.radians(incidence_deg)) / media.p_speed_m_s
    profile = seafloor if isinstance(seafloor, Profile) else None
    depth_m = float(seafloor.at(0) if isinstance(seafloor, Profile) else seafloor)
    setting = Setting(depth_m, float_depth_m, slowness_s_m, media)
    return response_of(setting, profile, delta_s, highest_hz)


def response_of(
    setting: Setting,
    profile: Profile | None,
    delta_s: float = DELTA_S,
    highest_hz: float = HIGHEST_HZ,
) -> OceanResponse:
    """As `ocean_response`, for a setting whose water depth is the profile's under the float."""
    if not (highest_hz >= 1 and 1e-3 <= delta_s <= 0.25 / highest_hz):
        raise InputError(
            f"Samples {delta_s:g} s apart do not suit a response up to {highest_hz:g} Hz. Give "
            "1 Hz or more, and from 0.001 s to a quarter of that period."
        )
    lead, length = round(LEAD_S / delta_s), round(_LENGTH_S / delta_s)
    count = round(_PERIOD_S / delta_s)

    def in_time(spectrum: ComplexArray, size: int) -> FloatArray:
        steps = np.arange(-lead, length + 1)
        undamping = np.exp(_DAMPING_PER_S * delta_s * steps)
        return np.asarray(np.fft.irfft(spectrum, size)[steps] * undamping)

    omega = _frequencies(_FLAT_PERIODS * count, delta_s)
    nyquist_hz = 0.5 / delta_s
    spectrum = flat_spectrum(setting, omega) * _low_pass(
        omega, 0.76 * nyquist_hz, 0.08 * nyquist_hz
    )
    values = in_time(spectrum, _FLAT_PERIODS * count)
    if profile is None:
        return OceanResponse(-lead * delta_s, delta_s, values, "flat")
    relief, lift, error = _relief(setting, profile, _frequencies(count, delta_s), highest_hz)
    values = (values + in_time(relief, count)) / lift
    return OceanResponse(-lead * delta_s, delta_s, values, "profile", error)


def _frequencies(count: int, delta_s: float) -> ComplexArray:
    return 2 * np.pi * np.fft.rfftfreq(count, delta_s) - 1j * _DAMPING_PER_S


def _low_pass(omega: ComplexArray, corner_hz: float, width_hz: float) -> ComplexArray:
    """A zero-phase filter that is analytic, and so the same filter at complex frequencies."""
    hz = omega / (2 * np.pi)
    return np.asarray((erf((hz + corner_hz) / width_hz) - erf((hz - corner_hz) / width_hz)) / 2)


def _relief(
    setting: Setting, profile: Profile, omega: ComplexArray, highest_hz: float
) -> tuple[ComplexArray, float, float]:
    """The scattered pressure, the first pulse's height against a flat floor's, and the error."""
    scattered = np.zeros((len(omega), 2), complex)
    if np.ptp(profile.depth_m) == 0:
        return scattered[:, 0], 1.0, 0.0
    hz = omega.real / (2 * np.pi)
    slowest = min(setting.media.water_speed_m_s, setting.media.s_speed_m_s)
    mesh = Mesh(slowest / highest_hz / _SOURCES_PER_WAVELENGTH, REACH_M, _FADE_M)
    floor = Seafloor(profile, setting, mesh)
    for index in np.flatnonzero(hz <= highest_hz + 0.7):
        scattered[index] = floor.scattered(omega[index])
    pressure, lift = scattered.T

    # The same problem on a finer and longer mesh, at a few frequencies across the band.
    checks = np.searchsorted(hz, np.linspace(0.4, highest_hz, _CHECKS))
    finer = Seafloor(profile, setting, Mesh(mesh.spacing_m / _REFINEMENT, REACH_M, 1.5 * _FADE_M))
    change = np.array([finer.scattered(at)[0] for at in omega[checks]]) - pressure[checks]
    whole = (flat_spectrum(setting, omega) + pressure)[checks[0] : checks[-1] + 1]
    size = np.mean(np.abs(whole / omega[checks[0] : checks[-1] + 1]) ** 2)
    error = float(np.sqrt(np.mean(np.abs(change / omega[checks]) ** 2) / size))
    error /= 1 - _REFINEMENT**-2  # Richardson: the finer mesh has an error of its own
    if error > _DOUBTFUL:
        warn(
            f"The ocean response is uncertain by {error:.0%}: the seafloor is too rough for the "
            "mesh, or the wave too near grazing. A higher highest frequency gives a finer mesh."
        )

    # The paper refers the pressure to the first pulse on the real floor, for a Ricker wavelet.
    scaled = omega / (2 * np.pi * _RICKER_HZ)
    power = (scaled**2 * np.exp(-(scaled**2))) ** 2
    height = 1 + float((power * lift).sum().real / power.sum().real)
    return pressure * _low_pass(omega, highest_hz + 0.35, 0.17), height, error
