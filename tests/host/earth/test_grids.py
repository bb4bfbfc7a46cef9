import tracemalloc

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import netcdf_file

from seatime.earth._grids import Region, read_bathymetry, water_depth_m
from seatime.errors import InputError


def relief(latitude, longitude):
    return -4000 + 10 * latitude + 500 * np.sin(np.radians(longitude))


def write_relief(path, latitudes, longitudes, kind="classic"):
    values = relief(latitudes[:, None], longitudes)
    if kind == "hdf5":
        with h5py.File(path, "w") as file:
            field = file.create_dataset("elevation", data=values, chunks=True)
            for place, (name, axis) in enumerate({"lat": latitudes, "lon": longitudes}.items()):
                file[name] = axis
                file[name].make_scale(name)
                field.dims[place].attach_scale(file[name])
        return path
    with netcdf_file(path, "w") as file:
        if kind == "flat":
            file.createDimension("side", 2)
            file.createDimension("xysize", values.size)
            for name, pair in {
                "x_range": np.sort(longitudes)[[0, -1]],
                "y_range": np.sort(latitudes)[[0, -1]],
                "spacing": (1, 1),
                "dimension": values.shape[::-1],
            }.items():
                file.createVariable(name, "d", ("side",))[:] = pair
            from_north = values[np.argsort(-latitudes)]
            file.createVariable("z", "f", ("xysize",))[:] = from_north.ravel()
            return path
        for name, axis in {"y": latitudes, "x": longitudes}.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "d", (name,))[:] = axis
        packed = file.createVariable("z", "h", ("x", "y"))
        packed[:], packed.scale_factor = np.rint(values.T * 4), 0.25
    return path


@pytest.mark.parametrize("kind", ["classic", "hdf5", "flat"])
@pytest.mark.parametrize("west, count", [(-180, 361), (0.5, 360), (20.5, 360)])
@pytest.mark.parametrize("sense", [1, -1])
def test_every_layout_gives_the_same_depths(tmp_path, kind, west, count, sense):
    latitudes = np.arange(-80.0, 81)[::sense]
    path = write_relief(tmp_path / "relief.nc", latitudes, west + np.arange(count), kind)
    for middle in (-180, 0, 20, 180, 359.9):
        north, east = np.array([-33.3, -31.0, -35.7]), middle + np.array([-1.7, 0, 2.2])
        assert water_depth_m(path, north, east) == pytest.approx(-relief(north, east), abs=0.2)
    thinned = read_bathymetry(path, Region(), step_deg=7)
    assert np.diff(thinned.longitudes) == pytest.approx(7)
    expected = -relief(thinned.latitudes[:, None], thinned.longitudes)
    assert np.abs(thinned.values - expected).max() < 0.2


@pytest.mark.parametrize("kind", ["classic", "hdf5"])
def test_only_the_window_is_read(tmp_path, kind):
    path = write_relief(tmp_path / "a.nc", np.arange(-50, 50, 0.1), np.arange(0, 100, 0.1), kind)
    tracemalloc.start()
    water_depth_m(path, [1, 2], [3, 4])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 4


def test_a_point_off_the_grid_is_an_error(tmp_path):
    path = write_relief(tmp_path / "a.nc", np.arange(10.0), np.arange(-170.0, -160))
    assert water_depth_m(path, 5, 195) == pytest.approx(-relief(5, 195), abs=0.2)
    with pytest.raises(InputError, match="covers latitudes 0 to 9"):
        water_depth_m(path, 5, 20)
    with pytest.raises(InputError, match=r"no depth at 12\.000"):
        water_depth_m(path, [5, 12], 195)


def test_real_relief_has_its_plains_and_plateaus(reference):
    abyss, tibet = water_depth_m(reference / "ocean/etopo60.cdf", [-20, 33], [100, 88])
    assert 5000 < abyss < 6500
    assert tibet < -4000


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return write_relief(tmp_path_factory.mktemp("grid") / "a.nc", np.arange(4.0), np.arange(5.0))


@given(st.integers(0, 250))
def test_a_file_that_was_cut_short_is_an_input_error(small, size):
    cut = small.with_name("cut.nc")
    cut.write_bytes(small.read_bytes()[:size])
    with pytest.raises(InputError):
        water_depth_m(cut, 1, 1)
