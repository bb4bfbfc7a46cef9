"""The command line: arguments in, one call, result out.

A command imports its science inside its function, so that the deck's commands start at once.
"""

import gc
import importlib
import os
import pkgutil
import sys

import typer

from seatime.cli._app import app

__all__ = ["main"]

_PANELS = ("Whole cruise", "Deck", "Clock", "Data quality", "Methods")


def main() -> None:
    """Run the ``seatime`` command."""
    # Work is spread over processes, and idle BLAS threads only spin beside them.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    try:
        _load(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="seatime")
    finally:
        gc.freeze()  # and there is no need to collect on the way out


def _load(wanted: str | None = None) -> typer.Typer:
    """Importing a module registers its commands. Those that must start at once load alone."""
    importlib.import_module(f"{__name__}.{'_clock' if wanted == 'correct' else '_deck'}")
    if wanted not in {command.name for command in app.registered_commands}:
        for module in pkgutil.iter_modules(__path__):
            importlib.import_module(f"{__name__}.{module.name}")
        order = {panel: place for place, panel in enumerate(_PANELS)}
        app.registered_commands.sort(key=lambda c: order.get(c.rich_help_panel or "", len(order)))
    return app
