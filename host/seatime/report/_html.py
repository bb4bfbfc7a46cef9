"""The report: one HTML file that needs nothing else."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2
from matplotlib.figure import Figure

from seatime import __version__
from seatime.report._figure import png


def render(summary: Mapping[str, Any], figures: Mapping[str, Sequence[Figure]]) -> str:
    """The page for a cruise's summary, with ``figures`` under their headings."""
    loader = jinja2.PackageLoader("seatime.report")
    environment = jinja2.Environment(loader=loader, autoescape=True)
    images = {
        heading: [base64.b64encode(png(figure)).decode() for figure in group]
        for heading, group in figures.items()
    }
    return environment.get_template("report.html").render(
        summary, images=images, version=__version__
    )
