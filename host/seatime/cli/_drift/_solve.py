"""``seatime drift solve``."""

from dataclasses import replace
from typing import TYPE_CHECKING

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._drift import _common as d
from seatime.drift import SolveSettings, TeleseismicSettings
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.drift import SolvedClock


@command(d.drift, "solve")
def _solve(
    out: o.Out,
    settings: SolveSettings,
    waves: TeleseismicSettings,
    data: o.OptionalData = None,
    stacks: d.Stacks = None,
    stations: o.Stations = None,
    catalog: o.OptionalCatalog = None,
    inventory: o.Inventory = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Solve all clocks from GPS readings, noise and P waves: lost skews, bends and steps."""
    from seatime.clock import Clocks, read_clocks
    from seatime.drift import read_stacks, solve_clocks
    from seatime.earth import read_catalog
    from seatime.report import save_solution_figures

    if not data and not stacks:
        raise InputError("Give DATA, or --stacks DIR, or both.")
    if catalog and not data:
        raise InputError("--catalog needs DATA: stacks hold no P waves.")
    written = [(out / name).resolve() for name in ("", "clocks.json", "fdsn")]
    if any(one.resolve() in written or one.resolve().parent == written[-1] for one in clock or ()):
        raise InputError(f"--out {out} would overwrite what --clock names. Give another folder.")
    clocks, events = (
        read_clocks(clock) if clock else Clocks(),
        read_catalog(catalog) if catalog else (),
    )
    places, responses = d.places_of(stations, inventory)
    span_ns = o.span(start, end)
    with o.running(jobs, scheduler, out) as runner:
        found = solve_clocks(
            o.open_recording(data, None, start, end, runner) if data else None,
            places,
            clocks,
            replace(settings, teleseismic=waves),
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
        row | {"station": one.name, "steps": len(row["jumps"]), "note": _note(one)}
        for one, row in zip(found.stations, answer["stations"], strict=True)
    ]
    sizes = {"drift_ppm": "+.4f", "largest_bend_s": ".3f", "largest_sigma_s": ".3f"}
    lines = [table(rows, station="", source="", **sizes, steps="d", note=""), found.choice]
    lines.append(
        f"The clocks are in {out / 'clocks.json'}, and their figures in {out / 'figures'}."
    )
    return o.with_failures(Result(answer, "\n".join(filter(None, lines))), runner)


def _note(one: "SolvedClock") -> str:
    if one.clock and one.clock.dispute:
        return "DISPUTED"
    if one.source == "none":
        return "reference" if one.reference else "not determined"
    return "reference" if one.reference else "" if one.shifts or one.arrivals else "unchecked"
