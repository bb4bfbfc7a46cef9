"""The conversation with the deck: one request at a time, each run once however often it is sent."""

import machine
import micropython

from seatime_device import ticks
from seatime_device.console import Console, StdioPort
from seatime_device.instrument import Instrument
from seatime_device.jobs import Jobs
from seatime_device.ticks import HOUR_MS
from seatime_shared import framing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from seatime_device.measure import Message, Steps

_PROGRESS_MS = 1000
_PROGRESS_KEYS: tuple[str, ...] = ("phase", "left_s")
_UNLOCKED_MS = 10_000
_REPL_FEEDS = 600  # a board that is left in its REPL is restarted by its watchdog after these


class Session:
    """On the interpreter's own console it keeps Ctrl-C off, except just after a `repl` request."""

    def __init__(self, instrument: Instrument, port: object, watchdog: "Any") -> None:
        self._console = Console(port or StdioPort())
        self._jobs = Jobs(instrument)
        self._watchdog = watchdog
        self._job: Steps[None] | None = None
        self._tag: int | None = None
        self._can_stop = False
        self._progress_ms = 0
        self._unlocked_ms: int | None = None
        self._timer: Any = None
        self._feeds = 0
        self._owns_console = port is None
        if self._owns_console:
            micropython.kbd_intr(-1)
        self._console.send(framing.BOOTED, 0, {})

    @property
    def busy(self) -> bool:
        return self._job is not None or self._console.has_input

    def poll(self) -> int:
        """Take requests, and do one step of the job. Returns the milliseconds until the next."""
        console = self._console
        heard = console.has_input
        for tag, request in console.requests() if heard else ():
            self._accept(tag, request)
        wait_ms = HOUR_MS if self._job is None else self._step(self._job, self._tag or 0)
        if self._unlocked_ms is not None:
            wait_ms = min(wait_ms, _UNLOCKED_MS)
            if ticks.since_ms(self._unlocked_ms) >= _UNLOCKED_MS:
                self._lock()
        return 0 if heard else wait_ms

    def _accept(self, tag: int, request: "Message") -> None:
        if self._job is not None and tag != self._tag and self._can_stop:
            self._job = None  # the deck that asked for the log has gone
        if self._job is not None:
            if tag != self._tag:
                self._console.send(framing.PROGRESS, tag, {"phase": "finishing an earlier request"})
        elif tag == self._tag:  # the deck missed our answer
            self._console.send(framing.REPLY, tag, self._jobs.reply)
        elif request.get("op") == "repl" and self._owns_console:
            self._unlock()
            self._console.send(framing.REPLY, tag, {})
        else:
            self._tag, self._job = tag, self._jobs.run(request)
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
