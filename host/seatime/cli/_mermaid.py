"""Commands for MERMAID floats."""

from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from seatime._times import format_time, to_datetime
from seatime.cli import _options as o
from seatime.cli._app import Result, command, group
from seatime.cli._text import table
from seatime.errors import InputError, warn

if TYPE_CHECKING:
    from seatime.dsp._poles import PolesZeros
    from seatime.mermaid import Media, Residuals

mermaid = group("mermaid", "MERMAID floats, from raw files to travel-time residuals.", "Methods")

_Records = Annotated[
    list[Path], typer.Argument(metavar="SAC...", help="Records: SAC files, folders or globs.")
]
_Catalog = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Earthquakes: ComCat CSV or QuakeML.")
]
_Instrument = Annotated[
    str | None,
    typer.Option(
        "--response",
        metavar="FILE",
        help="SAC poles and zeros, or 'none' for records in Pa. Default: MERMAID's.",
    ),
]
_Rule = Annotated[
    Literal["I", "II", "III", "IV"],
    typer.Option(
        help="I: best SNR. II: best SNR over the stopband's. III, IV: widest at half that."
    ),
]
_Profile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The seafloor: distance_m, depth_m.")
]
_Grid = Annotated[Path | None, typer.Option(metavar="GRID", help="A GEBCO-style NetCDF grid.")]
_WaterDepth = Annotated[float | None, typer.Option(metavar="M", help="A flat seafloor's depth.")]
_Traces = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="Take the response from a simulation: a table of time_s, float_pressure, seafloor_uz, "
        "or given twice, SPECFEM2D's pressure and then its displacement.",
    ),
]
_Water = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="SPEED DENSITY", help="In m/s and kg/m³. Default: 1500 1020."),
]
_Crust = Annotated[
    tuple[float, float, float] | None,
    typer.Option(metavar="VP VS DENSITY", help="In m/s and kg/m³. Default: 3400 1963 2500."),
]


def _instrument(name: str | None) -> "PolesZeros":
    from seatime.dsp._poles import read_poles_zeros
    from seatime.mermaid._pressure import MERMAID, PASCALS

    if name is None:
        return MERMAID
    return PASCALS if name.lower() == "none" else read_poles_zeros(name)


def _media(water: tuple[float, float] | None, crust: tuple[float, float, float] | None) -> "Media":
    from seatime.mermaid import Media

    usual = astuple(Media())
    return Media(*(water or usual[:2]), *(crust or usual[2:]))


@command(mermaid, "convert")
def _convert(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="LOG and MER files.")], out: o.Out
) -> Result:
    """Decode raw files to SAC, miniSEED and GeoCSV, with corrected times and positions."""
    from seatime.mermaid import convert_floats
    from seatime.mermaid._convert import UNCORRECTED, record_row
    from seatime.report._figure import save
    from seatime.report._mermaid_figures import track_figure

    done = convert_floats(folder, out)
    for station in done.tracks:
        save(track_figure(done, station), out / f"{station}.track.png")
    rows = [record_row(record) for record in done.records]
    data = {
        "records": rows,
        "uncorrected": [record_row(record) for record in done.uncorrected],
        "dives": [
            {
                "station": clock.station,
                "start": format_time(clock.knots[0].instrument_ns),
                "drift_ppm": clock.drift_ppm,
            }
            for clock in done.clocks
        ],
        "problems": [vars(problem) for problem in done.problems],
    }
    text = table(rows, station="", start="", latitude=".5f", longitude=".5f", correction_s="+.4f")
    text += f"\n{len(rows)} records are in {out}."
    if done.uncorrected:
        text += (
            f" {len(done.uncorrected)} more, with the float's own time, are in {out / UNCORRECTED}."
        )
    return Result(data, text)


