"""Data before and after cleaning."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator
from scipy import ndimage

from seatime.quality import DENOISE_BAND_S, Deglitched, Denoised
from seatime.report._figure import BLUE, GREY, ORANGE, quick_figure, set_title

_SMOOTHING = 4.0  # samples at about 1 Hz: takes out the microseism, and keeps 30 s and longer


def glitch_figure(result: Deglitched) -> Figure:
    """A typical pulse before and after its removal: as recorded, and without the microseism."""
    figure, (whole, smooth) = quick_figure(ratios=(1, 1))
    if result.example is None:
        set_title(whole, f"{result.channel}: {len(result.time_ns) or 'no'} pulses found")
        return figure
    seconds, before, after = result.example
    set_title(
        whole, f"{result.channel}: {len(result.time_ns)} pulses, −{result.reduction_db:.0f} dB"
    )
    for values, colour, label in ((before, ORANGE, "Before"), (after, BLUE, "After")):
        level = values - np.median(after)
        whole.plot(seconds, level, color=colour, linewidth=0.4)
        slow = ndimage.gaussian_filter1d(level, _SMOOTHING)
        smooth.plot(seconds, slow, color=colour, linewidth=1, label=label)
    whole.set(ylabel="Data", xlim=seconds[[0, -1]])
    smooth.set(xlabel="Seconds from the pulse", ylabel="Low-passed")
    smooth.legend(fontsize=8, frameon=False, ncols=2, loc="upper right")
    return figure


def denoise_figure(result: Denoised) -> Figure:
    """The vertical's median spectrum before and after, and the gain."""
    figure, (levels, gain) = quick_figure(ratios=(2, 1))
    tilt = "no clear tilt" if result.tilt_deg is None else f"tilt {result.tilt_deg:.2f}°"
    set_title(levels, f"{result.channel}: {result.reduction_db:.1f} dB gained, {tilt}")
    shown = result.period_s > 1.25 * result.period_s.min()
    period_s, before, after = (
        x[shown] for x in (result.period_s, result.before_db, result.after_db)
    )
    levels.semilogx(period_s, before, color=ORANGE, linewidth=1, label="Before")
    levels.semilogx(period_s, after, color=BLUE, linewidth=1, label="After")
    levels.set(ylabel="dB re 1 unit²/Hz", xlim=(period_s.min(), period_s.max()))
    levels.legend(fontsize=8, frameon=False, loc="upper center", ncols=2)
    levels.xaxis.set_major_formatter("{x:g}")
    levels.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    levels.xaxis.set_minor_locator(NullLocator())
    gain.axvspan(*DENOISE_BAND_S, color=GREY, alpha=0.12, linewidth=0)
    gain.fill_between(period_s, before - after, color=BLUE, alpha=0.6, linewidth=0)
    gain.set(xlabel="Period (s)", ylabel="Gain (dB)")
    return figure
