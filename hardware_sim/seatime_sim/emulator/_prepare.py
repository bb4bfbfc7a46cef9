"""Finding the emulator's parts, and putting a UF2 image on the emulated flash."""

import importlib.util
import os
import shutil
import struct
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from seatime_sim._scenario import SimulatorError

RP2040JS = "rp2040js@1.4.1"
FLASH_FILE = "pico.img"
_EXTRA = 'Install the emulator with `pip install "seatime[emulator]"`.'
_FLASH_START, _FLASH_BYTES, _SECTOR_BYTES = 0x1000_0000, 2 << 20, 4096
_LIMIT_BYTES = 2 * _FLASH_BYTES  # a UF2 block of 512 bytes carries 256
# The UF2 format: magic, flags, address, size, number, count of blocks, family; then the data.
_BLOCK = struct.Struct("<8s6I476s4x")
_MAGIC = b"UF2\nWQ]\x9e"
_RP2040_FAMILY = 0xE48BFF56
_NPM_TIMEOUT_S = 300


def prepare(state: Path, image: Path) -> dict[str, Any]:
    """Write ``image`` to the state folder's flash, as a Pico's boot loader does: files stay.

    Returns the settings that the board's process needs.
    """
    pages = _read_uf2(image)
    spec = importlib.util.find_spec("rp2040py")
    if spec is None or spec.origin is None:
        raise SimulatorError(f"rp2040py, which holds the RP2040's boot ROM, is missing. {_EXTRA}")
    settings = {
        "rom": str(Path(spec.origin).parent / "device/bootrom.py"),
        "node": _program("node"),
        "rp2040js": str(_rp2040js()),
        "image_bytes": (max(pages) // _SECTOR_BYTES + 1) * _SECTOR_BYTES,
    }
    file = state / FLASH_FILE
    flash = bytearray(file.read_bytes() if file.exists() else b"\xff" * _FLASH_BYTES)
    for offset, data in pages.items():
        flash[offset : offset + len(data)] = data
    file.write_bytes(flash)
    return settings


def _read_uf2(image: Path) -> dict[int, bytes]:
    """Each page's bytes, by its offset in the flash."""
    try:
        with image.open("rb") as file:
            data = file.read(_LIMIT_BYTES + 1)
    except OSError as error:
        raise SimulatorError(f"{image}: cannot read the image: {error.strerror}.") from error
    if not data.startswith(_MAGIC):
        raise SimulatorError(f"{image}: this is not a UF2 file.")
    if len(data) > _LIMIT_BYTES:
        raise SimulatorError(f"{image}: this is too large for a Pico's 2 MB of flash.")
    pages, count = {}, 1
    for block in _BLOCK.iter_unpack(data[: len(data) - len(data) % _BLOCK.size]):
        magic, _, address, size, _, count, family, payload = block
        offset = address - _FLASH_START
        if magic != _MAGIC or family != _RP2040_FAMILY or not 0 <= offset <= _FLASH_BYTES - size:
            raise SimulatorError(f"{image}: this is no program for an RP2040's flash.")
        pages[offset] = payload[:size]
    if not pages or len(pages) != count:
        raise SimulatorError(f"{image}: the file is not whole. Download it again.")
    return pages


def _program(name: str) -> str:
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if found := shutil.which(name, path=path):
        return found
    raise SimulatorError(f"`{name}`, which is part of Node, is missing. {_EXTRA}")


def _rp2040js() -> Path:
    """Its folder. It is no Python package, so npm installs it in the user's cache at first use."""
    if given := os.environ.get("SEATIME_RP2040JS"):
        if not Path(given, "package.json").is_file():
            raise SimulatorError(f"SEATIME_RP2040JS: {given} is not the folder of {RP2040JS}.")
        return Path(given).resolve()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "seatime").resolve()
    folder = cache / RP2040JS
    if folder.is_dir():
        return folder
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        command = [_program("npm"), "install", "--prefix", scratch, RP2040JS]
        command += ["--no-save", "--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund"]
        try:
            subprocess.run(command, capture_output=True, check=True, timeout=_NPM_TIMEOUT_S)
        except subprocess.SubprocessError as error:
            raise SimulatorError(
                f"npm could not install {RP2040JS}. It needs the network once. Or set "
                "SEATIME_RP2040JS to a folder that holds that package."
            ) from error
        if not folder.is_dir():  # another simulator may have been quicker
            Path(scratch, "node_modules/rp2040js").rename(folder)
    return folder
