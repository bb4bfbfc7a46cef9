"""A plane P wave under a rough seafloor, in 2-D, by the method of fundamental solutions.

The field is that of a flat floor plus a scattered part. In the water this part comes from line
sources just below the floor, each with its image in the sea surface; in the crust, from line
forces just above it. All of these obey their wave equation exactly, and their strengths are chosen
by least squares so that, at the nodes of the floor, normal displacement and normal stress are
continuous and shear stress is zero. The mismatch that drives them fades out beyond the profile, so
that its ends do not diffract.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.blas import cherk
from scipy.ndimage import gaussian_filter1d
from scipy.special import hankel2, hankel2e

from seatime._arrays import ComplexArray, FloatArray
from seatime.errors import InputError
from seatime.mermaid._ocean._media import Profile, Setting

_STAND_OFF = 1.5  # from the floor to the sources, in source spacings
_NODES_PER_SOURCE = 1.5  # with as many nodes as sources, the system is singular at some slopes
_SMOOTHING = 0.35  # of the floor, in source spacings: a corner has no normal
_DAMPING = 1e-5  # of the normal equations, whose single precision is 1e-7
_ENVELOPE_DEGREE = 13
_MOST_SOURCES = 1000


@dataclass(frozen=True)
class Mesh:
    """Sources ``spacing_m`` apart along the floor, to ``reach_m`` and on through ``fade_m``."""

    spacing_m: float
    reach_m: float
    fade_m: float


class _Pairs:
    """The way from every source (a row) to every node (a column).

    Points and directions are complex numbers x + iz. ``along`` and ``across`` are the direction's
    components on the floor's tangent and on its normal, which points into the crust.
    """

    def __init__(self, nodes: ComplexArray, tangents: ComplexArray, sources: ComplexArray) -> None:
        offsets = nodes - sources[:, None]
        self.range_m = np.abs(offsets).astype(np.float32)
        direction = offsets / self.range_m
        self.direction = _components(direction)
        self.along, self.across = _components(direction / tangents)
        # Without its oscillation, a Hankel function is smooth in log r: a short series replaces
        # a call for every pair, which would cost ten times more than the rest of the solver.
        logs = np.log(np.abs(offsets)).ravel()
        middle, half = (logs.max() + logs.min()) / 2, np.ptp(logs) / 2
        knots = chebyshev.chebpts1(_ENVELOPE_DEGREE + 1)
        self._knots_m = np.exp(middle + half * knots)
        at_knots = chebyshev.chebvander(knots, _ENVELOPE_DEGREE)
        at_pairs = chebyshev.chebvander((logs - middle) / half, _ENVELOPE_DEGREE)
        self._interpolation = (at_pairs @ np.linalg.inv(at_knots)).astype(np.float32)

    def hankels(self, k: complex) -> tuple[ComplexArray, ComplexArray]:
        """H₀(kr) and H₁(kr), of the second kind."""
        exact = hankel2e([0, 1], k * self._knots_m[:, None]).astype(np.complex64)
        envelopes = (self._interpolation @ exact.view(np.float32)).view(np.complex64)
        angle, decay = self.range_m * -k.real, np.exp(self.range_m * k.imag)
        phase = np.empty(angle.shape, np.complex64)  # the complex exp has no vectorised loop
        phase.real, phase.imag = decay * np.cos(angle), decay * np.sin(angle)
        first, second = (envelopes[:, n].reshape(phase.shape) * phase for n in (0, 1))
        return first, second


class Seafloor:
    """The scattering problem of one profile, for any frequency.

    ``setting.water_depth_m`` is the depth of the flat floor that serves as background.
    """

    def __init__(self, profile: Profile, setting: Setting, mesh: Mesh) -> None:
        self._setting = setting
        self._nodes, self._tangents = _points(profile, mesh, mesh.spacing_m / _NODES_PER_SOURCE)
        self._under_float = int(np.abs(self._nodes.real).argmin())
        beyond = np.clip((np.abs(self._nodes.real) - mesh.reach_m) / mesh.fade_m, 0, 1)
        self._fade = np.cos(np.pi / 2 * beyond) ** 2
        feet, tangents = _points(profile, mesh, mesh.spacing_m)
        if len(feet) > _MOST_SOURCES:
            raise InputError(
                f"This seafloor needs {len(feet)} sources {mesh.spacing_m:.0f} m apart, and the "
                f"limit is {_MOST_SOURCES}. Give a faster S speed, a lower highest frequency or a "
                "smoother profile."
            )
        # Straight up and down, a source stays on its side however sharply the floor bends.
        offset = 1j * _STAND_OFF * mesh.spacing_m / tangents.real
        self._buried = feet + offset
        self._water = _Pairs(self._nodes, self._tangents, self._buried)
        self._images = _Pairs(self._nodes, self._tangents, self._buried.conj())
        self._crust = _Pairs(self._nodes, self._tangents, feet - offset)

    def scattered(self, omega: complex) -> tuple[complex, complex]:
        """What the relief adds, at an ω with a negative imaginary part, for each metre of lift.

        The first is added to `flat_spectrum`, the second to the lift of the floor under the float.
        """
        omega, media = complex(omega), self._setting.media
        count = len(self._buried)
        # One row for each unknown: a pressure source, a force in x and a force in z at each foot.
        matrix = np.zeros((3, count, 3, len(self._nodes)), np.complex64)
        matrix[0, :, 0], matrix[0, :, 1] = self._line_sources(omega)
        sinking = self._line_forces(omega, matrix[1:])
        mismatch = _flat_mismatch(self._setting, omega, self._nodes, self._tangents) * self._fade
        strengths = _least_squares(matrix.reshape(3 * count, -1).T, -mismatch.ravel())
        k, at = omega / media.water_speed_m_s, 1j * self._setting.float_depth_m
        direct, image = (np.abs(at - sources) for sources in (self._buried, self._buried.conj()))
        pressure = (hankel2(0, k * direct) - hankel2(0, k * image)) @ strengths[:count]
        unit = media.water_density_kg_m3 * media.water_speed_m_s * omega
        return complex(pressure), complex(-(sinking @ strengths[count:]) / unit)

    def _line_sources(self, omega: complex) -> tuple[ComplexArray, ComplexArray]:
        """The first two sums of `_boundary_values`, for pressures H₀(kr) − H₀(kr′)."""
        k = omega / self._setting.media.water_speed_m_s
        (h0, h1), (image0, image1) = self._water.hankels(k), self._images.hankels(k)
        return h1 * self._water.across - image1 * self._images.across, h0 - image0

    def _line_forces(self, omega: complex, out: ComplexArray) -> ComplexArray:
        """The sums of `_boundary_values`, for displacements a I + b γγ with γ the direction.

        Their traction on a normal n is c1 (γ·n I + γn) + c2 γ·n γγ + c3 nγ. Returns ρcω times each
        force's downward displacement under the float.
        """
        media, pairs = self._setting.media, self._crust
        kp, ks = omega / media.p_speed_m_s, omega / media.s_speed_m_s
        ratio = (media.s_speed_m_s / media.p_speed_m_s) ** 2
        (p0, p1), (s0, s1) = pairs.hankels(kp), pairs.hankels(ks)
        inverse = 1 / pairs.range_m
        near = (s1 * (1 / ks) - p1 * (ratio / kp)) * inverse
        a, b = s0 - near, 2 * near - s0 + ratio * p0
        bend, p1 = b * inverse * (1 / ks), p1 * (ratio * kp / ks)
        c1, c2, c3 = 2 * bend - s1, 2 * (s1 - p1) - 8 * bend, 2 * bend - (1 / ratio - 2) * p1
        # Stress is in units of μ ks, and displacement in units of 1 / ρcω.
        scale = media.water_density_kg_m3 * media.water_speed_m_s
        scale /= media.crust_density_kg_m3 * media.s_speed_m_s
        along, across = pairs.along, pairs.across
        normal, shear = c2 * across**2 + c3, c2 * (along * across)
        axes = _components(self._tangents), _components(1j * self._tangents), pairs.direction
        for force, t, n, g in zip(out, *axes, strict=True):
            force[:, 0] = a * (scale * n) + b * (scale * across * g)
            force[:, 1] = c1 * (2 * across * n) + normal * g
            force[:, 2] = c1 * (across * t + along * n) + shear * g
        a, b = a[:, self._under_float], b[:, self._under_float]
        gx, gz = (part[:, self._under_float] for part in pairs.direction)
        return np.asarray(scale * np.concatenate([b * gz * gx, a + b * gz * gz]))


def _components(vectors: ComplexArray) -> tuple[FloatArray, FloatArray]:
    return vectors.real.astype(np.float32), vectors.imag.astype(np.float32)


def _least_squares(matrix: ComplexArray, right: ComplexArray) -> ComplexArray:
    """By damped normal equations, which take a fifth of the time of a QR factorisation."""
    gram = cherk(1.0, matrix, trans=2)
    gram[np.diag_indices_from(gram)] *= 1 + _DAMPING
    factor = cho_factor(gram, overwrite_a=True, check_finite=False)
    projected = (right.conj().astype(np.complex64) @ matrix).conj()
    return np.asarray(cho_solve(factor, projected, check_finite=False))


def _points(profile: Profile, mesh: Mesh, apart_m: float) -> tuple[ComplexArray, ComplexArray]:
    """Points evenly spaced along the smoothed floor, one under the float, and the tangents."""
    fine = 8
    step_m = mesh.spacing_m / fine
    half = round((mesh.reach_m + mesh.fade_m) / step_m)
    x = np.arange(-half, half + 1) * step_m
    depth = profile.at(x)
    # Putting back what a second pass would remove keeps the height of small hills.
    once = gaussian_filter1d(depth, _SMOOTHING * fine, mode="nearest")
    floor = x + 1j * (2 * once - gaussian_filter1d(once, _SMOOTHING * fine, mode="nearest"))
    arc_m = np.concatenate([[0], np.abs(np.diff(floor)).cumsum()])
    arc_m -= arc_m[half]
    places = np.arange(np.ceil(arc_m[0] / apart_m), arc_m[-1] / apart_m) * apart_m
    tangents = np.interp(places, arc_m, np.gradient(floor))
    return np.interp(places, arc_m, floor), tangents / np.abs(tangents)


def _flat_mismatch(
    setting: Setting, omega: complex, nodes: ComplexArray, tangents: ComplexArray
) -> ComplexArray:
    """By how much the field of the flat floor misses the boundary conditions on the real one.

    The field is scaled so that the first pulse lifts the flat floor by 1 m at x = 0.
    """
    origin = np.array([1j * setting.water_depth_m])
    flat = _boundary_values(setting, omega, np.zeros(1, complex), np.ones(1, complex))[..., 0]
    rising, falling, incident, *reflected = flat
    media = setting.media
    pulse = np.linalg.solve(np.array([rising, *reflected]).T, -incident)[0]
    lift_m = pulse * rising[0] / (media.water_density_kg_m3 * media.water_speed_m_s * omega)
    echo = -np.exp(-1j * omega * setting.round_trip_s)
    up, p, s = np.linalg.solve(np.array([rising + echo * falling, *reflected]).T, -incident)
    amplitudes = np.array([up, up * echo, 1, p, s]) / lift_m
    return np.tensordot(amplitudes, _boundary_values(setting, omega, nodes - origin, tangents), 1)


def _boundary_values(
    setting: Setting, omega: complex, points: ComplexArray, tangents: ComplexArray
) -> ComplexArray:
    """What five plane waves each add to the three sums that must vanish on the floor.

    The waves: rising and falling sound, rising P, falling P and falling S. The sums: ρcω times the
    crust's normal displacement less the water's; normal stress plus pressure; and shear stress.
    """
    media = setting.media
    c, alpha, beta = media.water_speed_m_s, media.p_speed_m_s, media.s_speed_m_s
    rigidity = media.crust_density_kg_m3 * beta**2
    lame = media.crust_density_kg_m3 * alpha**2 - 2 * rigidity
    waves: list[FloatArray | ComplexArray] = []
    kinds = (("sound", c, -1), ("sound", c, 1), ("P", alpha, -1), ("P", alpha, 1), ("S", beta, 1))
    for kind, speed, down in kinds:
        slowness = setting.slowness_s_m + 1j * down * setting.vertical_slowness(speed)
        s = slowness / tangents  # its real part is along the floor, the other into the crust
        if kind == "sound":
            rows = [1j * c * s.imag, np.ones(len(s)), np.zeros(len(s))]
        else:
            u = s * speed * (1j if kind == "S" else 1)
            swelling = (u * s.conj()).real
            rows = [
                media.water_density_kg_m3 * c * omega * u.imag,
                -1j * omega * (lame * swelling + 2 * rigidity * u.imag * s.imag),
                -1j * omega * rigidity * (u * s).imag,
            ]
        waves.append(np.array(rows) * np.exp(-1j * omega * (points * np.conj(slowness)).real))
    return np.array(waves)
