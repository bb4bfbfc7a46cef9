"""``seatime mermaid residual``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from seatime._times import to_datetime
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._mermaid._common import (
    Catalog,
    Crust,
    Grid,
    Instrument,
    Profile,
    Records,
    Rule,
    Traces,
    Water,
    WaterDepth,
    instrument_of,
    media_of,
    mermaid,
)
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.mermaid import Residuals


@command(mermaid, "residual")
def _residual(
    records: Records,
    synthetic: Annotated[
        list[Path] | None,
        typer.Option(metavar="SAC_OR_DIR", help="Upward seafloor displacements, in metres."),
    ] = None,
    tensors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Moment tensors: NDK, CMTSOLUTION, QuakeML.")
    ] = None,
    database: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Instaseis, for --tensors. Default: ray theory."),
    ] = None,
    catalog: Catalog = None,
    profile: Profile = None,
    bathymetry: Grid = None,
    water_depth: WaterDepth = None,
    traces: Traces = None,
    response: Instrument = None,
    rule: Rule = "IV",
    band: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LO HI", help="One band for all, in Hz.")
    ] = None,
    pulse: Annotated[
        Literal["brune", "gaussian", "impulse"],
        typer.Option(help="The moment rate, for --tensors."),
    ] = "brune",
    t_star: Annotated[float, typer.Option(metavar="S", help="Attenuation, in ray theory.")] = 1.0,
    water: Water = None,
    crust: Crust = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Measure travel-time residuals by correlating records with synthetics."""
    from seatime import mermaid as m
    from seatime.earth import read_catalog
    from seatime.mermaid import residual_row, write_residuals

    if database and not tensors:
        raise InputError("--database needs --tensors.")
    settings = m.ResidualSettings(
        instrument=instrument_of(response),
        rule=rule,
        band_hz=band,
        media=media_of(water, crust),
        profile=m.read_profile(profile) if profile else None,
        bathymetry=bathymetry,
        water_depth_m=water_depth,
        ocean=m.response_from_traces(traces) if traces else None,
        database=database,
        pulse=pulse,
        t_star_s=t_star,
    )
    sources = m.read_moment_tensors(tensors) if tensors else ()
    events = read_catalog(catalog) if catalog else ()
    # Over a flat floor a record takes less time than a process does to start.
    with o.running(jobs or (None if profile or bathymetry else 1), scheduler, out) as runner:
        found = m.measure_residuals(
            records, synthetic, tensors=sources, catalog=events, settings=settings, runner=runner
        )
    if out:
        write_residuals(out / "residuals.csv", found)
        _save_figures(found, out)
    rows = [residual_row(record) | {"band_hz": record.band_hz} for record in found.records]
    shown = [
        row | {"notes": ", ".join([*row["flags"], *(f"{cut} cut" for cut in row["failed_cuts"])])}
        for row in rows
    ]
    formats = {"snr": ".0f", "shift_s": "+.2f", "relative_percent": "+.2f", "correlation": ".2f"}
    text = table(shown, station="", low_hz=".2f", high_hz=".2f", **formats, synthetic="", notes="")
    text += (
        f"\n{sum(not r.failed_cuts for r in found.records)} of {len(rows)} pass the quality cuts."
    )
    return o.with_failures(Result({"records": rows}, text), runner)


def _save_figures(found: "Residuals", out: Path) -> None:
    from seatime.report import histograms_figure, save, section_figure

    if found.records:
        save(histograms_figure(found), out / "histograms.png")
    for records in found.by_earthquake():
        first = to_datetime(min(record.pick_ns for record in records))
        save(section_figure(records), out / f"section_{first:%Y%m%dT%H%M%S}.png")
