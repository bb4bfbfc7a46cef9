"""``seatime sim``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from seatime._files import to_json
from seatime._times import to_datetime
from seatime.cli._common._app import app, command
from seatime.cli._common._options import time_option
from seatime.errors import InputError, warn


@command(app, "sim", "Deck")
def _sim(
    state: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder that keeps the board's flash and clock.")
    ],
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="The UTC time at which a new board starts. By default it is now."
        ),
    ] = None,
    drift_ppm: Annotated[
        float | None, typer.Option(help="How fast the clock drifts. By default the seed chooses.")
    ] = None,
    ppm_per_c: Annotated[
        float, typer.Option(help="How the drift changes for each degree above 20 °C.")
    ] = 0.0,
    ageing_ppm_per_year: Annotated[
        float, typer.Option(help="How the drift changes with age.")
    ] = 0.0,
    seed: Annotated[int, typer.Option(help="Chooses the random crystal, delays and drift.")] = 0,
    nmea: Annotated[Path | None, typer.Option(help="A receiver's capture to replay.")] = None,
    runtime: Annotated[
        str | None, typer.Option(help="What runs the firmware: micropython or cpython.")
    ] = None,
    config: Annotated[Path | None, typer.Option(help="The board's seatime.json.")] = None,
    main: Annotated[Path | None, typer.Option(help="A logger's program, as main.py.")] = None,
    blank: Annotated[bool, typer.Option("--blank", help="Start with no firmware.")] = False,
    image: Annotated[
        Path | None,
        typer.Option(metavar="UF2", help="Run this Pico MicroPython on an emulated RP2040."),
    ] = None,
    socket: Annotated[
        bool,
        typer.Option("--socket", help="Give a local socket:// address instead of a serial port."),
    ] = False,
) -> None:
    """Run the firmware on a simulated instrument, steered from standard input."""
    from seatime.deck import read_settings
    from seatime_sim import Scenario, Simulator, SimulatorError

    start_ns = time_option("--start", start)
    scenario = Scenario(
        start=None if start_ns is None else to_datetime(start_ns),
        seed=seed,
        drift_ppm=drift_ppm,
        ppm_per_c=ppm_per_c,
        ageing_ppm_per_year=ageing_ppm_per_year,
        nmea=nmea,
        runtime=runtime,
        config=read_settings(config) if config else None,
        main=main,
        blank=blank,
        image=image,
    )
    try:
        simulator = Simulator(state, scenario, socket=socket)
    except SimulatorError as error:
        raise InputError(str(error)) from error
    with simulator:
        print(to_json({"port": simulator.port, "runtime": simulator.runtime}), flush=True)
        for line in filter(None, map(str.strip, sys.stdin)):
            try:
                answer = simulator.control(line)
            except SimulatorError as error:
                answer = {"error": str(error)}
            while simulator.crashes:
                warn(f"main.py ended with {simulator.crashes.pop(0)}")
            print(to_json(answer), flush=True)
            if line == "quit":
                break
