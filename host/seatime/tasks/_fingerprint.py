"""A hash of all that a result depends on besides its task: the code and the numerical libraries."""

import hashlib
import sys
from functools import cache
from pathlib import Path

import seatime
import seatime_shared

_LIBRARIES = (
    "geographiclib",
    "gsw",
    "instaseis",
    "matplotlib",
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
    digest.update(" ".join(map(_version, _LIBRARIES)).encode())
    return digest.hexdigest()


def _version(library: str) -> str:
    from importlib import metadata

    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:  # an extra
        return "absent"
