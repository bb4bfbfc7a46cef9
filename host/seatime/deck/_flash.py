"""Installing the firmware, so that a power cut at any point leaves the old one or the new.

The packages are written and verified in a staging folder. One rename makes that the folder that
main.py puts first on the path. From there they are moved over the old packages.
"""

import contextlib
import json
import subprocess
import tempfile
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from seatime._files import PathLike
from seatime.deck._board import Board
from seatime.deck._link import LineLostError, Link, Progress
from seatime.deck._micropython import known_hang
from seatime.deck._settings import read_settings
from seatime.errors import DeviceError, warn
from seatime_shared import VERSION, layout

_STAGE = "seatime.stage"
_FIRMWARE_ANSWER_S = 2.0
_BOOT_S = 15.0
_COMPUTERS = ("linux", "darwin", "win32")  # where a soft reset ends the interpreter
_MOVE = f"""
if exists({layout.NEXT!r}):
    for name in os.listdir({layout.NEXT!r}):
        remove(name)
        os.rename({layout.NEXT!r} + "/" + name, name)
    os.rmdir({layout.NEXT!r})
"""


@dataclass(frozen=True)
class Flash:
    """The files that are now on the board, verified, and the firmware's version."""

    files: tuple[str, ...]
    version: str
    compiled: bool


def flash(
    port: str,
    *,
    config: PathLike | None = None,
    source: bool = False,
    replace_main: bool = False,
    progress: Progress | None = None,
) -> Flash:
    """Install the firmware on a board that runs MicroPython. Its log and its clock are untouched.

    The files are compiled to .mpy if the board can load ours, unless ``source``. ``config`` becomes
    the board's seatime.json. Another program's main.py stays, unless ``replace_main``.
    """
    settings = None if config is None else json.dumps(read_settings(config)).encode()
    with contextlib.suppress(LineLostError):  # there is no firmware yet, or only a prompt
        unlock(port, silence_s=_FIRMWARE_ANSWER_S)
    with Board(port) as board:
        restart = board.value("sys.platform") not in _COMPUTERS
        if restart and (hang := known_hang(board.value("sys.implementation.version[:3]"))):
            warn(f"{hang} `seatime arm` refuses this version.")
        try:
            files = _firmware(
                0 if source else board.value("getattr(sys.implementation, '_mpy', 0)")
            )
            _install(board, files, progress)
            names = list(files)
            if settings is not None:
                board.replace(layout.CONFIG, settings)
                names.append(layout.CONFIG)
            ours = _install_main(board, replace_main)
        finally:
            board.leave(restart)
    if ours and restart:
        _await_firmware(port)
    compiled = any(name.endswith(".mpy") for name in names)
    return Flash((*names, *(["main.py"] if ours else [])), VERSION, compiled)


def unlock(port: str, *, silence_s: float | None = None) -> None:
    """Let Ctrl-C stop the firmware for the next 10 s, so that mpremote can get in."""
    with Link(port, silence_s) as link:
        if "error" in link.ask({"op": "repl"}):
            raise DeviceError(f"{port}: this is not the board's console. Use its USB port.")


def _firmware(board_mpy: int) -> dict[str, bytes]:
    sources = {
        f"{package}/{file.name}": file
        for package in layout.PACKAGES
        for file in sorted(Path(import_module(package).__file__ or "").parent.glob("*.py"))
    }
    if board_mpy:
        try:
            compiled = {name[:-2] + "mpy": _compile(name, file) for name, file in sources.items()}
        except (OSError, ImportError, SystemExit, subprocess.CalledProcessError):
            warn("mpy-cross does not run on this computer, so the firmware goes on as source.")
        else:
            # Bytecode with no machine code in it needs only the major version to agree.
            if all(data[1] == board_mpy & 0xFF for data in compiled.values()):
                return compiled
    return {name: file.read_bytes() for name, file in sources.items()}


def _compile(name: str, file: Path) -> bytes:
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "compiled.mpy"
        if status := mpy_cross.run("-s", name, "-o", str(target), str(file)).wait():
            raise subprocess.CalledProcessError(status, "mpy-cross")
        return target.read_bytes()


def _install(board: Board, files: dict[str, bytes], progress: Progress | None) -> None:
    board.run(f"{_MOVE}remove({_STAGE!r})")  # what an earlier install left
    try:
        for folder in ("", *(f"/{package}" for package in layout.PACKAGES)):
            board.run(f"os.mkdir({_STAGE + folder!r})")
        for done, (name, data) in enumerate(files.items()):
            board.write(f"{_STAGE}/{name}", data)
            if progress:
                progress("flashing", done + 1, len(files))
    except LineLostError:
        raise
    except DeviceError:
        board.run(f"remove({_STAGE!r})")  # the log needs the room
        raise
    board.run(f"os.rename({_STAGE!r}, {layout.NEXT!r}){_MOVE}")


def _install_main(board: Board, replace_main: bool) -> bool:
    mark = layout.MAIN_MARK.encode()
    if board.value("exists('main.py')"):
        board.run(f"with open('main.py', 'rb') as file: head = file.read({len(mark)})")
        if board.value("head") not in (mark, b""):
            if not replace_main:
                warn(
                    "The board has another program's main.py, which was kept. If it does not embed "
                    "seatime, flash again with --replace-main."
                )
                return False
            board.run("os.rename('main.py', 'main.old')")
            warn("The board's earlier main.py is now main.old.")
    board.replace("main.py", layout.MAIN.encode())
    return True


def _await_firmware(port: str) -> None:
    try:
        with Link(port, _BOOT_S) as link:
            running = link.hello["version"]
    except LineLostError as error:
        raise DeviceError(
            f"{port}: the files are verified, but the firmware does not answer. "
            f"`mpremote connect {port} repl` and Ctrl-D show why."
        ) from error
    if running != VERSION:
        raise DeviceError(f"{port}: version {running} still runs. Is a copy frozen into the board?")
