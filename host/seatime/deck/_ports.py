"""Finding instruments among the computer's serial ports."""

from collections.abc import Iterable
from dataclasses import dataclass

from seatime.deck._link import LineLostError, Link
from seatime.errors import DeviceError

_MICROPYTHON_VENDORS = (0x2E8A, 0xF055, 0x303A)  # Raspberry Pi, MicroPython, Espressif
_ANSWER_S = 2.0


@dataclass(frozen=True)
class Port:
    """A serial port. ``unit`` is None unless an instrument answered on it."""

    port: str
    description: str
    note: str
    unit: str | None = None
    station: str | None = None
    version: str | None = None


def ports(also: Iterable[str] = (), *, ask_all: bool = False) -> list[Port]:
    """List the serial ports, and ask who is there on those of MicroPython boards and on ``also``.

    The others may lead to a ship's own gear, and are left alone unless ``ask_all``.
    """
    from concurrent.futures import ThreadPoolExecutor

    from serial.tools.list_ports import comports

    found = {
        info.device: (info.description, ask_all or info.vid in _MICROPYTHON_VENDORS)
        for info in sorted(comports(), key=lambda info: info.device)
    }
    for name in also:
        found[name] = found.get(name, ("", True))[0], True
    with ThreadPoolExecutor(16) as pool:
        return list(pool.map(lambda name: _look(name, *found[name]), found))


def _look(name: str, description: str, ask: bool) -> Port:
    if not ask:
        return Port(name, description, "not asked")
    try:
        with Link(name, _ANSWER_S) as link:
            hello = link.hello
    except LineLostError:
        return Port(name, description, "no answer")
    except DeviceError as error:
        return Port(name, description, str(error).removeprefix(f"{name}: "))
    note = hello["clock"].replace("_", " ")
    station = hello["station"].rpartition(".")[2] or None
    return Port(name, description, note, hello["unit"], station, hello["version"])
