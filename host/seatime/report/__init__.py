"""The figures of each result, and the HTML report."""

from seatime._lazy import attach

__all__ = ["figures", "save_figures"]
__getattr__, __dir__ = attach(__name__, __file__, __all__)
