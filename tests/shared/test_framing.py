from hypothesis import given
from hypothesis import strategies as st

from seatime_shared import framing

frames = st.tuples(st.integers(1, 4), st.integers(0, 2**32 - 1), st.binary(max_size=300))


@given(st.lists(st.tuples(st.binary(max_size=40), frames), max_size=5), st.integers(1, 50))
def test_frames_come_through_any_noise_between_them_in_any_pieces(traffic, size):
    line = b"".join(noise + framing.encode(*frame) for noise, frame in traffic)
    decoder = framing.Decoder()
    found = [f for at in range(0, len(line), size) for f in decoder.feed(line[at : at + size])]
    assert found == [frame for _, frame in traffic]


@given(frames)
def test_a_frame_holds_nothing_that_a_console_acts_on(frame):
    repl_keys = b"" if frame[0] == framing.DATA else b"\x01\x02\x03\x04\x05"
    assert not set(framing.encode(*frame)) & set(repl_keys + b"\r\n\x11\x13")
