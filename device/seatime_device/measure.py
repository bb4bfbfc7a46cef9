"""Sync and check. Each is a generator that yields instead of waiting."""

import time
from binascii import hexlify

from seatime_device import ticks
from seatime_device.comparison import Comparison
from seatime_device.edges import Edges
from seatime_device.gps import LEAP
from seatime_device.instrument import Instrument
from seatime_device.ticks import SECOND_US
from seatime_device.timekeeper import COUNT_LOST, RUNNING
from seatime_shared import calendar, nmea, record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any, TypeVar

    T = TypeVar("T")
    Message = dict[str, Any]
    Steps = Generator[int, None, T]  # yields the milliseconds until it wants to run again

CHECK_SECONDS = 40
_SYNC_SECONDS = 24
_FIX_TIMEOUT_S = 120
_LOST_FIX_TIMEOUT_S = 15
_MAX_BLOCK_US = 10_000
_SPIN_US = 900  # MicroPython times a sleep of under 1 ms exactly, and a longer one to 1 ms
_STAMP_LATE_US = 50
_SECOND_NS = 1_000_000_000
_HALF_YEAR_S = 181 * calendar.DAY_S


class RefusedError(Exception):
    """A job cannot give a true answer. The argument is the reason."""


def as_hex(entry: record.Record | None) -> str | None:
    return hexlify(entry.encode()).decode() if entry else None


