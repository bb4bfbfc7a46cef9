import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import obspy
import pytest
from obspy.io.stationxml.core import validate_stationxml

from seatime._times import parse_time
from seatime.clock import Clock, Knot, read_clocks, write_clocks, write_stationxml
from seatime.errors import InputError, SeatimeWarning
from tests.support import write_sheet

SYNC, CHECK, AHEAD = "2016-12-01T00:00:00Z", "2017-01-31T00:00:00Z", "2017-01-31T00:00:00.61Z"
RATE = 0.61 / (61 * 86400)
PAIRS = [[SYNC, SYNC], [AHEAD, CHECK]]
SYNCS = [{"Instrument": instrument, "Reference": utc} for instrument, utc in PAIRS]
CLOCK = Clock.from_readings("A", [(parse_time(SYNC), 0, 0), (parse_time(CHECK), 1.61, 0)])


def station(code="A", comments=(), dates='startDate="2016-12-01T00:00:00Z"'):
    values = "".join(f"<Comment><Value>{text}</Value></Comment>" for text in comments)
    return f"""<Station code="{code}" {dates}><Description>é</Description>{values}<!-- kept -->
      <Latitude>1.50</Latitude><Longitude>2</Longitude><Elevation>-3</Elevation>
      <Site><Name><![CDATA[A & B]]></Name></Site><CreationDate>{SYNC}</CreationDate></Station>"""


@pytest.fixture
def document(tmp_path):
    def write(*stations, version="1.2"):
        (tmp_path / "in.xml").write_text(
            f'<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="{version}">'
            f'<Source>x</Source><Created>{SYNC}</Created><Network code="XX">{"".join(stations)}'
            "</Network></FDSNStationXML>",
            "utf-8",
        )
        return tmp_path / "in.xml"

    return write


def standard(kind="PiecewiseLinear", key="Sync", **more):
    return json.dumps({"ClockDrift": {**more, "DriftCorrection": {"Type": kind, key: SYNCS}}})


def older(**drift):
    return json.dumps({"drift": {"type": "piecewise_linear", **drift}})


def in_cdata(kind):
    syncs = (
        f"<Sync><Instrument>{a}</Instrument><Reference>{b}</Reference></Sync>" for a, b in PAIRS
    )
    inner = f"<Reference>GNSS</Reference><Type>{kind}</Type>{''.join(syncs)}"
    return f"<![CDATA[<ClockDrift><DriftCorrection>{inner}</DriftCorrection></ClockDrift>]]>"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "comment",
    [
        standard(),
        standard("CubicSpline"),
        standard(f"Polynomial 0 {-RATE}"),
        standard("piecewise_linear", "Syncs"),
        f"<![CDATA[{standard()}]]>",
        in_cdata("PiecewiseLinear"),
        in_cdata(f"Polynomial 0 {-RATE}"),
        older(syncs_instrument_reference=PAIRS),
        older(syncs_instrument_reference=PAIRS, type=f"polynomial 0 {RATE}"),
        older(syncs_reference_instrument=[pair[::-1] for pair in PAIRS]),
        json.dumps(
            {
                "linear_drift": {"start_sync_reference": SYNC, "start_sync_instrument": 0}
                | {"end_sync_reference": CHECK, "end_sync_instrument": AHEAD}
            }
        ),
    ],
)
def test_each_form_of_comment_states_the_same_clock(document, comment):
    (clock,) = read_clocks(document(station("A", ["Prose", comment]), station("B")))
    assert clock.name == "XX.A"
    times = [parse_time("2016-12-11"), parse_time("2017-01-20")]
    assert clock.skew_s(times) == pytest.approx([0.1, 1.5], abs=1e-6)


@pytest.mark.parametrize(
    "comment",
    [
        '{"ClockDrift": {"NominalDriftRate": 1e-8}}',
        "<![CDATA[<ClockDrift><Description>MCXO</Description></ClockDrift>]]>",
        older(syncs_instrument_reference=[[SYNC, SYNC], ["None", CHECK]]),
    ],
)
def test_a_drift_without_syncs_is_not_measured(document, comment):
    (clock,) = read_clocks(document(station("A", [comment])))
    assert clock.source == "none"


