"""The firmware as a logger sees it: one object to poll."""

import machine

from seatime_device import ticks
from seatime_device.clock import ClockAdapter, take_named_edges
from seatime_device.config import Config
from seatime_device.console import Console, StdioPort
from seatime_device.events import Events
from seatime_device.instrument import Instrument
from seatime_device.jobs import Jobs
from seatime_shared import VERSION, framing, record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from seatime_device.jobs import Message, Steps

_EVENT_POLL_MS = 250
_PROGRESS_MS = 1000


class Companion:
    """Keeps the instrument's time log. Call `poll` as often as its result asks."""

    def __init__(
        self, config: Config | None = None, clock: ClockAdapter | None = None, port: object = None
    ) -> None:
        """The defaults are the reference wiring, its DS3231, and the interpreter's console."""
        self._instrument = instrument = Instrument(config or Config(), clock)
        self._console = Console(port or StdioPort())
        self._events = Events(instrument)
        self._jobs = Jobs(instrument)
        self._job: Steps[Message] | None = None
        self._tag: int | None = None
        self._reply: Message = {}
        self._progress_at = self._health_due = ticks.now_ms()
        values = {"cause": machine.reset_cause(), "version": VERSION}
        instrument.journal.append(record.BOOT, instrument.now_s(), values)

    @property
    def busy(self) -> bool:
        """Whether a request or an event is in hand, so that the controller must stay awake."""
        return self._job is not None or self._events.pending or self._console.has_input

    def level(self) -> None:
        """Log that levelling begins now."""
        self._events.add(record.LEVEL, ticks.now_us())

    def glitch(self) -> None:
        """Log that something disturbs the sensor now."""
        self._events.add(record.GLITCH, ticks.now_us())

    def poll(self) -> int:
        """Do what is due, without waiting. Returns the milliseconds until the next call is due."""
        clock, jobs, events = self._instrument.clock, self._jobs, self._events
        jobs.clock_edges = take_named_edges(clock)
        events.poll(jobs.clock_edges)
        for tag, request in self._console.requests():
            self._accept(tag, request)
        wait_ms = self._step_job()
        if not jobs.measuring:
            clock.edges.watch(events.need_edge)
            events.write_one()
            if not events.pending:
                self._log_health()
        if self._console.has_input:
            return 0
        if wait_ms is not None:
            return wait_ms
        if events.pending:
            return _EVENT_POLL_MS if events.need_edge else 0
        return max(0, -ticks.since_ms(self._health_due))

    def _accept(self, tag: int, request: "Message") -> None:
        if tag == self._tag:  # the deck missed our answer
            if self._job is None:
                self._console.send(framing.REPLY, tag, self._reply)
        elif self._job is not None:
            self._console.send(framing.PROGRESS, tag, {"phase": "finishing an earlier request"})
        else:
            self._tag, self._job = tag, self._jobs.run(request)
            self._progress_at = ticks.now_ms()

    def _step_job(self) -> int | None:
        if self._job is None or self._tag is None:
            return None
        try:
            wait_ms = next(self._job)
        except StopIteration as stop:
            self._job, self._reply = None, stop.value
            self._console.send(framing.REPLY, self._tag, self._reply)
            return None
        while self._jobs.outbox:
            self._console.send_data(self._tag, *self._jobs.outbox.pop(0))
            self._progress_at = ticks.now_ms()
        if ticks.since_ms(self._progress_at) >= _PROGRESS_MS:
            self._progress_at = ticks.now_ms()
            self._console.send(framing.PROGRESS, self._tag, self._jobs.progress)
        return wait_ms

    def _log_health(self) -> None:
        late_ms = ticks.since_ms(self._health_due)
        if late_ms >= 0:
            instrument = self._instrument
            interval_ms = instrument.config.health_interval_s * 1000
            self._health_due = ticks.add(ticks.now_ms(), interval_ms - late_ms % interval_ms)
            instrument.journal.append(record.HEALTH, instrument.now_s(), instrument.health())
