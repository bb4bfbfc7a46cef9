"""``seatime drift download``."""

from typing import Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._drift._common import drift


@command(drift, "download")
def _download(
    service: Annotated[
        str, typer.Option(metavar="URL", help="The address of an FDSN event service.")
    ],
    start: Annotated[str, typer.Option(metavar="TIME", help="The first origin time.")],
    end: Annotated[str, typer.Option(metavar="TIME", help="The last origin time.")],
    out: o.Out,
    min_magnitude: Annotated[float, typer.Option(metavar="M", help="Skip smaller events.")] = 5.5,
) -> Result:
    """Fetch a catalog, to take to sea. No other drift command uses the network."""
    from seatime.earth import download_catalog

    span_ns = o.time_option("--start", start) or 0, o.time_option("--end", end) or 0
    path = out / "catalog.xml"
    events = download_catalog(service, *span_ns, path, min_magnitude=min_magnitude)
    return Result({"file": path, "events": len(events)}, f"{len(events)} events are in {path}.")
