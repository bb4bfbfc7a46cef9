"""What the deck can ask for. Each job is a generator that yields instead of waiting."""

import time
from binascii import crc32, hexlify

import machine

from seatime_device import journal, ticks
from seatime_device.comparison import Comparison
from seatime_device.instrument import Instrument
from seatime_device.ticks import SECOND_US
from seatime_shared import VERSION, framing, nmea, record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any, TypeVar

    T = TypeVar("T")
    Message = dict[str, Any]
    Steps = Generator[int, None, T]  # yields the milliseconds until it wants to run again

_POLL_MS = 20
_CHECK_SECONDS = 40
_SYNC_SECONDS = 24
_FIX_TIMEOUT_S = 120
_STATUS_LISTEN_MS = 2200
_MAX_BLOCK_US = 5000
_CHUNK_BYTES = 192


class RefusedError(Exception):
    """A job cannot give a true answer. The argument is the reason."""


class Jobs:
    """The jobs, and what the one that is running shares with the companion's loop."""

    def __init__(self, instrument: Instrument) -> None:
        self.progress: Message = {}
        self.measuring = False  # the job steers the clock's interrupt and forbids flash writes
        self.clock_edges: list[tuple[int, int]] = []
        self.outbox: list[tuple[int, bytes]] = []  # (offset, bytes) of a log file, to be sent
        self._instrument = instrument

    def run(self, request: "Message") -> "Steps[Message]":
        """Serve one request, and return its reply."""
        instrument = self._instrument
        self.progress = {}
        name = request.get("op")
        if name not in ("hello", "status", "sync", "check", "read", "digest"):
            return {"error": "unknown_request"}
        try:
            reply: Message = yield from getattr(self, "_" + name)(request)
        except RefusedError as error:
            reason = error.args[0]
            values = {"reason": name + ": " + reason}
            instrument.journal.append(record.REFUSED, instrument.now_s(), values)
            reply = {"error": reason, "last_good_s": instrument.journal.last_good_s}
            reply["rejected"] = instrument.gps.parser.rejected
            reply.update(self.progress)
        finally:
            self.measuring = False
            instrument.gps.stop()
        return reply

    def _hello(self, _request: "Message") -> "Steps[Message]":
        yield 0
        log = self._instrument.journal
        return {
            "protocol": framing.PROTOCOL_VERSION,
            "version": VERSION,
            "unit": hexlify(machine.unique_id()).decode(),
            "station": log.station,
            "instrument_s": self._instrument.now_s(),
            "sync": _hex(log.sync) if log.sync else None,
            "sizes": [journal.size(name) for name in journal.FILES],
        }

    def _status(self, request: "Message") -> "Steps[Message]":
        gps = self._instrument.gps
        gps.start(nmea.DEFAULT_FLOOR_S)
        started = ticks.now_ms()
        while ticks.since_ms(started) < _STATUS_LISTEN_MS and not (gps.labels and gps.pulses):
            gps.poll()
            yield _POLL_MS
        reply = yield from self._hello(request)
        reply.update(self._instrument.health())
        reply["gps"] = self._gps_trouble() or "fix"
        reply["free_bytes"] = journal.free_bytes()
        return reply

    def _check(self, request: "Message") -> "Steps[Message]":
        log = self._instrument.journal
        if self._instrument.now_s() is None:
            raise RefusedError("clock_lost" if log.station else "never_synced")
        yield from self._lock(request)
        skew = yield from self._measure(record.SKEW, log.station, _CHECK_SECONDS)
        return {"skew": skew}

    def _sync(self, request: "Message") -> "Steps[Message]":
        log = self._instrument.journal
        station = request["station"]
        reply: Message = {}
        if self._instrument.now_s() is not None:
            # Setting the clock destroys the only evidence of its drift.
            reply = yield from self._check(request)
            self.progress.update(reply)
        yield from self._lock(request)
        # Written first: after a power cut from here on, the old sync must no longer count.
        values = {"utc_s": self._instrument.gps.reference[1], "station": station}
        log.append(record.CLOCK_SET, self._instrument.now_s(), values)
        yield from self._set_clock()
        reply["sync"] = yield from self._measure(record.SYNC, station, _SYNC_SECONDS)
        return reply

    def _read(self, request: "Message") -> "Steps[Message]":
        name = journal.FILES[request["file"]]
        for start, end in request["ranges"]:
            for offset in range(start, end, _CHUNK_BYTES):
                count = min(_CHUNK_BYTES, end - offset)
                self.outbox.append((offset, journal.read(name, offset, count)))
                yield 0
        return {}

    def _digest(self, request: "Message") -> "Steps[Message]":
        name, end = journal.FILES[request["file"]], request["size"]
        digest = 0
        for offset in range(0, end, 2048):
            digest = crc32(journal.read(name, offset, min(2048, end - offset)), digest)
            yield 0
        return {"crc32": digest}

    def _gps_trouble(self) -> str | None:
        gps = self._instrument.gps
        if not gps.labels:
            return "no_fix" if gps.parser.sentences else "no_sentences"
        return None if gps.pulses else "no_pulses"

    def _lock(self, request: "Message") -> "Steps[None]":
        gps = self._instrument.gps
        gps.start(request.get("floor_s", nmea.DEFAULT_FLOOR_S))
        started = ticks.now_ms()
        timeout_s = request.get("timeout_s", _FIX_TIMEOUT_S)
        while not gps.locked:
            left_s = timeout_s - ticks.since_ms(started) // 1000
            if left_s <= 0:
                raise RefusedError(self._gps_trouble() or "no_lock")
            self.progress.update({"phase": "waiting for GPS", "left_s": left_s})
            yield _POLL_MS
            gps.poll()

    def _set_clock(self) -> "Steps[None]":
        """Set the clock on a pulse. A caller that polls too seldom to hit one sets it late."""
        gps, clock = self._instrument.gps, self._instrument.clock
        self.measuring = True
        clock.edges.watch(False)
        pulse = gps.reference[0]
        started = ticks.now_ms()
        while True:
            for stamp in gps.poll():
                if abs((ticks.diff(stamp, pulse) + 1000) % SECOND_US - 1000) < 1000:
                    pulse = stamp
            wait_us = -(ticks.since_us(pulse) + clock.set_lead_us) % SECOND_US
            if wait_us <= _MAX_BLOCK_US:
                time.sleep_us(wait_us)
                break
            if ticks.since_ms(started) > 4000:
                break
            yield min(_POLL_MS, max(1, (wait_us - _MAX_BLOCK_US // 2) // 1000))
        clock.set(gps.second_of(ticks.now_us()))

    def _measure(self, kind: int, station: str, seconds: int) -> "Steps[str]":
        instrument = self._instrument
        comparison = Comparison(instrument.gps, instrument.clock, seconds)
        self.measuring = True
        comparison.take([], [])
        while left_s := comparison.seconds_left():
            self.progress.update({"phase": "measuring", "left_s": left_s})
            yield _POLL_MS
            comparison.take(instrument.gps.poll(), self.clock_edges)
            if instrument.gps.jumped:
                raise RefusedError("second_jumped")
        self.measuring = False
        result = comparison.result()
        if isinstance(result, str):
            raise RefusedError(result)
        values: Message = {"station": station}
        if instrument.journal.sync:
            values["sync_utc_s"] = (instrument.journal.sync.fields() or {})["utc_s"]
        values.update(result)
        values.update(instrument.health())
        instrument_s = result["utc_s"] + result["skew_ns"] // 1_000_000_000
        return _hex(instrument.journal.append(kind, instrument_s, values))


def _hex(entry: record.Record) -> str:
    return hexlify(entry.encode()).decode()
