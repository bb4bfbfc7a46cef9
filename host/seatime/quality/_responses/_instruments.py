"""Sensors and loggers, and the response that they make (Stähler et al. 2016, Appendix A)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from seatime.dsp import PolesZeros
from seatime.errors import InputError

_UNIT_NAMES = {"m": "m", "m/s": "m/s", "m/s2": "m/s**2", "Pa": "Pa"}


@dataclass(frozen=True)
class Sensor:
    """Roots in rad/s, and the volts for each ``unit`` (m, m/s, m/s2 or Pa) at ``frequency_hz``."""

    description: str
    unit: str
    sensitivity: float
    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    frequency_hz: float = 1.0

    @classmethod
    def hydrophone(
        cls,
        sensitivity: float,
        capacitance_f: float,
        resistance_ohm: float,
        amplifier_capacitance_f: float = math.inf,
        description: str = "Hydrophone",
    ) -> "Sensor":
        """A piezo element of ``sensitivity`` V/Pa, with the pole −(1/C + 1/C_amp) / R (eq. A6).

        >>> round(Sensor.hydrophone(185e-6, 50e-9, 500e6, 200e-9).poles[0].real, 6)
        -0.05
        """
        if min(capacitance_f, resistance_ohm, amplifier_capacitance_f) <= 0:
            raise InputError("A hydrophone's capacitances and resistance must be above 0.")
        pole = -(1 / capacitance_f + 1 / amplifier_capacitance_f) / resistance_ohm
        return _high_pass(description, sensitivity, pole)


@dataclass(frozen=True)
class Logger:
    """A converter, and its FIR stages in order, each as (coefficients, decimation factor)."""

    description: str
    counts_per_v: float
    firs: tuple[tuple[tuple[float, ...], int], ...] = ()


def _high_pass(description: str, sensitivity: float, pole: float) -> Sensor:
    at_1_hz = abs(complex(PolesZeros((0j,), (pole,), sensitivity).evaluate(1.0)))
    return Sensor(description, "Pa", math.copysign(at_1_hz, sensitivity), (0j,), (complex(pole),))


def _roots(*listed: complex) -> tuple[complex, ...]:
    """Roots as a data sheet lists them: a complex one stands for its pair."""
    pairs = ([root, root.conjugate()] if root.imag else [complex(root)] for root in listed)
    return tuple(root for pair in pairs for root in pair)


def _guralp(note: str, *poles: complex) -> Sensor:
    return Sensor(f"Güralp CMG-OBS40T, 60 s{note}", "m/s", 1980.0, (0j, 0j), _roots(*poles))


def _trillium(note: str, zero: float, *poles: complex) -> Sensor:
    zeros = _roots(0, 0, -72.5, zero, -251, -3270)
    name = f"Nanometrics Trillium 240 OBS, single-ended{note}"
    return Sensor(name, "m/s", 598.45, zeros, _roots(*poles))


# Table A1 a to e, and section A2. The last pair of (e), near 1 kHz, is taken from (d).
SENSORS = {
    "cmg-obs40t": _guralp("", -0.074016 + 0.07347j, -502.65 + 596.9j),
    "cmg-obs40t-rr13": _guralp(", as at RR13", -0.074016 + 0.074016j, -502.66, -1005.3, -1130.98),
    "cmg-obs40t-rr22": _guralp(
        ", as at RR22", -0.074016 + 0.074016j, -471.24, -395.1 + 850.69j, -2199.1
    ),
    "trillium-240": _trillium(
        "",
        -163.3,
        *(-0.018134 + 0.018034j, -84.4, -180.2 + 224.4j, -725, -1060, -4300, -5800, -4200 + 4600j),
    ),
    "trillium-240-early": _trillium(
        ", serial number below 400",
        -159.3,
        *(-0.017699 + 0.017604j, -85.3, -155.4 + 210.8j, -713, -1140, -4300, -5800, -4200 + 4600j),
    ),
    "hti-01-pca": _high_pass("HighTechInc HTI-01-PCA, pool mean", 199.5e-6, -0.10774),
    "hti-04-pca-ulf": _high_pass("HighTechInc HTI-04-PCA/ULF, nominal", 185e-6, -2 * math.pi / 100),
}
LOGGERS = {
    "geolon-mcs": Logger("SEND GEOLON-MCS", 3.62e5),
    "lcpo2000": Logger("LCPO2000, CS5321-2 converter", 1165080.0),
}


def build_response(
    sensor: Sensor | str, logger: Logger | str, rate_hz: float, gain: float = 1.0
) -> Any:
    """The ``obspy`` Response of a sensor, an amplifier's ``gain`` and a logger (eq. A2).

    A string names a preset. The normalisation and the overall sensitivity are worked out.
    ``rate_hz`` is the sampling rate of the recorded channel.

    >>> round(build_response("trillium-240", "lcpo2000", 62.5).instrument_sensitivity.value, -5)
    697200000.0
    """
    from obspy.core.inventory import response as seed

    sensor = preset(SENSORS, "sensor", sensor) if isinstance(sensor, str) else sensor
    logger = preset(LOGGERS, "logger", logger) if isinstance(logger, str) else logger
    if sensor.unit not in _UNIT_NAMES:
        raise InputError(f"The unit {sensor.unit!r} is not one of {', '.join(_UNIT_NAMES)}.")
    unit, at_hz = _UNIT_NAMES[sensor.unit], sensor.frequency_hz
    shape = PolesZeros(sensor.zeros, sensor.poles)
    size = abs(complex(shape.evaluate(at_hz)))
    if not 0 < size < math.inf:
        raise InputError(f"{sensor.description}: its roots give no finite gain at {at_hz:g} Hz.")
    analogue = ("LAPLACE (RADIANS/SECOND)", at_hz, list(sensor.zeros), list(sensor.poles), 1 / size)
    stages = [
        seed.PolesZerosResponseStage(1, sensor.sensitivity, at_hz, unit, "V", *analogue),
        seed.PolesZerosResponseStage(2, gain, at_hz, "V", "V", analogue[0], at_hz, [], []),
    ]
    input_hz = rate_hz * math.prod(factor for _, factor in logger.firs)
    stages.append(_digital(3, "V", logger.counts_per_v, (1.0,), 1, input_hz))
    # The sensitivity must be stated inside the pass band, which 1 Hz is not for slow channels.
    stated_hz = min(at_hz, rate_hz / 4)
    total = sensor.sensitivity * gain * logger.counts_per_v
    total *= abs(complex(shape.evaluate(stated_hz))) / size
    for coefficients, factor in logger.firs:
        stages.append(_digital(len(stages) + 1, "count", 1.0, coefficients, factor, input_hz))
        total *= fir_gain(coefficients, stated_hz / input_hz) / fir_gain(coefficients, 0)
        input_hz /= factor
    sensitivity = seed.InstrumentSensitivity(total, stated_hz, unit, "count")
    return seed.Response(instrument_sensitivity=sensitivity, response_stages=stages)


def fir_gain(coefficients: Sequence[float], cycles_per_sample: float) -> float:
    """The size of Σ bₗ exp(−2πi f l Δt) (eq. A4)."""
    turn = complex(math.e) ** (-2j * math.pi * cycles_per_sample)
    return abs(sum(float(value) * turn**lag for lag, value in enumerate(coefficients)))


def preset(known: dict[str, Any], what: str, name: str) -> Any:
    """The entry of that name, or an error that lists the names."""
    if name not in known:
        raise InputError(f"There is no {what} {name!r}. There are: {', '.join(known)}.")
    return known[name]


def _digital(
    number: int, unit: str, gain: float, coefficients: Sequence[float], factor: int, rate_hz: float
) -> Any:
    from obspy.core.inventory.response import CoefficientsTypeResponseStage

    total = sum(coefficients)
    if not total:
        raise InputError(f"The coefficients of FIR stage {number - 3} add up to 0.")
    delay_s = sum(lag * value for lag, value in enumerate(coefficients)) / total / rate_hz
    return CoefficientsTypeResponseStage(
        *(number, gain, 0.0, unit, "count", "DIGITAL"),
        numerator=[value / total for value in coefficients],
        denominator=[],
        decimation_input_sample_rate=rate_hz,
        decimation_factor=factor,
        decimation_offset=0,
        decimation_delay=delay_s,
        decimation_correction=delay_s,
    )
