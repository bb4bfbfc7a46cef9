"""``seatime mermaid pick``."""

from typing import TYPE_CHECKING

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._mermaid._common import Catalog, Grid, Instrument, Records, instrument_of, mermaid
from seatime.errors import warn

if TYPE_CHECKING:
    pass


@command(mermaid, "pick")
def _pick(
    records: Records,
    catalog: Catalog = None,
    bathymetry: Grid = None,
    response: Instrument = None,
) -> Result:
    """Pick each record's onset, and find its earthquake in a catalog."""
    from seatime.earth import read_catalog
    from seatime.mermaid import pick_record, pick_row, sac_paths
    from seatime.tasks import Task

    given = read_catalog(catalog) if catalog else (), instrument_of(response), bathymetry
    tasks = [Task(str(path), pick_record, (path, *given)) for path in sac_paths(records)]
    with o.running(1, None, None) as runner:
        rows = [pick_row(picked) for _, picked in runner.run("Picks", tasks)]
    matched = {"event_time": "", "distance_deg": ".1f", "phase": "", "residual_s": "+.2f"}
    text = table(
        rows,
        station="",
        pick_time="",
        sigma_s=".2f",
        onset_snr=".1f",
        **(matched if catalog else {}),
    )
    if any(row["residual_s"] is not None and not row["water_corrected"] for row in rows):
        warn("Where no seafloor is known, a residual is for a station on land. Give --bathymetry.")
    return o.with_failures(Result({"records": rows}, text), runner)
