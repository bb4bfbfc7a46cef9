"""The flash: real littlefs on MicroPython, and a plain folder on CPython."""

import builtins
import os
import sys

from seatime_sim.board.cpu import Cpu

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BLOCK_BYTES = 4096
BLOCKS = 256
_PAGE_BYTES = 256
# Typical times of the W25Q16JV, the flash of a Raspberry Pi Pico.
_ERASE_NS = 45_000_000
_PAGE_NS = 400_000
_ERASED = b"\xff" * BLOCK_BYTES
_host_open = open


class _BlockDevice:
    """One boot's access to the chip. After a power cut nothing reaches the chip through it."""

    def __init__(self, flash: "LittleFlash", cpu: Cpu) -> None:
        self.powered = True
        self._flash = flash
        self._image = memoryview(flash.image)
        self._cpu = cpu

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        start = block * BLOCK_BYTES + offset
        buffer[:] = self._image[start : start + len(buffer)]

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> None:
        if self.powered:
            self._store(block, offset, data)
            self._cpu.stall(_PAGE_NS * len(data) // _PAGE_BYTES)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == 6 and self.powered:
            self._store(block, 0, _ERASED)
            self._flash.erases[block] += 1
            self._cpu.stall(_ERASE_NS)
        return BLOCKS if operation == 4 else BLOCK_BYTES if operation == 5 else 0

    def _store(self, block: int, offset: int, data: bytes) -> None:
        start = block * BLOCK_BYTES + offset
        self._image[start : start + len(data)] = data
        self._flash.dirty.add(block)


class LittleFlash:
    """A 1 MiB chip, kept in ``flash.img``, that counts its erases."""

    def __init__(self, state: str, cpu: Cpu) -> None:
        self.image = bytearray(BLOCK_BYTES * BLOCKS)
        self.erases = [0] * BLOCKS
        self.dirty: set[int] = set()
        self.os: Any = os
        self._cpu = cpu
        self._device: _BlockDevice | None = None
        try:
            self._file = _host_open(state + "/flash.img", "r+b")
            self._file.readinto(self.image)
        except OSError:
            self._file = _host_open(state + "/flash.img", "w+b")
            self.dirty.add(BLOCKS - 1)

    def mount(self) -> None:
        """Mount as the rp2 port does at boot, which formats what it cannot mount."""
        import vfs

        self._device = device = _BlockDevice(self, self._cpu)
        try:
            volume = vfs.VfsLfs2(device, progsize=_PAGE_BYTES)
        except OSError:
            vfs.VfsLfs2.mkfs(device, progsize=_PAGE_BYTES)
            volume = vfs.VfsLfs2(device, progsize=_PAGE_BYTES)
        vfs.umount("/")
        vfs.mount(volume, "/")
        sys.path[:] = ["", "/lib"]

    def power_off(self) -> None:
        if self._device:
            self._device.powered = False

    def save(self) -> None:
        while self.dirty:
            start = self.dirty.pop() * BLOCK_BYTES
            self._file.seek(start)
            self._file.write(memoryview(self.image)[start : start + BLOCK_BYTES])
        self._file.flush()


class FolderFlash:
    """The folder ``flash``, where opening a file to write costs the time of an erase."""

    def __init__(self, state: str, cpu: Cpu) -> None:
        self.erases = [0]
        self.os: Any = self
        self._folder = state + "/flash"
        self._cpu = cpu

    def mount(self) -> None:
        os.makedirs(self._folder + "/lib", exist_ok=True)
        os.chdir(self._folder)
        sys.path.insert(0, self._folder + "/lib")
        builtins.open = self._open  # type: ignore[assignment]

    def power_off(self) -> None:
        sys.path.pop(0)

    def save(self) -> None:
        """Nothing to do: the folder is the state."""

    def statvfs(self, _path: str) -> tuple[int, ...]:
        used = 2 + sum(
            os.stat(folder + "/" + name).st_size // BLOCK_BYTES + 1
            for folder, _, names in os.walk(self._folder)
            for name in names
        )
        return (BLOCK_BYTES, BLOCK_BYTES, BLOCKS, BLOCKS - used, BLOCKS - used, 0, 0, 0, 0, 255)

    def __getattr__(self, name: str) -> "Any":
        return getattr(os, name)

    def _open(self, name: "Any", mode: str = "r", *args: "Any", **options: "Any") -> "Any":
        if "r" not in mode:
            self._cpu.stall(_ERASE_NS)
        return _host_open(name, mode, *args, **options)
