"""Commands on instrument responses."""

import io
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from seatime._files import write_bytes
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command, group
from seatime.cli._common._text import table
from seatime.errors import InputError

_responses = group("response", "Build, check and draw instrument responses.", "Data quality")
_File = Annotated[Path, typer.Argument(metavar="FILE", help="StationXML or SAC poles and zeros.")]


@command(_responses, "check")
def _check(file: _File, out: o.OptionalOut = None) -> Result:
    """Find mistyped poles, bad gains, and wrong units or dips."""
    from seatime._tables import write_table

    problems, text = _problems(file)
    if out:
        write_table(out / "problems.csv", ["channel", "problem"], problems)
        _draw(file, out)
    return Result({"problems": problems}, text)


@command(_responses, "plot")
def _plot(file: _File, out: o.Out) -> Result:
    """Draw a Bode plot for each station."""
    files = _draw(file, out)
    if not files:
        raise InputError(f"{file}: has no response that can be drawn.")
    return Result({"files": files}, "\n".join(map(str, files)))


@command(_responses, "build")
def _build(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="NETWORK.toml", help="The stations, with their sensors and recorders."
        ),
    ],
    out: o.Out,
) -> Result:
    """Write StationXML from poles, zeros, gains and filters, or from presets."""
    from seatime.quality import build_inventory

    inventory, buffer = build_inventory(file), io.BytesIO()
    inventory.write(buffer, format="STATIONXML")
    write_bytes(out / "stations.xml", buffer.getvalue())
    _draw(inventory, out)
    problems, text = _problems(inventory)
    answer = {"file": out / "stations.xml", "problems": problems}
    return Result(answer, f"Wrote {out / 'stations.xml'}.\n{text}")


@command(_responses, "presets")
def _presets() -> Result:
    """List the sensors and loggers that `build` knows by name."""
    from seatime.quality import LOGGERS, SENSORS

    sensors = [
        {"name": name, "description": s.description, "unit": s.unit, "sensitivity": s.sensitivity}
        for name, s in SENSORS.items()
    ]
    loggers = [
        {"name": name, "description": one.description, "counts_per_v": one.counts_per_v}
        for name, one in LOGGERS.items()
    ]
    text = table(sensors, name="", sensitivity=".5g", unit="", description="")
    text += "\n\n" + table(loggers, name="", counts_per_v=".0f", description="")
    return Result({"sensors": sensors, "loggers": loggers}, text)


def _problems(source: Any) -> tuple[list[dict[str, Any]], str]:
    from seatime.quality import check_response

    problems = check_response(source)
    text = "\n".join(f"{one.channel}: {one.problem}" for one in problems)
    return [asdict(one) for one in problems], text or "No problem found."


def _draw(source: Any, out: Path) -> list[Path]:
    from seatime.quality import response_curves
    from seatime.report import save_figures

    return save_figures(response_curves(source), out)