@pytest.mark.parametrize(
    ("leaps", "skew_s"),
    [
        ({"LastAppliedLeapSeconds": {"RawData": SYNC, "InstrumentSyncs": CHECK}}, 1.61),
        ({"LastAppliedLeapSeconds": {"RawData": SYNC, "InstrumentSyncs": SYNC}}, 0.61),
        ({"LastAppliedLeapSeconds": {"RawData": CHECK, "InstrumentSyncs": CHECK}}, 0.61),
        ({"leapseconds": {"applied_corrections": {"syncs_instrument": False}}}, 0.61),
        ({"leapseconds": {"corrected_in": {"not_clock_corrected_miniseed": True}}}, 0.61),
    ],
)
def test_a_comment_says_what_has_the_leap_second_already(document, leaps, skew_s):
    (clock,) = read_clocks(document(station("A", [standard(), json.dumps(leaps)])))
    assert clock.skew_s(parse_time(CHECK)) == pytest.approx(skew_s, abs=1e-6)


def test_obsinfos_example(reference):
    clocks = read_clocks(reference / "obsinfo/EXAMPLE_leapsecond.station.xml")
    assert [clock.name for clock in clocks] == ["4G.LSVCP", "4G.LSVEP"]
    for clock in clocks:
        assert clock.to_utc(parse_time("2017-07-01T15:35")) == parse_time("2017-07-01T15:35:00.555")
        assert clock.knots[-1].skew_s == pytest.approx(-1.555)


@pytest.mark.parametrize(
    ("comment", "message"),
    [
        (standard()[:-5], "cannot be parsed"),
        (standard(key="Points"), "'Sync' is missing"),
        (standard("Bezier"), "the type 'Bezier'"),
        (standard("Polynomial 0 1e-6"), "misses the syncs"),
        (older(syncs_instrument_reference=PAIRS[::-1]), "does not follow"),
        (older(syncs_instrument_reference=[1, 2]), "not whole"),
    ],
)
def test_a_bad_comment_is_refused_with_its_station(document, comment, message):
    with pytest.raises(InputError, match=f"in.xml, line 1, station A: .*{message}"):
        read_clocks(document(station("A", [comment])))


@pytest.mark.parametrize("version", ["1.0", "1.2"])
def test_the_comment_is_added_and_all_else_kept(document, tmp_path, version):
    source, out = document(station("A", ["Prose"]), station("B"), version=version), tmp_path / "o"
    write_stationxml(source, [CLOCK], out)
    assert validate_stationxml(str(out))[0]
    first, second = obspy.read_inventory(out)[0]
    prose, drift, leaps = (comment.value for comment in first.comments)
    assert (prose, second.comments) == ("Prose", [])
    assert json.loads(drift)["ClockDrift"]["DriftCorrection"] == {
        "Reference": "GNSS",
        "Type": "PiecewiseLinear",
        "Sync": [SYNCS[0], SYNCS[1] | {"Instrument": "2017-01-31T00:00:00.610000Z"}],
    }
    applied = json.loads(leaps)["LastAppliedLeapSeconds"]
    assert applied["RawData"] < "2017-01-01" < applied["InstrumentSyncs"]
    before, after = source.read_text("utf-8").split("<!-- kept -->", 1)
    assert before in out.read_text("utf-8")
    assert after in out.read_text("utf-8")


@pytest.mark.parametrize(
    "clock",
    [
        CLOCK,
        CLOCK.with_leaps_in_data(),
        replace(CLOCK, source="noise", shape="polynomial", coefficients=(0.0, RATE)),
        replace(CLOCK, holds_ns=(parse_time(SYNC), parse_time("2017-02-01"))),
        Clock(station="A", source="none"),
    ],
)
def test_a_clock_reads_back_and_a_second_writing_changes_nothing(document, tmp_path, clock):
    write_stationxml(document(station()), [clock], tmp_path / "once")
    write_stationxml(tmp_path / "once", [clock], tmp_path / "twice")
    assert (tmp_path / "once").read_bytes() == (tmp_path / "twice").read_bytes()
    (back,) = read_clocks(tmp_path / "twice")
    times = [parse_time("2016-12-11"), parse_time("2017-01-20")]
    assert (back.source, back.span_ns) == (clock.source, pytest.approx(clock.span_ns, abs=1000))
    assert back.skew_s(times) == pytest.approx(clock.skew_s(times), abs=1e-6)


