"""The part of the self-test that tries `lightsleep`, against a 1 Hz signal."""

from seatime_device import edges, ticks
from seatime_device.instrument import Instrument

TYPE_CHECKING = False
if TYPE_CHECKING:
    from seatime_device.measure import Message, Steps
    from seatime_device.sleep import Sleeper

_POLL_MS = 20
_SHORT_NAPS, _SHORT_NAP_MS, _LONG_NAP_MS = 40, 5, 300
_EDGE_WAIT_MS = 2500


def run(instrument: Instrument, sleeper: "Sleeper", name: str, second_us: int) -> "Steps[Message]":
    """The ticks that a wake loses, how late a pin that wakes is stamped, and how long it sleeps.

    ``name`` is a sound 1 Hz signal, whose seconds are ``second_us`` ticks long.
    """
    config = instrument.config
    nap_ms = min(_LONG_NAP_MS, config.watchdog_ms // 2 or _LONG_NAP_MS)
    found = {"asked_ms": nap_ms, "allowed_loss_us": config.wake_loss_us}
    watch(instrument, name)
    before = yield from _next_edge(instrument, name)
    watch(instrument, "")
    wakes = ticks.wakes
    for _ in range(_SHORT_NAPS):
        sleeper.lightsleep(_SHORT_NAP_MS)
        yield 0
    watch(instrument, name)
    after = yield from _next_edge(instrument, name)
    if before is None or after is None:
        return found
    counted_us = ticks.diff(after, before)
    lost_us = ticks.nearest_second(counted_us) * second_us - counted_us
    found["loss_us"] = lost_us // max(1, ticks.wakes - wakes)

    due = ticks.add(after, second_us)
    while (until_ms := -ticks.since_us(due) // 1000) > nap_ms // 2:
        yield min(_POLL_MS, until_ms)
    wakes = ticks.wakes
    while ticks.since_us(due) < -_POLL_MS * 1000 and not edges.fresh[0]:
        sleeper.lightsleep(nap_ms)  # the edge should end this half way
    if (woken := (yield from _next_edge(instrument, name))) is not None:
        found["pin_late_us"] = ticks.diff(woken, due) + found["loss_us"] * (ticks.wakes - wakes)

    watch(instrument, "")
    for _ in range(3):  # traffic on USB may end one early
        yield _POLL_MS
        started = ticks.now_ms()
        sleeper.lightsleep(nap_ms)
        found["slept_ms"] = max(found.get("slept_ms", 0), ticks.since_ms(started))
    return found


def watch(instrument: Instrument, name: str) -> None:
    """Stamp the signal of this name, and no other."""
    instrument.gps.edges.watch(name == "pulses")
    instrument.clock.edges.watch(name == "clock_pulses")


def _next_edge(instrument: Instrument, name: str) -> "Steps[int | None]":
    started = ticks.now_ms()
    while ticks.since_ms(started) < _EDGE_WAIT_MS:
        yield _POLL_MS
        if name == "pulses" and (stamp := instrument.gps.edges.take()) is not None:
            return stamp
        if name != "pulses" and instrument.keeper.edges:
            return instrument.keeper.edges[-1][0]
    return None
