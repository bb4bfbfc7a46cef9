"""A whole cruise, from one file that describes it."""

from seatime.cruise._demo import demo
from seatime.cruise._process import process

__all__ = ["demo", "process"]