@command(mermaid, "pick")
def _pick(
    records: _Records,
    catalog: _Catalog = None,
    bathymetry: _Grid = None,
    response: _Instrument = None,
) -> Result:
    """Pick each record's onset, and find its earthquake in a catalog."""
    from seatime.earth import read_catalog
    from seatime.mermaid import pick_record
    from seatime.mermaid._picks import pick_row
    from seatime.mermaid._sac_file import sac_paths
    from seatime.tasks import Task

    given = read_catalog(catalog) if catalog else (), _instrument(response), bathymetry
    tasks = [Task(str(path), pick_record, (path, *given)) for path in sac_paths(records)]
    with o.running(1, None, None) as runner:
        rows = [pick_row(picked) for _, picked in runner.run("Picks", tasks)]
    matched = {"event_time": "", "distance_deg": ".1f", "phase": "", "residual_s": "+.2f"}
    text = table(
        rows,
        station="",
        pick_time="",
        sigma_s=".2f",
        onset_snr=".1f",
        **(matched if catalog else {}),
    )
    if any(row["residual_s"] is not None and not row["water_corrected"] for row in rows):
        warn("Where no seafloor is known, a residual is for a station on land. Give --bathymetry.")
    return o.with_failures(Result({"records": rows}, text), runner)


@command(mermaid, "band")
def _band(
    record: Annotated[Path, typer.Argument(metavar="SAC", help="A float's record.")],
    rule: _Rule = "IV",
    response: _Instrument = None,
    out: o.OptionalOut = None,
) -> Result:
    """Find the band in which a record's onset stands out best."""
    from seatime._tables import write_table
    from seatime.mermaid import pick_record

    picked = pick_record(record, instrument=_instrument(response))
    choice = picked.band(rule)
    if out:
        from seatime.report._figure import save
        from seatime.report._mermaid_band_figure import band_figure

        header = "low_hz", "high_hz", "passband_snr", "stopband_snr"
        columns = zip(*choice.bands_hz.T, choice.passband_snr, choice.stopband_snr, strict=True)
        write_table(out / "bands.csv", header, (dict(zip(header, c, strict=True)) for c in columns))
        save(band_figure(picked, choice), out / "band.png")
    data = {
        "band_hz": choice.band_hz,
        "snr": choice.snr,
        "stopband_snr": choice.stopband.snr,
        "broadband_snr": choice.broadband.snr,
        "rule": rule,
        "pick_time": format_time(picked.pick_ns),
    }
    low, high = choice.band_hz
    text = f"{low:.2f}-{high:.2f} Hz by rule {rule}, with an SNR of {choice.snr:.1f}."
    return Result(data, text)


@command(mermaid, "response")
def _response(
    profile: _Profile = None,
    water_depth: _WaterDepth = None,
    float_depth: Annotated[float | None, typer.Option(metavar="M", help="The float's.")] = None,
    incidence: Annotated[
        float | None, typer.Option(metavar="DEG", help="Of P in the crust, from the vertical.")
    ] = None,
    bathymetry: _Grid = None,
    at: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LAT LON", help="The float, on the grid.")
    ] = None,
    epicentre: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LAT LON", help="The earthquake.")
    ] = None,
    traces: _Traces = None,
    water: _Water = None,
    crust: _Crust = None,
    highest: Annotated[
        float, typer.Option(metavar="HZ", help="Solve for relief up to this.")
    ] = 2.0,
    out: o.OptionalOut = None,
) -> Result:
    """The pressure at a float for each metre that a plane P wave lifts the seafloor."""
    from seatime import mermaid as m
    from seatime._tables import write_table

    if sum(given is not None for given in (profile, water_depth, bathymetry, traces)) != 1:
        raise InputError("Give one of --profile, --water-depth, --bathymetry and --traces.")
    floor = m.read_profile(profile) if profile else None
    if bathymetry:
        if not (at and epicentre):
            raise InputError("--bathymetry needs --at and --epicentre.")
        floor = m.profile_from_grid(bathymetry, at, epicentre)
    if traces:
        found = m.response_from_traces(traces)
    elif float_depth is None or incidence is None:
        raise InputError("Give --float-depth and --incidence.")
    else:
        seafloor, media = floor or water_depth or 0.0, _media(water, crust)
        found = m.ocean_response(seafloor, float_depth, incidence, media, highest_hz=highest)
    if out:
        from seatime.report._figure import save
        from seatime.report._mermaid_figures import response_figure

        pairs = zip(found.lags_s.round(6), found.response_pa_per_m, strict=True)
        rows = ({"lag_s": lag, "response_pa_per_m": value} for lag, value in pairs)
        write_table(out / "response.csv", ("lag_s", "response_pa_per_m"), rows)
        save(response_figure(found, floor, float_depth), out / "response.png")
    text = (
        f"{len(found.lags_s)} samples {found.delta_s:g} s apart, from a lag of {found.start_s:g} s "
        f"({found.method}; estimated error {found.relative_error:.1%}). --json or --out gives them."
    )
    return Result(vars(found).copy(), text)


