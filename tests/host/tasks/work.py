"""Task functions that worker processes can import."""

import os
import time
from collections import Counter

import numpy as np

from seatime.clock import Knot
from seatime.errors import InputError, warn


def square(number, calls=None):
    if calls:
        with open(calls, "a") as file:  # noqa: PTH123
            file.write(f"{number}\n")
    if number < 0:
        raise InputError(f"{number} is negative")
    if number == 13:
        warn("unlucky")
    return {
        "knot": Knot(number, 0.5, 0.1),
        "array": np.arange(3) * number,
        "n": Counter(a=number**2),
    }


def write(name, text):
    with open(name, "w") as file:  # noqa: PTH123
        file.write(text)


def die_at(number, fatal):
    if number == fatal:
        os._exit(1)
    return number


def die_once(number, marker):
    """The first worker to reach number 5 is killed with the task in hand."""
    if number == 5 and not marker.exists():
        marker.write_text(str(os.getpid()))
        os._exit(1)
    time.sleep(0.02)
    return number**2
