"""Clock keeping for ocean-bottom instruments, from the deck to the data centre.

The public API is what each package lists in its ``__all__``; see docs/api.md.
"""

from seatime_shared import VERSION as __version__

__all__ = ["__version__"]
