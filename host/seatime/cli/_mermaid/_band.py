"""``seatime mermaid band``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seatime._times import format_time
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._mermaid._common import Instrument, Rule, instrument_of, mermaid

if TYPE_CHECKING:
    pass


@command(mermaid, "band")
def _band(
    record: Annotated[Path, typer.Argument(metavar="SAC", help="A float's record.")],
    rule: Rule = "IV",
    response: Instrument = None,
    out: o.OptionalOut = None,
) -> Result:
    """Find the band in which a record's onset stands out best."""
    from seatime._tables import write_table
    from seatime.mermaid import pick_record

    picked = pick_record(record, instrument=instrument_of(response))
    choice = picked.band(rule)
    if out:
        from seatime.report import band_figure, save

        header = "low_hz", "high_hz", "passband_snr", "stopband_snr"
        columns = zip(*choice.bands_hz.T, choice.passband_snr, choice.stopband_snr, strict=True)
        write_table(out / "bands.csv", header, (dict(zip(header, c, strict=True)) for c in columns))
        save(band_figure(picked, choice), out / "band.png")
    data = {
        "band_hz": choice.band_hz,
        "snr": choice.snr,
        "stopband_snr": choice.stopband.snr,
        "broadband_snr": choice.broadband.snr,
        "rule": rule,
        "pick_time": format_time(picked.pick_ns),
    }
    low, high = choice.band_hz
    text = f"{low:.2f}-{high:.2f} Hz by rule {rule}, with an SNR of {choice.snr:.1f}."
    return Result(data, text)
