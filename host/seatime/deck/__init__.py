"""The deck's side of the serial cable."""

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
