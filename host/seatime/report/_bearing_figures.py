"""Figures of bearings."""

from matplotlib.figure import Figure

from seatime.bearing import Track
from seatime.report._figure import as_dates, new_figure, set_title, time_axis


def track_figure(name: str, result: Track) -> Figure:
    """Back-azimuth against time, coloured by correlation."""
    figure, (axes,) = new_figure()
    found = result.detections
    times = as_dates([detection.time_ns for detection in found])
    bearings = [detection.back_azimuth_deg for detection in found]
    dots = axes.scatter(times, bearings, 12, [d.correlation for d in found], vmin=0.3, vmax=1)
    figure.colorbar(dots, label="Correlation")
    set_title(axes, f"{name}: {len(found)} detections")
    axes.set(ylabel="Back-azimuth (°)", ylim=(0, 360), yticks=range(0, 361, 90))
    time_axis(axes)
    return figure
