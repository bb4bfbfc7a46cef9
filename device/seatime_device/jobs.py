"""What the deck can ask for. Each job is a generator that yields instead of waiting."""

import gc
import sys
from binascii import crc32, hexlify, unhexlify

import machine

from seatime_device import journal, ticks
from seatime_device.instrument import Instrument
from seatime_device.measure import Measurement, RefusedError, as_hex
from seatime_shared import VERSION, framing, nmea, record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from seatime_device.measure import Message, Steps

_NAMES = "hello status selftest sync check measure restore read digest clear"
_STATUS_LISTEN_MS = 2200
_READ_BYTES = 8 * framing.CHUNK_BYTES


class Jobs:
    """A job fills ``reply`` as it goes. ``phase`` and ``left_s`` in it are its progress."""

    def __init__(self, instrument: Instrument) -> None:
        self.reply: Message = {}
        self.outbox: tuple[int, bytes] | None = None  # (offset, bytes) of a log file, to be sent
        self._instrument = instrument

    def run(self, request: "Message") -> "Steps[None]":
        """Serve one request."""
        instrument = self._instrument
        reply: Message = {}
        self.reply = reply
        name = request.get("op")
        if name not in _NAMES.split():
            reply["error"] = "unknown_request"
            return
        # If garbage may fill the heap, what the job keeps is strewn all over it. Then no piece is
        # large enough to open the log.
        threshold = gc.threshold()
        gc.collect()
        gc.threshold(gc.mem_free() // 2)
        try:
            yield from getattr(self, "_" + name)(request)
        except RefusedError as error:
            instrument.measuring = False
            reply["error"] = reason = error.args[0]
            reply["lost"] = as_hex(instrument.journal.lost)
            reply["rejected"] = instrument.gps.parser.rejected
            values = {"reason": name + ": " + reason}
            instrument.journal.post(record.REFUSED, instrument.keeper.now_s(), values)
            yield 0  # so that it is logged before it is told
        except Exception as error:  # noqa: BLE001 - the deck must hear of it, whatever it is
            reply.update({"error": "fault", "fault": instrument.journal.fault(name, error)})
        finally:
            gc.threshold(threshold)
            instrument.measuring = False
            instrument.gps.stop()

    def _hello(self, _request: "Message") -> "Steps[None]":
        yield 0
        instrument, reply = self._instrument, self.reply
        log = instrument.journal
        reply["protocol"] = framing.PROTOCOL_VERSION
        reply["version"] = VERSION
        reply["micropython"] = list(sys.implementation.version[:3])
        reply["unit"] = hexlify(machine.unique_id()).decode()
        reply["station"] = log.station
        reply["instrument_s"] = instrument.keeper.now_s()
        reply["clock"] = instrument.keeper.state
        reply["mark"] = instrument.clock.read_mark() if instrument.keeper.reading else None
        reply["sync"], reply["skew"], reply["lost"] = map(as_hex, (log.sync, log.skew, log.lost))
        reply["doubted"] = log.doubted
        reply["sizes"] = [journal.size(name) for name in journal.FILES]

    def _status(self, request: "Message") -> "Steps[None]":
        gps = self._instrument.gps
        gps.start(nmea.DEFAULT_FLOOR_S)
        started = ticks.now_ms()
        while ticks.since_ms(started) < _STATUS_LISTEN_MS:
            yield gps.wait_ms()
            gps.poll()
        self.reply["gps"] = gps.trouble() or "fix"
        self._report()

    def _selftest(self, _request: "Message") -> "Steps[None]":
        from seatime_device import selftest  # not needed under water

        yield from selftest.run(self._instrument, self.reply)
        self._report()

    def _report(self) -> None:
        instrument, reply = self._instrument, self.reply
        reply.update(instrument.health())
        reply["instrument_s"] = instrument.keeper.now_s()
        reply["clock"] = instrument.keeper.state
        reply["battery_low_mv"] = instrument.config.battery_low_mv
        reply["alarm"] = instrument.battery.alarm
        reply["free_bytes"] = journal.free_bytes()
        reply["thin_below_bytes"] = journal.THIN_BELOW_BYTES
        reply["health_interval_s"] = instrument.config.health_interval_s
        reply["faults"] = instrument.journal.faults[:3]

    def _sync(self, request: "Message") -> "Steps[None]":
        return Measurement(self._instrument, request, self.reply).sync()

    def _check(self, request: "Message") -> "Steps[None]":
        return Measurement(self._instrument, request, self.reply).check()

    def _measure(self, request: "Message") -> "Steps[None]":
        from seatime_device import meter

        return meter.run(self._instrument, request, self.reply)

    def _restore(self, request: "Message") -> "Steps[None]":
        """Take back a sync that the flash has lost, if the clock still bears its mark."""
        instrument = self._instrument
        log = instrument.journal
        entry = record.scan(unhexlify(request["sync"]))[0][0]
        values = entry.fields() or {}
        instrument.keeper.now_s()
        marked = instrument.keeper.reading and instrument.clock.read_mark() == values["utc_s"]
        if log.sync or log.lost or entry.kind != record.SYNC or not marked:
            raise RefusedError("other_sync")
        log.append(record.SYNC, entry.seconds, values, entry.flags | record.RESTORED)
        yield from self._hello(request)

    def _read(self, request: "Message") -> "Steps[None]":
        """Send each chunk from ``offset`` on whose bit is set in ``mask``."""
        name, size = journal.FILES[request["file"]], framing.CHUNK_BYTES
        for index, bits in enumerate(unhexlify(request["mask"])):
            offset = request["offset"] + index * _READ_BYTES
            data = journal.read(name, offset, _READ_BYTES) if bits else b""
            for at in range(0, len(data), size):
                if bits >> at // size & 1:
                    self.outbox = offset + at, data[at : at + size]
                    yield 0

    def _digest(self, request: "Message") -> "Steps[None]":
        name, end = journal.FILES[request["file"]], request["size"]
        digest = 0
        for offset in range(0, end, _READ_BYTES):
            digest = crc32(journal.read(name, offset, min(_READ_BYTES, end - offset)), digest)
            yield 0
        self.reply["crc32"] = digest

    def _clear(self, request: "Message") -> "Steps[None]":
        """Remove the events, if the deck shows that it holds every byte of them."""
        yield from self._digest({"file": 1, "size": request["size"]})
        instrument = self._instrument
        if (journal.size(journal.FILES[1]), self.reply["crc32"]) != (
            request["size"],
            request["crc32"],
        ):
            self.reply["error"] = "not_pulled"
            return
        instrument.journal.clear(instrument.keeper.now_s())
        self.reply["free_bytes"] = journal.free_bytes()
