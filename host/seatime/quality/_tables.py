"""The CSV tables of PPSDs and availability."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from seatime._tables import write_table
from seatime._times import format_time
from seatime.quality._availability._data_return import StationReturn, data_return
from seatime.quality._availability._grades import STATES
from seatime.quality._availability._timelines import Availability
from seatime.quality._spectra._hours import Ppsd
from seatime.quality._spectra._levels import BANDS_S, PERCENTS, BandLevels

_PERCENT_COLUMNS = [f"p{percent:g}_db" for percent in PERCENTS]


def write_percentiles(result: Ppsd, path: Path) -> None:
    """A row for each period."""
    header = ["period_s", *_PERCENT_COLUMNS]
    columns = [result.percentile_db(percent).round(2).tolist() for percent in PERCENTS]
    rows = zip(result.period_s.round(6).tolist(), *columns, strict=True)
    write_table(path, header, (dict(zip(header, row, strict=True)) for row in rows))


def write_band_levels(channels: Iterable[BandLevels], path: Path) -> None:
    """A row for each channel and band."""
    header = ["id", "unit", "shortest_s", "longest_s", *_PERCENT_COLUMNS]
    rows = (
        dict(zip(header, [one.channel, one.unit, *band, *levels], strict=True))
        for one in channels
        for band, levels in zip(BANDS_S, one.levels_db.round(2).tolist(), strict=True)
    )
    write_table(path, header, rows)


def channel_row(one: Availability) -> dict[str, Any]:
    """A channel's availability as plain values."""
    row = {"id": one.channel, "percent": one.percent, "gaps": one.gaps, "overlaps": one.overlaps}
    return row | {f"{state}_days": one.days(state) for state in STATES}


def station_row(one: StationReturn) -> dict[str, Any]:
    """A station's data return as plain values."""
    return {
        key.removesuffix("_ns"): format_time(value)
        if key.endswith("_ns") and value is not None
        else value
        for key, value in asdict(one).items()
    }


def write_availability(channels: Sequence[Availability], folder: Path) -> None:
    """``availability.csv`` by channel, ``data_return.csv`` by station, and ``timeline.csv``."""
    for name, rows in (
        ("availability.csv", [channel_row(one) for one in channels]),
        ("data_return.csv", [station_row(one) for one in data_return(channels).stations]),
    ):
        short = [
            {k: round(v, 4) if isinstance(v, float) else v for k, v in r.items()} for r in rows
        ]
        write_table(folder / name, list(rows[0]) if rows else [], short)
    spans = (
        {"id": one.channel, "start": format_time(start), "end": format_time(end), "state": state}
        for one in channels
        for start, end, state in zip(one.edges_ns, one.edges_ns[1:], one.states, strict=False)
    )
    write_table(folder / "timeline.csv", ["id", "start", "end", "state"], spans)
