"""``seatime drift noise``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._settings import Only
from seatime.cli._common._text import counts, table
from seatime.cli._drift import _common as d
from seatime.drift import CorrelationSettings, NoiseSettings
from seatime.errors import InputError, warn

_START_FROM = o.option("SOURCE", "Clocks to start the search from. They are not applied.")
_TELESEISM = o.option("TIME", "Start from the beam of the earthquake that arrives at this time.")


@command(d.drift, "noise")
def _noise(
    settings: NoiseSettings,
    stacking: Annotated[CorrelationSettings, Only("stack_days", "min_days", "channel")],
    data: o.OptionalData = None,
    stacks: d.Stacks = None,
    stations: o.Stations = None,
    inventory: o.Inventory = None,
    start_from: Annotated[list[Path] | None, _START_FROM] = None,
    teleseism: Annotated[str | None, _TELESEISM] = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Find each station's skew and drift from the symmetry of noise correlations."""
    from seatime.clock import Clocks, read_clocks
    from seatime.drift import read_stacks, time_recording, time_stacks

    if bool(data) == bool(stacks):
        raise InputError("Give either DATA or --stacks DIR.")
    if stacks and (teleseism or stacking.channel):
        raise InputError("--teleseism and --noise-channel need DATA: stacks hold no waveforms.")
    if stacks and stacking.stack_days:
        warn("--stack-days has no effect on stacks that are already made.")
    places, responses = d.places_of(stations, inventory)
    starts = read_clocks(start_from) if start_from else Clocks()
    with o.running(jobs, scheduler, out) as runner:
        if stacks:
            found = time_stacks(
                read_stacks(stacks).between(*o.span(start, end)),
                places,
                replace(settings, min_days=stacking.min_days or 0.0),
                [starts, read_clocks(clock) if clock else ()],
                runner,
            )
        else:
            found = time_recording(
                o.open_recording(data or [], clock, start, end, runner),
                places,
                settings,
                replace(stacking, rate_hz=settings.correlation().rate_hz),
                inventory=responses,
                starts=starts,
                teleseism_ns=o.time_option("--teleseism", teleseism),
                folder=out and out / "stacks",
                runner=runner,
            )
    o.save(found, out)
    answer = found.as_json()
    rows = (row | {"note": _note(row)} for row in answer["stations"])
    sizes = {"skew_s": "+.4f", "skew_sigma_s": ".4f", "drift_ppm": "+.4f", "drift_sigma_ppm": ".4f"}
    text = f"Skews at {answer['epoch']}:\n{table(rows, station='', **sizes, pairs='d', note='')}"
    return o.with_failures(Result(answer, f"{text}\nRejected: {counts(found.rejected)}."), runner)


def _note(row: dict[str, Any]) -> str:
    notes = [
        "reference" * row["reference"],
        row["relative_to"] and f"relative to {row['relative_to']}",
        "not determined" * (row["skew_s"] is None and row["drift_ppm"] is None),
        "reversed polarity" * row["reversed_polarity"],
        "phase error" * bool(row["frequency"] and row["frequency"]["varies"]),
        *dict.fromkeys(event["kind"] for event in row["events"]),
    ]
    return ", ".join(filter(None, notes))
