"""``seatime drift solve``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._drift._common import (
    Channel,
    MinDays,
    StackDays,
    drift,
    option,
    places_of,
    velocity_of,
    without_none,
)
from seatime.errors import InputError


@command(drift, "solve")
def _solve(
    out: o.Out,
    data: o.OptionalData = None,
    stacks: Annotated[Path | None, option("DIR", "Stacks that are already made.")] = None,
    stations: o.Stations = None,
    clock: o.ClockSources = None,
    catalog: Annotated[Path | None, option("FILE", "Events, to use the P waves in DATA.")] = None,
    band: Annotated[tuple[float, float] | None, option("LO HI", "In Hz. Default: chosen.")] = None,
    velocity: Annotated[
        str | None, option("M_S", "The phase velocity, or a table of it. Default: chosen.")
    ] = None,
    straight: Annotated[
        bool, typer.Option("--straight", help="Keep the straight line between GPS skews.")
    ] = False,
    trust: Annotated[
        list[str] | None, option("STA", "Never dispute this station's clock. May be repeated.")
    ] = None,
    noise: Annotated[bool, typer.Option(help="Correlate the noise in DATA.")] = True,
    inventory: o.Inventory = None,
    stack_days: StackDays = None,
    min_days: MinDays = None,
    channel: Channel = None,
    max_skew: Annotated[float | None, option("S", "How far to search. Default: 120.")] = None,
    start: o.Start = None,
    end: o.End = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Solve all clocks from GPS readings, noise and P waves: lost skews, bends and steps."""
    from seatime.clock import Clocks, read_clocks
    from seatime.drift import SolveSettings, read_stacks, solve_clocks
    from seatime.earth import read_catalog
    from seatime.report import save_solution_figures

    if not data and not stacks:
        raise InputError("Give DATA, or --stacks DIR, or both.")
    if catalog and not data:
        raise InputError("--catalog needs DATA: stacks hold no P waves.")
    if any(
        source.resolve() in (out.resolve(), (out / "clocks.json").resolve())
        for source in clock or ()
    ):
        raise InputError(f"--out {out} would overwrite what --clock names. Give another folder.")
    settings = SolveSettings(
        band_hz=band,
        velocity_m_s=velocity_of(velocity) if velocity else None,
        noise=noise,
        straight=straight,
        trusted=tuple(trust or ()),
        **without_none(
            stack_days=stack_days, min_days=min_days, channel=channel, max_skew_s=max_skew
        ),
    )
    clocks, events = (
        read_clocks(clock) if clock else Clocks(),
        read_catalog(catalog) if catalog else (),
    )
    places, responses = places_of(stations, inventory)
    span_ns = o.time_option("--start", start), o.time_option("--end", end)
    with o.running(jobs, scheduler, out) as runner:
        found = solve_clocks(
            o.open_recording(data, None, start, end, runner) if data else None,
            places,
            clocks,
            settings,
            stacks=read_stacks(stacks).between(*span_ns) if stacks else None,
            catalog=events,
            inventory=responses,
            folder=out / "stacks",
            runner=runner,
        )
        found.write(out)
        save_solution_figures(found, out / "figures", runner)
    answer = found.as_json()
    rows = [
        row | {"station": one.name, "steps": len(row["jumps"]), "note": _note(row)}
        for one, row in zip(found.stations, answer["stations"], strict=True)
    ]
    sizes = {"drift_ppm": "+.4f", "largest_bend_s": ".3f", "largest_sigma_s": ".3f"}
    lines = [table(rows, station="", source="", **sizes, steps="d", note=""), found.choice]
    lines.append(
        f"The clocks are in {out / 'clocks.json'}, and their figures in {out / 'figures'}."
    )
    return o.with_failures(Result(answer, "\n".join(filter(None, lines))), runner)


def _note(row: dict[str, object]) -> str:
    if row["questionable"]:
        return "DISPUTED"
    return "reference" if row["reference"] else "not determined" * (row["source"] == "none")
