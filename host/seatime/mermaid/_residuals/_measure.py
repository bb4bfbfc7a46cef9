"""One record's travel-time residual, from its counts and a synthetic displacement."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy

from seatime._arrays import FloatArray
from seatime._times import SECOND_NS
from seatime.dsp import Band, bandpass
from seatime.errors import InputError, warn
from seatime.mermaid._ocean._media import Profile, Setting
from seatime.mermaid._ocean._profiles import profile_from_grid
from seatime.mermaid._ocean._response import OceanResponse, response_of
from seatime.mermaid._pressure import pick, to_pascals
from seatime.mermaid._residuals import _correlate
from seatime.mermaid._residuals._arrivals import slowness_s_m
from seatime.mermaid._residuals._band import choose_band, require_span
from seatime.mermaid._residuals._displacement import Displacement, Kind
from seatime.mermaid._sac_file import Hypocentre, SacFile
from seatime.mermaid._series import Series, later
from seatime.mermaid._settings import DELTA_S, ResidualSettings

SHOWN_S = -20.0, 40.0  # of the two waveforms that a residual keeps, after the pick
_HALF_S = 120.0  # to either side of the pick: room for every lag, and for the filters to ring
_LATEST_S = 60.0  # a pick may be on a depth phase
_OTHER_FLOOR_M = 200.0  # between the header's seafloor and the profile's: 0.13 s through the water
# The paper's quality cuts (section 6).
_LEAST_CORRELATION, _LEAST_SNR, _LEAST_DISTANCE_DEG, _SHALLOW_KM = 0.6, 15.0, 20.0, 33.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Residual:
    """A record against its synthetic. A positive ``shift_s`` means that the real wave is late.

    ``pick_correction_s`` added to the shift makes it comparable with a picked residual. The two
    waveforms are filtered, in pascals, 0.05 s apart from 20 s before the pick; the synthetic is
    shifted and scaled.
    """

    file: Path
    station: str
    position: tuple[float, float] | None
    source: Hypocentre | None
    distance_deg: float | None
    azimuth_deg: float | None
    back_azimuth_deg: float | None
    pick_ns: int
    picked_here: bool
    band_hz: Band
    snr: float
    shift_s: float
    correlation: float
    amplitude_ratio: float
    envelope_shift_s: float | None
    rival_shift_s: float | None
    rival_correlation: float | None
    flags: tuple[str, ...]
    travel_time_s: float | None
    pick_correction_s: float | None
    synthetic: Kind
    seafloor: str
    response_error: float
    round_trip_s: float
    observed_pa: FloatArray
    synthetic_pa: FloatArray
    network: str | None = None

    @property
    def relative_percent(self) -> float | None:
        """The shift over the travel time in ak135."""
        return 100 * self.shift_s / self.travel_time_s if self.travel_time_s else None

    @property
    def failed_cuts(self) -> tuple[str, ...]:
        """Which of the paper's quality cuts it fails; an unknown distance or depth fails."""
        passes = {
            "correlation": self.correlation >= _LEAST_CORRELATION,
            "snr": self.snr > _LEAST_SNR,
            "distance": (self.distance_deg or 0) > _LEAST_DISTANCE_DEG,
            "depth": self.source is not None and self.source.depth_km >= _SHALLOW_KM,
        }
        return tuple(name for name, passed in passes.items() if not passed)


def seafloor_under(
    record: SacFile, source: Hypocentre | None, settings: ResidualSettings
) -> tuple[float, Profile | None]:
    """The water depth, and the profile if there is one."""
    profile = settings.profile
    if settings.bathymetry:
        if not (record.position and source):
            raise InputError("a profile from a grid needs the float's and the earthquake's place.")
        profile = profile_from_grid(settings.bathymetry, record.position, source.position)
    depth_m = float(profile.at(0)) if profile else settings.water_depth_m or record.water_depth_m
    if depth_m is None:
        raise InputError(
            "the header's stel gives no seafloor. Give --bathymetry, --seafloor-profile or "
            "--water-depth."
        )
    if profile and abs(depth_m - (record.water_depth_m or depth_m)) > _OTHER_FLOOR_M:
        warn(
            f"{record.path}: the seafloor is at {depth_m:.0f} m, but at "
            f"{record.water_depth_m:.0f} m in the header. Each 150 m moves the shift by 0.1 s."
        )
    return depth_m, profile


