"""The command line: arguments in, one call, result out.

A command imports its science inside its function, so that the deck's commands start at once.
"""

from seatime.cli import _bearing, _clock, _cruise, _deck, _drift, _mermaid, _quality, _sim
from seatime.cli._app import app

__all__ = ["main"]

_MODULES = (_cruise, _deck, _sim, _clock, _drift, _quality, _bearing, _mermaid)


def main() -> None:
    """Run the ``seatime`` command."""
    app(prog_name="seatime")
