"""``seatime drift correlate``."""

from typing import Annotated

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import counts
from seatime.cli._drift import _common as d
from seatime.drift import CorrelationSettings
from seatime.errors import warn


@command(d.drift, "correlate")
def _correlate(
    data: o.Data,
    out: o.Out,
    settings: CorrelationSettings,
    stations: o.Stations = None,
    inventory: o.Inventory = None,
    min_pairs: Annotated[int, o.option("N", "Warn of a station that is in fewer pairs.")] = 1,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Correlate the noise of all pairs of stations into time-lapse stacks."""
    from seatime.drift import correlate

    places, responses = d.places_of(stations, inventory)
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        stacks = correlate(recording, places, out, responses, settings, runner=runner)
    pairs = stacks.by_pair()
    for code in sorted(stacks.spans_ns):
        if (own := sum(code in pair for pair in pairs)) < max(min_pairs, 1):
            warn(f"{code} is in {own} pairs, which is too few to time it.")
    text = (
        f"Pairs: {len(pairs)}. Stacks: {len(stacks)}, in {out}. Skipped: {counts(stacks.skipped)}."
    )
    return o.with_failures(Result(stacks.as_json(), text), runner)
