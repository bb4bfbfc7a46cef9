"""``seatime mermaid band``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime._times import format_time
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._settings import Only
from seatime.cli._mermaid import _common as m
from seatime.mermaid import ResidualSettings


@command(m.mermaid, "band")
def _band(
    record: Annotated[Path, typer.Argument(metavar="SAC", help="A float's record.")],
    settings: Annotated[ResidualSettings, Only("rule", "instrument")],
    out: o.OptionalOut = None,
) -> Result:
    """Find the band in which a record's onset stands out best."""
    from seatime.mermaid import pick_record

    picked = pick_record(record, instrument=settings.instrument)
    choice = picked.band(settings.rule)
    if out:
        from seatime.report import band_figure, save

        choice.write(out)
        save(band_figure(picked, choice), out / "band.png")
    low, high = choice.band_hz
    text = f"{low:.2f}-{high:.2f} Hz by rule {choice.rule}, with an SNR of {choice.snr:.1f}."
    return Result(choice.as_json() | {"pick_time": format_time(picked.pick_ns)}, text)
