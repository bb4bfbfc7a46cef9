"""The instrument's reasons for a refusal, in words, each with its remedy."""

from seatime._times import SECOND_NS, format_time
from seatime.deck._folder import from_hex
from seatime.deck._link import Message

_NO_FIX = "no GPS fix{within}"
_PPS = "Check the PPS wire and its ground."
_TICK = "Check the clock's 1 Hz wire and its ground."
_TEXTS = {
    "no_sentences": f"{_NO_FIX}: the receiver sends nothing. Check its power, wires and baud rate.",
    "no_time_sentences": f"{_NO_FIX}: the receiver sends neither RMC nor ZDA. Switch on RMC.",
    "no_fix": f"{_NO_FIX}. Give the antenna a clear sky and try again.",
    "bad_checksum": f"{_NO_FIX}: the receiver's sentences are garbled. Check its wires.",
    "malformed": f"{_NO_FIX}: the receiver's sentences hold no readable time.",
    "no_checksum": (
        "the receiver's sentences have no checksum. To take them, set gps_checksums to false in "
        "seatime.json."
    ),
    "off_the_second": "the receiver stamps its fixes off the whole second, so they name no pulse.",
    "leap_seconds_unknown": (
        "the receiver does not yet know the leap seconds, so its UTC may be whole seconds off. "
        "Leave it under the sky for 20 minutes and try again."
    ),
    "no_lock": "GPS pulses and sentences did not count up together{within}. Try again.",
    "fix_lost": "the GPS fix was lost during the measurement. Try again.",
    "second_jumped": "the GPS second jumped. Try again.",
    "leap_second": "the receiver gave two leap seconds in a row. Try again.",
    "ambiguous_pairing": (
        "GPS sentences arrive too close to a pulse to tell which pulse they name. Raise the "
        "receiver's baud rate or switch off other sentences; a logger must poll as often as asked."
    ),
    "no_pulses": f"no GPS pulse arrives. {_PPS}",
    "missing_pulses": f"GPS pulses are missing. {_PPS}",
    "doubled_pulses": f"GPS pulses come more than once a second. {_PPS}",
    "noisy_pulses": f"the GPS pulses are too noisy. {_PPS}",
    "no_clock_pulses": f"the instrument clock gives no 1 Hz signal. {_TICK}",
    "missing_clock_pulses": f"pulses of the instrument clock are missing. {_TICK}",
    "doubled_clock_pulses": f"the instrument clock pulses more than once a second. {_TICK}",
    "noisy_clock_pulses": f"the instrument clock's 1 Hz signal is too noisy. {_TICK}",
    "unsteady_clock": "the instrument clock's seconds did not count up with its pulses.",
    "clock_silent": "the instrument clock does not answer. Check its data wires and its power.",
    "clock_unlocked": "the atomic clock is not locked. It needs about 3 minutes after power-on.",
    "clock_steered": (
        "the atomic clock is set to follow a 1 PPS input, so GPS would erase its skew at recovery. "
        "Switch off its auto-sync and discipline modes, with its commands !Ms and !Md."
    ),
    "no_pulse_at_clock": (
        "the atomic clock saw no GPS pulse. Wire the receiver's PPS to its 1 PPS input too."
    ),
    "never_synced": (
        "this clock was never synced, or its sync is lost, so it has no skew. If it was synced, "
        "give the deck folder of that sync; otherwise run `seatime sync`."
    ),
    "sync_unfinished": "the last sync did not finish, so there is no skew. Run `seatime sync`.",
    "clock_lost": (
        "the clock {cause}, so it has no skew. Last good time: {last_good} by its own reading."
    ),
    "count_lost": "the count of the recorder's seconds was lost after {last_good}.",
    "implausible": (
        "the clock is further from GPS than its measured rates allow, so this is no skew. Either "
        "the clock jumped, or GPS was whole seconds off at the sync or is now. Check again after "
        "the receiver has had a fix for 20 minutes."
    ),
    "not_pulled": "the log grew while it was being pulled. Try again.",
    "fault": "the firmware met an error, and logged it: {fault}",
    "unknown_request": "the firmware is too old for this command. Run `seatime flash`.",
}
_CAUSES = {"stopped": "stopped or was reset", "reset": "was reset or replaced"}


def explain(reason: str, reply: Message, timeout_s: int | None = None) -> str:
    """A sentence that begins in lower case."""
    lost = from_hex(reply.get("lost"))
    fields = (lost.fields() if lost else None) or {}
    return _TEXTS.get(reason, "the instrument refused: {reason}.").format(
        reason=reason,
        within=f" within {timeout_s} s" if timeout_s else "",
        cause=_CAUSES.get(fields.get("cause", ""), "jumped or was set"),
        last_good=format_time(fields.get("last_good_s", 0) * SECOND_NS),
        fault=reply.get("fault"),
    )
