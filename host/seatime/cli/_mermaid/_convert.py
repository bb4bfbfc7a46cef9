"""``seatime mermaid convert``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seatime._times import format_time
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._mermaid._common import mermaid

if TYPE_CHECKING:
    pass


@command(mermaid, "convert")
def _convert(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="LOG and MER files.")], out: o.Out
) -> Result:
    """Decode raw files to SAC, miniSEED and GeoCSV, with corrected times and positions."""
    from seatime.mermaid import UNCORRECTED, convert_floats, record_row
    from seatime.report import float_figure, save

    done = convert_floats(folder, out)
    for station in done.tracks:
        save(float_figure(done, station), out / f"{station}.track.png")
    rows = [record_row(record) for record in done.records]
    data = {
        "records": rows,
        "uncorrected": [record_row(record) for record in done.uncorrected],
        "dives": [
            {
                "station": clock.station,
                "network": clock.network,
                "start": format_time(clock.knots[0].instrument_ns),
                "drift_ppm": clock.drift_ppm,
            }
            for clock in done.clocks
        ],
        "problems": [vars(problem) for problem in done.problems],
    }
    text = table(rows, station="", start="", latitude=".5f", longitude=".5f", correction_s="+.4f")
    text += f"\n{len(rows)} records are in {out}."
    if done.uncorrected:
        text += (
            f" {len(done.uncorrected)} more, with the float's own time, are in {out / UNCORRECTED}."
        )
    return Result(data, text)
