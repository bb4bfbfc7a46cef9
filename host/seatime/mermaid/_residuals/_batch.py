"""Residuals of many records, each a task of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seatime._files import PathLike
from seatime._tables import write_table
from seatime._times import format_time
from seatime.earth import Event
from seatime.errors import InputError, warn
from seatime.mermaid._residuals import _displacement
from seatime.mermaid._residuals._arrivals import (
    LONGEST_NS,
    could_be_heard,
    hypocentres,
    match_source,
)
from seatime.mermaid._residuals._displacement import SyntheticFile
from seatime.mermaid._residuals._instaseis import open_database
from seatime.mermaid._residuals._measure import Residual, measure, seafloor_under
from seatime.mermaid._residuals._sources import MomentTensor
from seatime.mermaid._sac_file import Hypocentre, SacFile, read_sac, sac_paths
from seatime.mermaid._settings import ResidualSettings
from seatime.recording import Data
from seatime.tasks import Failure, Runner, Task


@dataclass(frozen=True)
class Residuals:
    """The records that could be measured, in the order given, and why the others could not."""

    records: tuple[Residual, ...]
    failed: tuple[Failure, ...]

    def by_earthquake(self) -> list[list[Residual]]:
        """The records of each earthquake, by azimuth; the best recorded earthquake first."""
        groups: list[list[Residual]] = []
        latest: dict[Any, list[Residual]] = {}
        for record in sorted(self.records, key=lambda record: record.pick_ns):
            place = record.source and (record.source.position, record.source.depth_km)
            if place not in latest or record.pick_ns - latest[place][0].pick_ns > LONGEST_NS:
                latest[place] = []
                groups.append(latest[place])
            latest[place].append(record)
        ordered = [sorted(group, key=lambda r: r.azimuth_deg or 0) for group in groups]
        return sorted(ordered, key=len, reverse=True)

    def as_json(self) -> dict[str, Any]:
        """A row of plain values for each record."""
        return {"records": [_row(one) | {"band_hz": one.band_hz} for one in self.records]}

    def write(self, folder: PathLike) -> None:
        """Write `residuals.csv` into ``folder``, with a row for each record."""
        rows = [{key: _cell(value) for key, value in _row(one).items()} for one in self.records]
        write_table(Path(folder, "residuals.csv"), list(rows[0]) if rows else ["file"], rows)


def measure_residuals(
    records: Data,
    synthetics: Data | None = None,
    *,
    tensors: Sequence[MomentTensor] = (),
    catalog: Sequence[Event] = (),
    settings: ResidualSettings | None = None,
    runner: Runner | None = None,
) -> Residuals:
    """Travel-time residuals of floats' SAC records, by waveform correlation.

    Each record takes the SAC file among ``synthetics`` that was made for it, or else the moment
    tensor of its earthquake. ``catalog`` names the earthquake where the headers do not.

    ``records`` and ``synthetics`` are files, folders or globs: pressure in counts, and seafloor
    displacement in metres. ``tensors`` come from `read_moment_tensors`. ``settings`` gives the
    seafloor, the band and the source's pulse, and ``runner`` says where the work runs. The result
    has a `Residual` for each record, whose ``shift_s`` is positive if the real wave is late.
    """
    settings, runner = settings or ResidualSettings(), runner or Runner(keep_going=True)
    if synthetics is None and not tensors:
        raise InputError("Give seafloor displacements (--synthetic) or moment tensors (--tensors).")
    if settings.database:
        open_database(settings.database)
    if settings.bathymetry and not settings.bathymetry.is_file():
        raise InputError(f"{settings.bathymetry}: there is no such bathymetry grid.")
    earlier = len(runner.failed)
    made = [SyntheticFile.of(sac) for sac in _read_all(synthetics, runner)] if synthetics else []
    if synthetics and not made:
        raise InputError(runner.failed[-1].reason)
    events = hypocentres(catalog)
    tasks = []
    for record in _read_all(records, runner):
        files = tuple(file for file in made if file.suits(record))
        inputs = (record.path, *(file.path for file in files), settings.bathymetry)
        arguments = (
            record.path,
            files,
            tuple(tensor for tensor in tensors if could_be_heard(tensor.hypocentre, record)),
            tuple(event for event in events if could_be_heard(event, record)),
            settings,
            tuple(path.stat().st_mtime_ns for path in inputs if path),  # so that a rerun notices
        )
        tasks.append(Task(str(record.path), _one, arguments))
    found = tuple(residual for _, residual in runner.run("Residuals", tasks))
    if any(residual.synthetic == "ray theory" for residual in found):
        warn("The synthetics are ray theory (P, pP and sP alone), not full waveforms.")
    return Residuals(found, tuple(runner.failed[earlier:]))


def _read_all(files: Data, runner: Runner) -> Iterator[SacFile]:
    for path in sac_paths(files):
        try:
            yield read_sac(path)
        except InputError as error:
            runner.fail(str(path), error)


def _one(
    path: Path,
    files: tuple[SyntheticFile, ...],
    tensors: tuple[MomentTensor, ...],
    events: tuple[Hypocentre, ...],
    settings: ResidualSettings,
    _stamps: tuple[int, ...],
) -> Residual:
    record = read_sac(path)
    if not record.corrected:
        raise InputError("its time is not corrected for the float's clock.")
    if files:
        trace = record.trace
        heard_ns = record.arrival_ns or record.trigger_ns or (trace.start_ns + trace.end_ns) // 2
        nearest = min(files, key=lambda file: abs((file.arrival_ns or 0) - heard_ns))
        synthetic = read_sac(nearest.path)
        source = (match_source(events, record) if events else None) or record.source
        depth_m, profile = seafloor_under(record, synthetic.source or source, settings)
        ground = _displacement.from_file(synthetic, record, source, depth_m)
        return measure(record, ground, depth_m, profile, settings)
    sources = {tensor.hypocentre: tensor for tensor in tensors}
    source = match_source(sources, record) if sources else None
    if source is None or record.position is None:
        raise InputError(
            f"no synthetic or moment tensor is for {record.station or 'this float'} at "
            f"{format_time(record.trace.start_ns)}."
        )
    depth_m, profile = seafloor_under(record, source, settings)
    ground = _displacement.from_tensor(
        sources[source],
        record.position,
        depth_m,
        settings.database,
        settings.pulse,
        settings.t_star_s,
    )
    return measure(record, ground, depth_m, profile, settings)


def _row(residual: Residual) -> dict[str, Any]:
    """A residual in plain values."""
    source, (latitude, longitude) = residual.source, residual.position or (None, None)
    correction_s = residual.pick_correction_s
    return {
        "file": str(residual.file),
        "station": residual.station,
        "network": residual.network,
        "latitude": latitude,
        "longitude": longitude,
        "event_time": format_time(source.time_ns) if source and source.time_ns else None,
        "event_latitude": source and source.latitude,
        "event_longitude": source and source.longitude,
        "event_depth_km": source and source.depth_km,
        "magnitude": source and source.magnitude,
        "pick_time": format_time(residual.pick_ns),
        "pick": "automatic" if residual.picked_here else "header",
        "low_hz": residual.band_hz[0],
        "high_hz": residual.band_hz[1],
        **{name: getattr(residual, name) for name in _PLAIN},
        "adjusted_shift_s": None if correction_s is None else residual.shift_s + correction_s,
        "ambiguous": "rival peak" in residual.flags,
        "flags": list(residual.flags),
        "accepted": not residual.failed_cuts,
        "failed_cuts": list(residual.failed_cuts),
    }


_PLAIN = (
    *("distance_deg", "back_azimuth_deg", "snr", "shift_s", "correlation", "relative_percent"),
    *("travel_time_s", "pick_correction_s", "amplitude_ratio", "envelope_shift_s"),
    *("rival_shift_s", "rival_correlation", "synthetic", "seafloor", "response_error"),
)


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return "; ".join(value)
    return round(value, 5) if isinstance(value, float) else value
