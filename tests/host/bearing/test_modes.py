import csv

import numpy as np
import pytest
from scipy.optimize import brentq

from seatime.bearing import Bottom, mode_wavenumbers
from seatime.bearing._refraction._modes import wavenumbers_of_mode
from tests.support import run_json

DEPTHS_M = np.arange(0, 5001.0, 5)
_X = 2 * (DEPTHS_M - 1300) / 1300
MUNK = 1500 * (1 + 0.00737 * (_X - 1 + np.exp(-_X)))
CASES = {"munk": (DEPTHS_M, MUNK, 1600), "pekeris500": ([0, 500], [1500, 1500], 1800)}


def modes(folder, depths, speeds, *options, status=0):
    rows = [f"{z},{c}" for z, c in zip(depths, speeds, strict=True)]
    (folder / "profile.csv").write_text("\n".join(["depth_m,speed_m_s", *rows]))
    profile = "--profile", folder / "profile.csv"
    return run_json("bearing", "modes", *profile, *options, status=status)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("frequency", [20, 50])
def test_wavenumbers_match_kraken(reference, tmp_path, case, frequency):
    with (reference / "ocean/kraken_wavenumbers.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if r["case"] == case]
    expected = [float(r["wavenumber_rad_m"]) for r in rows if int(r["frequency_hz"]) == frequency]
    depths, speeds, bottom = CASES[case]
    found = modes(tmp_path, depths, speeds, "--frequency", frequency, "--bottom", bottom, 1.8)
    assert found["wavenumber_rad_m"][:5] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("every", [5, 10, 20])
def test_a_smooth_profile_may_be_listed_every_25_to_100_m(reference, every):
    with (reference / "ocean/kraken_wavenumbers.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if (r["case"], r["frequency_hz"]) == ("munk", "50")]
    found = mode_wavenumbers(DEPTHS_M[::every], MUNK[::every], 50, Bottom(1600, 1.8))
    assert found[:5] == pytest.approx([float(r["wavenumber_rad_m"]) for r in rows], abs=2e-8)


@pytest.mark.parametrize("step_m", [None, 50, 130])
def test_straight_layers_keep_their_corners(step_m):
    corners = [0, 80, 300, 700, 1100, 2000, 3000, 4000]
    speeds = [1530, 1531, 1505, 1488, 1483, 1491, 1506, 1523]
    depths = np.union1d(corners, np.arange(0, 4000, step_m or 4000))
    found = mode_wavenumbers(depths, np.interp(depths, corners, speeds), 20, Bottom())
    # With every depth listed twice, each is a step of no height, and nothing can be curved.
    straight = mode_wavenumbers(np.repeat(corners, 2), np.repeat(speeds, 2), 20, Bottom())
    assert found == pytest.approx(straight, abs=1e-9)


@pytest.mark.parametrize("depth_m, frequency, ratio", [(40, 300, 1.2), (4000, 30, 2.5)])
def test_every_mode_of_a_uniform_layer_solves_pekeriss_equation(depth_m, frequency, ratio):
    water, bottom = 2 * np.pi * frequency / 1480, 2 * np.pi * frequency / 2000
    steepest = np.sqrt(water**2 - bottom**2)

    def equation(kz, mode):
        decay = np.sqrt(max(steepest**2 - kz**2, 0))
        return kz * depth_m + np.arctan2(ratio * kz, decay) - mode * np.pi

    count = int(steepest * depth_m / np.pi + 0.5)
    vertical = np.array([brentq(equation, 0, steepest, (m + 1,)) for m in range(count)])
    found = mode_wavenumbers([0, depth_m], [1480, 1480], frequency, Bottom(2000, ratio))
    assert found == pytest.approx(np.sqrt(water**2 - vertical**2), abs=1e-7)


@pytest.mark.parametrize("frequency, mode", [(5, 1), (20, 1), (20, 4), (60, 1)])
def test_the_coarser_solver_for_maps_agrees_to_a_millionth(frequency, mode):
    polar = 1445 + 0.017 * DEPTHS_M
    speeds, floors_m = np.array([MUNK, polar, MUNK, MUNK]).T, np.array([5000, 4500, 900, 10.0])
    found = wavenumbers_of_mode(DEPTHS_M, speeds, floors_m, frequency, mode, Bottom())
    for column, floor_m in enumerate(floors_m[:3]):
        wet = floor_m >= DEPTHS_M
        fine = mode_wavenumbers(DEPTHS_M[wet], speeds[wet, column], frequency, Bottom())
        assert found[column] == pytest.approx(fine[mode - 1], rel=1e-6)
    assert np.isnan(found[3])


def test_water_below_the_cut_off_has_no_modes(tmp_path):
    found = modes(tmp_path, [0, 10], [1500, 1500], "--frequency", 5)
    assert found["wavenumber_rad_m"] == []
    assert "No mode is trapped" in found["warnings"][0]


@pytest.mark.parametrize(
    "depths, speeds, options, message",
    [
        ([0, 500, 300], [1500] * 3, (), "line 4: depth_m 300"),
        ([0, 500], [1.5, 1.5], (), "line 2: speed_m_s 1.5"),
        ([500], [1500], (), "two depths"),
        ([0, 500], [1500] * 2, ("--frequency", 0), "above 0"),
        ([0, 5000], [1500] * 2, ("--frequency", 1e5), "too many"),
        ([0, 500], [1500] * 2, ("--bottom", 1.8, 1700), "speed and then the ratio"),
    ],
)
def test_bad_input_is_named(tmp_path, depths, speeds, options, message):
    result = modes(tmp_path, depths, speeds, "--frequency", 20, *options, status=2)
    assert message in result["error"]
