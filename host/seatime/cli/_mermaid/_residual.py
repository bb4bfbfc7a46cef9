"""``seatime mermaid residual``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._mermaid import _common as m
from seatime.errors import InputError
from seatime.mermaid import Media, ResidualSettings

_SYNTHETIC = o.option(
    "SAC_OR_DIR", "Synthetics of upward seafloor displacement, in metres. May be repeated."
)
_TENSORS = o.option("FILE", "Moment tensors to make synthetics of: NDK, CMTSOLUTION or QuakeML.")


@command(m.mermaid, "residual")
def _residual(
    records: m.Records,
    settings: ResidualSettings,
    synthetic: Annotated[list[Path] | None, _SYNTHETIC] = None,
    tensors: Annotated[Path | None, _TENSORS] = None,
    catalog: o.OptionalCatalog = None,
    water: m.Water = m.WATER,
    crust: m.Crust = m.CRUST,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Measure travel-time residuals by correlating records with synthetics."""
    from seatime.earth import read_catalog
    from seatime.mermaid import measure_residuals, read_moment_tensors

    if settings.database and not tensors:
        raise InputError("--database needs --tensors.")
    settings = replace(settings, media=Media(*water, *crust))
    sources = read_moment_tensors(tensors) if tensors else ()
    events = read_catalog(catalog) if catalog else ()
    if not (jobs or settings.profile or settings.bathymetry):
        jobs = 1  # over a flat floor, a record takes less time than a process does to start
    with o.running(jobs, scheduler, out) as runner:
        found = measure_residuals(
            records, synthetic, tensors=sources, catalog=events, settings=settings, runner=runner
        )
    o.save(found, out)
    rows = found.as_json()["records"]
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
