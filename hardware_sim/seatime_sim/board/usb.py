"""The USB cable, and the registers of the clock that it keeps running."""

from seatime_sim.board.cpu import NEVER
from seatime_sim.board.wires import Switch
from seatime_sim.board.world import World

_ADDRESS, _CLK_USB, _PLL_CS, _PLL_PWR = 0x50110000, 0x40008054, 0x4002C000, 0x4002C004
_CLOCK_ENABLE, _PLL_LOCK, _VCO_OFF, _OUTPUT_OFF = 1 << 11, 1 << 31, 0x21, 0x08
_SET, _CLEAR = 0x2000, 0x3000  # the aliases of a register that set or clear the bits given


class Usb(Switch):
    """Its edge is the cable's 5 V. It is also `machine.mem32`."""

    def __init__(self, world: World) -> None:
        super().__init__()
        self.pulled_at = NEVER  # from then on the deck cannot reach the board either
        self.stalled = False  # the computer has the port open, but does not read
        self.pll_in_sleep = False
        self._world = world
        self.restart()

    def restart(self) -> None:
        self._registers = {_CLK_USB: _CLOCK_ENABLE, _PLL_PWR: 0}
        # An RP2040 that a computer has found does not notice that the cable has gone.
        self.found = self.powered

    @property
    def pulled(self) -> bool:
        return self._world.now >= self.pulled_at

    @property
    def powered(self) -> bool:
        return self.raised_at > 0 and not self.pulled

    @property
    def pll_runs(self) -> bool:
        return not self._registers[_PLL_PWR] & (_VCO_OFF | _OUTPUT_OFF)

    @property
    def clock_runs(self) -> bool:
        return self.pll_runs and bool(self._registers[_CLK_USB])

    def plug(self, on: bool) -> None:
        self.raised_at, self.pulled_at, self.stalled = on * (self._world.now + 1), NEVER, False
        self.found |= on

    def sleep(self) -> None:
        """`lightsleep` stops the PLL, and starts it again, only if the board was never found."""
        self.pll_in_sleep = self.found and not self._registers[_PLL_PWR] & _VCO_OFF

    def __getitem__(self, address: int) -> int:
        if address == _PLL_CS:
            return 0 if self._registers[_PLL_PWR] & _VCO_OFF else _PLL_LOCK
        return int(self.found) if address == _ADDRESS else self._registers.get(address, 0)

    def __setitem__(self, address: int, bits: int) -> None:
        alias = address & _CLEAR
        old = self[address - alias]
        self._registers[address - alias] = {0: bits, _SET: old | bits, _CLEAR: old & ~bits}[alias]
