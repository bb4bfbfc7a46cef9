"""``seatime correct``."""

from typing import Annotated, Any

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.errors import InputError


def _choice(name: str, choices: str, text: str) -> Any:
    return typer.Option(name, metavar=choices, help=text)


_FORMAT = _choice("--format", "same|mseed2|mseed3", "By default miniSEED keeps its version.")
_LAYOUT = _choice("--layout", "mirror|sds", "The input's own folders and names, or an SDS archive.")
_IF_CORRECTED = _choice(
    "--if-corrected", "refuse|keep|again", "What to do with records that are corrected already."
)
_CHECKSUM = _choice("--checksum", "crc32|sha256", "For corrections.json. SHA-256 is much slower.")
_EXTRAPOLATE = typer.Option("--extrapolate", help="Also take data that lie outside the syncs.")
_RESAMPLE = typer.Option("--resample", help="Move the samples onto a regular UTC grid.")
_RATE = typer.Option(metavar="HZ", help="Resample, to this rate and not the channel's own.")
_VERIFY = typer.Option("--verify", help="Decode every record, and leave out those that fail.")
_AUDIO_ID = typer.Option(metavar="NET.STA.LOC.CHA", help="The channel of WAV and FLAC files.")
_JOBS = typer.Option(
    metavar="N", help="Processes. Default: 1, or one a core to resample or convert."
)


@command(app, "correct", "Clock")
def _correct(
    data: o.Data,
    out: o.Out,
    clock: o.ClockSources = None,
    inventory: o.Inventory = None,
    start: o.Start = None,
    end: o.End = None,
    output_format: Annotated[str, _FORMAT] = "same",
    layout: Annotated[str, _LAYOUT] = "mirror",
    resample: Annotated[bool, _RESAMPLE] = False,
    rate: Annotated[float | None, _RATE] = None,
    if_corrected: Annotated[str, _IF_CORRECTED] = "refuse",
    extrapolate: Annotated[bool, _EXTRAPOLATE] = False,
    verify: Annotated[bool, _VERIFY] = False,
    checksum: Annotated[str, _CHECKSUM] = "crc32",
    audio_id: Annotated[str | None, _AUDIO_ID] = None,
    jobs: Annotated[int | None, _JOBS] = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Write the data with their times in UTC, as the FDSN marine standard says."""
    from seatime.recording import CorrectionSettings, clocks_for, correct

    words = {"format": output_format, "layout": layout, "if_corrected": if_corrected}
    words["checksum"] = checksum
    chosen: dict[str, Any] = {key: word.lower() for key, word in words.items()}
    settings = CorrectionSettings(
        **chosen,
        extrapolate=extrapolate,
        resample=resample or rate is not None,
        rate_hz=rate,
        verify=verify,
        audio_id=audio_id,
    )
    start_ns, end_ns = o.time_option("--start", start), o.time_option("--end", end)
    clocks = clocks_for(data, clock or ())
    if jobs is None and not (settings.resample or verify or settings.format != "same"):
        jobs = 1  # one process keeps a disk busy, and more only make it seek
    with o.running(jobs, scheduler, out) as runner:
        done = correct(
            data,
            clocks,
            out,
            settings,
            start_ns=start_ns,
            end_ns=end_ns,
            inventory=inventory,
            runner=runner,
        )
    if not done.outputs and not runner.failed and not done.repeats:
        raise InputError("There are no samples between --start and --end.")
    files, largest_s = len(done.outputs), done.max_correction_s
    text = f"{_count(done.records, 'record')} in {_count(files, 'file')} in {out}"
    text += f", moved by up to {largest_s:.4f} s." if done.corrected else ", none of them moved."
    answer = {"files": files, "records": done.records, "max_correction_s": largest_s}
    answer |= {
        key: getattr(done, key)
        for key in ("corrected", "not_measured", "kept", "repeats", "set_aside")
    }
    return o.with_failures(Result(answer, text if files else ""), runner)


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"
