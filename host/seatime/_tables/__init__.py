"""The one reader and the one writer of every table in seatime."""

from seatime._lazy import attach

__all__: list[str] = []
__getattr__, __dir__ = attach(__name__, __file__, __all__)
