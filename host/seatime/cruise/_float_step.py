"""The step for MERMAID floats: their raw files, and their travel-time residuals."""

from pathlib import Path

from seatime._times import format_time
from seatime.cruise._config import Floats
from seatime.cruise._run import Run
from seatime.mermaid import (
    NETWORK,
    ResidualSettings,
    convert_floats,
    measure_residuals,
    read_moment_tensors,
)
from seatime.report import Picture, Section, float_figure, histograms_figure, section_figure, table

_MOST_SECTIONS = 6
_MOST_ROWS = 100
_COLUMNS = {
    "station": ("Float", ""),
    "pick_time": ("Pick", ""),
    "distance_deg": ("Distance (°)", ".1f"),
    "snr": ("SNR", ".0f"),
    "shift_s": ("Residual (s)", "+.2f"),
    "correlation": ("Correlation", ".2f"),
    "synthetic": ("Synthetic", ""),
    "notes": ("Notes", ""),
}


def process_floats(run: Run) -> None:
    """Write `floats/`."""
    wanted = run.inputs.cruise.floats
    if not wanted:
        return
    run.summary["floats"] = []
    records = list(wanted.records)
    if wanted.raw:
        with run.step("convert the floats' files"):
            converted = _convert(run, wanted.raw)
            records = records or converted
    if records and (wanted.synthetics or wanted.tensors):
        with run.step("float residuals"):
            _residuals(run, wanted, records)


def _convert(run: Run, raw: Path) -> list[Path]:
    done = convert_floats(raw, run.out / "floats" / "records")
    run.page.headline["Floats"] = str(len(done.tracks))
    for station in done.tracks:
        timed, untimed = (
            sum(record.station == station for record in records)
            for records in (done.records, done.uncorrected)
        )
        counts = {"records": timed, "uncorrected": untimed}
        run.summary["floats"].append({"station": station, "network": NETWORK, **counts})
        note = f"{timed} records have corrected times and positions."
        note += f" {untimed} more keep the float's own time." if untimed else ""
        if nominal := sum(r.nominal_rate for r in done.records if r.station == station):
            note += f" {nominal} are timed at the nominal sampling rate: the float states no other."
        picture = Picture("Its track, depth and clock.", float_figure, (done, station))
        run.page.floats.append(Section(station, [note], pictures=[picture]))
    return [record.file for record in done.records]


def _residuals(run: Run, wanted: Floats, records: list[Path]) -> None:
    found = measure_residuals(
        records,
        wanted.synthetics or None,
        tensors=read_moment_tensors(wanted.tensors) if wanted.tensors else (),
        catalog=run.inputs.catalog,
        settings=wanted.settings(ResidualSettings),
        runner=run.runner,
    )
    found.write(run.out / "floats")
    rows = found.as_json()["records"]
    accepted = sum(row["accepted"] for row in rows)
    run.summary["residuals"] = {"measured": len(rows), "accepted": accepted}
    note = f"{accepted} of {len(rows)} pass the quality cuts. All are in floats/residuals.csv."
    section = Section("Travel-time residuals", [note])
    for row in rows:
        row["pick_time"] = row["pick_time"][:19]
        row["notes"] = ", ".join([*row["flags"], *(f"{cut} cut" for cut in row["failed_cuts"])])
    caption = "Records" if len(rows) <= _MOST_ROWS else f"The first {_MOST_ROWS} records"
    section.tables.append(table(caption, rows[:_MOST_ROWS], _COLUMNS))
    if rows:
        section.pictures.append(Picture("All records.", histograms_figure, (found,)))
    for group in found.by_earthquake()[:_MOST_SECTIONS]:
        caption = f"The earthquake heard at {format_time(group[0].pick_ns)[:16]}."
        section.pictures.append(Picture(caption, section_figure, (group,)))
    run.page.floats.append(section)
