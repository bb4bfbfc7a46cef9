"""A whole cruise, from one file that describes it."""

from seatime._lazy import attach

__all__ = ["demo", "init", "plan", "process"]
__getattr__, __dir__ = attach(__name__, __file__, __all__)
