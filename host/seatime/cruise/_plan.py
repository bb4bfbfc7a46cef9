"""What `process` would do with a cruise file, and what the cruise lacks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from seatime._files import PathLike
from seatime._tables import tables_read
from seatime.cruise._clock_step import obstacle_to_p_waves
from seatime.cruise._config import read_cruise
from seatime.cruise._inputs import Inputs, read_inputs, reading_as
from seatime.cruise._spelling import as_keys, spelled_as_keys
from seatime.cruise._stations._orient_step import channels_to_orient
from seatime.drift import SolveSettings
from seatime.dsp import NoResponseError
from seatime.quality import calibrations
from seatime.recording import Deployment
from seatime.tasks import Runner


def plan(
    cruise_file: PathLike, out: PathLike | None = None, *, runner: Runner | None = None
) -> dict[str, Any]:
    """Read the inputs and the data's headers, and write nothing.

    Returns ``steps`` (each with ``step``, ``runs`` and ``detail``), ``missing`` (sentences),
    ``tables`` (how each was understood), and the counts of ``stations`` and ``channels``.
    ``cruise_file`` is the path of the TOML file. ``out`` is the folder that `process` would write,
    which is then checked against the inputs. ``runner`` says where the work runs.
    """
    cruise, runner = read_cruise(Path(cruise_file)), runner or Runner(keep_going=True)
    with spelled_as_keys(), reading_as(cruise), tables_read() as tables:
        inputs = read_inputs(cruise, Path(out) if out else None, runner)
        settings = cruise.solve_settings()
        found = [one for one in inputs.deployments if not one.already_utc]
    unreadable = [failure.reason for failure in runner.failed]
    return {
        "name": cruise.name,
        "stations": len(inputs.channels),
        "channels": len(inputs.recording.channels),
        "steps": [
            {"step": name, "runs": bool(runs), "detail": detail if runs else otherwise}
            for name, runs, detail, otherwise in _steps(inputs, found, settings)
        ],
        "tables": tables,
        "missing": as_keys([*unreadable, *_missing(inputs, found, settings)]),
    }


def _steps(
    inputs: Inputs, found: list[Deployment], settings: SolveSettings
) -> Iterator[tuple[str, object, str, str]]:
    """Each step, whether it runs, on what if it does, and why if it does not."""
    cruise, quality = inputs.cruise, inputs.cruise.quality
    measured = [one for one in found if one.clock and one.clock.measured]
    yield "locate", cruise.locate, "as in [locate]", "no [locate] table"
    yield (
        "clocks",
        inputs.clocks,
        f"{len(measured)} of {len(found)} are measured",
        "no clock source",
    )
    able = [one for one in found if not obstacle_to_p_waves(inputs, one)]
    checked = sum(bool(one.clock and one.clock.measured) for one in able)
    lost, checked = len(able) - checked, checked * settings.cross_check
    detail = f"{len(inputs.catalog)} events, to recover {lost} clocks and check {checked}"
    why = "no station needs it or has a sync and a position" if cruise.catalog else "no catalog"
    yield "teleseismic", lost or checked, detail, why
    count = len(settings.noise_stations or inputs.channels)
    yield "noise", cruise.noise, f"{count} stations", "no [noise] table"
    files = inputs.recording._files
    detail = f"{len(files)} files, {sum(file.size for file in files) / 1e9:.3g} GB"
    yield "correct", files and cruise.correct.write, detail, "switched off" if files else "no data"
    oriented = channels_to_orient(inputs)
    why = "it needs a catalog and three components" if cruise.orient.run else "switched off"
    yield "orient", oriented, f"{len(oriented)} channels", why
    detail = f"{len(inputs.matching(quality.channels))} channels"
    for name in ("response_check", "ppsd", "availability", "deglitch", "denoise"):
        able_to = {"response_check": inputs.inventory, "ppsd": inputs.inventory or quality.units}
        asked = getattr(quality, name)
        why = "no inventory" if asked else f"[quality] has no {name} = true"
        yield name, asked and able_to.get(name, True), detail, why
    yield "bearings", cruise.array, ", ".join(one.name for one in cruise.array), "no [[array]]"
    yield "floats", cruise.floats, "as in [floats]", "no [floats] table"
    yield "report", True, "report.html and summary.json", ""


def _missing(inputs: Inputs, found: list[Deployment], settings: SolveSettings) -> Iterator[str]:
    cruise = inputs.cruise
    for one in found:
        if not (one.clock and one.clock.measured):
            cause = "its skew was lost" if one.clock else "no clock source names it"
            obstacle = obstacle_to_p_waves(inputs, one)
            hope = f"P waves cannot time it: {obstacle}" if obstacle else "P waves will be tried"
            yield f"{one.name}: {cause}. {hope}."
    for code in sorted(inputs.channels.keys() - inputs.stations.keys()):
        hope = " A survey may give it." if cruise.locate else ""
        yield f"{code}: no position in the inventory, a station table or a SAC header.{hope}"
    with_data = {one.station.upper() for one in inputs.deployments}
    for code in sorted({clock.station.upper() for clock in inputs.clocks} - with_data - {""}):
        yield f"{code}: it has a clock, but no data."
    if inputs.inventory and cruise.quality.ppsd and not cruise.quality.units:
        for name in inputs.matching(cruise.quality.channels):
            try:
                calibrations(inputs.recording.channels[name], inputs.inventory, None)
            except NoResponseError as error:
                yield str(error)
    groups = {f"array {array.name}": array.stations for array in cruise.array}
    if cruise.noise:
        groups["[noise]"] = (*(settings.noise_stations or ()), *(settings.references or ()))
    for name, codes in groups.items():
        if absent := [code for code in codes if not inputs.ids([code])]:
            yield f"{name}: there are no data of {', '.join(absent)}."
