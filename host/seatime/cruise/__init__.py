"""A whole cruise, from one file that describes it."""

from seatime.cruise._demo import demo
from seatime.cruise._init import init
from seatime.cruise._plan import plan
from seatime.cruise._process import process

__all__ = ["demo", "init", "plan", "process"]