def test_another_clock_is_replaced_but_never_by_a_lost_one(document, tmp_path):
    old = standard(Description="MCXO", NominalDriftRate=1e-8).replace(".61Z", ".99Z")
    source = document(station("A", [old]))
    with pytest.warns(SeatimeWarning, match="replaced"):
        write_stationxml(source, [CLOCK], tmp_path / "o")
    assert [clock.knots[-1].skew_s for clock in read_clocks(tmp_path / "o")] == [0.61]
    assert '"Description": "MCXO", "NominalDriftRate": 1e-08' in (tmp_path / "o").read_text("utf-8")
    with pytest.warns(SeatimeWarning, match="kept"):
        write_stationxml(source, [], tmp_path / "o", stations=["A"])
    assert old in (tmp_path / "o").read_text("utf-8")


def test_a_station_with_data_and_no_clock_is_stated_as_not_measured(document, tmp_path):
    source = document(station("A"), station("B"), station("LAND"))
    write_stationxml(source, [CLOCK], tmp_path / "o", stations=["XX.A", "B"])
    assert [(c.station, c.source) for c in read_clocks(tmp_path / "o")] == [
        ("A", "gps"),
        ("B", "none"),
    ]


def test_each_epoch_gets_its_own_clock(document, tmp_path):
    early = f'startDate="2016-12-02T00:00:00Z" endDate="{CHECK}"'
    late = 'startDate="2017-02-03T00:00:00Z" endDate="2599-12-31T23:59:59Z"'
    lost = Clock.from_readings("A", [(parse_time("2017-02-01"), 0, 0)])
    source = document(station(dates=early), station(dates=late))
    write_stationxml(source, [lost, CLOCK], tmp_path / "o")
    first, second = obspy.read_inventory(tmp_path / "o")[0]
    assert ["DriftCorrection" in comment.value for comment in first.comments] == [True, False]
    assert ["not measured" in comment.value for comment in second.comments] == [True]
    assert [(c.source, c.span_ns[0]) for c in read_clocks(tmp_path / "o")] == [
        ("gps", parse_time(SYNC)),
        ("none", parse_time("2017-02-03")),
    ]


def test_a_clock_with_no_station_to_take_it_is_reported(document, tmp_path):
    with pytest.warns(SeatimeWarning, match="no epoch of A"):
        write_stationxml(document(station("B")), [CLOCK], tmp_path / "o")


def test_the_input_is_never_overwritten_and_must_be_stationxml(document, tmp_path):
    source = document(station())
    with pytest.raises(InputError, match="overwrite"):
        write_stationxml(source, [CLOCK], source)
    for text, message in (("<quakeml/>", "<quakeml>"), ("<a>", "not valid StationXML")):
        source.write_text(text)
        with pytest.raises(InputError, match=message):
            write_stationxml(source, [CLOCK], tmp_path / "o")


def test_the_data_centres_validator_passes_it(reference, tmp_path):
    jar = next(Path(sys.prefix, "validator").rglob("stationxml-validator*.jar"), None)
    if not jar or not shutil.which("java"):
        pytest.skip("needs java, and the validator that `make test` installs")
    clocks = [replace(CLOCK, station="LSVCP"), replace(CLOCK, station="LSVEP", source="noise")]
    out = tmp_path / "o.xml"
    write_stationxml(reference / "obsinfo/EXAMPLE_leapsecond.station.xml", clocks, out)
    assert out.read_text("utf-8").count("PiecewiseLinear") == 2
    done = subprocess.run(["java", "-jar", jar, "--input", out], capture_output=True, text=True)
    assert done.stdout.strip() == "PASSED"


EQUIPMENT = {"Description": "MCXO", "Manufacturer": "Acme", "Model": "TB4", "SerialNumber": "17"}
LATER = parse_time("2017-01-11")  # 0.41 s of drift, and the leap second


def drift_written(path):
    comments = obspy.read_inventory(path)[0][0].comments
    return json.loads(comments[0].value)["ClockDrift"]


def altered(**changes):
    content = json.loads(standard(**EQUIPMENT))
    content["ClockDrift"]["DriftCorrection"] |= changes
    return json.dumps(content)


POLYNOMIAL = altered(Type=f"Polynomial 0 {-RATE}", Sync=SYNCS[:1])


