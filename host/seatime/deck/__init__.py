"""The deck's side of the serial cable."""

from seatime.deck._capture import Capture, read_capture
from seatime.deck._fitness import Finding, Status, Verdict, arm, selftest, status
from seatime.deck._flash import Flash, flash, unlock
from seatime.deck._measure import Reading, check, sync
from seatime.deck._ports import Port, ports
from seatime.deck._pull import Pull, clear, pull
from seatime.deck._table import Deployment, cruise_table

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
    "ports",
    "pull",
    "read_capture",
    "selftest",
    "status",
    "sync",
    "unlock",
]
