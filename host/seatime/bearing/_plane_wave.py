"""From delays between sensors to the direction and speed of a plane wave."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from seatime._arrays import FloatArray


@dataclass(frozen=True)
class PlaneWaves:
    """A wavefront for each row of delays. The back-azimuth points to the source."""

    back_azimuth_deg: FloatArray
    speed_m_s: FloatArray
    sigma_deg: FloatArray


def fit_plane_waves(
    baselines_m: FloatArray, delays_s: FloatArray, sigma_s: FloatArray
) -> PlaneWaves:
    """Fit the slowness p of ``baselines @ p = delays`` by least squares (Li et al. 2008, eq. 1).

    ``baselines_m`` has one (east, north) row for each pair of sensors.

    >>> wave = fit_plane_waves(np.eye(2) * 1500, np.array([[-1.0, 0.0]]), np.array([0.01]))
    >>> float(wave.back_azimuth_deg[0]), round(float(wave.speed_m_s[0]))
    (90.0, 1500)
    """
    inverse = np.linalg.inv(baselines_m.T @ baselines_m)
    slowness = delays_s @ baselines_m @ inverse
    size = np.maximum(np.hypot(*slowness.T), 1e-12)
    across = slowness[:, ::-1] * [1, -1] / size[:, None]
    spread = np.sqrt(np.einsum("ni,ij,nj->n", across, inverse, across))
    azimuth_deg = np.degrees(np.arctan2(-slowness[:, 0], -slowness[:, 1])) % 360
    return PlaneWaves(azimuth_deg, 1 / size, np.degrees(sigma_s * spread / size))


def closure_s(delays_s: FloatArray, sensors: int) -> FloatArray:
    """The rms, over all triangles, of the delays' sum around each. For one wave it is zero."""
    column = {pair: index for index, pair in enumerate(combinations(range(sensors), 2))}
    sums = [
        delays_s[:, column[i, j]] + delays_s[:, column[j, k]] - delays_s[:, column[i, k]]
        for i, j, k in combinations(range(sensors), 3)
    ]
    return np.asarray(np.sqrt(np.mean(np.square(sums), axis=0)))
