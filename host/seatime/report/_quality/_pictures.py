"""The figures of each result of `quality`: the same files for a command and for `process`."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from seatime._files import file_name
from seatime._times import DAY_NS
from seatime.quality import (
    BANDS_S,
    PPSD_SUFFIX,
    Availability,
    BandLevels,
    Deglitched,
    Denoised,
    Health,
    Ppsd,
    read_ppsd,
)
from seatime.report._page import Picture
from seatime.report._quality._availability import availability_figure, health_figure
from seatime.report._quality._cleaning import denoise_figure, glitch_figure
from seatime.report._quality._ppsd import daily_figure, levels_figure, ppsd_figure

_DAYS_WORTH_A_FIGURE = 5
_STATIONS_WORTH_A_BOX_PLOT = 3


def ppsd_pictures(result: Ppsd, folder: Path) -> list[Picture]:
    """The PPSD and its daily medians, of a result that is stored in ``folder``."""
    name, hours = file_name(result.channel), result.start_ns
    content = hashlib.sha256(result.psd_db.tobytes() + hours.tobytes()).hexdigest()
    stored = folder.absolute() / f"{name}{PPSD_SUFFIX}", f"{content} {result.unit} {result.skipped}"
    long = len(hours) > 0 and hours[-1] - hours[0] > _DAYS_WORTH_A_FIGURE * DAY_NS
    return [
        Picture(
            f"{result.channel}: {what}.",
            _from_file,
            (draw, *stored),
            folder.absolute() / file,
            shown,
        )
        for what, draw, file, shown in (
            ("how often each noise level occurs", ppsd_figure, f"{name}.png", len(hours) > 0),
            ("each day's median", daily_figure, f"{name}.daily.png", bool(long)),
        )
    ]


def _from_file(draw: Callable[[Ppsd], Figure], path: Path, _content: str) -> Figure:
    """A network's spectra do not fit in memory together. The content tells a rerun of a change."""
    return draw(read_ppsd(path))


def levels_pictures(levels: list[BandLevels], folder: Path) -> list[Picture]:
    """The box plots of all stations in each band."""
    stations = {one.channel.rsplit(".", 2)[0] for one in levels}
    return [
        Picture(
            f"Noise from {low:g} to {high:g} s.",
            levels_figure,
            (levels, band),
            folder.absolute() / f"levels_{low:g}-{high:g}s.png",
            len(stations) >= _STATIONS_WORTH_A_BOX_PLOT,
        )
        for band, (low, high) in enumerate(BANDS_S if levels else ())
    ]


def availability_picture(timelines: list[Availability], folder: Path) -> Picture:
    """The timelines of all channels."""
    path = folder.absolute() / "availability.png"
    return Picture("What each channel recorded.", availability_figure, (timelines,), path)


def health_picture(state: Health, timelines: Sequence[Availability], folder: Path) -> Picture:
    """An instrument's log over the timelines of its own channels."""
    own = [
        one
        for one in timelines
        if one.channel.split(".")[1] == state.station
        and state.network in (None, "", one.channel.split(".")[0])
    ]
    shared = len({t.channel.split(".")[0] for t in timelines if f".{state.station}." in t.channel})
    name = f"{state.network}.{state.station}" if shared > 1 and state.network else state.station
    path = folder.absolute() / f"{file_name(name or 'log')}.health.png"
    return Picture("The instrument's log, over its data.", health_figure, (state, own), path)


def glitch_picture(result: Deglitched, folder: Path) -> Picture:
    """A typical pulse of a channel in which some were found."""
    times = "at the logged times" if result.logged else f"every {result.period_s or 0:.1f} s"
    caption = f"{result.channel}: {len(result.time_ns)} glitches {times}"
    caption += f", down by {result.reduction_db:.0f} dB."
    path = folder.absolute() / f"{file_name(result.channel)}.glitch.png"
    return Picture(caption, glitch_figure, (result,), path)


def denoise_picture(result: Denoised, folder: Path) -> Picture:
    """A vertical's spectrum before and after."""
    caption = f"{result.channel}: {result.reduction_db:.1f} dB less noise at 20-100 s."
    path = folder.absolute() / f"{file_name(result.channel)}.denoise.png"
    return Picture(caption, denoise_figure, (result,), path)
