"""Is the instrument fit to deploy? Status, self-test, and the go or no-go."""

from dataclasses import dataclass, replace
from pathlib import Path

from seatime._files import PathLike
from seatime._times import SECOND_NS, format_time
from seatime.clock import in_si_units
from seatime.deck import _folder
from seatime.deck._link import Link, Message, Progress, show_phases
from seatime.deck._measure import COLD_START_S
from seatime.deck._micropython import FIRST_SOUND, dotted, known_hang
from seatime.deck._reasons import explain
from seatime.errors import DeviceError, InputError, warn
from seatime_shared import record

DEPLOYMENT_DAYS = 400
_HEALTH_BYTES, _EVENT_BYTES = 20, 21
_BATTERY_MARGIN = 1.2  # over the level at which the firmware defers levelling
_FRESH_CHECK_S = 86400
_LARGEST_SKEW_S = 0.5
_CRYSTAL_PPM = 200
_WAKING_US = 2000  # what the firmware allows in each event's lateness
_LOSS_MARGIN = 2  # the loss is larger when the USB PLL must lock too, and changes in the cold


@dataclass(frozen=True)
class Status:
    """An instrument's state. ``instrument_ns`` is None unless ``clock`` is "running"."""

    station: str | None
    network: str | None
    unit: str
    version: str
    instrument_ns: int | None
    gps: str
    battery_v: float
    temperature_c: float | None
    log_free_bytes: int
    clock: str


@dataclass(frozen=True)
class Finding:
    """One thing that was looked at, and what was seen or must be done."""

    name: str
    ok: bool
    detail: str


@dataclass(frozen=True)
class Verdict:
    """All the findings on one instrument."""

    station: str | None
    findings: tuple[Finding, ...]

    @property
    def ok(self) -> bool:
        return all(finding.ok for finding in self.findings)


def status(port: str) -> Status:
    """Ask an instrument how it is. It listens to GPS for about two seconds."""
    state = _state(port, "status")
    if state["clock"] in ("clock_lost", "count_lost", "clock_silent"):
        warn(f"{port}: {explain(state['clock'], state)}")
    for fault in state["faults"]:
        warn(f"{port}: the firmware has logged a fault: {fault}")
    seconds = state["instrument_s"]
    return Status(
        instrument_ns=None if seconds is None else seconds * SECOND_NS,
        log_free_bytes=state["free_bytes"],
        **{key: state[key] for key in ("unit", "version", "gps", "clock")},
        **in_si_units({key: state[key] for key in ("station", "battery_mv", "temperature_cc")}),
    )


def selftest(port: str, *, progress: Progress | None = None) -> Verdict:
    """Check a board's wiring, its two 1 Hz signals, their jitter and its sleep, in about 40 s."""
    state = _state(port, "selftest", progress)
    locked = state["gps"] == "fix"
    leaps = "confirmed" if state["utc_known"] else "not reported"
    gps = f"fix, named within {state['latest_label_ms']} ms of each pulse; leap seconds {leaps}"
    silent = state["clock"] == "clock_silent"
    findings = (
        Finding("gps", locked, gps if locked else explain(state["gps"], state)),
        _pulses("pulses", state),
        Finding(
            "clock",
            not silent,
            explain("clock_silent", state) if silent else state["clock"].replace("_", " "),
        ),
        _pulses("clock_pulses", state),
        _battery(state, state["battery_low_mv"] / 1000),
        Finding(
            "flash",
            state["flash"],
            "written and read back" if state["flash"] else "cannot be written",
        ),
        *_sleep(state),
        _faults(state),
    )
    return Verdict(_code(state), findings)


