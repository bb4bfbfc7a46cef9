import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from seatime.bearing import Bearing, locate
from seatime.errors import InputError, SeatimeWarning
from tests.host.bearing.scenes import START
from tests.support import run_json

ARRAYS = {"H01W": (-34.89, 114.15), "H08S": (-7.65, 72.47), "H04S": (-46.84, 51.91)}
PACIFIC = {"A": (19.7, 166.9), "B": (-33.4, -78.9), "C": (52.0, -131.0)}


def seen(arrays, source, timed=False, sigma_deg=0.3, rng=None):
    bearings = []
    for name, place in arrays.items():
        line = Geodesic.WGS84.Inverse(*place, *source)
        turn, pick, speed = rng.normal(0, (sigma_deg, 2, 5)) if rng else (0, 0, 0)
        time_ns = (START + line["s12"] / (1480 + speed) + pick).ns if timed else None
        bearings.append(Bearing(name, *place, line["azi1"] + turn, sigma_deg, time_ns))
    return bearings


@pytest.mark.parametrize("arrays, source", [(ARRAYS, (-65.5, 135)), (PACIFIC, (-20, -179.99))])
@pytest.mark.parametrize("timed", [False, True])
def test_exact_bearings_cross_at_the_source(arrays, source, timed):
    found = locate(seen(arrays, source, timed))
    assert (found.latitude, found.longitude) == pytest.approx(source, abs=1e-5)
    assert found.origin_ns == (pytest.approx(START.ns, abs=1e6) if timed else None)


def test_bearings_at_right_angles_give_the_closed_form_ellipse():
    found = locate([Bearing("W", 0, -1, 90, 0.5), Bearing("S", -2, 0, 0, 0.5)])
    across_km = np.sqrt(5.991) * np.radians(0.5) * np.array([2 * 110.574, 111.319])
    assert (found.semi_major_km, found.semi_minor_km) == pytest.approx(across_km, rel=1e-3)
    assert found.major_azimuth_deg == pytest.approx(90)


def test_the_ellipse_matches_the_scatter():
    rng, source, squares = np.random.default_rng(0), (-20, 90), []
    for _ in range(40):
        found = locate(seen(dict(list(ARRAYS.items())[:2]), source, True, rng=rng))
        line = Geodesic.WGS84.Inverse(found.latitude, found.longitude, *source)
        off = line["s12"] / 1000 * np.exp(1j * np.radians(line["azi1"] - found.major_azimuth_deg))
        squares.append(
            (off.real / found.semi_major_km) ** 2 + (off.imag / found.semi_minor_km) ** 2
        )
    assert 5.991 * np.mean(squares) == pytest.approx(2, abs=0.7)  # χ² with two degrees of freedom


def test_times_place_a_source_between_two_arrays_that_face_each_other():
    facing = {"W": (0, 0), "E": (0, 30)}
    with pytest.raises(InputError, match="along one line"):
        locate(seen(facing, (0, 12)))
    assert locate(seen(facing, (0, 12), timed=True)).longitude == pytest.approx(12, abs=1e-4)


@pytest.mark.parametrize(
    "azimuths, message",
    [((350, 10), "do not cross"), ((45, 135), "not determined"), ((45,), "two")],
)
def test_bearings_that_do_not_cross_give_no_position(azimuths, message):
    with pytest.raises(InputError, match=message):
        locate([Bearing("", 0, 5 * n, azimuth) for n, azimuth in enumerate(azimuths)])


def test_arrays_that_disagree_widen_the_ellipse():
    good = seen(ARRAYS, (-20, 90))
    with pytest.warns(SeatimeWarning, match="disagree"):
        found = locate([*good[:2], *seen({"H04S": ARRAYS["H04S"]}, (-20, 96))])
    widened_km = np.sqrt(found.chi2_reduced) * locate(good).semi_major_km
    assert found.chi2_reduced > 7
    assert found.semi_major_km == pytest.approx(widened_km, rel=0.2)


def test_the_command_locates_each_event_that_it_can(tmp_path):
    rows = [
        f"quake,{b.array},{b.latitude},{b.longitude},{b.back_azimuth_deg},"
        f"{np.datetime64(b.time_ns, 'ns')}"
        for b in seen(ARRAYS, (-20, 90), timed=True)
    ]
    header = "event,array,latitude,longitude,back_azimuth_deg,time"
    (tmp_path / "seen.csv").write_text("\n".join([header, *rows, "alone,H01W,-34.89,114.15,200,"]))
    result = run_json("bearing", "locate", tmp_path / "seen.csv", "--out", tmp_path / "out")
    quake, alone = result["locations"]
    assert (quake["latitude"], quake["longitude"]) == pytest.approx((-20, 90), abs=1e-4)
    assert quake["origin_time"][:19] in ("2021-06-01T00:00:00", "2021-05-31T23:59:59")
    assert (alone["latitude"], "two arrays" in alone["problem"]) == (None, True)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "locations.csv",
        "location_1.png",
    }
