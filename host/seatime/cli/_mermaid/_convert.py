"""``seatime mermaid convert``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._mermaid import _common as m

_FOLDER = typer.Argument(metavar="DIR", help="The folder of the floats' LOG and MER files.")


@command(m.mermaid, "convert")
def _convert(folder: Annotated[Path, _FOLDER], out: o.Out) -> Result:
    """Decode raw files to SAC, miniSEED and GeoCSV, with corrected times and positions."""
    from seatime.mermaid import UNCORRECTED, convert_floats
    from seatime.report import save_figures

    done = convert_floats(folder, out)
    save_figures(done, out)
    data = done.as_json()
    rows = data["records"]
    text = table(rows, station="", start="", latitude=".5f", longitude=".5f", correction_s="+.4f")
    text += f"\n{len(rows)} records are in {out}."
    if done.uncorrected:
        text += (
            f" {len(done.uncorrected)} more, with the float's own time, are in {out / UNCORRECTED}."
        )
    return Result(data, text)
