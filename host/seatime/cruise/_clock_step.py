"""The step that settles the clocks, and says what speaks for and against each."""

from dataclasses import replace
from typing import Any

from seatime._times import format_time
from seatime.clock import Clock, Clocks, in_words, summary
from seatime.cruise._bearing_step import array_clocks, array_skews, with_array_doubts
from seatime.cruise._inputs import Inputs
from seatime.cruise._run import Run
from seatime.cruise._verdicts._timing import judge
from seatime.drift import SolvedClock, solve
from seatime.earth import Grid, Station, read_bathymetry
from seatime.recording import Deployment
from seatime.report import (
    Picture,
    clock_figure,
    drift_rates_figure,
    map_figure,
    map_region,
    residual_figure,
    solution_figure,
    table,
)

_NAMES = {"gps": "GPS", "teleseismic": "P waves", "noise": "noise", "combined": "combined evidence"}
_RELIEF_COLUMNS = 300
_EVIDENCE_COLUMNS = {
    "evidence": ("Evidence", ""),
    "drift_ppm": ("Drift (ppm)", "+.4f"),
    "sigma_s": ("σ of last skew (s)", ".3g"),
    "role": ("Role", ""),
    "basis": ("Basis", ""),
}


def obstacle_to_p_waves(inputs: Inputs, one: Deployment) -> str | None:
    """Why P waves cannot time or check a deployment, if they cannot."""
    if not inputs.cruise.catalog:
        return "the cruise file names no catalog"
    if not one.place:
        return "its position is not known"
    if not one.clock or not one.clock.knots:
        return "no clock source gives the time of its sync"
    return None


def settle_clocks(run: Run) -> Clocks:
    """The clocks to correct with. The files are those of `drift solve`."""
    inputs = run.inputs
    if not inputs.deployments:
        return inputs.clocks
    differences = array_skews(run, inputs.clocks)
    known = inputs.deployments, inputs.recording, inputs.places, inputs.clocks
    evidence = None, inputs.catalog, inputs.inventory, differences
    settings = inputs.cruise.solve_settings()
    found = solve(*known, settings, *evidence, run.out / "noise/stacks", run.runner)
    measured = array_clocks(run)
    clocks = Clocks(tuple(with_array_doubts(clock, measured) for clock in found.clocks))
    found = replace(found, clocks=clocks)
    found.write(run.out)
    if found.band_hz:
        run.summary["noise"] = {k: v for k, v in found.as_json().items() if k != "stations"}
        run.page.network.notes.append(found.choice)
    for one, deployment in zip(found.stations, inputs.deployments, strict=True):
        marked = one.clock and with_array_doubts(one.clock, measured)
        _describe(run, replace(one, clock=marked), deployment)
    pictures = run.page.network.pictures
    if places := [replace(place, code=name) for name, place in inputs.stations.items()]:
        sources = {
            code: "reference" if row["reference"] else row["source"]
            for code, row in run.stations.items()
        }
        shown = places, sources, _relief(run, places)
        pictures.append(Picture("Stations, by what times them.", map_figure, shown))
    if used := [one.clock for one in found.stations if one.clock]:
        pictures.append(Picture("Each clock's mean drift.", drift_rates_figure, (used,)))
    return found.clocks


def _relief(run: Run, places: list[Station]) -> Grid | None:
    """The part of the user's grid that the map shows."""
    if path := run.inputs.cruise.bathymetry:
        region = map_region(places)
        with run.step("the map's relief"):
            return read_bathymetry(path, region, (region.east - region.west) / _RELIEF_COLUMNS)
    return None


def _describe(run: Run, one: SolvedClock, deployment: Deployment) -> None:
    """A station with several deployments has all in its section, and the last in its row."""
    section, clock = run.page.station(one.name), one.clock
    keys = "sync_time", "check_time", "skew_s", "sigma_s", "leap_seconds"
    row: dict[str, Any] = {**one.as_json(), "leap_seconds": 0}
    row |= {key: value for key, value in (summary(clock) if clock else {}).items() if key in keys}
    row |= {"already_corrected": deployment.already_utc, "evidence": _evidence(one)}
    run.stations[one.name] = row
    timing, concerns = judge(one, deployment.already_utc, run.inputs.cruise)
    run.page.concerns += concerns
    run.timings[one.name] = min(timing, run.timings.get(one.name, timing), key=lambda t: t.rank)
    if clock and clock.measured and not deployment.already_utc:
        section.notes.append(f"By {_NAMES[clock.source]}, its clock ran {in_words(clock)}.")
    obstacle = None if one.waves else obstacle_to_p_waves(run.inputs, deployment)
    if timing.status == "not timed" and obstacle:
        section.notes.append(f"P waves cannot time it: {obstacle}.")
    # The noise's row has the whole solution's figures, which are those of GPS where there is any.
    blank = {"drift_ppm": None, "sigma_s": None} if one.stated and one.stated.measured else {}
    rows = [line | blank if line["source"] == "noise" else line for line in row["evidence"]]
    section.tables.append(table("Clock", rows, _EVIDENCE_COLUMNS))
    if one.shifts or one.gathers or (one.arrivals and one.source != "none"):
        caption = "The clock's departure from a straight line, its 95 % band, and the evidence."
        caption += " After a right correction, the stripes below stand upright." * bool(one.gathers)
        section.pictures.append(Picture(caption, solution_figure, (replace(one, waves=None),)))
    elif clock and clock.measured:
        section.pictures.append(Picture("The clock that is applied.", clock_figure, ([clock],)))
    if one.waves and one.waves.observations:
        caption = "P arrivals by the instrument's clock, less their predicted times."
        section.pictures.append(Picture(caption, residual_figure, (one.waves,)))


def _evidence(one: SolvedClock) -> list[dict[str, Any]]:
    """A row for each kind of evidence: what it says alone, or else what the solution says."""
    lines: list[tuple[str, Clock | None, str]] = []
    if stated := one.stated:
        basis = stated.origin
        if stated.knots:
            basis += f"; synced {format_time(stated.knots[0].instrument_ns)[:10]}"
            basis += f"; checks: {summary(stated)['checks']}"
        lines.append((stated.source if stated.measured else "gps", stated, basis))
    if waves := one.waves:
        basis = waves.reason or ""
        if fit := waves.fit:
            low, high = fit.ci95_ppm
            basis = f"{fit.used} arrivals; 95 % from {low:+.3f} to {high:+.3f} ppm. {basis}".strip()
        lines.append(("teleseismic", waves.clock or (one.clock if one.arrivals else None), basis))
    by_array = bool(one.shifts and not one.pairs)
    if by_array:
        lines.append(("noise", one.clock, "the sounds that cross its array"))
    elif one.pairs or one.noise_reason:
        basis = one.noise_reason or f"{one.pairs} pairs"
        lines.append(("noise", None if one.noise_reason else one.clock, basis))
    rows = []
    for source, clock, basis in lines:
        found = clock if clock and clock.measured else None
        role = "used" if one.source in (source, "combined") else "agrees"
        role = "disagrees" if one.disagreements and source != one.source else role
        shown = None if role == "disagrees" and source == "noise" else found
        name = "array" if by_array and source == "noise" else _NAMES[source]
        rows.append(
            {
                "source": source,
                "evidence": name[0].upper() + name[1:],
                "drift_ppm": shown and shown.drift_ppm,
                "sigma_s": shown and float(shown.sigma_s(shown.knots[-1].instrument_ns)),
                "role": role if found else "reference" if one.reference else "not determined",
                "basis": basis,
            }
        )
    return rows
