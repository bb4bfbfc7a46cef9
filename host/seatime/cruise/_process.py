"""The pipeline: positions, clocks, correction, azimuths, quality, bearings, floats, report."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from seatime import __version__
from seatime._files import PathLike, to_json, write_bytes, write_json
from seatime._outputs import locked
from seatime.clock import Clocks
from seatime.cruise._bearing_step import track_arrays
from seatime.cruise._clock_step import settle_clocks
from seatime.cruise._config import Cruise, read_cruise
from seatime.cruise._correct_step import write_corrected
from seatime.cruise._float_step import process_floats
from seatime.cruise._inputs import read_inputs, reading_as
from seatime.cruise._overview import add_overview
from seatime.cruise._quality_step import assess_quality, read_once
from seatime.cruise._rerun import Rerun
from seatime.cruise._run import Run
from seatime.cruise._spelling import as_keys, spelled_as_keys
from seatime.cruise._stations._inventory_step import write_inventory
from seatime.cruise._stations._locate_step import locate_stations
from seatime.cruise._stations._orient_step import orient_stations
from seatime.cruise._stations._record_step import write_record
from seatime.cruise._verdicts._attention import conclude
from seatime.errors import warn
from seatime.report import Page, draw_all, render
from seatime.tasks import KEPT, Runner

_SUMMARY_VERSION = 1


def process(
    cruise_file: PathLike, out: PathLike, *, runner: Runner | None = None
) -> dict[str, Any]:
    """Run every step that a cruise file allows, and return what is written to `summary.json`.

    By default the tasks run one by one in this process. A task that fails is listed under
    ``failed`` while the others go on, and a rerun into the same folder does only what is missing.
    ``cruise_file`` is the path of the TOML file, and ``out`` the folder for all results. ``runner``
    says where the work runs.
    """
    cruise, out = read_cruise(Path(cruise_file)), Path(out)
    runner = runner or Runner(keep=out / KEPT, keep_going=True)
    with locked(out):
        rerun = runner.keep and Rerun.of(cruise, Path(cruise_file), out, runner.keep)
        if rerun and (summary := rerun.last_summary()):
            for message in summary["warnings"]:
                warn(message)
            return summary
        summary = run_steps(cruise, Path(cruise_file), out, runner)
        if rerun and not runner.failed:
            rerun.note()
        return summary


def run_steps(
    cruise: Cruise,
    cruise_file: Path,
    out: Path,
    runner: Runner,
    last_step: Callable[[Run, Clocks], None] | None = None,
) -> dict[str, Any]:
    """The steps of `process`. The demo compares them with its truth in a ``last_step``."""
    with spelled_as_keys() as messages, reading_as(cruise):
        run = Run(read_inputs(cruise, out, runner), out, runner, Page(cruise.name))
        run.summary.update(channels=[], arrays=[])
        run, described = locate_stations(run)
        run = read_once(run)
        clocks = settle_clocks(run)
        write_corrected(run, clocks)
        timed = replace(run.inputs.recording, clocks=clocks)
        write_inventory(run, clocks, orient_stations(run, timed, described))
        assess_quality(run, timed)
        track_arrays(run, timed)
        process_floats(run)
        add_overview(run, timed, Path(cruise_file).parent)
        if last_step:
            last_step(run, clocks)
        drawings = draw_all(run.page, runner)
    conclude(run, messages)
    write_record(run, Path(cruise_file), messages)
    write_bytes(out / "report.html", render(run.page, drawings, as_keys).encode())
    summary = {
        "version": _SUMMARY_VERSION,
        "seatime": __version__,
        "name": cruise.name,
        "report": out / "report.html",
        "stations": list(run.stations.values()),
        **run.summary,
        "failed": [{"task": item.task, "reason": item.reason} for item in runner.failed],
        "warnings": messages,
    }
    summary = as_keys(summary)
    write_json(out / "summary.json", summary)
    return dict(json.loads(to_json(summary)))