def arm(
    port: str,
    deck: PathLike | None = None,
    *,
    days: int = DEPLOYMENT_DAYS,
    min_battery_v: float | None = None,
    accept_unconfirmed_utc: bool = False,
    accept_micropython: bool = False,
) -> Verdict:
    """The go or no-go for a deployment of ``days``, with hourly levelling. It changes nothing.

    With ``deck``, the sync and the check are made sure of in that folder's journal.
    ``accept_unconfirmed_utc`` goes without the second check that some receivers need, and
    ``accept_micropython`` goes on a version that can hang. Both need ``deck``, whose journal
    records them.
    """
    if days < 1:
        raise InputError(f"--days must be at least 1, not {days}.")
    if deck is None and (accept_unconfirmed_utc or accept_micropython):
        raise InputError("To accept a no-go, give --deck too. The decision is kept in its journal.")
    state = _state(port, "status")
    if deck is not None:
        _folder.journal(Path(deck), state, state)
    least_v = (
        _BATTERY_MARGIN * state["battery_low_mv"] / 1000 if min_battery_v is None else min_battery_v
    )
    findings = (
        _synced(state),
        _checked(state),
        _accepted(_utc(state), state, deck if accept_unconfirmed_utc else None),
        _accepted(_micropython(state), state, deck if accept_micropython else None),
        _battery(state, least_v),
        _space(state, days),
        _faults(state),
    )
    return Verdict(_code(state), findings)


def _state(port: str, job: str, progress: Progress | None = None) -> Message:
    with Link(port) as link:
        reply = link.ask({"op": job}, show_phases(progress))
    if "error" in reply:
        raise DeviceError(f"{port}: {explain(reply['error'], reply)}")
    return link.hello | reply


def _code(state: Message) -> str | None:
    return state["station"].rpartition(".")[2] or None


def _pulses(key: str, state: Message) -> Finding:
    name, seen = key if key != "pulses" else "gps_pulses", state[key]
    if "trouble" in seen:
        return Finding(name, False, explain(f"{seen['trouble']}_{key}", state))
    ppm, jitter_us = seen["slope_ppb"] / 1000, seen["scatter_ns"] / 1000
    detail = f"{seen['count']} seen, jitter {jitter_us:.1f} µs, the crystal {ppm:+.1f} ppm off"
    return Finding(name, abs(ppm) <= _CRYSTAL_PPM, detail)


def _battery(state: Message, least_v: float) -> Finding:
    volts = state["battery_mv"] / 1000
    if volts < least_v:
        return Finding("battery", False, f"{volts:.2f} V is under {least_v:.2f} V.")
    if state["alarm"]:
        detail = (
            f"{volts:.2f} V, but it has sagged, and levelling is being put off. If the battery has "
            "been changed since, sync again."
        )
        return Finding("battery", False, detail)
    return Finding("battery", True, f"{volts:.2f} V")


def _faults(state: Message) -> Finding:
    return Finding("faults", not state["faults"], "; ".join(state["faults"]) or "none")


def _synced(state: Message) -> Finding:
    sync = _folder.from_hex(state["sync"])
    if state["clock"] != "running" or sync is None:
        return Finding("synced", False, explain(state["clock"], state))
    time = format_time((sync.fields() or {})["utc_s"] * SECOND_NS)
    return Finding("synced", True, f"as {state['station']} at {time}")


def _checked(state: Message) -> Finding:
    skew = _folder.from_hex(state["skew"])
    if skew is None or state["clock"] != "running":
        return Finding("checked", False, "not since the sync. Run `seatime check`.")
    fields = skew.fields() or {}
    time, skew_s = format_time(fields["utc_s"] * SECOND_NS), fields["skew_ns"] / 1e9
    if state["doubted"]:
        return Finding("checked", False, "the last check gave no skew. Check again, or sync anew.")
    if state["instrument_s"] - skew.seconds > _FRESH_CHECK_S:
        return Finding("checked", False, f"last at {time}, over a day ago. Run `seatime check`.")
    if abs(skew_s) > _LARGEST_SKEW_S:
        return Finding("checked", False, f"the clock is {skew_s:+.3f} s from UTC. Set it anew.")
    return Finding("checked", True, f"{skew_s:+.6f} s at {time}")


