"""The flash: real littlefs on MicroPython, and a plain folder on CPython."""

import builtins
import os
import sys

from seatime_sim.board.cpu import Cpu
from seatime_sim.board.world import Dice, PowerCut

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
_NO_POWER = PowerCut()  # made now, as a file that is being collected cannot allocate
_host_open = open


class Flash:
    """What the two kinds share: counts, and a power cut that waits for a write."""

    def __init__(self, cpu: Cpu) -> None:
        self.erases = [0] * BLOCKS
        self.writes = 0
        self.cut_at = -1  # the value of ``writes`` at which the power goes
        self.torn = False  # whether that write is done in part
        self.cpu = cpu

    def write(self, duration_ns: int) -> bool:
        """Count one erase or program. Returns whether the power lasts to its end."""
        self.writes += 1
        self.cpu.stall(duration_ns)
        return self.writes != self.cut_at


class _BlockDevice:
    """One boot's access to the chip. After a power cut nothing reaches the chip through it."""

    def __init__(self, flash: "LittleFlash") -> None:
        self.powered = True
        self._flash = flash
        self._image = flash.image

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        offset += block * BLOCK_BYTES
        buffer[:] = self._image[offset : offset + len(buffer)]

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> None:
        self._store(block * BLOCK_BYTES + offset, data, _PAGE_NS * len(data) // _PAGE_BYTES)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == 6:
            self._store(block * BLOCK_BYTES, _ERASED, _ERASE_NS)
            self._flash.erases[block] += 1
        return BLOCKS if operation == 4 else BLOCK_BYTES if operation == 5 else 0

    def _store(self, start: int, data: bytes, duration_ns: int) -> None:
        flash = self._flash
        if not (self.powered and flash.cpu.powered):
            raise _NO_POWER
        if flash.write(duration_ns):
            self._image[start : start + len(data)] = data
            return
        if flash.torn:  # some bytes are done, and in the next few only some bits are
            dice = Dice(flash.writes)
            done = dice.between(0, dice.between(0, len(data) - 1))
            self._image[start : start + done] = data[:done]
            for at in range(done, min(done + 8, len(data))):
                bits = dice.between(0, 255)
                self._image[start + at] = self._image[start + at] & bits | data[at] & ~bits
        flash.cpu.cut_power()


class LittleFlash(Flash):
    """A 1 MiB chip. It is the file ``flash.img``, mapped at ``address`` and so not on the heap."""

    def __init__(self, address: int, cpu: Cpu) -> None:
        import uctypes  # type: ignore[import-not-found]

        super().__init__(cpu)
        self.image = memoryview(uctypes.bytearray_at(address, BLOCK_BYTES * BLOCKS))
        self.os: Any = os
        self._device: _BlockDevice | None = None

    def mount(self) -> None:
        """Mount as the rp2 port does at boot, which formats what it cannot mount."""
        import vfs

        if self._device:
            self._device.powered = False
        self._device = device = _BlockDevice(self)
        try:
            volume = vfs.VfsLfs2(device, readsize=_PAGE_BYTES, progsize=_PAGE_BYTES)
        except OSError:
            vfs.VfsLfs2.mkfs(device, readsize=_PAGE_BYTES, progsize=_PAGE_BYTES)
            volume = vfs.VfsLfs2(device, readsize=_PAGE_BYTES, progsize=_PAGE_BYTES)
        vfs.umount("/")
        vfs.mount(volume, "/")
        os.chdir("/")
        sys.path[:] = ["", "/lib"]

    def wipe(self) -> None:
        for start in range(0, len(self.image), BLOCK_BYTES):
            self.image[start : start + BLOCK_BYTES] = _ERASED


class FolderFlash(Flash):
    """The folder ``flash``. Opening a file to write counts as one write, which is never torn."""

    def __init__(self, state: str, cpu: Cpu) -> None:
        super().__init__(cpu)
        self.os: Any = self
        self._folder = state + "/flash"
        self._library = list(sys.path)

    def mount(self) -> None:
        os.makedirs(self._folder, exist_ok=True)
        os.chdir(self._folder)
        sys.path[:] = ["", "lib"] + self._library
        sys.path_importer_cache.clear()
        builtins.open = self._open  # type: ignore[assignment]

    def wipe(self) -> None:
        for folder, folders, names in os.walk(self._folder, topdown=False):
            for name in names:
                os.remove(folder + "/" + name)
            for name in folders:
                os.rmdir(folder + "/" + name)

    def statvfs(self, _path: str) -> tuple[int, ...]:
        used = sum(
            2 + sum(os.stat(folder + "/" + name).st_size // BLOCK_BYTES + 1 for name in names)
            for folder, _, names in os.walk(self._folder)
        )
        free = max(0, BLOCKS - used)
        return (BLOCK_BYTES, BLOCK_BYTES, BLOCKS, free, free, 0, 0, 0, 0, 255)

    def rename(self, old: str, new: str) -> None:
        os.replace(old, new)

    def __getattr__(self, name: str) -> "Any":
        return getattr(os, name)

    def _open(self, name: "Any", mode: str = "r", *args: "Any", **options: "Any") -> "Any":
        if "r" not in mode and not (self.cpu.powered and self.write(_ERASE_NS)):
            self.cpu.cut_power()
        return _host_open(name, mode, *args, **options)
