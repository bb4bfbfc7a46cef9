"""The GPS receiver: its pulse gives the fraction of the second, and its sentences the second."""

from machine import UART, Pin

from seatime_device import ticks
from seatime_device.config import Config
from seatime_device.edges import Edges
from seatime_device.ticks import SECOND_US
from seatime_shared import nmea

LOCK_SECONDS = 4
_PULSE_TOLERANCE_US = 500  # a crystal 300 ppm off, plus the worst interrupt latency
_LATEST_LABEL_US = 950_000  # a later sentence could as well be early for the next pulse


class Receiver:
    """Pairs each label with the pulse before it, and locks when they count up together."""

    def __init__(self, config: Config) -> None:
        self.edges = Edges(config.pps_pin, rising=True)
        self.parser = nmea.Parser()
        self.pulses = 0
        self.labels = 0
        self.jumped = False  # a label contradicted the lock
        self.reference = (0, 0)  # (ticks_us, UTC second) of the latest named pulse
        self._config = config
        self._uart: UART | None = None
        self._last_pulse: int | None = None
        self._streak = 0

    @property
    def locked(self) -> bool:
        return self._streak >= LOCK_SECONDS

    def start(self, floor_s: int) -> None:
        """Listen afresh. Nothing heard before is kept, since its time of arrival is unknown."""
        config = self._config
        tx, rx = Pin(config.gps_tx_pin), Pin(config.gps_rx_pin)
        self._uart = UART(config.gps_uart, config.gps_baud, tx=tx, rx=rx, rxbuf=1024)
        self._uart.read()
        self.parser = nmea.Parser(floor_s)
        self.pulses = self.labels = self._streak = 0
        self.jumped = False
        self._last_pulse = None
        while self.edges.take() is not None:
            pass
        self.edges.watch(True)

    def stop(self) -> None:
        self.edges.watch(False)
        if self._uart:
            self._uart.deinit()
            self._uart = None

    def poll(self) -> list[int]:
        """Take in what has arrived. Returns the stamps of new pulses."""
        data = self._uart.read() if self._uart and self._uart.any() else None
        arrival = ticks.now_us()
        stamps = []
        while (stamp := self.edges.take()) is not None:
            stamps.append(stamp)
            self._last_pulse = stamp
        self.pulses += len(stamps)
        for label in self.parser.feed(data) if data else ():
            self.labels += 1
            if self.locked:
                self._confirm(label, arrival)
            else:
                self._acquire(label, arrival)
        return stamps

    def second_of(self, stamp: int) -> int:
        """The UTC second that begins nearest to ``stamp``."""
        return self.reference[1] + ticks.nearest_second(ticks.diff(stamp, self.reference[0]))

    def _acquire(self, label: nmea.Label, arrival: int) -> None:
        pulse = self._last_pulse
        if pulse is None or label.leap or not 0 < ticks.diff(arrival, pulse) < _LATEST_LABEL_US:
            self._streak = 0
            return
        if (pulse, label.seconds) == self.reference:
            return
        error_us = abs(ticks.diff(pulse, self.reference[0]) - SECOND_US)
        follows = label.seconds == self.reference[1] + 1 and error_us < _PULSE_TOLERANCE_US
        self._streak = self._streak + 1 if follows else 1
        self.reference = (pulse, label.seconds)

    def _confirm(self, label: nmea.Label, arrival: int) -> None:
        seconds, late_us = divmod(ticks.diff(arrival, self.reference[0]), SECOND_US)
        if label.leap or (
            late_us < _LATEST_LABEL_US and label.seconds != self.reference[1] + seconds
        ):
            self.jumped = True
