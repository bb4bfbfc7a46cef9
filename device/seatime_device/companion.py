"""The firmware as a logger sees it: one object to poll."""

import machine

from seatime_device import edges, ticks
from seatime_device.clock import ClockAdapter
from seatime_device.config import Config
from seatime_device.events import Events
from seatime_device.instrument import Instrument
from seatime_device.session import Session
from seatime_device.sleep import Sleeper
from seatime_device.ticks import HOUR_MS
from seatime_shared import VERSION, record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_FIRST_RETRY_MS = 50
_LONGEST_POLL_MS = 1000  # a shorter watchdog would restart the board in the middle of a sync
_DAY_S = 86400


class Companion:
    """Keeps the instrument's time log. Call `poll` as often as its result asks."""

    def __init__(
        self,
        config: Config | None = None,
        clock: ClockAdapter | None = None,
        port: object = None,
        on_battery: "Callable[[int], None] | None" = None,
    ) -> None:
        """The defaults are the reference wiring, its DS3231, and the interpreter's console.

        ``on_battery`` is called from `poll` with `battery.GOOD`, `DEFER` or `SHED`, on a change.
        """
        config = config or Config()
        self._instrument = instrument = Instrument(config, clock)
        instrument.battery.on_alarm = on_battery
        self._events = Events(instrument)
        timeout_ms = max(config.watchdog_ms, _LONGEST_POLL_MS)
        self._watchdog = machine.WDT(timeout=timeout_ms) if config.watchdog_ms else None
        self._session = Session(instrument, port, self._watchdog)
        self._longest_ms = config.watchdog_ms // 2 or HOUR_MS
        self._retry_ms = _FIRST_RETRY_MS
        self._health_due_ms = ticks.now_ms()
        self._health_owed = False
        self._day_s = 0
        self._booted = False
        self._stages: tuple[tuple[str, Callable[[], int | None]], ...] = (
            ("clock", instrument.keeper.poll),
            ("events", self._events.poll),
            ("log", self._post),
            ("battery", instrument.battery.poll),
            ("console", self._session.poll),
            ("flash", self._store),
        )

    @property
    def busy(self) -> bool:
        """Whether a request or an event is in hand. Once it is not, every event is on the flash."""
        return bool(self._events.stamped or self._instrument.journal.waiting) or self._session.busy

    def level(self) -> None:
        """Log that levelling begins now."""
        self._events.add(record.LEVEL, ticks.now_us(), ticks.now_ms())

    def glitch(self) -> None:
        """Log that something disturbs the sensor now."""
        self._events.add(record.GLITCH, ticks.now_us(), ticks.now_ms())

    def fault(self, where: str, error: BaseException) -> None:
        """Log an exception, such as one of the logger's own. A repeat is logged once a day."""
        self._instrument.journal.fault(where, error, self._instrument.keeper.now_s())

    def poll(self) -> int:
        """Do what is due, without waiting. Returns the milliseconds until the next call is due.

        An exception in one stage is logged, and the others still run.
        """
        self._feed()
        edges.fresh[0] = 0
        wait_ms, failed = self._longest_ms, False
        for name, stage in self._stages:
            try:
                asked_ms = stage()
            except Exception as error:  # noqa: BLE001 - under water, nobody can restart it
                self.fault(name, error)
                asked_ms, failed = self._retry_ms, True
            if asked_ms is not None and asked_ms < wait_ms:
                wait_ms = asked_ms
        self._retry_ms = min(HOUR_MS, 2 * self._retry_ms) if failed else _FIRST_RETRY_MS
        to_write = self._instrument.journal.waiting and not self._instrument.measuring
        self._feed()  # again, so that however long this took, it cannot expire in the sleep
        return 0 if to_write or edges.fresh[0] else wait_ms

    def sleep(self, wait_ms: int) -> None:
        """Wait at most so long, in `lightsleep` unless the deck is there or work is in hand."""
        instrument = self._instrument
        if instrument.sleeper is None:
            instrument.sleeper = Sleeper(instrument.config, self._session.bulkhead)
        instrument.sleeper.wait(wait_ms, self.busy)

    def _feed(self) -> None:
        if self._watchdog:
            self._watchdog.feed()

    def _post(self) -> int:
        """Post the boot, and health when it is due and the clock has been held to the crystal."""
        instrument = self._instrument
        keeper, journal = instrument.keeper, instrument.journal
        if not self._booted:
            self._booted = True
            values = {"cause": machine.reset_cause(), "version": VERSION}
            now_s = keeper.now_s()
            journal.post(record.BOOT, now_s, values)
            instrument.battery.recall(now_s)
        late_ms = ticks.since_ms(self._health_due_ms)
        if late_ms >= 0:
            interval_s = instrument.config.health_interval_s
            late_ms = late_ms % (interval_s * 1000) - interval_s * 1000
            self._health_due_ms = ticks.add(ticks.now_ms(), -late_ms)
            self._health_owed = True
            keeper.ask_for_edge()
            self._day_s += interval_s
            if self._day_s > _DAY_S:
                self._day_s, journal.faults = 0, []
        if self._health_owed and not keeper.waiting:
            self._health_owed = False
            journal.post(record.HEALTH, keeper.now_s(), instrument.health())
        return -late_ms

    def _store(self) -> int | None:
        instrument = self._instrument
        if instrument.measuring:
            return None
        keeper, clock = instrument.keeper, instrument.clock
        clock.edges.watch(keeper.waiting or clock.counted)
        if instrument.journal.waiting:
            instrument.journal.write_one()
        return keeper.wait_ms()
