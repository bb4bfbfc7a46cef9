import csv

import h5py
import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from scipy.io import netcdf_file

from seatime.bearing._refraction._medium import Medium
from seatime.bearing._refraction._rays import trace_rays
from seatime.earth._grids import Grid, Region
from seatime.earth._sound_speed import read_sound_speeds
from tests.host.bearing import scenes
from tests.support import run_json

H01W1 = scenes.LEEUWIN["H01W1"]
NORTH, EAST = np.arange(-90, 90.1), np.arange(-180, 180.1)
LEVELS = np.array([0, 200, 500, 1000, 2000, 5500.0])


def medium(wavenumbers):
    def grid(values):
        return Grid(NORTH, EAST, np.broadcast_to(values, (len(NORTH), len(EAST))))

    return Medium(grid(wavenumbers), grid(0.0), grid(4000.0))


def write_relief(path, elevation):
    with netcdf_file(path, "w") as file:
        for name, axis in {"lat": NORTH, "lon": EAST}.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "d", (name,))[:] = axis
        file.createVariable("elevation", "f", ("lat", "lon"))[:] = elevation
    return path


def write_woa(path, name, values):
    """The World Ocean Atlas's layout: a file for each quantity, NetCDF 4, one time."""
    axes = {"time": [6.0], "depth": LEVELS, "lat": NORTH[:-1] + 0.5, "lon": EAST[:-1] + 0.5}
    with h5py.File(path, "w") as file:
        data = np.broadcast_to(values, [len(axis) for axis in axes.values()]).astype("f")
        data[:, 3:, 80:84, 200:204] = 9.96921e36  # a plateau
        file[name] = data
        file[name].attrs["_FillValue"] = np.float32([9.96921e36])
        for place, (key, axis) in enumerate(axes.items()):
            file[key] = np.float32(axis)
            file[key].make_scale(key)
            file[name].dims[place].attach_scale(file[key])
    return path


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """An ocean that cools to the south, 4 km deep, with a wall of land at 20°E."""
    folder = tmp_path_factory.mktemp("world")
    temperature = 2 + (12 + 0.12 * (NORTH[:-1, None] + 0.5)) * np.exp(-LEVELS / 900)[:, None, None]
    return (
        *("--ocean", write_woa(folder / "t00.nc", "t_an", temperature)),
        *("--ocean", write_woa(folder / "s00.nc", "s_an", 35)),
        *("--bathymetry", write_relief(folder / "wall.nc", np.where(EAST == 20, 9000, -4000))),
    )


def refraction(grids, *options, status=0):
    return run_json(
        "bearing", "refraction", *grids, "--frequency", 20, "--jobs", 1, *options, status=status
    )


@pytest.mark.parametrize("start", [H01W1, (0, 179), (70, -20)])
def test_in_a_uniform_ocean_a_ray_stays_on_the_geodesic(start):
    azimuths = np.arange(10.0, 360, 20)
    fan = trace_rays(medium(0.085), start, azimuths, 5e6)
    for ray, azimuth in enumerate(azimuths):
        end = Geodesic.WGS84.Direct(*start, azimuth, 5e6)
        found = fan.latitudes[-1, ray], fan.longitudes[-1, ray]
        assert Geodesic.WGS84.Inverse(end["lat2"], end["lon2"], *found)["s12"] < 1


@pytest.mark.parametrize("gradient, azimuth, sign", [("north", 90, 1), ("east", 0, -1)])
def test_a_ray_curves_toward_slower_water_as_snells_law_says(gradient, azimuth, sign):
    # With log k rising by g a metre sideways, the chord of length s turns by g s / 2.
    degrees, metres = (NORTH[:, None], 110_574) if gradient == "north" else (EAST, 111_319)
    fan = trace_rays(medium(np.exp(1e-3 * degrees)), (0, 0), np.array([azimuth]), 3e5)
    expected_deg = sign * np.degrees(1e-3 / metres * 3e5 / 2)
    assert fan.deviation_deg(0, 3e5) == pytest.approx(expected_deg, rel=0.002)