@pytest.mark.parametrize(
    "statement",
    [
        f"<Equipment><Description>{standard()}</Description></Equipment>",
        in_cdata("PiecewiseLinear").removeprefix("<![CDATA[").removesuffix("]]>"),
        f"<Comment><Value>{POLYNOMIAL}</Value></Comment>",
    ],
)
def test_the_other_places_and_forms_of_the_standard(document, tmp_path, statement):
    source = document(station("A").replace("</Station>", f"{statement}</Station>"))
    (clock,) = read_clocks(source)
    assert clock.skew_s(LATER) == pytest.approx(1.41, abs=1e-4)
    write_stationxml(document(station("A")), [clock], tmp_path / "o")
    assert read_clocks(tmp_path / "o").clocks[0].skew_s(LATER) == pytest.approx(1.41, abs=1e-4)


def test_a_correction_with_no_sync_is_not_measured(document):
    comment = '{"ClockDrift": {"DriftCorrection": {"Type": "PiecewiseLinear"}}}'
    assert not read_clocks(document(station("A", [comment]))).clocks[0].measured


@pytest.mark.parametrize(
    "leaps",
    [
        '{"leapseconds": {"leapsecond_is_integrated_into_not_clock_corrected_miniseed": true}}',
        "{list_file_entries: [{line_text: '3692217600 37', leap_type: '+'}], "
        "applied_corrections: {syncs_instrument: true, not_clock_corrected_miniseed: True}}",
    ],
)
def test_earlier_drafts_say_that_the_data_have_the_leap_second(document, leaps):
    (clock,) = read_clocks(document(station("A", [standard(), leaps])))
    assert clock.skew_s(LATER) == pytest.approx(0.41, abs=1e-4)


def test_a_reference_and_a_time_base_go_with_their_clock(document, tmp_path):
    words = "noise correlation with a land station"
    (clock,) = read_clocks(document(station("A", [altered(Reference=words)])))
    write_stationxml(document(station("A")), [clock], tmp_path / "o")
    written = drift_written(tmp_path / "o")
    assert (clock.source, written.pop("DriftCorrection")["Reference"]) == ("noise", words)
    assert written == EQUIPMENT


def test_a_new_clock_keeps_the_time_base_and_lists_only_readings(document, tmp_path):
    sheet = write_sheet(tmp_path / "s.csv", "A,2016-12-01,2017-02-01,1.7")
    with pytest.warns(SeatimeWarning):
        write_stationxml(document(station("A", [altered()])), read_clocks(sheet), tmp_path / "o")
    written = drift_written(tmp_path / "o")
    assert (len(written.pop("DriftCorrection")["Sync"]), written) == (2, EQUIPMENT)


@pytest.mark.parametrize("name", ["o.xml", "o.txt", "o.csv"])
@pytest.mark.parametrize("source", ["gps", "noise", "teleseismic", "combined"])
def test_modelled_knots_are_never_plain_gnss_and_read_back(document, tmp_path, source, name):
    bend = Knot(parse_time("2016-12-20"), 0.4, 0.01, True)
    clock = replace(CLOCK, source=source, knots=(CLOCK.knots[0], bend, CLOCK.knots[1]))
    if name == "o.xml":
        write_stationxml(document(station("A")), [clock], tmp_path / name)
    else:
        write_clocks([clock], tmp_path / name)
    text = (tmp_path / name).read_text("utf-8")
    assert "GNSS" not in text.replace("GNSS at some syncs" * (source == "gps") or "\0", "")
    (back,) = read_clocks(tmp_path / name)
    assert (back.source, [knot.modelled for knot in back.knots]) == (source, [False, True, False])
    assert back.skew_s(LATER) == pytest.approx(clock.skew_s(LATER), abs=1e-6)


def test_a_skew_of_exactly_zero_gets_a_sheet_s_warning(document):
    zero = standard().replace(".61Z", "Z")
    with pytest.warns(SeatimeWarning, match="A is exactly 0, and is taken as measured"):
        assert read_clocks(document(station("A", [zero]))).clocks[0].measured
    with pytest.warns(SeatimeWarning, match="A is exactly 0, and is taken as lost"):
        clocks = read_clocks(document(station("A", [zero]), station("B", [standard()])))
    assert [clock.measured for clock in clocks] == [False, True]
