"""The battery: a sag or a low level is first told to the logger, and then logged."""

from machine import ADC, Pin

from seatime_device import ticks
from seatime_device.config import Config
from seatime_device.edges import Edges
from seatime_device.journal import Journal
from seatime_device.ticks import HOUR_MS
from seatime_device.timekeeper import Timekeeper
from seatime_shared import record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

GOOD = 0
DEFER = 1  # put off levelling
SHED = 2  # switch off all but the clock

_HYSTERESIS_MV = 500
_SAMPLE_MS = 100
_LEVELLING_MS = 20_000
_SETTLE_MS = 10_000  # sags that come closer than this are logged as one


class Battery:
    """Samples at every poll. A supervisor's pin, if wired, wakes the controller for a sag."""

    def __init__(self, config: Config, journal: Journal, keeper: Timekeeper) -> None:
        self.alarm = GOOD
        self.on_alarm: Callable[[int], None] | None = None
        self._config = config
        self._journal = journal
        self._keeper = keeper
        self._adc = ADC(Pin(config.battery_pin))
        self._outputs = [
            (severity, Pin(pin, Pin.OUT, value=0))
            for severity, pin in ((DEFER, config.defer_pin), (SHED, config.shed_pin))
            if pin is not None
        ]
        self._sags = None if config.sag_pin is None else Edges(config.sag_pin, rising=False)
        if self._sags:
            self._sags.watch(True)
        self._severity = GOOD  # the worst since the battery was last good
        self._lowest_mv = 0
        self._low_ms = 0  # when it was last found low
        self._pause_ms = _SAMPLE_MS
        self._levelling_ms: int | None = None

    def recall(self, now_s: int | None) -> None:
        """Keep up the alarm after a restart, which the sag itself may have caused."""
        sag, sync = self._journal.sag, self._journal.sync
        if sag and sync and now_s and sag.sequence > sync.sequence:
            age_s = now_s - sag.seconds
            if 0 <= age_s < self._config.defer_s:
                self._low_ms = ticks.add(ticks.now_ms(), -1000 * age_s)
                self._tell(DEFER)

    def forget(self) -> None:
        """A new deployment begins, perhaps on a new battery."""
        self._severity = GOOD
        self._tell(GOOD)

    def read_mv(self) -> int:
        return min(65535, self._adc.read_u16() * self._config.battery_full_scale_mv // 65535)

    def levelling(self) -> None:
        """The motors are starting. With no supervisor, only sampling can catch their sag."""
        if self._sags is None:
            self._levelling_ms = ticks.now_ms()

    def poll(self) -> int:
        """Sample. Returns the milliseconds until the next sample is due."""
        config = self._config
        sagged = False
        while self._sags and self._sags.take() is not None:
            sagged = True
        mv = self.read_mv()
        if sagged or mv < config.battery_low_mv + (_HYSTERESIS_MV if self._severity else 0):
            self._low(mv, sagged)
        elif self.alarm:
            self._recovering(mv)
        wait_ms = HOUR_MS
        if self._severity:  # closely at first, to find the depth of a sag; then ever more seldom
            wait_ms = self._pause_ms = min(HOUR_MS, 2 * self._pause_ms)
        if self._levelling_ms is not None:
            if ticks.since_ms(self._levelling_ms) > _LEVELLING_MS:
                self._levelling_ms = None
            wait_ms = _SAMPLE_MS
        return wait_ms

    def _low(self, mv: int, sagged: bool) -> None:
        critical_mv = self._config.battery_critical_mv
        severity = SHED if mv < critical_mv else DEFER
        self._low_ms = ticks.now_ms()
        self._lowest_mv = min(mv, self._lowest_mv) if self._severity else mv
        worse = severity > self._severity
        if sagged or worse:
            self._pause_ms = _SAMPLE_MS // 2
        try:
            self._tell(max(severity, self.alarm))
        finally:
            if worse:
                self._severity = severity
                values = {"battery_mv": mv, "severity": severity}
                self._journal.post(record.LOW_BATTERY, self._keeper.now_s(), values)

    def _recovering(self, mv: int) -> None:
        """The alarm outlasts the sag: the load that caused it would only cause another."""
        good_ms = ticks.since_ms(self._low_ms)
        if self._severity and good_ms >= _SETTLE_MS:
            self._severity = GOOD
            values = {"battery_mv": mv, "lowest_mv": self._lowest_mv}
            self._journal.post(record.BATTERY_OK, self._keeper.now_s(), values)
        if not self._severity and good_ms >= self._config.defer_s * 1000:
            self._tell(GOOD)

    def _tell(self, alarm: int) -> None:
        if alarm != self.alarm:
            self.alarm = alarm
            for severity, pin in self._outputs:
                pin.value(alarm >= severity)
            if self.on_alarm:
                self.on_alarm(alarm)
