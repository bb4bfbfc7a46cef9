"""The step that settles the clocks, and says what speaks for and against each."""

from dataclasses import replace
from typing import Any

from seatime._times import format_time
from seatime.clock import Clock, Clocks, in_words, summary
from seatime.cruise._bearing_step import array_skews, with_array_doubts
from seatime.cruise._inputs import Inputs
from seatime.cruise._run import Run
from seatime.drift import SolvedClock, solve
from seatime.recording import Deployment
from seatime.report import (
    Concern,
    Picture,
    clock_figure,
    drift_rates_figure,
    map_figure,
    residual_figure,
    solution_figure,
    table,
)

_NAMES = {"gps": "GPS", "teleseismic": "P waves", "noise": "noise", "combined": "combined evidence"}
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
    found = replace(found, clocks=with_array_doubts(run, found.clocks))
    found.write(run.out)
    if found.band_hz:
        run.summary["noise"] = {k: v for k, v in found.as_json().items() if k != "stations"}
        run.page.network.notes.append(found.choice)
    for one, deployment in zip(found.stations, inputs.deployments, strict=True):
        _describe(run, one, deployment)
    pictures = run.page.network.pictures
    if places := [replace(place, code=name) for name, place in inputs.stations.items()]:
        sources = {code: row["source"] for code, row in run.stations.items()}
        pictures.append(Picture("Stations, by what times them.", map_figure, (places, sources)))
    if used := [one.clock for one in found.stations if one.clock]:
        pictures.append(Picture("Each clock's mean drift.", drift_rates_figure, (used,)))
    return found.clocks


def _describe(run: Run, one: SolvedClock, deployment: Deployment) -> None:
    """A station with several deployments has all in its section, and the last in its row."""
    section, clock = run.page.station(one.name), one.clock
    keys = "sync_time", "check_time", "skew_s", "sigma_s", "leap_seconds"
    row: dict[str, Any] = {**one.as_json(), "leap_seconds": 0}
    row |= {key: value for key, value in (summary(clock) if clock else {}).items() if key in keys}
    row |= {"already_corrected": deployment.already_utc, "evidence": _evidence(one)}
    run.stations[one.name] = row
    if deployment.already_utc:
        section.notes.append("Its data came marked as corrected, and keep their times.")
    elif clock and clock.measured:
        section.notes.append(f"By {_NAMES[clock.source]}, its clock ran {in_words(clock)}.")
        run.page.concerns += _concerns(one, row)
    elif one.reference:
        section.notes.append(
            "It is a reference for the others. No skew is stated for it, so its records keep "
            "their times and are marked as not measured."
        )
    else:
        text = f"{one.reason} So its times are not corrected."
        section.notes.append(text[0].upper() + text[1:])
        if not one.waves and (obstacle := obstacle_to_p_waves(run.inputs, deployment)):
            section.notes.append(f"P waves cannot time it: {obstacle}.")
        if run.inputs.cruise.noise is None:
            section.notes.append("To try the noise, add a [noise] table to the cruise file.")
        run.page.concerns.append(Concern("Lost skews, not recovered", text, one.name))
    section.tables.append(table("Clock", row["evidence"], _EVIDENCE_COLUMNS))
    if one.shifts or one.gathers or (one.arrivals and one.source != "none"):
        caption = "The clock's departure from a straight line, with the evidence."
        section.pictures.append(Picture(caption, solution_figure, (replace(one, waves=None),)))
    elif clock and clock.measured:
        section.pictures.append(Picture("The clock that is applied.", clock_figure, ([clock],)))
    if one.waves and one.waves.observations:
        caption = "P arrivals by the instrument's clock, less their predicted times."
        section.pictures.append(Picture(caption, residual_figure, (one.waves,)))


def _concerns(one: SolvedClock, row: dict[str, Any]) -> list[Concern]:
    found = [
        Concern("Sources that disagree", d.message.removeprefix(f"{one.name}: "), one.name)
        for d in one.disagreements
    ]
    for jump in row["jumps"]:
        text = (
            f"its clock jumps by {jump['size_s']:+.2f} s between {jump['earliest'][:16]} and "
            f"{jump['latest'][:16]}. The data of that span are marked as questionable."
        )
        found.append(Concern("Clocks that stepped", text, one.name))
    if one.source != "gps" and row["largest_sigma_s"] is not None:
        known = f"Its times are good to ± {row['largest_sigma_s']:.2f} s (1σ) at worst."
        if one.stated and one.stated.measured:
            text = f"it is up to {one.largest_bend_s:.2f} s off the line between its skews. {known}"
            found.append(Concern("Clocks that bend", text, one.name, False))
        else:
            drift = f"From {_NAMES[one.source]}, its drift is {row['drift_ppm']:+.3f} ppm."
            text = f"no skew was measured. {drift} {known}"
            found.append(Concern("Lost skews, recovered", text, one.name, False))
    return found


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
    if one.shifts or one.pairs or one.noise_reason:
        basis = one.noise_reason or (f"{one.pairs} pairs" if one.pairs else "its array's sounds")
        lines.append(("noise", None if one.noise_reason else one.clock, basis))
    rows = []
    for source, clock, basis in lines:
        found = clock if clock and clock.measured else None
        role = "used" if one.source in (source, "combined") else "agrees"
        role = "disagrees" if one.disagreements and source != one.source else role
        shown = None if role == "disagrees" and source == "noise" else found
        rows.append(
            {
                "source": source,
                "evidence": _NAMES[source][0].upper() + _NAMES[source][1:],
                "drift_ppm": shown and shown.drift_ppm,
                "sigma_s": shown and float(shown.sigma_s(shown.knots[-1].instrument_ns)),
                "role": role if found else "reference" if one.reference else "not determined",
                "basis": basis,
            }
        )
    return rows
