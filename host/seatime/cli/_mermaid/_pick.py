"""``seatime mermaid pick``."""

from typing import Annotated

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._settings import Only
from seatime.cli._common._text import table
from seatime.cli._mermaid import _common as m
from seatime.mermaid import ResidualSettings


@command(m.mermaid, "pick")
def _pick(
    records: m.Records,
    settings: Annotated[ResidualSettings, Only("bathymetry", "instrument")],
    catalog: o.OptionalCatalog = None,
) -> Result:
    """Pick each record's onset, and find its earthquake in a catalog."""
    from seatime.earth import read_catalog
    from seatime.mermaid import pick_records

    events = read_catalog(catalog) if catalog else ()
    with o.running(1, None, None) as runner:
        found = pick_records(records, events, settings.instrument, settings.bathymetry, runner)
    rows = [picked.as_json() for picked in found]
    formats = {"station": "", "pick_time": "", "sigma_s": ".2f", "onset_snr": ".1f"}
    if catalog:
        formats |= {"event_time": "", "distance_deg": ".1f", "phase": "", "residual_s": "+.2f"}
    return o.with_failures(Result({"records": rows}, table(rows, **formats)), runner)
