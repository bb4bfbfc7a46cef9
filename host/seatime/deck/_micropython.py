"""Which versions of MicroPython can cost a deployment."""

from collections.abc import Sequence

# Before this, a write to USB never returns if the cable is pulled while the buffer is full.
FIRST_SOUND = (1, 26, 1)


def known_hang(version: Sequence[int]) -> str | None:
    """What is wrong with this version and what to do, if anything is."""
    if tuple(version[:3]) >= FIRST_SOUND:
        return None
    return (
        f"MicroPython {dotted(version)} can hang for good if the computer stops reading its USB "
        f"port during a command, and then nothing is logged. Install {dotted(FIRST_SOUND)} or "
        "later; the log is kept."
    )


def dotted(version: Sequence[int]) -> str:
    return ".".join(map(str, version[:3]))
