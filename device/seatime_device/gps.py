"""The GPS receiver: its pulse gives the fraction of the second, and its sentences the second."""

from machine import UART, Pin

from seatime_device import ticks
from seatime_device.config import Config
from seatime_device.edges import Edges
from seatime_device.ticks import SECOND_US
from seatime_shared import calendar, nmea

LEAP = "leap_second"

_LOCK_SECONDS = 4
_POLL_MS = 20
_QUERY_MS = 2000
_PULSE_TOLERANCE_US = 500  # a crystal 300 ppm off, plus the worst interrupt latency
_LATEST_LABEL_US = 950_000  # a later sentence could as well be early for the next pulse


class Receiver:
    """Pairs each label with the pulse before it, and locks when they count up together.

    A pairing stands only if the whole sentence came between that pulse and the next.
    """

    def __init__(self, config: Config) -> None:
        self.edges = Edges(config.pps_pin, config.pps_rising)
        self._config = config
        self._uart: UART | None = None
        self._reset(nmea.DEFAULT_FLOOR_S)

    def _reset(self, floor_s: int) -> None:
        self.parser = nmea.Parser(floor_s, self._config.gps_checksums)
        self.pulses = 0
        self.labels = 0
        self.reference = (0, 0)  # (ticks_us, UTC second) of the pulse on which it locked
        self.confirmed: list[int] = []  # the seconds that labels have borne out since then
        self.ambiguous = 0  # the labels since then that could not be paired
        self.broken: str | None = None  # why the lock no longer holds
        self.latest_us = 0  # the longest time from a pulse to its label
        self._troubles: dict[str, int] = {}
        self._pulse: int | None = None
        self._doubled = False
        self._streak = 0
        self._polled = ticks.now_us()
        self._queried_ms = ticks.add(ticks.now_ms(), -_QUERY_MS)

    @property
    def locked(self) -> bool:
        return self._streak >= _LOCK_SECONDS

    def trouble(self) -> str | None:
        """The main thing that has stood in the way of a lock."""
        if self.parser.utc_known is False and "leap_seconds_unknown" in self.parser.rejected:
            return "leap_seconds_unknown"
        if not self.labels:
            if not self.parser.sentences:
                return "no_sentences"
            counts = self.parser.rejected
            reason = max(counts, key=lambda name: counts[name]) if counts else "no_time_sentences"
            return "off_the_second" if "off_the_second" in counts else reason
        if not self.pulses:
            return "no_pulses"
        troubles = self._troubles
        return max(troubles, key=lambda name: troubles[name]) if troubles else None

    def start(self, floor_s: int) -> None:
        """Listen afresh. Nothing heard before is kept, since its time of arrival is unknown."""
        self.stop()
        config = self._config
        tx, rx = Pin(config.gps_tx_pin), Pin(config.gps_rx_pin)
        self._uart = UART(config.gps_uart, config.gps_baud, tx=tx, rx=rx, rxbuf=1024)
        self._reset(floor_s)
        self._uart.read(self._uart.any())
        while self.edges.take() is not None:
            pass
        self.edges.watch(True)

    def stop(self) -> None:
        self.edges.watch(False)
        if self._uart:
            self._uart.deinit()
            self._uart = None

    def wait_ms(self) -> int:
        """Until the next poll. One comes just after each pulse, to part the seconds' sentences."""
        if self._pulse is None:
            return _POLL_MS
        return min(_POLL_MS, -ticks.since_us(self._pulse) % SECOND_US // 1000 + 2)

    def poll(self) -> list[int]:
        """Take in what has arrived. Returns the stamps of new pulses."""
        uart = self._uart
        if uart is None:
            return []
        since, self._polled = self._polled, ticks.now_us()
        # With no count, `read` would block until the receiver falls silent.
        data = uart.read(count) if (count := uart.any()) else None
        arrival = ticks.now_us()
        stamps = []
        while (stamp := self.edges.take()) is not None:
            stamps.append(stamp)
            self._take_pulse(stamp)
        for label in self.parser.feed(data, since) if data else ():
            self.labels += 1
            if self.locked:
                self._confirm(label, arrival)
            else:
                self._acquire(label, arrival)
        if self.parser.utc_known is False and self.locked:
            self.broken = "leap_seconds_unknown"
        asking = self._config.gps_query and not self.locked
        if asking and ticks.since_ms(self._queried_ms) >= _QUERY_MS:
            self._queried_ms = ticks.now_ms()
            uart.write(nmea.LEAP_QUERY)
        return stamps

    def second_of(self, stamp: int) -> int:
        """The UTC second that begins nearest to ``stamp``."""
        return self.reference[1] + ticks.nearest_second(ticks.diff(stamp, self.reference[0]))

    def _fail(self, reason: str) -> None:
        self._streak = 0
        self._troubles[reason] = self._troubles.get(reason, 0) + 1

    def _take_pulse(self, stamp: int) -> None:
        self.pulses += 1
        before, self._pulse = self._pulse, stamp
        if before is None or self.locked:
            return
        interval_us = ticks.diff(stamp, before)
        doubled, self._doubled = self._doubled, interval_us < SECOND_US * 3 // 5
        if doubled or self._doubled:
            self._fail("doubled_pulses")
        elif interval_us > SECOND_US * 3 // 2:
            self._fail("missing_pulses")
        elif abs(interval_us - SECOND_US) > _PULSE_TOLERANCE_US:
            self._fail("noisy_pulses")

    def _acquire(self, label: nmea.Label, arrival: int) -> None:
        pulse = self._pulse
        if pulse is None or label.leap:
            self._streak = 0
            return
        age_us = ticks.diff(arrival, pulse)
        if age_us > SECOND_US + _POLL_MS * 1000:
            self._fail("missing_pulses")
        elif age_us >= _LATEST_LABEL_US or ticks.diff(label.began, pulse) < 0:
            self._fail("ambiguous_pairing")
        elif (pulse, label.seconds) != self.reference:
            if self._streak and label.seconds != self.second_of(pulse):
                self._fail("second_jumped")
            self._streak += 1
            self.reference = (pulse, label.seconds)
            self.latest_us = max(self.latest_us, age_us)

    def _confirm(self, label: nmea.Label, arrival: int) -> None:
        seconds, age_us = divmod(ticks.diff(arrival, self.reference[0]), SECOND_US)
        expected = self.reference[1] + seconds
        began = ticks.diff(label.began, self.reference[0]) // SECOND_US
        if label.leap:
            self.broken = LEAP
        elif age_us >= _LATEST_LABEL_US or began != seconds:
            self.ambiguous += 1
        elif label.seconds != expected:
            # Some receivers repeat a second instead of saying 23:59:60.
            new_month = calendar.month_of(expected - 3) != calendar.month_of(expected + 1)
            leap = new_month and abs(label.seconds - expected) == 1
            self.broken = self.broken or (LEAP if leap else "second_jumped")
        elif seconds not in self.confirmed:
            self.confirmed.append(seconds)
            self.latest_us = max(self.latest_us, age_us)
