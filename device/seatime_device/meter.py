"""The board as a skew meter for other recorders. It is imported only when the deck asks for it."""

from seatime_device.edges import Edges
from seatime_device.instrument import Instrument
from seatime_device.measure import CHECK_SECONDS, Measurement, as_hex, fraction_ns
from seatime_shared import record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from seatime_device.measure import Message, Steps


def run(instrument: Instrument, request: "Message", reply: "Message") -> "Steps[None]":
    """Time whatever 1 Hz signal is on the clock's pin. No clock is set or named."""
    job = Measurement(instrument, request, reply)
    own = instrument.clock.edges
    instrument.keeper.now_s()
    fitted = not instrument.clock.counted and instrument.keeper.answers
    reply["own_clock"] = fitted
    rising = request.get("rising", own.rising if fitted else instrument.config.clock_pulse_rising)
    meter = Edges(own.pin_id, rising)
    try:
        values = yield from job.compare(CHECK_SECONDS, None, meter)
    finally:
        for edges in (meter, own):
            edges.watch(False)
        own.claim()
    flags = record.TIME_UNKNOWN | record.NEW_START * bool(request.get("new_start"))
    flags |= 0 if rising else record.FALLING
    values["station"] = request["station"][:32]
    about_ns = request.get("about_ms", 0) * 1_000_000
    values["skew_ns"] = about_ns + fraction_ns(values["skew_ns"] - about_ns)
    flags |= 0 if "about_ms" in request else record.MODULO_SECOND
    try:
        entry = job.store(record.MEASURE, values, flags)
    except OSError:  # the deck's journal is then its only home
        entry = record.Record(record.MEASURE, 0, 0, record.pack(record.MEASURE, values), flags)
        reply["unstored"] = True
    reply["measure"] = as_hex(entry)
