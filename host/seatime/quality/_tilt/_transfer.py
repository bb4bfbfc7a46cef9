"""Robust transfer functions from the horizontals and pressure to the vertical.

After Crawford and Webb (2000), but solved for all inputs at once, with frames weighted by their
residuals, and with each input kept only at the frequencies where it is significant.

With the spectra Z of the vertical and Xᵢ of the inputs in each frame, and the frames' weights w,
the functions H make Σ w |Z − Σᵢ Hᵢ Xᵢ|² least. They solve Σⱼ Cᵢⱼ Hⱼ = Cᵢ₀, with Cᵢⱼ = Σ w Xᵢ* Xⱼ.
Of all subsets of inputs, the one with the least ν ln(power left) + 7 × (its size) is used. Here
ν counts the independent samples. A useless input gains more than 7 with the probability e⁻⁷.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy import fft, ndimage

from seatime._arrays import BoolArray, ComplexArray, FloatArray
from seatime.dsp import frame_spectra

FRAME = 2048  # samples
LEAST_FRAMES = 12  # two hours at 1 Hz
_PASSES = 5
_POOLED = 0.03  # of a frequency: its neighbours within this share one solution
_PENALTY = 7.0  # in log likelihood, for each input: chance gains as much once in a thousand
_TILT_BAND_HZ = (0.002, 0.03)
_LEAST_TILT_CHI2 = 40.0  # about 6 σ, with two degrees of freedom


@dataclass(frozen=True)
class Transfer:
    """``functions[model, input, frequency]``, on the ``rfft`` frequencies of a frame.

    The models use every input, the horizontals alone and the pressure alone. ``lean`` is the part
    of each horizontal that is in the vertical, with its standard error; None if not significant.
    """

    functions: ComplexArray
    lean: tuple[float, float, float] | None


def estimate(
    samples: FloatArray, present: BoolArray, horizontals: int, rate_hz: float, highest_hz: float
) -> Transfer | None:
    """From rows of the vertical, ``horizontals`` horizontals and any pressure, if enough."""
    live = [0, *(row for row in range(1, len(samples)) if _is_live(samples[row], present, row))]
    bins = min(int(1.3 * highest_hz / rate_hz * FRAME) + 2, FRAME // 2 + 1)
    whole = np.asarray(present[live].all(axis=0))
    spectra = frame_spectra(samples[live], whole, FRAME, FRAME // 4)[..., :bins]
    spectra = spectra[:, (np.abs(spectra).max(axis=2) > 0).all(axis=0)]
    if len(live) < 2 or spectra.shape[1] < LEAST_FRAMES:
        return None
    scales = np.sqrt(pooled(np.median(np.abs(spectra) ** 2, axis=1), 0.1, 2))
    scales = np.maximum(scales, 1e-15 * scales.max(axis=1, keepdims=True))
    covariance, freedom = _robust_covariance(spectra, scales)
    tilting = [k for k, row in enumerate(live) if 1 <= row <= horizontals]
    pressure = [k for k, row in enumerate(live) if row > horizontals]
    functions = np.zeros((3, len(samples) - 1, FRAME // 2 + 1), complex)
    for model, inputs in zip(functions, (tilting + pressure, tilting, pressure), strict=True):
        best = _significant(covariance, freedom, inputs) * scales[0] / scales
        model[np.array(live[1:]) - 1, :bins] = best[1:]
    frequencies_hz = fft.rfftfreq(FRAME, 1 / rate_hz)
    fade = np.clip((1.25 - frequencies_hz / highest_hz) / 0.25, 0, 1)
    fade[:3] = 0, 0, 0.5  # a frame does not resolve these
    lean = None
    if len(tilting) == 2:
        band = np.flatnonzero(
            (frequencies_hz[:bins] >= _TILT_BAND_HZ[0])
            & (frequencies_hz[:bins] <= _TILT_BAND_HZ[1])
        )
        lean = _lean(covariance[band], scales[:, band], spectra.shape[1] / 4)
    return Transfer(functions * np.sin(np.pi / 2 * fade) ** 2, lean)


def pooled(values: np.ndarray, share: float, least: int) -> np.ndarray:
    """Means along the last axis, over a ``share`` of each frequency and ``least`` bins each way."""
    return np.asarray(values @ _pooling(values.shape[-1], share, least).T)


@lru_cache(maxsize=8)
def _pooling(count: int, share: float, least: int) -> FloatArray:
    bins = np.arange(count)
    near = np.abs(bins - bins[:, None]) <= np.maximum(share * bins, least)[:, None]
    return np.asarray(near / near.sum(axis=1, keepdims=True))


def _is_live(samples: FloatArray, present: BoolArray, row: int) -> bool:
    """Whether an input has data, and moves, for at least half of the time that the vertical has."""
    moving = ndimage.maximum_filter1d(np.diff(samples, prepend=samples[0]) != 0, 61)
    return bool(np.count_nonzero(moving & present[row] & present[0]) > present[0].sum() / 2)


def _robust_covariance(
    spectra: ComplexArray, scales: FloatArray
) -> tuple[ComplexArray, FloatArray]:
    """The matrix [frequency, channel, channel] over ``scales``, and its independent samples.

    It starts with no frame louder than another, so that an earthquake cannot win the first fit.
    """
    by_frequency = np.ascontiguousarray(spectra.transpose(2, 1, 0))
    pooling = _pooling(len(by_frequency), _POOLED, 1)
    scaled = spectra / scales[:, None]
    weights = 1 / np.maximum(pooled(np.mean(np.abs(scaled) ** 2, axis=0), 0.2, 6), 1) ** 2
    inputs = list(range(1, len(spectra)))
    for number in range(_PASSES):
        products = (by_frequency.conj() * weights.T[..., None]).transpose(0, 2, 1) @ by_frequency
        # Neighbours count alike, but are pooled in true units, where the answer is smoothest.
        products /= (scales[0] ** 2)[:, None, None]
        covariance = np.tensordot(pooling, products.view(float), 1).view(complex)
        covariance *= (scales[0] ** 2)[:, None, None] / (scales.T[:, :, None] * scales.T[:, None])
        if number < _PASSES - 1:
            solution, _ = _solved(covariance, inputs)
            misfit = np.abs(scaled[0] - np.einsum("ctf,cf->tf", scaled, solution)) ** 2
            misfit = pooled(misfit / np.maximum(np.median(misfit, axis=0), 1e-30), 0.2, 6)
            misfit /= np.maximum(np.median(misfit, axis=0), 1e-30)
            weights = 1 / np.maximum(misfit, 0.5) / np.maximum(misfit / 3, 1)
    frames = weights.sum(axis=0) ** 2 / np.sum(weights**2, axis=0)
    # Overlapping frames, and neighbouring bins under a Hann taper, each count about half.
    return covariance, frames / 2 * np.count_nonzero(pooling, axis=1) / 2


def _solved(covariance: ComplexArray, inputs: list[int]) -> tuple[ComplexArray, FloatArray]:
    """The least-squares functions [channel, frequency] from some inputs, and the power left."""
    solution = np.zeros(covariance.shape[1::-1], complex)
    normal = covariance[:, inputs][:, :, inputs]
    ridge = 1e-9 * np.trace(normal, axis1=1, axis2=2).real[:, None, None] + 1e-300
    right = covariance[:, inputs, :1]
    solution[inputs] = np.linalg.solve(normal + ridge * np.eye(len(inputs)), right)[..., 0].T
    total = covariance[:, 0, 0].real
    left = total - np.einsum("fc,cf->f", covariance[:, 0], solution).real
    return solution, np.maximum(left, 1e-12 * total + 1e-300)


def _significant(covariance: ComplexArray, freedom: FloatArray, inputs: list[int]) -> ComplexArray:
    """At each frequency, the functions of the subset of inputs that the data justify."""
    subsets = [list(some) for k in range(len(inputs) + 1) for some in combinations(inputs, k)]
    solutions, powers = zip(*(_solved(covariance, some) for some in subsets), strict=True)
    costs = freedom * np.log(powers) + _PENALTY * np.array([len(s) for s in subsets])[:, None]
    return np.asarray(
        np.take_along_axis(np.array(solutions), costs.argmin(axis=0)[None, None], 0)[0]
    )


def _lean(
    covariance: ComplexArray, scales: FloatArray, frames: float
) -> tuple[float, float, float] | None:
    """The real, constant function from the two horizontals, with the pressure's part taken out."""
    if len(covariance) < 4:
        return None
    _, left = _solved(covariance, list(range(1, len(scales))))
    if len(scales) > 3:
        covariance = covariance - covariance[:, :, 3:] @ covariance[:, 3:] / covariance[:, 3:, 3:]
    ratios = (scales / scales[0]).T
    weighted = (covariance * ratios[:, :, None] * ratios[:, None]).real / left[:, None, None]
    normal, right = weighted[:, 1:3, 1:3], weighted[:, 1:3, 0]
    inverse = np.linalg.pinv(normal.sum(axis=0))
    lean = inverse @ right.sum(axis=0)
    if 2 * frames * lean @ right.sum(axis=0) < _LEAST_TILT_CHI2:
        return None
    # The error is from the scatter among parts of the band, which holds what the model lacks too.
    pulls = np.array([part.sum(axis=0) for part in np.array_split(right - normal @ lean, 8)])
    sigma = np.linalg.norm(pulls @ inverse @ lean) / np.linalg.norm(lean)
    return float(lean[0]), float(lean[1]), float(sigma)
