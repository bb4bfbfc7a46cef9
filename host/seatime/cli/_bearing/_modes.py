"""``seatime bearing modes``."""

from pathlib import Path
from typing import Annotated

from seatime.cli._bearing import _common as b
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table

_PROFILE = o.option(
    "FILE",
    "A table of depth_m and speed_m_s, down to the seafloor.",
    "--sound-profile",
    "--profile",
)


@command(b.bearing, "modes")
def _modes(
    profile: Annotated[Path, _PROFILE],
    frequency: b.Frequency,
    bottom: b.Seafloor = b.SEAFLOOR,
    out: o.OptionalOut = None,
) -> Result:
    """The horizontal wavenumbers of the trapped normal modes of a sound-speed profile."""
    from seatime.bearing import Bottom, Modes

    found = Modes.of(profile, frequency, Bottom(*bottom))
    if out:
        found.write(out)
    rows = [
        {"mode": n + 1, "wavenumber_rad_m": k, "phase_speed_m_s": found.phase_speed_m_s[n]}
        for n, k in enumerate(found.wavenumber_rad_m)
    ]
    text = table(rows, mode="d", wavenumber_rad_m=".9f", phase_speed_m_s=".3f")
    return Result(found.as_json(), text)
