"""The conversation with the deck: one request at a time, each run once however often it is sent."""

import machine
import micropython

from seatime_device import ticks
from seatime_device.console import Console, StdioPort
from seatime_device.instrument import Instrument
from seatime_device.jobs import Jobs
from seatime_device.sleep import BOARD
from seatime_device.ticks import HOUR_MS
from seatime_shared import framing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from seatime_device.measure import Message, Steps

_PROGRESS_MS = 1000
_PROGRESS_KEYS: tuple[str, ...] = ("phase", "left_s")
_UNLOCKED_MS = 10_000
_QUEUED_BYTES = 256  # a pull waits until less than this is queued
_FLUSH_MS = 2
_REPL_FEEDS = 600  # a board that is left in its REPL is restarted by its watchdog after these


class Session:
    """On the interpreter's own console it keeps Ctrl-C off, except just after a `repl` request."""

    def __init__(self, instrument: Instrument, port: object, watchdog: "Any") -> None:
        config = instrument.config
        # The default pin is a Pico's. On another board it may be anything.
        senses = config.usb_pin is not None and "RP2040" in BOARD and "Pico W" not in BOARD
        first: Any = None if port else StdioPort(machine.Pin(config.usb_pin) if senses else None)
        self.bulkhead = None
        if port or config.console_uart is not None:
            from seatime_device.uarts import Bulkhead, UartPort

            first = first or UartPort(port)
            self.bulkhead = None if config.console_uart is None else Bulkhead(config)
        self._consoles = [Console(one) for one in (first, self.bulkhead) if one]
        self._console = self._consoles[0]  # the one that the job reports to
        self._jobs = Jobs(instrument)
        self._watchdog = watchdog
        self._job: Steps[None] | None = None
        self._tag: int | None = None
        self._can_stop = False
        self._sent_data = False  # in the job's last step, so that more is likely to follow
        self._progress_ms = 0
        self._unlocked_ms: int | None = None
        self._timer: Any = None
        self._feeds = 0
        if port is None:
            micropython.kbd_intr(-1)
        for console in self._consoles:
            console.send(framing.BOOTED, 0, {})

    @property
    def busy(self) -> bool:
        for console in self._consoles:
            if console.queued or console.port.any():
                return True
        return self._job is not None

    def poll(self) -> int:
        """Take requests, and do one step of the job. Returns the milliseconds until the next."""
        heard, wait_ms = False, HOUR_MS
        for console in self._consoles:
            if console.port.any():
                heard = True
                for tag, request in console.requests():
                    self._accept(console, tag, request)
        if self._job and not (self._can_stop and len(self._console.queued) >= _QUEUED_BYTES):
            wait_ms = self._step(self._job, self._tag or 0)
        for console in self._consoles:
            if console.queued:
                console.flush(more=self._job is not None and self._sent_data)
            if console.queued:
                wait_ms = min(wait_ms, _FLUSH_MS)
        if self._unlocked_ms is not None:
            wait_ms = min(wait_ms, _UNLOCKED_MS)
            if ticks.since_ms(self._unlocked_ms) >= _UNLOCKED_MS:
                self._lock()
        return 0 if heard else wait_ms

    def _accept(self, console: Console, tag: int, request: "Message") -> None:
        if self._job is not None and tag != self._tag and self._can_stop:
            self._job.close()  # the deck that asked for the log has gone
            self._job = None
        if self._job is not None:
            if tag != self._tag:
                console.send(framing.PROGRESS, tag, {"phase": "finishing an earlier request"})
        elif tag == self._tag:  # the deck missed our answer
            console.send(framing.REPLY, tag, self._jobs.reply)
        elif request.get("op") == "repl" and isinstance(console.port, StdioPort):
            self._unlock()
            console.send(framing.REPLY, tag, {})
        else:
            self._console, self._tag, self._job = console, tag, self._jobs.run(request)
            self._can_stop = request.get("op") in ("read", "digest")
            self._progress_ms = ticks.now_ms()

    def _step(self, job: "Steps[None]", tag: int) -> int:
        jobs, console = self._jobs, self._console
        self._job = None  # for good, if the step raises
        try:
            wait_ms = next(job)
        except StopIteration:
            for key in _PROGRESS_KEYS:
                jobs.reply.pop(key, None)
            console.send(framing.REPLY, tag, jobs.reply)
            return 0
        self._job = job
        self._sent_data = jobs.outbox is not None
        if jobs.outbox:
            console.send_data(tag, *jobs.outbox)
            jobs.outbox, self._progress_ms = None, ticks.now_ms()
        elif ticks.since_ms(self._progress_ms) >= _PROGRESS_MS:
            self._progress_ms = ticks.now_ms()
            progress = {key: jobs.reply[key] for key in _PROGRESS_KEYS if key in jobs.reply}
            console.send(framing.PROGRESS, tag, progress)
        return wait_ms

    def _unlock(self) -> None:
        self._unlocked_ms, self._feeds = ticks.now_ms(), _REPL_FEEDS
        if self._watchdog and not self._timer:  # an RP2040's watchdog cannot be stopped
            self._timer = machine.Timer(-1)
            self._timer.init(period=500, callback=self._feed)
        micropython.kbd_intr(3)

    def _feed(self, _timer: object) -> None:
        if self._feeds:
            self._feeds -= 1
            self._watchdog.feed()

    def _lock(self) -> None:
        micropython.kbd_intr(-1)
        if self._timer:
            self._timer.deinit()
        self._unlocked_ms = self._timer = None