@pytest.mark.parametrize("azimuth, expected", [(163, -0.38), (189, 0), (220, 0.39), (290.4, 0)])
def test_the_antarctic_convergence_bends_cape_leeuwins_bearings(
    reference, tmp_path, azimuth, expected
):
    grids = (
        *("--ocean", reference / "ocean/levitus_climatology.cdf"),
        *("--bathymetry", write_relief(tmp_path / "flat.nc", -4000)),
    )
    found = refraction(grids, "--from", *H01W1, "--azimuth", azimuth, "--range-km", 3300)
    assert found["deviation_deg"] == pytest.approx(expected, abs=0.08)


def test_an_atlas_gives_mackenzies_sound_speeds_also_below_its_seafloor(world):
    speeds = read_sound_speeds([world[1], world[3]], Region(-15, 0, 15, 30))
    z = speeds.depths_m[speeds.depths_m <= 8000]
    t = 2 + (12 + 0.12 * -8) * np.exp(-np.minimum(z, 5500) / 900)
    mackenzie = 1448.96 + 4.591 * t - 5.304e-2 * t**2 + 2.374e-4 * t**3 + 1.63e-2 * z
    mackenzie += 1.675e-7 * z**2 - 7.139e-13 * t * z**3
    assert speeds.at(-8, 22)[: len(z)] == pytest.approx(mackenzie, abs=1.2)


def test_a_ray_stops_at_land(world, tmp_path):
    found = refraction(
        world, "--from", 0, 10, "--azimuth", 90, "--range-km", 2000, "--out", tmp_path
    )
    assert (found["deviation_deg"], found["stopped_by"]) == (None, "land")
    assert 19 < found["end"]["longitude"] < 20
    assert "stops at land" in found["warnings"][0]
    assert (tmp_path / "ray.png").exists()


def test_a_map_agrees_with_single_paths_and_has_a_shadow(world, tmp_path):
    found = refraction(world, "--from", 0, 10, "--range-km", 1500, "--out", tmp_path)
    assert [name.rpartition(".")[2] for name in found["files"]] == ["csv", "png", "png"]
    with (tmp_path / "refraction.csv").open() as file:
        nodes = {(float(r["latitude"]), float(r["longitude"])): r for r in csv.DictReader(file)}
    assert not any(row["deviation_deg"] for (_, east), row in nodes.items() if east >= 20)
    line = Geodesic.WGS84.Inverse(0, 10, 3, -1)
    path = "--azimuth", line["azi1"], "--range-km", line["s12"] / 1000
    single = refraction(world, "--from", 0, 10, *path)["deviation_deg"]
    assert single > 0.01  # heading west, the ray is drawn to the colder south
    assert float(nodes[3, -1]["deviation_deg"]) == pytest.approx(single, rel=0.01)


def test_track_removes_the_deviation(world, tmp_path):
    places = scenes.ring(3, centre=(0, -179.995))
    files = scenes.write(tmp_path, places, scenes.traces(places, scenes.plane_wave(places, 270)))
    options = "--band", 18, 22, "--min-correlation", 0.7, "--range-km", 3000, "--jobs", 1
    found = run_json("bearing", "track", *files, *world, *options)
    path = "--from", *places["S1"], "--azimuth", 270, "--range-km", 3000
    deviation = refraction(world, *path)["deviation_deg"]
    assert deviation > 0.05
    assert found["detections"][0]["refraction_deg"] == pytest.approx(deviation, abs=0.001)
    assert found["events"][0]["back_azimuth_deg"] == pytest.approx(270 - deviation, abs=0.01)


@pytest.mark.parametrize(
    "grids, options, message",
    [
        (slice(6), ("--from", 0, 20, "--azimuth", 0, "--range-km", 9), "land"),
        (slice(6), ("--from", 114, -34, "--azimuth", 0, "--range-km", 9), "latitude first"),
        (slice(6), ("--from", 0, 0, "--azimuth", 0, "--range-km", -9), "range is -9"),
        (slice(6), ("--from", 0, 0, "--azimuth", 0), "--range-km"),
        (slice(6), ("--from", 0, 0), "--out"),
        (slice(6), ("--from", 0, 0, "--azimuth", 0, "--range-km", 9, "--mode", 0), "Mode 0"),
        (slice(2, 6), ("--from", 0, 0, "--azimuth", 0, "--range-km", 9), "no temperature"),
    ],
)
def test_bad_input_is_named(world, grids, options, message):
    assert message in refraction(world[grids], *options, status=2)["error"]
