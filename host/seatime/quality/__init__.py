"""How good the data are."""

from seatime.quality._ppsd import Ppsd, ppsd

__all__ = ["Ppsd", "ppsd"]
