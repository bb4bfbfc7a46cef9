"""Figures, and the HTML report. Nothing here is public but through the commands."""

from seatime._lazy import attach

__all__: list[str] = []
__getattr__, __dir__ = attach(__name__, __file__, __all__)
