"""What the demo found, beside what it simulated. No step of the processing sees the truth."""

import csv
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import DAY_NS, SECOND_NS, parse_time
from seatime.clock import Clock, Clocks
from seatime.cruise._demo._sites import HYDROPHONES, NETWORK, listening
from seatime.cruise._demo._voyage import Truth
from seatime.cruise._run import Run
from seatime.earth import distance_and_azimuth, turn_deg
from seatime.report import table

_ELLIPSE_SIGMAS = 2.448  # a 95 % ellipse, in standard deviations
_COLUMNS = {
    "station": ("Station", ""),
    "what": ("Result", ""),
    "unit": ("Unit", ""),
    "error_before": ("Error as logged", ".3f"),
    "error": ("Error now", ".3f"),
    "sigma": ("Stated σ", ".3f"),
}
Row = dict[str, Any]


def compare(truths: Mapping[str, Truth], run: Run, clocks: Clocks) -> None:
    """Add the truth to the summary and to the report."""
    for code, row in run.stations.items():
        truth, end_ns = truths[code], parse_time(row.get("check_time") or row["end"])
        row["true_drift_ppm"] = truth.drift_s(end_ns) / (end_ns - truth.sync_ns) * SECOND_NS * 1e6
    rows = [*_clocks(truths, run, clocks), *_stations(truths, run), *_bearings(run)]
    run.summary.update(runtime=truths["OBS1"].runtime, truth=rows)
    run.page.network.tables.append(table("Against the simulated truth", rows, _COLUMNS, links=True))


def _row(station: str, what: str, unit: str, *figures: float | None) -> Row:
    return dict(zip(_COLUMNS, (station, what, unit, *figures), strict=True))


def _errors_s(truth: Truth, clock: Clock) -> FloatArray:
    """Corrected time minus true time, on each day."""
    days_ns = np.arange(truth.sync_ns + DAY_NS, truth.end_ns - DAY_NS, DAY_NS)
    return (clock.to_utc([truth.stamp_ns(int(day)) for day in days_ns]) - days_ns) / SECOND_NS


def _clocks(truths: Mapping[str, Truth], run: Run, clocks: Clocks) -> Iterator[Row]:
    """Each clock's largest error: with the deck's readings alone, and as solved."""
    errors_s = {}
    for code, row in run.stations.items():
        if not truths[code].site.on_land:
            both = (*run.inputs.clocks.of(code, NETWORK), *clocks.of(code, NETWORK))
            errors_s[code] = np.array([_errors_s(truths[code], clock) for clock in both])
            worst_s = np.abs(errors_s[code]).max(axis=1).tolist()
            yield _row(code, "time, at worst", "s", *worst_s, row["largest_sigma_s"])
    first, *others = (site.code for site in HYDROPHONES)
    for code in others:
        worst_s = np.abs(errors_s[code] - errors_s[first]).max(axis=1).tolist()
        yield _row(code, f"time against {first}, at worst", "s", *worst_s, None)


def _stations(truths: Mapping[str, Truth], run: Run) -> Iterator[Row]:
    for row in run.summary.get("located", ()):
        site = truths[row["station"]].site
        places = (site.latitude, site.longitude), (row["latitude"], row["longitude"])
        off_m = [distance_and_azimuth(site.station.position, place)[0] for place in places]
        yield _row(site.code, "position", "m", *off_m, row["semi_major_m"] / _ELLIPSE_SIGMAS)
        off_m = [abs(one - (site.station.depth_m or 0)) for one in (site.depth_m, row["depth_m"])]
        yield _row(site.code, "depth", "m", *off_m, row["sigma_depth_m"])
    for row in run.summary.get("oriented", ()):
        true_deg = truths[row["station"]].site.azimuth_deg or 0
        off_deg = [abs(float(turn_deg(one - true_deg))) for one in (0, row["azimuth_deg"])]
        yield _row(row["station"], "azimuth", "°", *off_deg, row["sigma_deg"])


def _bearings(run: Run) -> Iterator[Row]:
    """The worst of the events that the triplet found, against the sound nearest in time."""
    sounds = [sound for _, some in listening() for sound in some]
    for array in run.summary["arrays"]:
        text = (run.out / "bearings" / array["name"] / "events.csv").read_text("utf-8")
        found = []
        for event in csv.DictReader(text.splitlines()):
            apart_ns = [abs(sound.start_ns - parse_time(event["start"])) for sound in sounds]
            true_deg = sounds[int(np.argmin(apart_ns))].back_azimuth_deg
            off_deg = abs(float(turn_deg(float(event["back_azimuth_deg"]) - true_deg)))
            found.append((off_deg, float(event["sigma_deg"])))
        if found:
            what = f"bearing, worst of {len(found)}"
            yield _row(array["name"], what, "°", None, *max(found))
