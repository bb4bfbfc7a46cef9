"""The deck's side of the serial cable.

The functions share these arguments:

- ``port`` is the instrument's serial port, such as /dev/ttyACM0 or COM3.
- ``deck`` is the cruise's deck folder, which keeps every reading and every log.
- ``not_before_ns`` is the earliest date that GPS may give, in nanoseconds since 1970. Earlier
  dates move on by 1024 weeks.
- ``timeout_s`` is the longest wait for GPS.
- ``leap_table`` replaces seatime's own table of leap seconds.
- ``progress`` is called to say how far the work is.
"""

from seatime._lazy import attach

__all__ = [
    "Capture",
    "Deployment",
    "Finding",
    "Flash",
    "Port",
    "Pull",
    "Reading",
    "Status",
    "Verdict",
    "arm",
    "check",
    "clear",
    "cruise_table",
    "flash",
    "measure",
    "ports",
    "pull",
    "read_capture",
    "selftest",
    "status",
    "sync",
    "unlock",
]
__getattr__, __dir__ = attach(__name__, __file__, __all__)
