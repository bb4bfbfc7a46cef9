"""The verdict on a station's timing: how good at worst, on what evidence, and what to do next."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from seatime._times import DAY_NS, HOUR_NS, SECOND_NS, format_time
from seatime.clock import Clock, sample_times_ns
from seatime.cruise._config import Cruise
from seatime.drift import SolvedClock, SolveSettings
from seatime.report import Concern, Harm, amount

# From the worst to the best. From "unchecked" on, nothing is known to be wrong.
STATUSES = (
    *("not timed", "disputed", "doubtful in part", "see warning"),
    *("unchecked", "corrected before", "recovered", "curved", "confirmed", "reference"),
)
_USUAL_DRIFT = 1e-6  # of a seafloor clock, to rank one whose drift is not known
_USUAL_NS = 365 * DAY_NS  # since its sync, where not even that is known
_NEGLIGIBLE_S = 0.01  # one sample at 100 Hz
NOTHING = "Nothing."
_LOOK = "Check in its figure that the clock follows the evidence."


@dataclass(frozen=True)
class Timing:
    """One deployment's verdict. ``status`` is one of `STATUSES`.

    ``worst_sigma_s`` is the largest `Clock.sigma_s` over the data that are not questionable, and
    None if it is not known. ``questionable_days`` is how long the others last, and
    ``questionable_s`` by how much they may be wrong, or None if that is not known.
    """

    status: str
    accuracy: str
    evidence: str
    action: str
    worst_sigma_s: float | None = None
    questionable_days: float = 0.0
    questionable_s: float | None = 0.0

    @property
    def fine(self) -> bool:
        """Whether nothing is known to be wrong."""
        return STATUSES.index(self.status) >= STATUSES.index("unchecked")

    @property
    def rank(self) -> tuple[int, float]:
        """Smaller for a worse verdict."""
        return len(STATUSES) if self.fine else STATUSES.index(self.status), -(
            self.worst_sigma_s or 0
        )

    def row(self) -> dict[str, Any]:
        return asdict(self)


def judge(one: SolvedClock, already_utc: bool, cruise: Cruise) -> tuple[Timing, list[Concern]]:
    """A deployment's verdict, and what in it needs attention."""
    clock, days = one.clock, (one.span_ns[1] - one.span_ns[0]) / DAY_NS
    if already_utc:
        accuracy = "seatime keeps its times, and cannot tell how good they are."
        evidence = "Its records came marked as corrected."
        action = "To have it timed again, give the data as they were recorded."
        return Timing("corrected before", accuracy, evidence, action), []
    if not (clock and clock.measured):
        return (_reference(), []) if one.reference else _not_timed(one, days, cruise)
    sigma_s, evidence = _worst_sigma_s(clock, one.span_ns), _evidence(one, clock)
    if clock.dispute:
        size_s = max([abs(d.size_s) for d in one.disagreements] or [sigma_s or 0])
        accuracy = f"All its times are questionable, and may be {amount(size_s, 's')} wrong."
        action = (
            "Correct the stated clock and run again. If it is right after all, name the station "
            "in trust, under [solve]."
        )
        evidence = f"{evidence} They disagree: {clock.dispute}"
        text = f"{clock.dispute} Its data are marked as questionable."
        concern = Concern("Sources that disagree", text, one.name, Harm.TIME, size_s)
        return Timing("disputed", accuracy, evidence, action, None, days, size_s), [concern]
    accuracy = "Its clock's source states no uncertainty."
    if sigma_s is not None:
        which = "Most of its times" if clock.steps or clock.doubts_ns else "Its times"
        accuracy = f"{which} are good to ± {amount(sigma_s, 's')} (1σ) at worst."
    status, action, concerns = _smooth_part(one, clock, accuracy, sigma_s, cruise)
    first_ns, last_ns = clock.span_ns or one.span_ns
    beyond_ns = max(first_ns - one.span_ns[0], 0) + max(one.span_ns[1] - last_ns, 0)
    if beyond_ns > HOUR_NS:
        accuracy += f" For {_lasting(beyond_ns)} of its data, the clock is extrapolated."
    timing = Timing(status, accuracy, evidence, action, sigma_s)
    return _with_doubts(timing, one, clock), [*_doubts(one.name, clock), *concerns]


def _reference() -> Timing:
    accuracy = "It is taken to be on UTC. Its records keep their times, marked as not measured."
    return Timing("reference", accuracy, "You named it as a reference.", NOTHING)


def _not_timed(one: SolvedClock, days: float, cruise: Cruise) -> tuple[Timing, list[Concern]]:
    text = f"{one.reason} So its times are not corrected."
    synced = bool(one.stated and one.stated.knots)
    since_ns = _USUAL_NS
    if one.stated and synced:
        since_ns = one.span_ns[1] - one.stated.knots[0].instrument_ns
    ways = ["give its last skew" if synced else "give its sync and skew in a skew sheet"]
    ways += ["name a catalog, for P waves"] * (not cruise.catalog)
    ways += ["add a [noise] table" if cruise.noise is None else "add the data of a land station"]
    action = f"To time it, {', or '.join(ways)}. If it had GPS throughout, mark it as a reference."
    accuracy = "Its times are as stamped, and may be many seconds wrong."
    evidence = (one.reason or "").removesuffix(".")
    timing = Timing("not timed", accuracy, _sentence(evidence), action, None, days, None)
    size_s = _USUAL_DRIFT * since_ns / SECOND_NS
    return timing, [Concern("Not timed", text, one.name, Harm.TIME, size_s, guessed=True)]


