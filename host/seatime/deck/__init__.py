"""The deck's side of the serial cable."""

from seatime.deck._commands import Reading, Status, check, status, sync
from seatime.deck._pull import Pull, pull

__all__ = ["Pull", "Reading", "Status", "check", "pull", "status", "sync"]
