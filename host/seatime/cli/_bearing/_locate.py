"""``seatime bearing locate``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._bearing import _common as b
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.errors import InputError, warn

_LOCATIONS = (
    *("event", "latitude", "longitude", "semi_major_km", "semi_minor_km", "major_azimuth_deg"),
    *("origin_time", "sigma_origin_s", "chi2_reduced", "problem"),
)
_MOST_MAPS = 50


@command(b.bearing, "locate")
def _locate(
    bearings: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Columns: array, latitude, longitude, back_azimuth_deg; "
            "optionally sigma_deg, time, sigma_time_s, event.",
        ),
    ],
    speed: Annotated[float, typer.Option(metavar="M_S", help="Along the paths.")] = 1480.0,
    speed_sigma: Annotated[float, typer.Option(metavar="M_S", help="For each path.")] = 5.0,
    out: o.OptionalOut = None,
) -> Result:
    """Cross the bearings of two or more arrays into a position and an error ellipse."""
    from seatime.bearing import locate, read_bearings, rows_of

    events = read_bearings(bearings)
    rows, located = [], []
    for event, seen in events.items():
        try:
            found = locate(seen, speed, speed_sigma)
        except InputError as error:
            if len(events) == 1:
                raise
            warn(f"Event {event}: {error}")
            rows.append(dict.fromkeys(_LOCATIONS) | {"event": event, "problem": str(error)})
            continue
        (row,) = rows_of([found])
        row |= {"event": event, "origin_time": row["origin"], "problem": ""}
        columns = found.bearings, found.distances_km, found.residuals_deg, found.residuals_s
        arrays = [
            {"array": one.array, "distance_km": km, "residual_deg": degrees, "residual_s": seconds}
            for one, km, degrees, seconds in zip(*columns, strict=True)
        ]
        rows.append({name: row[name] for name in _LOCATIONS} | {"arrays": arrays})
        located.append((len(rows), event, found))
    if out:
        from seatime._tables import write_table
        from seatime.report import location_figure, save

        write_table(out / "locations.csv", _LOCATIONS, rows)
        for number, event, found in located[:_MOST_MAPS]:
            save(location_figure(event, found), out / f"location_{number}.png")
    formats = ("", ".4f", ".4f", ".2f", ".2f", ".0f", "")
    shown = dict(zip(_LOCATIONS, formats, strict=False))
    return Result({"locations": rows}, table(rows, **shown) + "\nThe ellipse is that of 95 %.")
