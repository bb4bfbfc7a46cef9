from datetime import UTC, datetime
from functools import reduce
from operator import xor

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
