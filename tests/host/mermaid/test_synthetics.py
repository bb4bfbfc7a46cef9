import csv
import os
import sys
from dataclasses import replace

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

from seatime._times import parse_time
from seatime.errors import InputError
from seatime.mermaid import read_moment_tensors
from seatime.mermaid._residuals._arrivals import first_arrival
from seatime.mermaid._residuals._displacement import from_tensor
from seatime.mermaid._residuals._instaseis import instaseis_synthetic, open_database
from seatime.mermaid._residuals._ray_synthetic import phase_areas, ray_synthetic
from seatime.mermaid._residuals._sources import MomentTensor
from seatime.mermaid._sac_file import Hypocentre
from tests.support import run_json

# The 2018 earthquake's hypocentre and moment, with a made-up mechanism of the right polarity.
CMTSOLUTION = """ PDE 2018  8 17 15 35  1.00  -7.4260  119.8340 529.0 6.5 6.5 FLORES SEA
event name:     201808171535A
time shift:      4.0000
half duration:   4.3000
latitude:       -7.4000
longitude:     119.8000
depth:         540.0000
Mrr:      -7.000000e+25
Mtt:       0.000000e+00
Mpp:       7.000000e+25
Mrt:       1.000000e+24
Mrp:       2.000000e+24
Mtp:       3.000000e+24
"""
NDK = """PDEW 2018/08/17 15:35:01.0  -7.43  119.83 529.0 6.5 6.5 FLORES SEA              
C201808171535A   B:100  200  40 S:100  200  50 M:100  200 125 CMT: 1 TRIHD:  4.3
CENTROID:      4.0 0.1  -7.40 0.00  119.80 0.00 540.0  0.2 FREE S-20181101000000
25 -7.000 0.010  0.000 0.010  7.000 0.010  0.100 0.010  0.200 0.010  0.300 0.010
V10   7.000  0  90   0.000  0   0  -7.000 90   0   7.000   0 45  -90 180 45  -90
"""  # noqa: W291


def tensor(components, depth_km=300.0):
    return MomentTensor(Hypocentre(0, 0, depth_km, 0), tuple(1e18 * np.array(components)), 1.0)


def areas(source, position):
    found = phase_areas(source, first_arrival(source.hypocentre, position))
    return {ray.phase: area for ray, area in found}


def test_three_formats_give_the_same_source_at_its_hypocentre(tmp_path):
    (tmp_path / "cmt").write_text(CMTSOLUTION)
    (tmp_path / "ndk").write_text(NDK, newline="\r\n")
    obspy.read_events(tmp_path / "cmt").write(tmp_path / "xml", "QUAKEML")
    for name in ("cmt", "ndk", "xml"):
        (source,) = read_moment_tensors(tmp_path / name)
        assert source.components_n_m == pytest.approx((-7e18, 0, 7e18, 1e17, 2e17, 3e17))
        assert source.hypocentre.time_ns == parse_time("2018-08-17T15:35:01")
        assert (source.hypocentre.depth_km, source.half_duration_s) == (529, 4.3)
        assert source.hypocentre.magnitude == pytest.approx(6.5, abs=0.01)


@pytest.mark.parametrize("text", ["", "time,mag\n1,2\n", "<a/>", CMTSOLUTION[:260], NDK[:300]])
def test_another_file_is_refused(tmp_path, text):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=r"not NDK|no event"):
        read_moment_tensors(tmp_path / "file")


@pytest.mark.parametrize("position", [(0, 40), (50, 50), (-30, 140)])
def test_a_vertical_fault_that_slips_upward_at_the_surface_sends_nothing(position):
    found = areas(tensor([0, 0, 0, 1, 2, 0], depth_km=0), position)
    assert len(found) == 3
    assert abs(sum(found.values())) < 0.01 * max(map(abs, found.values()))


def test_an_explosion_lifts_the_ground_and_sends_no_shear_wave():
    found = areas(tensor([1, 1, 1, 0, 0, 0]), (20, 60))
    assert found["P"] > -found["pP"] > 0.7 * found["P"] > 0
    assert abs(found["sP"]) < 1e-9 * found["P"]


