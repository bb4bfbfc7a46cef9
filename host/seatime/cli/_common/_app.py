"""What every command shares: --json, --debug, warnings, errors and the exit status."""

import functools
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from seatime import __version__
from seatime._files import to_json
from seatime.cli._common._help import PlainHelp
from seatime.cli._common._reading import Reading
from seatime.cli._common._settings import Options, RepeatedBands, parameter
from seatime.errors import SeatimeError, collected_warnings

_INTERRUPTED = 130

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@dataclass(frozen=True)
class Result:
    """A command's answer, as the JSON object and as text for a person."""

    data: dict[str, Any]
    text: str
    exit_status: int = 0


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"seatime {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", hidden=True)] = False,
    debug: Annotated[bool, typer.Option("--debug", hidden=True)] = False,
) -> None:
    """Clock keeping for ocean-bottom instruments, from the deck to the data centre."""
    context.obj = {"as_json": as_json, "debug": debug}


def group(name: str, summary: str, panel: str) -> typer.Typer:
    """A family of commands, such as ``seatime bearing ...``."""
    family = typer.Typer(no_args_is_help=True, help=summary)
    app.add_typer(family, name=name, rich_help_panel=panel)
    return family


_COMMON = (
    parameter(
        "as_json", Annotated[bool, typer.Option("--json", help="Print one JSON object.")], False
    ),
    parameter(
        "debug",
        Annotated[bool, typer.Option("--debug", help="Show where in the code an error arose.")],
        False,
    ),
    parameter("context", typer.Context, None),
)


def command(
    parent: typer.Typer, name: str, panel: str | None = None, **more: Any
) -> Callable[[Callable[..., Result | None]], None]:
    """Register a function as a command. One that returns None has printed its own output."""

    def register(function: Callable[..., Result | None]) -> None:
        own = inspect.signature(function).parameters
        settings = {key: found for key, one in own.items() if (found := Options.of(one))}
        fields = [one.name for found in settings.values() for one in found.settings.values()]
        reading = Reading([*own, *fields])

        @functools.wraps(function)
        def run(*, as_json: bool, debug: bool, context: typer.Context, **arguments: Any) -> None:
            as_json, debug = as_json or context.obj["as_json"], debug or context.obj["debug"]

            def call() -> Result | None:
                with reading.in_force(arguments):
                    made = {key: options.made(arguments) for key, options in settings.items()}
                    return function(**arguments, **made)

            raise typer.Exit(_execute(call, as_json, debug))

        parameters, taken = [one for key, one in own.items() if key not in settings], set[str]()
        for options in settings.values():
            parameters += options.parameters(taken)
            more.update({"cls": RepeatedBands} if options.repeats_pairs else {})
        parameters += [*reading.parameters(), *_COMMON]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        parent.command(name, rich_help_panel=panel, **{"cls": PlainHelp, **more})(run)

    return register


def _execute(call: Callable[[], Result | None], as_json: bool, debug: bool) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # an old console must not turn a µ into a crash
            stream.reconfigure(errors="replace")
    with collected_warnings(lambda text: print(f"Warning: {text}", file=sys.stderr)) as messages:
        try:
            result = call()
        except (Exception, KeyboardInterrupt) as error:
            if debug:
                raise
            message, status = _explain(error)
            print(f"Error: {message}", file=sys.stderr)
            result = Result({"error": message}, "", status)
    if result is None:
        return 0
    if as_json:
        print(to_json(result.data | {"warnings": messages}))
    elif result.text:
        print(result.text)
    return result.exit_status


def _explain(error: BaseException) -> tuple[str, int]:
    if isinstance(error, SeatimeError):
        return str(error), error.exit_status
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted. Run the command again to go on.", _INTERRUPTED
    if isinstance(error, OSError):
        return str(error), 1
    return f"A fault in seatime: {type(error).__name__}: {error}. --debug shows where.", 1
