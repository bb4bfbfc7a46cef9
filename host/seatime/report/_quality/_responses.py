"""Bode plots (after Stähler et al. 2016, Figs. 4 and 5)."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from seatime.quality import ResponseCurve
from seatime.report._figure import COLOURS, new_figure, set_title

_MOST_LABELS = 8


def bode_figure(curves: Iterable[ResponseCurve]) -> Figure:
    """Gain and phase, in a column for each input unit. Channels with the same curve share one."""
    columns: dict[str, list[list[ResponseCurve]]] = defaultdict(list)
    for curve in curves:
        groups = columns[curve.unit]
        same = (g for g in groups if np.allclose(g[0].values, curve.values, rtol=1e-3, atol=0))
        if (group := next(same, None)) is None:
            groups.append([curve])
        else:
            group.append(curve)
    count = max(len(columns), 1)
    options = {"sharex": "col", "height_ratios": [3, 2]}
    figure, axes = new_figure(1.5 + 3.5 * count, 4.2, 2, count, **options)
    for gain, phase, (unit, groups) in zip(axes, axes[count:], columns.items(), strict=False):
        for (curve, *others), colour in zip(groups, cycle(COLOURS)):
            label = curve.channel + (f" and {len(others)} more" if others else "")
            size = np.abs(curve.values)
            gain.loglog(curve.frequency_hz, size, color=colour, linewidth=1.2, label=label)
            gain.axvline(curve.frequency_hz[-1], color=colour, linestyle=":", linewidth=0.8)
            degrees = np.angle(curve.values, deg=True)
            degrees[1:][np.abs(np.diff(degrees)) > 180] = np.nan  # no line across a wrap
            phase.semilogx(curve.frequency_hz, degrees, color=colour, linewidth=1.2)
        peaks = [np.nanmax(np.abs(group[0].values)) for group in groups]
        if min(peaks) > 0:
            gain.set_ylim(min(peaks) / 1e4, max(peaks) * 3)
        set_title(gain, f"Counts per {unit.replace('s2', 's²')}")
        if len(groups) <= _MOST_LABELS:
            for text in gain.legend(fontsize=7, loc="lower center", frameon=False).get_texts():
                text.set_parse_math(False)
        phase.set(xlabel="Frequency (Hz)", ylim=(-190, 190), yticks=range(-180, 181, 90))
    for panel in axes:
        panel.minorticks_off()  # hundreds of them would take most of the time to draw
    axes[0].set_ylabel("Gain")
    axes[count].set_ylabel("Phase (°)")
    return figure
