"""What the instrument's scenario tests share."""

import pytest

from seatime import deck
from seatime._times import parse_time
from seatime.clock import read_log
from seatime.errors import DeviceError, collected_warnings
from seatime_sim import micropython_available

BEST_RUNTIME = "micropython" if micropython_available() else "cpython"
needs_micropython = pytest.mark.skipif(not micropython_available(), reason="no MicroPython wheel")


def on_micropython(test):
    """For what only the real interpreter and real littlefs can show."""
    return needs_micropython(pytest.mark.parametrize("runtime", ["micropython"])(test))


def play(instrument, *lines):
    """Carry out control lines, and return the last answer."""
    return [instrument.control(line) for line in lines][-1]


def true_skew_s(instrument, reading, drift_ppm):
    truth = instrument.control("truth")
    return truth["true_skew_s"] - (parse_time(truth["utc"]) - reading.time_ns) * drift_ppm * 1e-15


def logged(instrument, folder, *kinds):
    entries = read_log(deck.pull(instrument.port, folder).file).entries()
    return [entry for entry in entries if entry["kind"] in kinds or not kinds]


def refusal(command, *args, **options):
    with pytest.raises(DeviceError) as caught:
        command(*args, **options)
    return str(caught.value)


def with_warnings(command, *args, **options):
    """A command's result, and its warnings as one text."""
    with collected_warnings(lambda _: None) as messages:
        return command(*args, **options), "\n".join(messages)
