"""Figures of clocks."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from seatime.clock import Clock
from seatime.report._figure import BLUE, as_dates, new_figure, set_title, time_axis


def clock_figure(clocks: Sequence[Clock]) -> Figure:
    """The drift of one station's measured clocks, with their knots."""
    figure, (axes,) = new_figure(5.0, 3.2)
    for clock in clocks:
        if clock.measured and clock.span_ns:
            times = np.linspace(*clock.span_ns, 200).astype(np.int64)
            axes.plot(as_dates(times), clock.drift_s(times), color=BLUE)
            knots = as_dates([knot.instrument_ns for knot in clock.knots])
            axes.plot(knots, [knot.skew_s for knot in clock.knots], "o", color=BLUE)
    set_title(axes, f"{clocks[0].station}: clock, leap seconds removed")
    axes.set_ylabel("Instrument ahead of UTC (s)")
    time_axis(axes)
    return figure