@command(mermaid, "residual")
def _residual(
    records: _Records,
    synthetic: Annotated[
        list[Path] | None,
        typer.Option(metavar="SAC_OR_DIR", help="Upward seafloor displacements, in metres."),
    ] = None,
    tensors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Moment tensors: NDK, CMTSOLUTION, QuakeML.")
    ] = None,
    database: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Instaseis, for --tensors. Default: ray theory."),
    ] = None,
    catalog: _Catalog = None,
    profile: _Profile = None,
    bathymetry: _Grid = None,
    water_depth: _WaterDepth = None,
    traces: _Traces = None,
    response: _Instrument = None,
    rule: _Rule = "IV",
    band: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LO HI", help="One band for all, in Hz.")
    ] = None,
    pulse: Annotated[
        Literal["brune", "gaussian", "impulse"],
        typer.Option(help="The moment rate, for --tensors."),
    ] = "brune",
    t_star: Annotated[float, typer.Option(metavar="S", help="Attenuation, in ray theory.")] = 1.0,
    water: _Water = None,
    crust: _Crust = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Measure travel-time residuals by correlating records with synthetics."""
    from seatime import mermaid as m
    from seatime.earth import read_catalog
    from seatime.mermaid._residuals import residual_row, write_residuals

    if database and not tensors:
        raise InputError("--database needs --tensors.")
    settings = m.ResidualSettings(
        instrument=_instrument(response),
        rule=rule,
        band_hz=band,
        media=_media(water, crust),
        profile=m.read_profile(profile) if profile else None,
        bathymetry=bathymetry,
        water_depth_m=water_depth,
        ocean=m.response_from_traces(traces) if traces else None,
        database=database,
        pulse=pulse,
        t_star_s=t_star,
    )
    sources = m.read_moment_tensors(tensors) if tensors else ()
    events = read_catalog(catalog) if catalog else ()
    # Over a flat floor a record takes less time than a process does to start.
    with o.running(jobs or (None if profile or bathymetry else 1), scheduler, out) as runner:
        found = m.measure_residuals(
            records, synthetic, tensors=sources, catalog=events, settings=settings, runner=runner
        )
    if out:
        write_residuals(out / "residuals.csv", found)
        _save_figures(found, out)
    rows = [residual_row(record) | {"band_hz": record.band_hz} for record in found.records]
    shown = [
        row | {"notes": ", ".join([*row["flags"], *(f"{cut} cut" for cut in row["failed_cuts"])])}
        for row in rows
    ]
    formats = {"snr": ".0f", "shift_s": "+.2f", "relative_percent": "+.2f", "correlation": ".2f"}
    text = table(shown, station="", low_hz=".2f", high_hz=".2f", **formats, synthetic="", notes="")
    text += (
        f"\n{sum(not r.failed_cuts for r in found.records)} of {len(rows)} pass the quality cuts."
    )
    return o.with_failures(Result({"records": rows}, text), runner)


def _save_figures(found: "Residuals", out: Path) -> None:
    from seatime.report._figure import save
    from seatime.report._mermaid_figures import histograms_figure, section_figure

    if found.records:
        save(histograms_figure(found), out / "histograms.png")
    for records in found.by_earthquake():
        first = to_datetime(min(record.pick_ns for record in records))
        save(section_figure(records), out / f"section_{first:%Y%m%dT%H%M%S}.png")
