"""Signal processing that several methods share. Nothing here is public."""

from seatime._lazy import attach

__all__: list[str] = []
__getattr__, __dir__ = attach(__name__, __file__, __all__)