def measure(
    record: SacFile,
    ground: Displacement,
    water_depth_m: float,
    profile: Profile | None,
    settings: ResidualSettings,
) -> Residual:
    """Carry the displacement up to the float, and correlate it with the record."""
    if record.float_depth_m is None:
        raise InputError("the header has no depth of the float (stdp).")
    slowness = slowness_s_m(ground.ray_parameter_s_rad, water_depth_m)
    setting = Setting(water_depth_m, record.float_depth_m, slowness, settings.media)
    pressure = to_pascals(record.trace, settings.instrument)
    expected_ns = later(ground.arrival_ns, setting.rise_s)
    pick_ns = record.arrival_ns or pick(pressure, expected_ns)[0]
    require_span(pressure, pick_ns, _correlate.ENVELOPE_S, "the correlation")
    travel_s = ground.path.seafloor_s(water_depth_m) + setting.rise_s if ground.path else None
    late_s = (pick_ns - expected_ns) / SECOND_NS
    if not -max(_correlate.ENVELOPE_S, _correlate.trusted_s(travel_s)) <= late_s <= _LATEST_S:
        raise InputError(
            f"its pick is {late_s:+.1f} s from the synthetic's P wave. Is it the same earthquake?"
        )
    choice = choose_band(pressure, pick_ns, settings.rule, settings.band_hz)
    band_hz = choice.band_hz
    if ground.trace.rate_hz < 3 * band_hz[0]:
        raise InputError(
            f"the synthetic has {ground.trace.rate_hz:.3g} samples a second, too few for the band "
            f"{band_hz[0]:g}-{band_hz[1]:g} Hz."
        )
    response = settings.ocean or response_of(setting, profile)
    first_ns, count = later(pick_ns, -_HALF_S), 2 * round(_HALF_S / DELTA_S) + 1
    filtered = bandpass(pressure.samples, pressure.rate_hz, band_hz, zero_phase=True)
    observed = Series(pressure.start_ns, pressure.rate_hz, filtered)
    synthetic = _at_float(ground.trace, response, band_hz, first_ns, count)
    found = _correlate.match(
        observed.on_grid(first_ns, DELTA_S, count), synthetic.samples, DELTA_S, late_s, travel_s
    )
    flags = {
        "rival peak": found.ambiguous,
        "far from pick": abs(found.shift_s - late_s) > _correlate.WINDOW_S,
    }
    shown = math.ceil((SHOWN_S[1] - SHOWN_S[0]) / DELTA_S) + 1
    aligned = synthetic.on_grid(later(pick_ns, SHOWN_S[0] - found.shift_s), DELTA_S, shown)
    path = ground.path
    return Residual(
        file=record.path,
        station=record.station,
        network=record.network,
        position=record.position,
        source=ground.source,
        distance_deg=path.distance_deg if path else None,
        azimuth_deg=path.azimuth_deg if path else None,
        back_azimuth_deg=path.back_azimuth_deg if path else None,
        pick_ns=pick_ns,
        picked_here=record.arrival_ns is None,
        band_hz=band_hz,
        snr=choice.snr,
        shift_s=found.shift_s,
        correlation=found.correlation,
        amplitude_ratio=found.scale,
        envelope_shift_s=found.envelope_shift_s,
        rival_shift_s=found.rival_shift_s,
        rival_correlation=found.rival_correlation,
        flags=tuple(name for name, raised in flags.items() if raised),
        travel_time_s=travel_s,
        pick_correction_s=ground.pick_correction_s(),
        synthetic=ground.kind,
        seafloor=response.method,
        response_error=response.relative_error,
        round_trip_s=setting.round_trip_s,
        observed_pa=observed.on_grid(later(pick_ns, SHOWN_S[0]), DELTA_S, shown).astype(np.float32),
        synthetic_pa=(found.scale * aligned).astype(np.float32),
    )


def _at_float(
    ground: Series, response: OceanResponse, band_hz: Band, first_ns: int, count: int
) -> Series:
    """The filtered pressure that the displacement gives."""
    if not math.isclose(response.delta_s, DELTA_S):
        raise InputError(f"The ocean response must have samples {DELTA_S} s apart.")
    start_ns = later(first_ns, -response.start_s)
    lifted = Series(ground.start_ns, ground.rate_hz, ground.samples - ground.samples[0])
    lift = lifted.on_grid(start_ns, DELTA_S, count)
    # Past its end a synthetic stays where it is: a step would be a loud arrival.
    inside = (ground.end_ns - start_ns) // round(DELTA_S * SECOND_NS)
    lift[inside:] = lift[min(inside, count - 1)]
    pressure = scipy.signal.fftconvolve(lift, response.response_pa_per_m)[:count]
    return Series(first_ns, 1 / DELTA_S, bandpass(pressure, 1 / DELTA_S, band_hz, zero_phase=True))
