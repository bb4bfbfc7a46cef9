"""The CSV tables of PPSDs and availability."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from seatime._files import file_name
from seatime._tables import write_table
from seatime._times import format_time
from seatime.quality._availability._data_return import data_return
from seatime.quality._availability._timelines import Availability
from seatime.quality._spectra._hours import Ppsd
from seatime.quality._spectra._levels import BANDS_S, PERCENTS, BandLevels, band_levels
from seatime.quality._spectra._ppsd_file import PPSD_SUFFIX, write_ppsd

_PERCENT_COLUMNS = [f"p{percent:g}_db" for percent in PERCENTS]


def write_ppsds(results: Iterable[Ppsd], folder: Path) -> Iterator[tuple[Ppsd, BandLevels]]:
    """Store each PPSD with its percentiles, and hand it on. After the last, write `levels.csv`."""
    levels = []
    for one in results:
        write_ppsd(one, folder / f"{file_name(one.channel)}{PPSD_SUFFIX}")
        _write_percentiles(one, folder / f"{file_name(one.channel)}.csv")
        levels.append(band_levels(one))
        yield one, levels[-1]
    if levels:
        _write_band_levels(levels, folder / "levels.csv")


def _write_percentiles(result: Ppsd, path: Path) -> None:
    """A row for each period."""
    header = ["period_s", *_PERCENT_COLUMNS]
    columns = [result.percentile_db(percent).round(2).tolist() for percent in PERCENTS]
    rows = zip(result.period_s.round(6).tolist(), *columns, strict=True)
    write_table(path, header, (dict(zip(header, row, strict=True)) for row in rows))


def _write_band_levels(channels: Iterable[BandLevels], path: Path) -> None:
    """A row for each channel and band."""
    header = ["id", "unit", "shortest_s", "longest_s", *_PERCENT_COLUMNS]
    rows = (
        dict(zip(header, [one.channel, one.unit, *band, *levels], strict=True))
        for one in channels
        for band, levels in zip(BANDS_S, one.levels_db.round(2).tolist(), strict=True)
    )
    write_table(path, header, rows)


def write_availability(channels: Sequence[Availability], folder: Path) -> None:
    """``availability.csv`` by channel, ``data_return.csv`` by station, and ``timeline.csv``."""
    for name, rows in (
        ("availability.csv", [one.row() for one in channels]),
        ("data_return.csv", [one.row() for one in data_return(channels).stations]),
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
