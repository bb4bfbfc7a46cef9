"""Azimuths from earthquakes."""

from dataclasses import replace

import numpy as np
import obspy
import pytest

from seatime.earth import Station, read_catalog, turn_deg
from seatime.recording import Recording
from seatime.station import OrientSettings, orient
from tests.host.station import scenes
from tests.support import run_json

REAL = {  # data, catalog, position, the listed azimuth, and what is allowed
    "FN07A": ("7D.FN07A.events.mseed", "events_2012-03.csv", (46.8555, -124.7865), 118, 10),
    "PB01": ("CX.PB01.mseed", "CX.PB01.events.xml", (-21.04323, -69.4874), 0, 5),
}
AROUND = (10, 80, 150, 200, 260, 320)


def changed(stream, turn=0.0, flip=""):
    """The sensor turned clockwise, and then with some channels reversed."""
    stream = stream.copy().sort()
    for trace in stream:
        trace.data = trace.data.astype(np.float32)
    cos, sin = np.float32(np.cos(np.radians(turn))), np.float32(np.sin(np.radians(turn)))
    for one, two in zip(
        stream.select(channel="?H[1N]"), stream.select(channel="?H[2E]"), strict=True
    ):
        one.data, two.data = cos * one.data + sin * two.data, cos * two.data - sin * one.data
    for trace in stream.select(channel=flip) if flip else ():
        trace.data = -trace.data
    return stream


@pytest.fixture
def oriented(tmp_path):
    def run(stream, events, position=(0, 0), **settings):
        stream.write(tmp_path / "data.mseed", "MSEED", encoding="FLOAT32")
        code, recording = stream[0].stats.station, Recording.open(tmp_path / "data.mseed")
        return orient(
            recording, events, {code: Station(code, *position)}, OrientSettings(**settings)
        )[0]

    return run


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize(("turn", "flip"), [(0, ""), (241, ""), (77, "?H[2E]")])
def test_real_stations_are_oriented_however_they_are_turned(reference, oriented, name, turn, flip):
    data, catalog, position, azimuth, allowed = REAL[name]
    stream = changed(obspy.read(reference / "orientation" / data), turn, flip)
    found = oriented(stream, read_catalog(reference / "orientation" / catalog), position)
    assert abs(turn_deg(found.azimuth_deg - azimuth - turn)) < min(allowed, 2 * found.sigma_deg)
    assert found.left_handed is bool(flip) and not found.reversed_vertical


def test_a_real_reversed_vertical_shows_and_wrong_events_give_nothing(reference, oriented):
    data, catalog, position, azimuth, allowed = REAL["FN07A"]
    stream = changed(obspy.read(reference / "orientation" / data), flip="LHZ")
    events = read_catalog(reference / "orientation" / catalog)
    found = oriented(stream, events, position)
    assert found.reversed_vertical and abs(found.azimuth_deg - azimuth) < allowed
    late = [replace(one, time_ns=one.time_ns + 7200 * 10**9) for one in events]
    assert np.isnan(oriented(stream, late, position).azimuth_deg)


def test_the_command_takes_stationxml_and_draws(reference, tmp_path):
    folder = reference / "orientation"
    options = (
        "--catalog",
        folder / "CX.PB01.events.xml",
        "--stations",
        folder / "CX.PB01.station.xml",
    )
    answer = run_json(
        "station", "orient", folder / "CX.PB01.mseed", *options, "--out", tmp_path, "--jobs", 1
    )
    (row,) = answer["stations"]
    assert abs(turn_deg(row["azimuth_deg"])) < 5 and row["left_handed"] is False and row["used"] > 5
    assert (tmp_path / "CX.PB01..BHN.azimuth.png").exists()


def test_in_deep_water_pressure_does_not_take_the_signal_and_polarities_can_be_stated(oriented):
    stream, events = scenes.earthquakes(np.random.default_rng(0), 300, AROUND)
    found = oriented(stream, events)
    assert abs(found.azimuth_deg - 300) < 5 and found.reversed_vertical is False
    gauge = changed(stream, flip="LDG")
    assert oriented(gauge, events).reversed_vertical
    assert oriented(gauge, events, reversed=("LDG",)).azimuth_deg == found.azimuth_deg
    geophone = changed(stream, flip="LHZ")
    for trace in geophone.select(channel="LHZ"):
        trace.stats.channel = "LH3"
    assert oriented(geophone, events).azimuth_deg == found.azimuth_deg


def test_what_the_events_cannot_show_is_left_open(oriented):
    stream, events = scenes.earthquakes(np.random.default_rng(1), 40, (100, 102, 98, 101))
    found = oriented(stream.select(channel="LH?"), events)
    assert (found.left_handed, found.reversed_vertical) == (None, None) and found.sigma_deg > 4
    assert "3 are needed" in oriented(stream, events[:2]).reason
    assert "two horizontals" in oriented(stream.select(channel="LH[1Z]"), events).reason
    for trace in stream.select(channel="LH2"):
        trace.data[:] = 0
    assert "LH2 seems dead" in oriented(stream, events).reason


@pytest.mark.parametrize(("channel", "level"), [("BHN", 1e-3), ("BHE", 1e-3), ("BHE", 0)])
def test_a_dead_horizontal_is_named_and_gives_no_azimuth(reference, oriented, channel, level):
    data, catalog, position, *_ = REAL["PB01"]
    stream, rng = (
        changed(obspy.read(reference / "orientation" / data), 40),
        np.random.default_rng(0),
    )
    for trace in stream.select(channel=channel):
        trace.data = rng.normal(0, level * trace.data.std(), len(trace)).astype(np.float32)
    found = oriented(stream, read_catalog(reference / "orientation" / catalog), position)
    assert np.isnan(found.azimuth_deg) and f"{channel} seems dead" in found.reason
