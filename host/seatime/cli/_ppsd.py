"""``seatime ppsd``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.cli._common._quality import optional_inventory
from seatime.cli._common._text import counts, table
from seatime.errors import InputError, collected_warnings

if TYPE_CHECKING:
    from seatime.quality import BandLevels, Ppsd


@command(app, "ppsd", "Data quality")
def _ppsd(
    data: o.Data,
    inventory: o.Inventory = None,
    units: Annotated[str | None, typer.Option(help="m, m/s, m/s2 or Pa, if not counts.")] = None,
    extend: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Add to the PPSDs of an earlier --out.")
    ] = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Noise spectra of each channel, hour by hour."""
    from seatime.quality import band_levels, each_ppsd

    responses = optional_inventory(inventory)
    channels, levels = [], []
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        with collected_warnings() as reasons:
            for one in each_ppsd(recording, responses, units=units, extend=extend, runner=runner):
                channels.append(_ppsd_row(one))
                if out:
                    _save_ppsd(one, out)
                    levels.append(band_levels(one))
    if not channels and not runner.failed:
        raise InputError(" ".join(["No channel has a PPSD.", *reasons[:1]]))
    if out and levels:
        _save_levels(levels, out)
    rows = [row | {"why": counts(row["skipped_by_reason"])} for row in channels]
    text = table(rows, id="", segments="d", skipped="d", why="")
    return o.with_failures(Result({"channels": channels}, text), runner)


def _ppsd_row(one: "Ppsd") -> dict[str, Any]:
    return {
        "id": one.channel,
        "unit": one.unit,
        "segments": len(one.start_ns),
        "skipped": sum(one.skipped.values()),
        "skipped_by_reason": one.skipped,
        "period_s": one.period_s,
        "median_db": one.percentile_db(50),
    }


def _save_ppsd(one: "Ppsd", out: Path) -> None:
    from seatime._files import file_name
    from seatime.quality import PPSD_SUFFIX, write_percentiles, write_ppsd
    from seatime.report import daily_figure, ppsd_figure, save

    name = file_name(one.channel)
    write_ppsd(one, out / f"{name}{PPSD_SUFFIX}")
    write_percentiles(one, out / f"{name}.csv")
    save(ppsd_figure(one), out / f"{name}.png")
    save(daily_figure(one), out / f"{name}.daily.png")


def _save_levels(levels: list["BandLevels"], out: Path) -> None:
    from seatime.quality import BANDS_S, write_band_levels
    from seatime.report import levels_figure, save

    write_band_levels(levels, out / "levels.csv")
    for number, (shortest_s, longest_s) in enumerate(BANDS_S):
        save(levels_figure(levels, number), out / f"levels_{shortest_s:g}-{longest_s:g}s.png")
