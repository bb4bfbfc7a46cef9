"""Results as rows, and as the CSV files of an output folder."""

from pathlib import Path
from typing import Any

from seatime._files import PathLike
from seatime._tables import write_table
from seatime.bearing._calibration._calibrate import Calibration
from seatime.bearing._rows import rows_of
from seatime.bearing._tracking._track import Track
from seatime.earth import write_stations

_BAND = ("band_low_hz", "band_high_hz")
_DETECTIONS = (
    *("time", *_BAND, "back_azimuth_deg", "sigma_deg", "speed_m_s", "correlation", "closure_s"),
    *("sigma_speed_m_s", "sigma_clock_deg", "sigma_mooring_deg", "sensors", "refraction_deg"),
    *("sigma_multipath_deg", "sigma_calibration_deg", "sigma_array_deg"),
)
_EVENTS = (
    *("start", "end", "detections", "back_azimuth_deg", "spread_deg", "sigma_deg", "speed_m_s"),
    *(*_BAND, "mooring_m"),
)


def write_track(found: Track, folder: PathLike) -> None:
    """Write detections.csv and events.csv."""
    for name, header, items in (
        ("detections.csv", _DETECTIONS, found.detections),
        ("events.csv", _EVENTS, found.events),
    ):
        rows = (row | dict(zip(_BAND, row["band_hz"], strict=True)) for row in rows_of(items))
        write_table(Path(folder, name), header, rows)


def calibration_rows(found: Calibration) -> dict[str, list[dict[str, Any]]]:
    """The shifts, the shots, and the systematic error at each degree."""
    columns = found.azimuths_deg, found.errors_deg, found.sigma_errors_deg
    curve = [
        {"azimuth_deg": azimuth, "error_deg": error, "sigma_deg": sigma}
        for azimuth, error, sigma in zip(*columns, strict=True)
    ]
    return {
        "shifts": rows_of(found.shifts),
        "shots": rows_of(found.shots),
        "systematic_error": curve,
    }


def write_calibration(found: Calibration, folder: PathLike) -> None:
    """Write stations.csv, shifts.csv, shot_residuals.csv and systematic_error.csv."""
    write_stations(Path(folder, "stations.csv"), found.stations.values())
    for name, rows in calibration_rows(found).items():
        name = "shot_residuals" if name == "shots" else name  # shots.csv may be the input
        write_table(Path(folder, f"{name}.csv"), list(rows[0]), rows)
