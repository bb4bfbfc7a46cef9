import pytest
from obspy.taup import TauPyModel

from seatime.earth._travel_times import P_PHASES, rays
from seatime.errors import InputError


@pytest.mark.parametrize(("depth_km", "distance_deg"), [(0, 40), (35, 110), (596.4, 143.5)])
def test_rays_are_those_of_taup(depth_km, distance_deg):
    phases = [*P_PHASES, "pP", "S"]
    theirs = TauPyModel("ak135").get_travel_times(depth_km, distance_deg, phases)
    ours = rays(depth_km, distance_deg, phases)
    assert [ray.phase for ray in ours] == [hit.name for hit in theirs]
    for ray, hit in zip(ours, theirs, strict=True):
        assert (ray.time_s, ray.ray_parameter_s_rad, ray.takeoff_deg) == pytest.approx(
            (hit.time, hit.ray_param, hit.takeoff_angle), rel=1e-5
        )


@pytest.mark.parametrize("depth_km", [-2, 1e-7, 20, 34.9999999, 210, 700])
def test_some_p_wave_reaches_every_distance(depth_km):
    assert all(rays(depth_km, distance) for distance in (0, 1, 20, 99, 130, 180))


def test_an_unknown_phase_is_named():
    with pytest.raises(InputError, match="Q"):
        rays(10, 50, ["Q"])
