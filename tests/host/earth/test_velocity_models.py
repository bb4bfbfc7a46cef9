import numpy as np
import pytest

from seatime.earth._ellipticity import ellipticity_s
from seatime.earth._travel_times import epicentral, rays
from seatime.earth._velocity_models import perturbed_models, reference_model, travel_times_s


def test_the_models_fill_the_papers_limits_and_keep_to_them():
    plain, drawn = reference_model(), perturbed_models()
    change = np.abs(drawn.top_km_s - plain.top_km_s).max(axis=0)
    deep = (plain.top_km >= 2740) & (plain.top_km < 2891) | (plain.top_km >= 5153)
    assert len(drawn.top_km_s) == 265
    assert 0.009 < change[~deep].min() <= change[~deep].max() <= 0.01
    assert 0.012 < change[deep].min() <= change[deep].max() <= 0.015
    rise, own = plain.bottom_km_s - plain.top_km_s, drawn.bottom_km_s - drawn.top_km_s
    assert (np.abs(own - rise) <= 0.35 * np.abs(rise) + 1e-12).all()


@pytest.mark.parametrize(
    ("phase", "distance_deg"),
    [("p", 3), ("P", 60), ("Pdiff", 105), ("PKiKP", 125), ("PKP", 150), ("PKIKP", 170)],
)
def test_times_around_a_ray_are_those_of_taup(phase, distance_deg):
    depths_km, distances_deg = np.array([190.0, 215.0]), distance_deg + np.array([-0.1, 0.1])
    ray = rays(200, distance_deg, [phase])[0]
    ours = travel_times_s(reference_model(), ray, depths_km, distances_deg)[:, 0]
    theirs = [[rays(z, x, [phase])[0].time_s for x in distances_deg] for z in depths_km]
    assert ours == pytest.approx(np.array(theirs), abs=0.06 if phase == "p" else 0.02)


@pytest.mark.parametrize(
    ("source", "depth_km", "receiver", "phase", "expected_s"),  # from EllipticiPy 1.0.1
    [
        ((80, 0), 500, (60, 170), "P", -0.600),
        ((0, 0), 33, (1, 80), "P", 0.867),
        ((-50, 0), 33, (55, -130), "PKP", -1.152),
        ((-85, 0), 33, (88, 10), "PKIKP", -2.652),
    ],
)
def test_ellipticity_is_that_of_a_peer(source, depth_km, receiver, phase, expected_s):
    ray = rays(depth_km, epicentral(source, receiver)[0], [phase])[0]
    assert ellipticity_s(source, depth_km, receiver, ray) == pytest.approx(expected_s, abs=0.015)
