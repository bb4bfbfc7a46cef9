"""What a board's wires carry and how it sleeps, for the deck to judge. It changes no time."""

import os

from seatime_device import edges, journal, linefit, sleeptest, ticks
from seatime_device.instrument import Instrument
from seatime_device.ticks import SECOND_US
from seatime_shared import nmea

TYPE_CHECKING = False
if TYPE_CHECKING:
    from seatime_device.measure import Message, Steps

_SECONDS = 16
_SCRATCH = "selftest.tmp"


def run(instrument: Instrument, reply: "Message") -> "Steps[None]":
    """Watch the GPS pulse and then the clock's, apart, so that neither delays the other."""
    gps, keeper = instrument.gps, instrument.keeper
    started = ticks.now_us()
    reply["flash"] = _flash_works()
    instrument.journal.note_masked(started)
    keeper.now_s()  # which also switches on a DS3231's 1 Hz output
    gps.start(nmea.DEFAULT_FLOOR_S)
    instrument.measuring = True
    for name in ("pulses", "clock_pulses"):
        sleeptest.watch(instrument, name)
        stamps: list[int] = []
        started = ticks.now_ms()
        while (left_s := _SECONDS - ticks.since_ms(started) // 1000) > 0:
            reply.update({"phase": "timing " + name.replace("_", " "), "left_s": left_s})
            yield edges.clear_of(stamps[-1:], gps.wait_ms())
            new = gps.poll() if name == "pulses" else [edge[0] for edge in keeper.edges]
            stamps += new[: 3 * _SECONDS - len(stamps)]
        reply[name] = _judge(stamps, instrument.config.jitter_us)
    reply["gps"] = (
        "fix" if gps.locked and not gps.broken else gps.broken or gps.trouble() or "no_lock"
    )
    reply["sentences"] = gps.parser.sentences
    reply["utc_known"] = gps.parser.utc_known
    reply["latest_label_ms"] = gps.latest_us // 1000
    gps.stop()
    sound = [name for name in ("pulses", "clock_pulses") if "slope_ppb" in reply[name]]
    if instrument.sleeper and instrument.config.light_sleep and sound:
        reply.update({"phase": "trying sleep", "left_s": 4})
        second_us = SECOND_US + reply[sound[0]]["slope_ppb"] // 1000
        reply["sleep"] = yield from sleeptest.run(
            instrument, instrument.sleeper, sound[0], second_us
        )


def _judge(stamps: list[int], jitter_us: int) -> "Message":
    times = [ticks.diff(stamp, stamps[0]) for stamp in stamps]
    line = linefit.fit([(ticks.nearest_second(at), at) for at in times], _SECONDS, jitter_us)
    if isinstance(line, str):
        return {"count": len(stamps), "trouble": line}
    return {"count": len(stamps), "scatter_ns": line.scatter_ns, "slope_ppb": line.slope}


def _flash_works() -> bool:
    pattern = bytes(range(256)) * 2
    try:
        with open(_SCRATCH, "wb") as file:
            file.write(pattern)
        same = journal.read(_SCRATCH, 0, 1024) == pattern
        os.remove(_SCRATCH)
    except OSError:
        return False
    return same
