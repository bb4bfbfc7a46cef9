"""The bands and the window that suit an array, where the settings leave them open."""

import math
from dataclasses import dataclass, replace

from seatime.bearing._array import Array
from seatime.bearing._settings import TrackSettings
from seatime.dsp import Band, check_band
from seatime.errors import InputError, warn

PAPER_BANDS_HZ = ((3.0, 15.0), (15.0, 30.0), (30.0, 60.0), (60.0, 100.0))  # Li et al. 2008
_PAPER_WINDOW_S = 20.0
_CROSSINGS_PER_WINDOW = 4  # so that three quarters of a window are common to all sensors
_USUAL_CYCLES, _FEWEST_CYCLES = 40, 4  # length × bandwidth; at 40, noise correlates by about 0.16
_MOST_SAMPLES = 2_000_000  # in a window


@dataclass(frozen=True, kw_only=True)
class Plan(TrackSettings):
    """Settings that were checked against an array, with nothing left open."""

    bands_hz: tuple[Band, ...] = PAPER_BANDS_HZ
    window_s: float = _PAPER_WINDOW_S


def plan_for(array: Array, settings: TrackSettings) -> Plan:
    """Fill in the defaults, and refuse what cannot work."""
    bands_hz = tuple(dict.fromkeys((float(lo), float(hi)) for lo, hi in settings.bands_hz or ()))
    for band_hz in bands_hz:
        check_band(band_hz, array.rate_hz)
    bands_hz = bands_hz or bands_that_fit(PAPER_BANDS_HZ, array.rate_hz)
    plan = replace(Plan(**vars(settings)), bands_hz=bands_hz)
    narrowest_hz = min(high - low for low, high in bands_hz)
    crossing_s = float(array.baselines_m.max()) / settings.speed_m_s[0]
    if settings.window_s is None:
        needs_s = _CROSSINGS_PER_WINDOW * crossing_s, _USUAL_CYCLES / narrowest_hz
        plan = replace(plan, window_s=float(math.ceil(max(_PAPER_WINDOW_S, *needs_s))))
    shortest_s = max(_FEWEST_CYCLES / narrowest_hz, crossing_s / 2)
    if not shortest_s <= plan.window_s <= _MOST_SAMPLES / array.rate_hz:
        raise InputError(
            f"A window of {plan.window_s:g} s will not do: a wave may take {crossing_s:.3g} s to "
            f"cross the array, and a band is {narrowest_hz:g} Hz wide. Give --window from "
            f"{shortest_s:.3g} to {_MOST_SAMPLES / array.rate_hz:.0f} s, or check the positions."
        )
    return plan


def bands_that_fit(defaults_hz: tuple[Band, ...], rate_hz: float) -> tuple[Band, ...]:
    """The default bands below Nyquist or, if there is none, the widest that the data allow."""
    fitting = tuple(band for band in defaults_hz if band[1] <= rate_hz / 2)
    if dropped := [f"{band[0]:g}-{band[1]:g}" for band in defaults_hz if band not in fitting]:
        own = round(0.08 * rate_hz, 6), round(0.4 * rate_hz, 6)
        instead = "" if fitting else f" {own[0]:g}-{own[1]:g} Hz is used instead."
        warn(
            f"Default bands above the Nyquist frequency, {rate_hz / 2:g} Hz, are left out: "
            f"{', '.join(dropped)} Hz.{instead}"
        )
        return fitting or (own,)
    return fitting
