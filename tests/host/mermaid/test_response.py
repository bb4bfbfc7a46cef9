import math

import numpy as np
import pytest
from scipy.io import netcdf_file

from seatime.errors import InputError
from seatime.mermaid import (
    Media,
    Profile,
    ocean_response,
    profile_from_grid,
    read_profile,
    response_from_traces,
)
from seatime.mermaid._ocean._media import Setting, flat_spectrum
from seatime.mermaid._ocean._scattering import Mesh, Seafloor
from tests.host.mermaid.specfem import FLAT_M, FLOAT_M, INCIDENCE_DEG, agreement
from tests.support import run, run_json

ENDS = np.array([-10_000.0, 10_000.0])
TIMES = np.arange(-60, 61) * 0.05
BELL = np.exp(-((TIMES / 0.35) ** 2))


def pressure_of(response):
    """For a Gaussian lift at time 0, with the times."""
    values = np.convolve(BELL, response.response_pa_per_m)
    return TIMES[0] + response.start_s + 0.05 * np.arange(len(values)), values


def bell_rate(times):
    return -2 * times / 0.35**2 * np.exp(-((times / 0.35) ** 2))


def test_a_rising_floor_gives_impedance_times_velocity_and_its_echoes():
    times, found = pressure_of(ocean_response(4500, 1500, 0))
    floor = (2500 * 3400 - 1020 * 1500) / (2500 * 3400 + 1020 * 1500)
    rays = [
        (-floor) ** n * (bell_rate(times - 2 - 6 * n) - bell_rate(times - 4 - 6 * n))
        for n in range(6)
    ]
    expected = 1020 * 1500 * sum(rays)
    assert np.abs(found - expected)[times < 30].max() < 1e-3 * expected.max()


@pytest.mark.parametrize("name", ["flat", "azimuth000", "azimuth045", "azimuth090", "azimuth135"])
def test_the_pressure_matches_specfem2d(reference, name):
    folder = reference / "mermaid-2018/specfem2d"
    floor = FLAT_M if name == "flat" else read_profile(folder / f"{name}_profile.csv")
    response = ocean_response(floor, FLOAT_M, INCIDENCE_DEG)
    correlation, ratio = agreement(response, folder / f"{name}_traces.csv")
    assert correlation >= 0.97
    assert 0.8 < ratio < 1.2
    assert (0 if name == "flat" else 1e-3) <= response.relative_error < 0.1


@pytest.mark.parametrize(
    ("depth_m", "incidence_deg", "media"),
    [(4500, 10, Media()), (2200, 35, Media()), (5800, 3, Media(1520, 1030, 5800, 3460, 2720))],
)
def test_the_solver_finds_a_flat_floor_from_one_at_another_depth(depth_m, incidence_deg, media):
    slowness = math.sin(math.radians(incidence_deg)) / media.p_speed_m_s
    true, start = (Setting(depth_m + off, 1500, slowness, media) for off in (0, -300))
    floor = Seafloor(Profile(ENDS, np.full(2, depth_m)), start, Mesh(200, 10_000, 3000))
    omega = 2 * np.pi * np.linspace(0.5, 2, 8) - 0.1j
    found = flat_spectrum(start, omega) + [floor.scattered(at)[0] for at in omega]
    sooner = np.exp(1j * omega * 300 * true.vertical_slowness(media.p_speed_m_s))
    expected = flat_spectrum(true, omega) * sooner
    assert np.linalg.norm(found - expected) < 0.05 * np.linalg.norm(expected)


def test_a_flat_profile_gives_the_closed_form():
    found = ocean_response(Profile(ENDS, np.full(2, 3000.0)), 1200, 25)
    assert np.allclose(found.response_pa_per_m, ocean_response(3000, 1200, 25).response_pa_per_m)


def test_over_a_slope_the_first_pulse_comes_as_snell_says():
    dip, incidence = math.radians(12), math.radians(25)
    slope = Profile(ENDS, 4500 + ENDS * math.tan(dip))
    times, found = pressure_of(ocean_response(slope, 2000, 25))
    # The floor deepens with the wave, so that its normal leans the way the wave goes.
    in_water = dip + math.asin(1500 / 3400 * math.sin(incidence - dip))
    expected = bell_rate(times - 2500 * math.cos(in_water) / 1500)
    first = times < 2.8
    assert np.corrcoef(found[first], expected[first])[0, 1] > 0.995


