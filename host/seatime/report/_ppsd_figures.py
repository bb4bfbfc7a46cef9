"""Figures of noise spectra."""

from matplotlib.figure import Figure

from seatime.quality import Ppsd
from seatime.report._figure import BLUE, new_figure, set_title


def ppsd_figure(result: Ppsd) -> Figure:
    """The median of one channel, in the band that holds 80 % of its hours."""
    figure, (axes,) = new_figure(5.0, 3.2)
    low, high = result.percentile_db(10), result.percentile_db(90)
    axes.fill_between(result.period_s, low, high, color=BLUE, alpha=0.25, linewidth=0)
    axes.semilogx(result.period_s, result.percentile_db(50), color=BLUE)
    set_title(axes, f"{result.channel}: {len(result.start_ns)} segments")
    axes.set(xlabel="Period (s)", ylabel=f"dB re 1 ({result.unit.replace('2', '²')})²/Hz")
    return figure
