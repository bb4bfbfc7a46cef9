"""The serial cable, which can be slow, noisy or pulled out."""

import math
import random
import time

from seatime_sim._ports import Port
from seatime_sim._scenario import SimulatorError

_BITS_PER_BYTE = 10


class Cable:
    """A port with faults. They act in real time, since that is what the deck lives in."""

    def __init__(self, port: Port, seed: int) -> None:
        self.name = port.name
        self.close = port.close
        self._port = port
        self._up, self._down = random.Random(seed), random.Random(seed + 1)
        self._carried = 0
        self._free_at = 0.0
        self._mend()

    def control(self, words: list[str]) -> dict[str, int]:
        """Carry out a ``cable`` line. Returns the bytes that the board has sent to the deck."""
        try:
            verb, values = "".join(words[:1]), [float(word) for word in words[1:]]
            if not all(value >= 0 for value in values):
                raise ValueError
            if verb == "noise":
                (self._noise,) = values
            elif verb == "baud":
                (self._baud,) = values
            elif verb == "drop":
                after_bytes, self._out_s = values
                self._drop_at = self._carried + after_bytes
            elif words == ["ok"]:
                self._mend()
            elif words:
                raise ValueError
        except ValueError:
            raise SimulatorError(
                "The cable takes: noise FRACTION, baud RATE, drop BYTES SECONDS, ok."
            ) from None
        return {"line_bytes": self._carried}

    def read(self) -> bytes:
        data = self._port.read()
        return self._spoil(data, self._down) if time.monotonic() >= self._out_until else b""

    def write(self, data: bytes) -> None:
        if self._carried >= self._drop_at:
            self._drop_at, self._out_until = math.inf, time.monotonic() + self._out_s
        now = time.monotonic()
        if now < self._out_until:
            return
        if self._baud:
            self._free_at = (
                max(self._free_at, now - 0.005) + len(data) * _BITS_PER_BYTE / self._baud
            )
            time.sleep(max(0.0, self._free_at - now))
        self._carried += len(data)
        self._port.write(self._spoil(data, self._up))

    def _mend(self) -> None:
        self._noise = self._baud = self._out_s = self._out_until = 0.0
        self._drop_at = math.inf

    def _spoil(self, data: bytes, chance: random.Random) -> bytes:
        if not self._noise:
            return data
        spoilt = bytearray(data)
        at = chance.expovariate(self._noise)
        while at < len(spoilt):
            spoilt[int(at)] ^= chance.randrange(1, 256)
            at += chance.expovariate(self._noise)
        return bytes(spoilt)
