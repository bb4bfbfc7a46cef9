"""Faults that leave few traces in the stacks: dead sensors, and steps near the sync."""

import numpy as np
import pytest

from tests.host.drift.noise_field import ring, write_stacks
from tests.host.drift.test_solution import DAYS, YEAR, at, crystal, errors, solved, stated

pytestmark = pytest.mark.filterwarnings("ignore::seatime.errors.SeatimeWarning")
EVERY_SIX = YEAR | {"days": list(range(3, 360, 6)), "length": 6}


def dying(folder, stations, truth, last_day, seed):
    """Stacks in which S01 records only its own noise after a day."""
    for alive in (True, False):
        days = [day for day in EVERY_SIX["days"] if (day < last_day) == alive]
        how = EVERY_SIX | {"days": days, "response": {"S01": alive}, "seed": 2 * seed + alive}
        write_stacks(folder, stations, truth, **how)
    return folder


@pytest.mark.parametrize("seed", range(6))
def test_a_sensor_that_never_worked_gets_no_clock_from_the_noise(tmp_path, seed):
    truth = {"S01": crystal(0.3), "S02": crystal(-0.1)}
    found = solved(dying(tmp_path, ring(3), truth, 0, seed), ring(3), stated(truth, ["S01"]))
    assert found.of("S01").source == "none" and found.of("S02").source == "gps"


@pytest.mark.parametrize("last_day", [100, 220])
def test_a_sensor_that_dies_keeps_its_gps_line_and_harms_no_other(tmp_path, last_day):
    truth = {"S01": crystal(0.3), "S02": crystal(-0.1)}
    found = solved(dying(tmp_path, ring(3), truth, last_day, 0), ring(3), stated(truth, ["S02"]))
    assert (found.of("S01").source, found.of("S01").clock.dispute) == ("gps", "")
    assert not found.of("S02").clock.questionable(at(DAYS), at(DAYS)).any()
    assert errors(found, "S02", truth)[0].max() < 0.05


@pytest.mark.parametrize(("step_s", "step_day"), [(7.3, 2), (-2.0, 2), (4.4, 20), (1.7, 20)])
def test_a_lost_clock_that_steps_near_its_sync_is_right_or_questionable(tmp_path, step_s, step_day):
    truth = {
        "S01": crystal(0.3, step_s=step_s, step_day=step_day),
        "S02": crystal(0),
        "S03": crystal(0),
    }
    found = solved(write_stacks(tmp_path, ring(4), truth, **YEAR), ring(4), stated(truth, ["S01"]))
    clock, (error_s, sigma_s) = found.of("S01").clock, errors(found, "S01", truth)
    assert (error_s < 3 * sigma_s).all()
    assert ((error_s < 0.3) | clock.questionable(at(DAYS), at(DAYS))).all()
    assert clock.skew_s(at(0)) == 0  # the sync is never dropped


def test_symmetry_disputes_a_sync_unless_it_is_trusted(tmp_path):
    truth = {"S01": crystal(0.3, step_s=5.0, step_day=1), "S02": crystal(0)}
    write_stacks(tmp_path, ring(3), truth, **YEAR)
    doubted, trusted = (
        solved(tmp_path, ring(3), stated(truth, ["S01"]), trusted=names).of("S01")
        for names in ((), ("S01",))
    )
    assert doubted.disagreements[0].size_s == pytest.approx(5, abs=0.1)
    assert "symmetry" in doubted.clock.dispute and not trusted.clock.dispute
    assert np.allclose(doubted.clock.skew_s(at(DAYS)), trusted.clock.skew_s(at(DAYS)))


def test_a_clock_file_of_an_earlier_solution_is_not_left_beside_the_new_ones(tmp_path):
    truth = {"S01": crystal(0.3), "S02": crystal(0)}
    stacks = write_stacks(tmp_path / "stacks", ring(3), truth, **YEAR)
    for stations in (ring(3), ring(3, references=0)):
        solved(stacks, stations, stated(truth, truth)).write(tmp_path / "out")
    assert not list(tmp_path.glob("out/fdsn/*"))
    assert len(list(tmp_path.glob("out/.seatime/set-aside/1/fdsn/*"))) == 2
