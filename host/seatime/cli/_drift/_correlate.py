"""``seatime drift correlate``."""

from typing import TYPE_CHECKING, Annotated

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import counts
from seatime.cli._drift._common import (
    Channel,
    MinDays,
    MinPairs,
    StackDays,
    drift,
    option,
    places_of,
    without_none,
)
from seatime.errors import warn

if TYPE_CHECKING:
    pass


@command(drift, "correlate")
def _correlate(
    data: o.Data,
    out: o.Out,
    stations: o.Stations = None,
    inventory: o.Inventory = None,
    stack_days: StackDays = None,
    min_days: MinDays = None,
    min_pairs: MinPairs = None,
    channel: Channel = None,
    rate: Annotated[float | None, option("HZ", "Of the stacks. Default: 25 at most.")] = None,
    window: Annotated[float | None, option("S", "Of each correlation. Default: 3600.")] = None,
    overlap: Annotated[float | None, option("SHARE", "Of windows. Default: 0.5.")] = None,
    whitening: Annotated[float | None, option("HZ", "Smoothing width. Default: 0.005.")] = None,
    max_lag: Annotated[float | None, option("S", "Default: 480, or more if needed.")] = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Correlate the noise of all pairs of stations into time-lapse stacks."""
    from seatime.drift import CorrelationSettings, correlate

    settings = CorrelationSettings(
        **without_none(stack_days=stack_days, min_days=min_days, channel=channel, rate_hz=rate),
        **without_none(window_s=window, overlap=overlap, whitening_hz=whitening, max_lag_s=max_lag),
    )
    places, responses = places_of(stations, inventory)
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        stacks = correlate(recording, places, out, responses, settings, runner=runner)
    pairs = stacks.by_pair()
    for code in sorted(stacks.spans_ns):
        if (own := sum(code in pair for pair in pairs)) < (min_pairs or 1):
            warn(f"{code} is in {own} pairs, which is too few to time it.")
    summary = {"pairs": len(pairs), "stacks": len(stacks), "skipped": dict(stacks.skipped)}
    text = (
        f"Pairs: {len(pairs)}. Stacks: {len(stacks)}, in {out}. Skipped: {counts(stacks.skipped)}."
    )
    return o.with_failures(Result(summary, text), runner)
