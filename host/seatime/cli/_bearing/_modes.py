"""``seatime bearing modes``."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seatime.cli._bearing import _common as b
from seatime.cli._bearing._common import Frequency
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.errors import warn

if TYPE_CHECKING:
    pass


@command(b.bearing, "modes")
def _modes(
    profile: Annotated[
        Path, typer.Option(metavar="FILE", help="depth_m and speed_m_s, down to the seafloor.")
    ],
    frequency: Frequency,
    bottom: b.Seafloor = b.SEAFLOOR,
    out: o.OptionalOut = None,
) -> Result:
    """The horizontal wavenumbers of the trapped normal modes of a sound-speed profile."""
    from seatime._tables import write_table
    from seatime.bearing import Bottom, mode_wavenumbers
    from seatime.earth import read_sound_profile

    wavenumbers = mode_wavenumbers(
        *read_sound_profile(profile), frequency, Bottom(*bottom)
    ).tolist()
    if not wavenumbers:
        warn(
            f"No mode is trapped at {frequency:g} Hz: the water is too shallow, or the bottom "
            f"({bottom[0]:g} m/s) no faster than it."
        )
    rows = [
        {"mode": mode, "wavenumber_rad_m": k, "phase_speed_m_s": 2 * math.pi * frequency / k}
        for mode, k in enumerate(wavenumbers, start=1)
    ]
    shown = {"mode": "d", "wavenumber_rad_m": ".9f", "phase_speed_m_s": ".3f"}
    if out:
        write_table(out / "modes.csv", list(shown), rows)
    speeds = [row["phase_speed_m_s"] for row in rows]
    return Result(
        {"wavenumber_rad_m": wavenumbers, "phase_speed_m_s": speeds}, table(rows, **shown)
    )