class Measurement:
    """One request. What it has found goes into ``reply`` at once, in case a later step fails."""

    def __init__(self, instrument: Instrument, request: "Message", reply: "Message") -> None:
        self._instrument = instrument
        self._request = request
        self._reply = reply
        self._timeout_s: int = request.get("timeout_s", _FIX_TIMEOUT_S)

    def check(self) -> "Steps[None]":
        keeper = self._instrument.keeper
        keeper.now_s()
        if keeper.state in (RUNNING, COUNT_LOST):
            if reason := (yield from self._survey()):
                raise RefusedError(reason)
            return
        reason = keeper.state
        if keeper.reading:  # no skew, but its offset may be all that can still be saved
            self._timeout_s = min(self._timeout_s, _LOST_FIX_TIMEOUT_S)
            try:
                yield from self._survey()
            except RefusedError:
                pass
        raise RefusedError(reason)

    def sync(self) -> "Steps[None]":
        instrument = self._instrument
        keeper, journal, clock = instrument.keeper, instrument.journal, instrument.clock
        station = self._request["station"][:32]
        keeper.now_s()
        if keeper.state == "clock_silent":
            raise RefusedError(keeper.state)
        if trouble := clock.trouble():
            raise RefusedError(trouble)
        if journal.sync or (keeper.reading is not None and not clock.counted):
            # Setting the clock destroys the only evidence of its drift.
            self._reply["no_skew"] = yield from self._survey()
        # A count that has held knows the recorder's whole seconds, which naming it anew would lose.
        keep = clock.counted and keeper.state == RUNNING and not self._reply.get("no_skew")
        journal.set_aside()

        def set_clock() -> "Steps[None]":
            # Written first: after a power cut from here on, the old sync must no longer count.
            values = {"utc_s": instrument.gps.reference[1], "station": station}
            journal.append(record.CLOCK_SET, keeper.now_s(), values)
            clock.write_mark(0)
            if clock.aligns_itself:
                yield from self._align_and_name()
            elif not keep:
                yield from self._set_on_a_pulse()

        values = yield from self.compare(_SYNC_SECONDS, set_clock)
        values["station"] = station
        clock.write_mark(values["utc_s"])
        self._reply["sync"] = as_hex(self.store(record.SYNC, values, record.ATOMIC * clock.atomic))
        instrument.battery.forget()

    def _survey(self) -> "Steps[str | None]":
        """Measure and log the clock as it is. Returns the reason if that is no skew."""
        keeper, journal = self._instrument.keeper, self._instrument.journal
        try:
            values = yield from self.compare(CHECK_SECONDS, None)
        except RefusedError:
            if self._request["op"] == "check" and keeper.state == "clock_lost":
                raise RefusedError(keeper.state)
            raise
        values["station"] = journal.station
        keeper.now_s()
        reason, flags = None if keeper.state in (RUNNING, COUNT_LOST) else keeper.state, 0
        if self._instrument.clock.counted and keeper.state != RUNNING:
            flags = record.MODULO_SECOND | record.TIME_UNKNOWN
            values["skew_ns"] = fraction_ns(values["skew_ns"])
        if not reason and not self._plausible(values, bool(flags)):
            reason = "implausible"
        if reason:
            values["offset_ns"] = values["skew_ns"]
            entry = self.store(record.OFFSET, values, flags | record.TIME_UNKNOWN)
            self._reply["offset"] = as_hex(entry)
            return reason
        values["sync_utc_s"] = journal.synced["utc_s"]
        try:
            self.store(record.SKEW, values, flags)
        except OSError:  # the deck's journal is then its only home
            self._reply["unstored"] = True
        self._reply["skew"] = as_hex(journal.skew)
        return None

    def _plausible(self, now: "Message", modulo: bool) -> bool:
        """Whether a clock with the rates measured at sync and check can have gained this much."""
        then = self._instrument.journal.synced
        elapsed_s = now["utc_s"] - then["utc_s"]
        wander_ppb = self._instrument.config.clock_wander_ppm * 1000
        middle_ns = (then["rate_ppb"] + now["rate_ppb"]) * elapsed_s // 2
        allowed_ns = (abs(then["rate_ppb"] - now["rate_ppb"]) // 2 + wander_ppb) * elapsed_s
        off_ns = now["skew_ns"] - then["skew_ns"] - middle_ns
        months = calendar.month_of(now["utc_s"]) - calendar.month_of(then["utc_s"])
        leaps = min(months, 1 + elapsed_s // _HALF_YEAR_S)
        return elapsed_s > 0 and any(
            abs(fraction_ns(off_ns) if modulo else off_ns - n * _SECOND_NS)
            <= allowed_ns + 1_000_000
            for n in range(-leaps, leaps + 1)
        )

    def store(self, kind: int, values: "Message", flags: int) -> record.Record:
        instrument = self._instrument
        flags |= 0 if instrument.gps.parser.utc_known else record.UTC_UNCONFIRMED
        seconds = values["utc_s"] + values["skew_ns"] // _SECOND_NS
        values.update(instrument.health())
        return instrument.journal.append(
            kind, None if flags & record.TIME_UNKNOWN else seconds, values, flags
        )

    def compare(
        self, seconds: int, first: "Callable[[], Steps[None]] | None", meter: Edges | None = None
    ) -> "Steps[Message]":
        """Lock, do ``first``, and measure. A leap second on the way starts it all again."""
        instrument, gps = self._instrument, self._instrument.gps
        for _ in range(2):
            yield from self._lock()
            instrument.measuring = True
            if first:
                yield from first()
            if meter:  # the two share a pin
                instrument.clock.edges.watch(False)
            comparison = Comparison(instrument, seconds, meter)
            while not gps.broken and (left_s := comparison.seconds_left()):
                self._reply.update({"phase": "measuring", "left_s": left_s})
                yield comparison.wait_ms()
                comparison.take()
            if meter:
                meter.watch(False)
            instrument.measuring = False
            if gps.broken != LEAP:
                break
        result = gps.broken or comparison.result()
        if isinstance(result, str):
            raise RefusedError(result)
        self._reply["utc_ms"] = result["utc_s"] * 1000 + comparison.age_ms()
        return result

    def _lock(self) -> "Steps[None]":
        gps = self._instrument.gps
        gps.start(self._request.get("floor_s", nmea.DEFAULT_FLOOR_S))
        started = ticks.now_ms()
        # What is posted is written first, so that nothing in the old time follows a setting.
        while not gps.locked or self._instrument.journal.waiting:
            left_s = self._timeout_s - ticks.since_ms(started) // 1000
            if left_s <= 0:
                raise RefusedError(gps.trouble() or "no_lock")
            self._reply.update({"phase": "waiting for GPS", "left_s": left_s})
            yield gps.wait_ms()
            gps.poll()

    def _set_on_a_pulse(self) -> "Steps[None]":
        """A caller that polls too seldom to hit a pulse sets the clock late, which is measured."""
        gps, clock = self._instrument.gps, self._instrument.clock
        clock.edges.watch(False)
        pulse, second = gps.reference[0], 0
        started = ticks.now_ms()
        yield 0  # edges from before the setting are taken while they still have their old names
        while True:
            for stamp in gps.poll():
                if abs((ticks.diff(stamp, pulse) + 1000) % SECOND_US - 1000) < 1000:
                    pulse = stamp
            lead_us = clock.set_lead_us + _STAMP_LATE_US
            due = ticks.add(ticks.now_us(), -(ticks.since_us(pulse) + lead_us) % SECOND_US)
            if second != gps.second_of(due):  # the calendar takes a millisecond, so it comes first
                second = gps.second_of(due)
                clock.prepare(second)
            wait_us = -ticks.since_us(due)
            if 0 < wait_us <= _MAX_BLOCK_US:
                break
            if ticks.since_ms(started) > 4000:
                due = ticks.now_us()
                second = gps.second_of(due)
                break
            yield min(gps.wait_ms(), max(1, (wait_us - _MAX_BLOCK_US * 3 // 4) // 1000))
        while (wait_us := -ticks.since_us(due)) > _SPIN_US:
            time.sleep_us(_SPIN_US // 2)
        time.sleep_us(max(0, wait_us))
        clock.set(second)
        self._instrument.keeper.forget()

    def _align_and_name(self) -> "Steps[None]":
        """The clock finds the pulse by itself. Its second is named well clear of any pulse."""
        gps, clock = self._instrument.gps, self._instrument.clock
        clock.edges.watch(False)
        yield 0
        steps = clock.align()
        try:
            while True:
                yield min(next(steps), gps.wait_ms())
                gps.poll()
        except StopIteration as end:
            if not end.value:
                raise RefusedError("no_pulse_at_clock")
        while (
            not SECOND_US // 10 < ticks.since_us(gps.reference[0]) % SECOND_US < SECOND_US * 3 // 4
        ):
            yield gps.wait_ms()
            gps.poll()
        clock.set(gps.reference[1] + ticks.since_us(gps.reference[0]) // SECOND_US)
        self._instrument.keeper.forget()


def fraction_ns(ns: int) -> int:
    return (ns + _SECOND_NS // 2) % _SECOND_NS - _SECOND_NS // 2
