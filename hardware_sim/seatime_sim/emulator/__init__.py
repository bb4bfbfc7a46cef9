"""The emulated board: a Pico's own MicroPython image, run instruction by instruction on rp2040js.

The chip is in `js`, and runs in Node. The world around it is that of the fast simulator, in
`board`. None of this is public.
"""

from seatime_sim.emulator._prepare import prepare

__all__ = ["prepare"]
