"""Output folders: one run at a time, and no file is lost or left to be delivered twice."""

from seatime._outputs._claims import claim, set_aside_orphans
from seatime._outputs._folder import HIDDEN, fingerprint, locked, set_aside

__all__ = ["HIDDEN", "claim", "fingerprint", "locked", "set_aside", "set_aside_orphans"]
