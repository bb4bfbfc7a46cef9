import struct
import zlib

from hypothesis import given
from hypothesis import strategies as st

from seatime_shared import record
from seatime_shared.record import Record

records = st.builds(
    Record,
    kind=st.integers(0, 255),
    sequence=st.integers(0, 2**24 - 1),
    seconds=st.integers(0, 2**32 - 1),
    payload=st.binary(max_size=255),
    flags=st.integers(0, 255),
)


def encoded(entries):
    return [entry.encode() for entry in entries]


def test_a_health_record_has_the_documented_bytes():
    payload = record.pack(record.HEALTH, {"battery_mv": 12000, "temperature_cc": -150})
    body = bytes.fromhex("a5 01 07 04 030201 00 00105e5f e02e 6aff")
    expected = body + struct.pack("<I", zlib.crc32(body))
    assert Record(record.HEALTH, 0x010203, 1_600_000_000, payload).encode() == expected


@given(st.lists(records, max_size=8), st.data())
def test_one_changed_byte_costs_only_its_own_record(entries, data):
    blobs = encoded(entries)
    assert encoded(record.scan(b"".join(blobs))[0]) == blobs
    if blobs:
        victim = data.draw(st.integers(0, len(blobs) - 1))
        spoiled = bytearray(blobs[victim])
        spoiled[data.draw(st.integers(0, len(spoiled) - 1))] ^= data.draw(st.integers(1, 255))
        found, damaged, _ = record.scan(b"".join([*blobs[:victim], spoiled, *blobs[victim + 1 :]]))
        assert (encoded(found), damaged) == (blobs[:victim] + blobs[victim + 1 :], 1)


@given(st.lists(records, min_size=1, max_size=8), st.integers(0, 2000))
def test_a_log_read_in_two_pieces_loses_nothing(entries, cut):
    data = b"".join(encoded(entries))
    first, _, used = record.scan(data[:cut], final=False)
    assert encoded(first + record.scan(data[used:])[0]) == encoded(entries)


@given(st.binary(max_size=600))
def test_noise_holds_no_record(data):
    assert record.scan(data)[:2] == ([], 1 if data else 0)
