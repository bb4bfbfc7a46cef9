"""A hash of all that a result depends on besides its task: the code and the numerical libraries."""

import hashlib
import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import seatime
import seatime_shared

_LIBRARIES = (
    "geographiclib",
    "gsw",
    "instaseis",
    "matplotlib",
    "numba",
    "numpy",
    "obspy",
    "pillow",
    "pymseed",
    "scipy",
    "soundfile",
)


@cache
def fingerprint() -> str:
    """Changes with any line of seatime's source, and with the version of any such library."""
    digest = hashlib.sha256(f"{seatime.__version__} {sys.version_info[:2]}".encode())
    for package in (seatime, seatime_shared):
        folder = Path(package.__path__[0])
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.relative_to(folder).as_posix().encode() + b"\0" + path.read_bytes())
    digest.update(" ".join(_versions()).encode())
    return digest.hexdigest()


def _versions() -> list[str]:
    """By the names of the folders that describe them. importlib.metadata takes far longer."""
    names = []
    for place in filter(None, sys.path):
        with suppress(OSError), os.scandir(place) as entries:
            names += sorted(one.name for one in entries if one.name.endswith("-info"))
    return [name for name in names if re.split("[-.]", name.lower())[0] in _LIBRARIES]
