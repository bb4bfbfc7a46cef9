"""What can be wrong with a set of poles and zeros."""

from collections.abc import Iterator, Sequence

import numpy as np

from seatime.dsp import PolesZeros
from seatime.quality._responses._instruments import SENSORS

GAIN_TOLERANCE = 0.02
_LONGEST_CORNER_S = 500  # the broadest seismometers have 360 s
_PAIR_TOLERANCE = 1e-4  # of a root's size: data sheets give five digits


def root_problems(roots: PolesZeros) -> Iterator[str]:
    """Unpaired roots, unstable poles, and a known sensor's poles in the wrong unit."""
    for name, listed in (("zero", roots.zeros), ("pole", roots.poles)):
        for root in _unpaired(listed):
            yield f"The {name} {root:.6g} has no complex conjugate. Is a digit or a sign mistyped?"
    if not is_fitted(roots):
        for pole in roots.poles:
            if pole.real > 0:
                yield f"The pole {pole:.6g} has a positive real part, so is unstable. A lost sign?"
    sizes = np.sort(np.abs(roots.poles))
    for sensor in SENSORS.values():
        known = np.sort(np.abs(sensor.poles))
        for scale, slip in ((2 * np.pi, "Hz for rad/s"), (0.5 / np.pi, "rad/s for Hz")):
            if len(known) == len(sizes) > 1 and np.allclose(sizes * scale, known, rtol=0.01):
                yield f"The poles are those of the {sensor.description}, but with {slip}."
                return
    corner = min((abs(pole) for pole in roots.poles if pole.imag), default=np.inf)
    if roots.zeros.count(0) >= 2 and (period_s := 2 * np.pi / corner) > _LONGEST_CORNER_S:
        yield f"The corner period is {period_s:.0f} s, beyond any seismometer's. Hz for rad/s?"


def is_fitted(roots: PolesZeros) -> bool:
    """Whether there are poles in the right half-plane, each with a zero of like size there.

    A curve fitted to a calibration can be so, as a MERMAID's is. A mistyped sign has no such zero.
    """
    poles = [abs(pole) for pole in roots.poles if pole.real > 0]
    zeros = [abs(zero) for zero in roots.zeros if zero.real > 0]
    matched = all(any(0.5 < zero / pole < 2 for zero in zeros) for pole in poles)
    return 0 < len(poles) <= len(zeros) and matched


def normalisation_problems(roots: PolesZeros, frequency_hz: float) -> Iterator[str]:
    """``roots.constant`` must bring the response to 1 at ``frequency_hz``."""
    size = abs(complex(roots.evaluate(frequency_hz)))
    if abs(size - 1) <= GAIN_TOLERANCE:
        return
    text = f"The normalisation gives {size:.4g} at {frequency_hz:g} Hz, not 1."
    for scale in (2 * np.pi, 0.5 / np.pi):
        if abs(abs(complex(roots.evaluate(frequency_hz * scale))) - 1) <= GAIN_TOLERANCE:
            text += " It would if the roots were in the other unit: are Hz and rad/s confused?"
            break
    yield text


def _unpaired(roots: Sequence[complex]) -> Iterator[complex]:
    left = [complex(root) for root in roots if abs(root.imag) > 1e-9 * abs(root)]
    while left:
        root = left.pop(0)
        twins = [r for r in left if abs(r - root.conjugate()) <= _PAIR_TOLERANCE * abs(root)]
        if twins:
            left.remove(twins[0])
        else:
            yield root