def test_a_strike_slip_fault_has_four_lobes():
    source = tensor([0, 0, 0, 0, 0, -1])  # left-lateral, striking north: compression to the NE
    signs = [
        np.sign(areas(source, place)["P"]) for place in ((30, 30), (-30, 30), (-30, -30), (30, -30))
    ]
    assert signs == [1, -1, 1, -1]


def test_attenuation_takes_what_t_star_says():
    source = tensor([1, 1, 1, 0, 0, 0])
    arrival = first_arrival(source.hypocentre, (20, 60))
    spectra = [np.fft.rfft(ray_synthetic(source, arrival, "brune", t).samples) for t in (0.5, 1.5)]
    hz = np.fft.rfftfreq(2 * len(spectra[0]) - 2, 0.05)
    assert np.abs(spectra[1] / spectra[0])[hz < 2] == pytest.approx(np.exp(-np.pi * hz[hz < 2]))


@pytest.mark.parametrize("longitude", [0, 0.5, 8, 22, 99, 105, 125, 145, 179.9])
def test_every_distance_has_a_finite_synthetic(longitude):
    ground = from_tensor(tensor([2, 2, 2, 1, 0, 0], 15), (0.1, longitude), 4000, None, "brune", 1)
    assert 0 < np.abs(ground.trace.samples).max() < 1
    assert -1 < ground.pick_correction_s() < 0.5


def test_the_seafloor_arrival_is_the_authors(reference):
    for path in reference.glob("mermaid-2018/synthetic/*"):
        sac = SACTrace.read(path)
        arrival = first_arrival(Hypocentre(sac.evla, sac.evlo, sac.evdp), (sac.stla, sac.stlo))
        assert arrival.seafloor_s(-sac.stel) == pytest.approx(sac.t0, abs=0.25)
        assert arrival.ray.ray_parameter_s_rad == pytest.approx(sac.user9, rel=0.01)


def test_ray_theory_runs_offline_and_says_what_it_is(reference, tmp_path):
    (tmp_path / "cmt").write_text(CMTSOLUTION)
    quake = reference / "mermaid-2018"
    found = run_json("mermaid", "residual", quake / "observed", "--tensors", tmp_path / "cmt")
    assert "ray theory" in found["warnings"][0]
    with (quake / "expected.csv").open() as file:
        for ours, theirs in zip(found["records"], csv.DictReader(file), strict=True):
            adjusted_s = float(theirs["shift_s"]) + float(theirs["pick_correction_s"])
            assert ours["adjusted_shift_s"] == pytest.approx(adjusted_s, abs=0.3)
            assert (ours["synthetic"], ours["accepted"]) == ("ray theory", True)


def test_without_instaseis_the_error_names_the_extra(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "instaseis", None)
    with pytest.raises(InputError, match='pip install "instaseis"'):
        open_database(str(tmp_path))


@pytest.fixture
def database():
    """The folder 100s_db_bwd_displ_only, from the tests of Instaseis's source distribution."""
    pytest.importorskip("instaseis")
    return os.environ.get("SEATIME_INSTASEIS_DATABASE") or pytest.skip("no Instaseis database")


def test_a_database_gives_what_instaseis_itself_reads_from_the_file(database, tmp_path):
    import instaseis

    text = CMTSOLUTION.replace("529.0", "300.0").replace("540.0000", "300.0000")
    text = text.replace("-7.4000", "-7.4260").replace("119.8000", "119.8340")
    (tmp_path / "cmt").write_text(text)
    (source,) = read_moment_tensors(tmp_path / "cmt")
    receiver = instaseis.Receiver(instaseis.helpers.elliptic_to_geocentric_latitude(-40), -168)
    theirs = open_database(database).get_seismograms(str(tmp_path / "cmt"), receiver, "Z")[0]
    ours = instaseis_synthetic(database, source, (-40, 192), "impulse")
    assert np.abs(ours.samples - theirs.data).max() < 1e-6 * np.abs(theirs.data).max()
    assert ours.start_ns == source.hypocentre.time_ns
    deep = replace(source, hypocentre=replace(source.hypocentre, depth_km=529))
    with pytest.raises(InputError, match="deeper than the database"):
        instaseis_synthetic(database, deep, (-40, 192))