def _utc(state: Message) -> Finding:
    """A receiver that has just started may be whole seconds off, and only some say so."""
    sync, skew = _folder.from_hex(state["sync"]), _folder.from_hex(state["skew"])
    if sync is None or skew is None:
        return Finding("utc", True, "not judged before a check")
    if not sync.flags & skew.flags & record.UTC_UNCONFIRMED:
        return Finding("utc", True, "the receiver confirmed its leap seconds")
    fields = skew.fields() or {}
    if (after_s := fields["utc_s"] - fields["sync_utc_s"]) >= COLD_START_S:
        return Finding("utc", True, f"a check {after_s // 60} minutes after the sync agrees")
    due_s = fields["sync_utc_s"] + COLD_START_S
    if state["doubted"]:
        step = "The last check did not agree with it. Leave the receiver on, and sync again"
    elif (state["instrument_s"] or 0) >= due_s:
        step = "Check again now"
    else:
        step = f"Leave it on and check again after {format_time(due_s * SECOND_NS)}"
    detail = (
        "the receiver does not confirm its leap seconds, so the sync may be whole seconds off. "
        + (f"{step}." if state["doubted"] else f"{step}, or give --accept-unconfirmed-utc.")
    )
    return Finding("utc", False, detail)


def _micropython(state: Message) -> Finding:
    if "micropython" not in state:
        # Only the REPL could tell, and entering it stops the log and loses a counted clock.
        warn(
            "This firmware does not tell its MicroPython's version, so the verdict does not cover "
            f"it. A version before {dotted(FIRST_SOUND)} can hang for good, and then nothing is "
            "logged. Before you deploy, run `seatime flash`, and then `check` and `arm` again."
        )
        return Finding("micropython", True, "NOT JUDGED: version not known. Run `seatime flash`.")
    if hang := known_hang(state["micropython"]):
        return Finding("micropython", False, f"{hang} Or give --accept-micropython.")
    return Finding("micropython", True, dotted(state["micropython"]))


def _accepted(finding: Finding, state: Message, deck: PathLike | None) -> Finding:
    """The finding, overridden and put in the journal if it failed and there is a ``deck``."""
    if finding.ok or deck is None:
        return finding
    cause = finding.detail.partition(". ")[0]
    sync = _folder.from_hex(state["sync"])
    values = {
        "utc_s": state["instrument_s"] or 0,
        "sync_utc_s": (sync.fields() or {})["utc_s"] if sync else 0,
        "reason": f"{finding.name}: {cause}",
    }
    payload = record.pack(record.OVERRIDE, values)
    entry = record.Record(record.OVERRIDE, 0, 0, payload, record.TIME_UNKNOWN)
    _folder.journal(Path(deck), state, {"override": entry.encode().hex()})
    return replace(finding, ok=True, detail=f"accepted by the operator: {cause}")


def _sleep(state: Message) -> list[Finding]:
    """Nothing, if the firmware is older, does not use `lightsleep`, or had no pulse to go by."""
    if "sleep" not in state:
        return []
    seen, awake = state["sleep"], "Try a newer MicroPython, or set light_sleep to false."
    if not {"slept_ms", "loss_us", "pin_late_us"} <= seen.keys():
        return [Finding("sleep", False, "the pulses stopped while sleep was being tried.")]
    late_us, loss_us, allowed_us = seen["pin_late_us"], seen["loss_us"], seen["allowed_loss_us"]

    def judged(name: str, ok: bool, detail: str, remedy: str) -> Finding:
        return Finding(name, ok, detail if ok else f"{detail}. {remedy}")

    return [
        judged(
            "sleep",
            seen["slept_ms"] >= 0.9 * seen["asked_ms"],
            f"lightsleep lasted {seen['slept_ms']} ms of {seen['asked_ms']}",
            f"The board would not save its battery. {awake}",
        ),
        judged(
            "wake_by_pin",
            abs(late_us) <= _WAKING_US,
            f"an edge in sleep was stamped {late_us / 1000:.2f} ms late",
            f"Events would have wrong times. {awake}",
        ),
        judged(
            "ticks_lost",
            -allowed_us / 10 <= loss_us <= allowed_us / _LOSS_MARGIN,
            f"{loss_us} µs at each wake",
            f"Set wake_loss_us to {(_LOSS_MARGIN + 1) * abs(loss_us)}, or light_sleep to false.",
        ),
    ]


def _space(state: Message, days: int) -> Finding:
    daily = 86400 / state["health_interval_s"] * _HEALTH_BYTES + 24 * _EVENT_BYTES
    room = max(0, int((state["free_bytes"] - state["thin_below_bytes"]) / daily))
    detail = f"room for {room} days"
    return Finding(
        "space",
        room >= days,
        detail if room >= days else f"{detail}, not {days}. Run `seatime clear`.",
    )
