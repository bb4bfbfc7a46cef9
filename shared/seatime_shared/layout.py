"""Where the firmware lies on a board's flash."""

PACKAGES = ("seatime_shared", "seatime_device")
CONFIG = "seatime.json"
NEXT = "seatime.next"  # verified packages that have not yet all been moved into place
MAIN_MARK = "# Written by seatime flash."
MAIN = (
    MAIN_MARK
    + """
import sys

sys.path.insert(0, "%s")
from seatime_device.main import run

run()
"""
    % NEXT
)
