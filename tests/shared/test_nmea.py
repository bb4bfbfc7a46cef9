from datetime import UTC, datetime
from functools import reduce
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime_shared import nmea


def sentence(text):
    return f"${text}*{reduce(xor, text.encode(), 0):02X}\r\n".encode()


@given(st.integers(nmea.DEFAULT_FLOOR_S, 3_400_000_000), st.binary(max_size=200))
def test_a_valid_sentence_is_read_after_any_noise(seconds, noise):
    time = datetime.fromtimestamp(seconds, UTC)
    text = f"GNRMC,{time:%H%M%S}.00,A,2100.0,S,05400.0,E,0.1,,{time:%d%m%y},,,A"
    assert [label.seconds for label in nmea.Parser().feed(noise + sentence(text))] == [seconds]


@given(st.text("0123456789,.AV-", max_size=60))
def test_a_time_sentence_is_either_a_label_or_counted(fields):
    parser = nmea.Parser()
    assert len(parser.feed(sentence("GPRMC," + fields))) + sum(parser.rejected.values()) == 1


def rmc(clock, date="311216", status="A", mode="A", talker="GP"):
    return sentence(f"{talker}RMC,{clock},{status},2100.0,S,05400.0,E,0.1,,{date},,,{mode}")


def ubx(kind, payload):
    body = bytes([1, kind, len(payload), 0]) + payload
    weighted = sum(byte * (len(body) - at) for at, byte in enumerate(body))
    return b"\xb5b" + body + bytes([sum(body) % 256, weighted % 256])


NOON = int(datetime(2016, 12, 31, 12, tzinfo=UTC).timestamp())
GGA = "GPGGA,120000.00,2100.0,S,05400.0,E,{},09,0.9,12.0,M,-10.1,M,,"
ZDA = sentence("GPZDA,120000.00,31,12,2016,00,00")
LEAPS = "PUBX,04,120000.00,311216,0,0,{},0,0,21,"


@pytest.mark.parametrize(
    ("data", "seconds", "rejected"),
    [
        *((rmc("120000", talker=talker), [NOON], []) for talker in ("GN", "GB", "GL", "GA")),
        (rmc("120000.00", status="V"), [], ["no_fix"]),
        (rmc("120000.00", mode="S"), [], ["no_fix"]),
        (rmc("120000.03"), [NOON], []),
        (rmc("115959.999"), [], ["off_the_second"]),
        (rmc("120000.0") + rmc("120000.2") + rmc("120001.0"), [NOON, NOON + 1], ["off_the_second"]),
        (rmc("120000", date="170597"), [NOON], []),  # 1024 weeks early
        (rmc("120000")[:-2] + rmc("120001"), [NOON, NOON + 1], []),
        (rmc("120000")[:40] + rmc("120001"), [NOON + 1], ["no_checksum"]),
        (rmc("120000").replace(b"1200", b"1300"), [], ["bad_checksum"]),
        (rmc("235960"), [NOON + 43200], []),
        (rmc("235960", date="301216"), [], ["malformed"]),
        (rmc("120060") + rmc("120000", date="300216"), [], ["malformed"]),
        (sentence("PGRMC,A,218.8,100,,,,,,A,3,1,2,4,30"), [], []),
        (sentence(GGA.format(1)) + ZDA, [NOON], []),
        (sentence(GGA.format(0)) + ZDA, [], ["no_fix"]),
        (ZDA, [], ["no_fix"]),
        (sentence(GGA.format(1).replace("120000", "115959")) + ZDA, [NOON], []),
        (sentence(GGA.format(1).replace("120000", "115958")) + ZDA, [], ["no_fix"]),
        (sentence(GGA.format(1).replace("120000", "120001")) + ZDA, [], ["no_fix"]),
        (sentence(LEAPS.format("15D")) + rmc("120000"), [], ["leap_seconds_unknown"]),
        (sentence(LEAPS.format("17")) + rmc("120000"), [NOON], []),
        (
            ubx(0x20, bytes(10) + b"\x0f\x03" + bytes(4)) + rmc("120000"),
            [],
            ["leap_seconds_unknown"],
        ),
        (ubx(0x20, bytes(10) + b"\x11\x07" + bytes(4)) + rmc("120000"), [NOON], []),
        (ubx(0x21, bytes(19) + b"\x03") + rmc("120000"), [], ["leap_seconds_unknown"]),
    ],
    ids=lambda _: "",
)
def test_each_quirk_in_pieces_of_any_size(data, seconds, rejected):
    for size in (1, 7, 1000):
        parser = nmea.Parser()
        labels = [x for at in range(0, len(data), size) for x in parser.feed(data[at : at + size])]
        assert ([label.seconds for label in labels], list(parser.rejected)) == (seconds, rejected)


def test_a_label_knows_when_its_sentence_began():
    parser, data = nmea.Parser(), b"junk" + rmc("120000") + rmc("120001")
    pieces = [data[:2], data[2:30], data[30:80], data[80:]]
    assert [x.began for at, piece in enumerate(pieces) for x in parser.feed(piece, at)] == [1, 2]


def test_a_real_ublox_reports_its_leap_seconds(reference):
    parser = nmea.Parser()
    parser.feed((reference / "gps/ublox8-uniqid-monhw.nmea").read_bytes())
    assert (parser.utc_known, parser.gps_minus_utc) == (True, 18)