def test_deconvolution_recovers_a_known_response(tmp_path):
    times = np.arange(-1.2, 30, 0.002)
    ricker = [
        (1 - 2 * (np.pi * (times - at)) ** 2) * np.exp(-((np.pi * (times - at)) ** 2))
        for at in (1, 3, 7)
    ]
    files = tmp_path / "AA.S1.PRE.semp", tmp_path / "AA.S2.BXZ.semd"
    np.savetxt(files[0], np.c_[times, 5 * ricker[1] - 2 * ricker[2]])
    np.savetxt(files[1], np.c_[times, ricker[0] + 0.4 * ricker[2]])  # an echo, to be left out
    response = response_from_traces(files)
    hz = np.linspace(0.4, 2, 9)[:, None]
    found = np.exp(-2j * np.pi * hz * response.lags_s) @ response.response_pa_per_m
    assert np.abs(found - np.exp(-2j * np.pi * hz * [2, 6]) @ [5, -2]).max() < 0.15
    assert response.relative_error < 0.01


def test_the_authors_traces_serve_as_the_response(reference):
    traces = reference / "mermaid-2018/specfem2d/azimuth090_traces.csv"
    assert agreement(response_from_traces([traces]), traces)[0] > 0.98


def test_a_grid_is_read_along_the_path_and_across_the_antimeridian(tmp_path):
    longitudes, latitudes = np.arange(-180, 180.01, 0.05), np.arange(-1, 1.01, 0.05)
    with netcdf_file(tmp_path / "grid.nc", "w") as grid:
        for name, values in (("lat", latitudes), ("lon", longitudes)):
            grid.createDimension(name, len(values))
            grid.createVariable(name, "d", (name,))[:] = values
        east_m = (longitudes % 360 - 180) * 111_319.5
        heights = np.tile(-4000 - np.clip(0.05 * east_m, -2000, 2000), (len(latitudes), 1))
        grid.createVariable("elevation", "f", ("lat", "lon"))[:] = heights
    for epicentre, sign in (((0, 120), 1), ((0, -120), -1)):
        profile = profile_from_grid(tmp_path / "grid.nc", (0, 180), epicentre)
        assert profile.at(ENDS) == pytest.approx(4000 + sign * 0.05 * ENDS, abs=1)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("-5000,3000\n0,2000\n5000,-10", "reaches land 5000 m"),
        ("-5000,-3000\n5000,-3000", "positive below"),
        ("100,3000\n5000,3000", "must include 0"),
        ("0,3000\n0,3100", "second depth"),
        ("0,3000", "two points"),
    ],
)
def test_a_bad_profile_is_refused(tmp_path, rows, cause):
    (tmp_path / "floor.csv").write_text(f"distance_m,depth_m\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        read_profile(tmp_path / "floor.csv")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--water-depth 1000 --float-depth 1500 --incidence 10", "below the seafloor"),
        ("--water-depth -4000 --float-depth 1500 --incidence 10", "positive"),
        ("--water-depth 4000 --float-depth 1500 --incidence 95", "post-critical"),
        ("--water-depth 4000 --float-depth 1500 --incidence 80 --crust 1400 400 1600", "post-crit"),
        ("--water-depth 4000 --float-depth 1500 --incidence 5 --crust 3.4 1.9 2.5", "m/s"),
        ("--water-depth 4000 --incidence 10", "--float-depth"),
        ("--float-depth 1500 --incidence 10", "--water-depth"),
    ],
)
def test_the_command_names_what_is_wrong(options, cause):
    result = run("mermaid", "response", *options.split())
    assert result.exit_code == 2
    assert cause in result.stderr


def test_the_command_gives_the_response_and_its_figure(tmp_path):
    options = [
        "--water-depth",
        4500,
        "--float-depth",
        1500,
        "--incidence",
        0,
        "--water",
        1000,
        1020,
    ]
    found = run_json("mermaid", "response", *options, "--out", tmp_path)
    step = np.cumsum(found["response_pa_per_m"])
    assert found["start_s"] + found["delta_s"] * step.argmax() == pytest.approx(3, abs=0.06)
    assert {path.name for path in tmp_path.iterdir()} == {"response.csv", "response.png"}