def _smooth_part(
    one: SolvedClock, clock: Clock, accuracy: str, sigma_s: float | None, cruise: Cruise
) -> tuple[str, str, list[Concern]]:
    """The status, the action and the concern of a clock, apart from its steps."""
    straight = cruise.solve.given(SolveSettings).get("straight")
    if clock.source == "gps" and one.shifts and not straight:
        return "confirmed", NOTHING, []
    if clock.source == "gps":
        ways = "add a [noise] table" if cruise.noise is None else "add a neighbour's data"
        action = f"If you need better times, {ways}, or state the clock's ageing under [skews]."
        text = "no evidence is sharp enough to check the straight line between the GPS readings."
        if one.shifts:
            action = "If you need better times, leave out straight, under [solve]."
            text = "the straight line between the GPS readings is kept, as you asked."
        concern = Concern("Line not checked", text, one.name, Harm.TIME, sigma_s)
        return "unchecked", action, [concern] * ((sigma_s or 0) > _NEGLIGIBLE_S)
    if one.stated and one.stated.measured:
        if not one.largest_bend_s:
            return "confirmed", _LOOK, []
        bend = amount(one.largest_bend_s, "s")
        status, topic = "curved", "Bend, corrected"
        text = f"its clock bends by up to {bend}, which is corrected. {accuracy}"
    else:
        status, topic = "recovered", "Lost skew, recovered"
        text = f"no skew was measured, and its drift is found to be {clock.drift_ppm:+.3f} ppm"
        text += f"{', steps included' * bool(clock.steps)}. {accuracy}"
    if one.stated and one.stated.measured and one.stated.source != "gps":
        text = f"its stated clock is an estimate, and not from GPS. {accuracy}"
    return status, _LOOK, [Concern(topic, text, one.name, Harm.TIME, sigma_s)]


def _doubts(name: str, clock: Clock) -> list[Concern]:
    """Around a step, a time may be wrong by all of it. After a loss of track, by any amount."""
    found = []
    for step in clock.steps:
        first, last = (format_time(time_ns)[:16] for time_ns in step.doubt_ns)
        text = (
            f"its clock jumps by {step.size_s:+.2f} s between {first} and {last}. The step is "
            "corrected, but the data of that span are marked as questionable."
        )
        found.append(Concern("Clock step", text, name, Harm.TIME, abs(step.size_s)))
    for span_ns in clock.doubts_ns:
        first, last = (format_time(time_ns)[:16] for time_ns in span_ns)
        text = (
            f"the evidence loses track of its clock from {first} to {last}. It may have stepped, "
            "or the sensor may have failed. The data of that span are marked as questionable."
        )
        found.append(Concern("Track lost", text, name, Harm.TIME, math.inf, guessed=True))
    return found


def _with_doubts(timing: Timing, one: SolvedClock, clock: Clock) -> Timing:
    spans_ns = sorted([*clock.doubts_ns, *(step.doubt_ns for step in clock.steps)])
    if not spans_ns:
        return timing
    length_ns, reached_ns = 0, one.span_ns[0]
    for first_ns, last_ns in spans_ns:  # which may overlap
        length_ns += max(min(last_ns, one.span_ns[1]) - max(first_ns, reached_ns), 0)
        reached_ns = max(reached_ns, last_ns)
    size_s, action = (
        None,
        "Do not use those data for timing, or raise max_skew_s and run again.",
    )
    exception = f"in {_lasting(length_ns)}, they may be wrong by any amount"
    if not clock.doubts_ns:
        size_s, count = max(abs(step.size_s) for step in clock.steps), len(clock.steps)
        steps = "a step" if count == 1 else f"{count} steps"
        exception = (
            f"in {_lasting(length_ns)} around {steps}, they may be {amount(size_s, 's')} wrong"
        )
        action = f"Do not use the data around the {'step' if count == 1 else 'steps'} for timing."
    return replace(
        timing,
        status="doubtful in part",
        accuracy=f"{timing.accuracy} But {exception}.",
        action=f"{action} {_LOOK}",
        questionable_days=length_ns / DAY_NS,
        questionable_s=size_s,
    )


def _worst_sigma_s(clock: Clock, span_ns: tuple[int, int]) -> float | None:
    """Over the data, which may be a small part of the clock's span, or reach beyond it."""
    even_ns = span_ns[0] + np.linspace(0, span_ns[1] - span_ns[0], 201).astype(np.int64)
    times_ns = np.r_[even_ns, sample_times_ns(clock).clip(*span_ns)]
    sigma_s = float(replace(clock, steps=()).sigma_s(times_ns).max())
    return None if math.isnan(sigma_s) else sigma_s


def _evidence(one: SolvedClock, clock: Clock) -> str:
    stated = one.stated or clock
    if stated.measured and stated.source != "gps":
        parts = [f"a stated estimate ({stated.origin})"]
    else:
        read = sum(not knot.modelled for knot in clock.knots)
        parts = ["its GPS sync"] * read if read < 2 else [f"{read} GPS readings"]
    if one.arrivals:
        parts.append(f"{len(one.arrivals.time_ns)} P arrivals")
    if one.shifts and one.pairs:
        parts.append(f"the noise that it shares with {one.pairs} station{'s' * (one.pairs > 1)}")
    elif one.shifts:
        parts.append("the sounds that cross its array")
    *most, last = parts or [clock.origin]
    return _sentence(f"{', '.join(most)} and {last}" if most else last)


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def _lasting(length_ns: int) -> str:
    if length_ns < 2 * DAY_NS:
        return amount(length_ns / HOUR_NS, "hours")
    return amount(length_ns / DAY_NS, "days")
