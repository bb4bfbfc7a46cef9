"""``seatime drift noise``."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from seatime._times import format_time
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import counts, table
from seatime.cli._drift._common import (
    Channel,
    MinDays,
    MinPairs,
    StackDays,
    drift,
    option,
    places_of,
    velocity_of,
    without_none,
)
from seatime.errors import InputError, warn

if TYPE_CHECKING:
    from seatime.drift import NoiseTiming, Stacks


@command(drift, "noise")
def _noise(
    band: Annotated[tuple[float, float], option("LO HI", "In Hz.")],
    velocity: Annotated[str, option("M_S", "The phase velocity, or a table of it by frequency.")],
    data: o.OptionalData = None,
    stacks: Annotated[Path | None, option("DIR", "Stacks, in place of DATA.")] = None,
    stations: o.Stations = None,
    method: Annotated[str, option("M", "ols, wls, wls-mean or illumination.")] = "illumination",
    inventory: o.Inventory = None,
    stack_days: StackDays = None,
    min_days: MinDays = None,
    min_pairs: MinPairs = None,
    min_snr: Annotated[float | None, option("RATIO", "Of both arrivals. Default: 5.")] = None,
    min_wavelengths: Annotated[float | None, option("N", "Between a pair. Default: 1.")] = None,
    max_skew: Annotated[float | None, option("S", "How far to search. Default: 60.")] = None,
    measure: Annotated[str, option("WHAT", "The whole wave, or the paper's one period.")] = "wave",
    frequencies: Annotated[
        tuple[float, float, float] | None,
        option("LO HI STEP", "Centre frequencies to step through."),
    ] = None,
    start_from: Annotated[
        list[Path] | None, option("SOURCE", "Clocks to start from; they are not applied.")
    ] = None,
    teleseism: Annotated[str | None, option("TIME", "Start from the beam of this arrival.")] = None,
    channel: Channel = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Find each station's skew and drift from the symmetry of noise correlations."""
    from seatime import drift as science
    from seatime.clock import Clocks, read_clocks
    from seatime.dsp import check_band

    if bool(data) == bool(stacks):
        raise InputError("Give either DATA or --stacks DIR.")
    if stacks and (teleseism or channel):
        raise InputError("--teleseism and --channel need DATA: stacks hold no waveforms.")
    settings = science.NoiseSettings(
        band_hz=band,
        velocity_m_s=velocity_of(velocity),
        method=method,
        window=measure,
        min_pairs=min_pairs,
        frequencies_hz=frequencies,
        **without_none(min_snr=min_snr, min_wavelengths=min_wavelengths, max_skew_s=max_skew),
        **without_none(min_days=min_days if stacks else None),
    )
    places, responses = places_of(stations, inventory)
    known = list(read_clocks(start_from)) if start_from else []
    with o.running(jobs, scheduler, out) as runner, ExitStack() as cleanup:
        if stacks:
            found = _stored(stacks, start, end, stack_days)
            given = read_clocks(clock) if clock else Clocks()
        else:
            recording = o.open_recording(data or [], clock, start, end, runner)
            check_band(band, max(one.rate_hz for one in recording.channels.values()))
            places, given = {**recording.stations, **places}, recording.clocks
            if (time_ns := o.time_option("--teleseism", teleseism)) is not None:
                beam = science.beam_clocks(recording, places, time_ns)
                known += [c for c in beam if not Clocks(tuple(known)).of(c.station)]
            folder = out / "stacks" if out else cleanup.enter_context(tempfile.TemporaryDirectory())
            how = settings.correlation(stack_days=stack_days, min_days=min_days, channel=channel)
            found = science.correlate(recording, places, folder, responses, how, runner=runner)
        known += [c for c in given if not Clocks(tuple(known)).of(c.station)]
        if len(found.applied):
            warn(
                "The data were timed by a clock before they were correlated, so skew_s and "
                "drift_ppm are the errors that it left. The saved clocks are whole."
            )
        result = science.time_from_noise(
            found, places, settings, clocks=Clocks(tuple(known)), runner=runner
        )
    return o.with_failures(_reported(result, out), runner)


def _stored(folder: Path, start: str | None, end: str | None, stack_days: float | None) -> "Stacks":
    from seatime.drift import read_stacks

    if stack_days is not None:
        warn("--stack-days has no effect on stacks that are already made.")
    return read_stacks(folder).between(o.time_option("--start", start), o.time_option("--end", end))


def _reported(result: "NoiseTiming", out: Path | None) -> Result:
    from seatime.drift import save_timing, station_row

    if out:
        from seatime.report import noise_figures, save

        save_timing(result, out)
        for name, figure in noise_figures(result):
            save(figure, out / f"{name}.png")
    rows = [station_row(timing) for timing in result.stations]
    epoch = format_time(result.epoch_ns)
    shown = (row | {"note": _note(row)} for row in rows)
    formats = {
        "skew_s": "+.4f",
        "skew_sigma_s": ".4f",
        "drift_ppm": "+.4f",
        "drift_sigma_ppm": ".4f",
    }
    text = f"Skews at {epoch}:\n{table(shown, station='', **formats, pairs='d', note='')}"
    data = {
        "epoch": epoch,
        "method": result.method,
        "relative": any(timing.relative_to for timing in result.stations),
        "stations": rows,
        "harmonics": result.harmonics,
        "rejected": result.rejected,
    }
    return Result(data, f"{text}\nRejected: {counts(result.rejected)}.")


def _note(row: dict[str, Any]) -> str:
    notes = [
        "reference" * row["reference"],
        row["relative_to"] and f"relative to {row['relative_to']}",
        "not determined" * (row["skew_s"] is None and row["drift_ppm"] is None),
        "reversed polarity" * row["reversed_polarity"],
        "phase error" * bool(row["frequency"] and row["frequency"]["varies"]),
        *dict.fromkeys(event["kind"] for event in row["events"]),
    ]
    return ", ".join(filter(None, notes))
