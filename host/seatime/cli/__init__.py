"""The command line: it reads the arguments, calls the library and prints the result.

A command imports its science inside its function, so that the deck's commands start at once.
"""

import gc
import importlib
import os
import sys

import typer

from seatime.cli._common._app import app

__all__ = ["main"]

# In the order of --help. Importing the module of the same name registers each.
_COMMANDS = (
    *("demo", "init", "process"),
    *("ports", "flash", "unlock", "selftest", "status", "sync", "check", "arm", "pull"),
    *("measure", "amend", "clear", "table", "log", "gps", "sim"),
    *("clock", "correct", "verify"),
    *("ppsd", "availability", "deglitch", "denoise", "response"),
    *("drift", "station", "bearing", "mermaid"),
)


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
    """The application with the ``wanted`` command alone, so that it starts at once, or with all."""
    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        importlib.import_module(f"{__name__}._{name}")
    return app
