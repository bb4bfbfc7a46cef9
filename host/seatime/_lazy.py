"""How a package is entered: its ``__init__.pyi`` lists the names, and each loads on first use.

So the deck reads a log without NumPy, and `correct` starts without SciPy. The names in a package's
``__all__`` are public. The others in its stub are for seatime's other packages alone, and may
change in any release.
"""

from collections.abc import Callable
from typing import Any

import lazy_loader


def attach(
    package: str, file: str, public: list[str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__getattr__``, and a ``__dir__`` that shows only what is ``public``."""
    return lazy_loader.attach_stub(package, file)[0], public.copy
