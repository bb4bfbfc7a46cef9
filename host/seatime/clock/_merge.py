"""One clock for each deployment, where several sources state it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from seatime._times import DAY_NS
from seatime.clock._clock import Clock
from seatime.errors import warn

_AGREEMENT_S = 0.001
_ROUGH_NS = 2 * DAY_NS  # sheets often give dates alone, or those of deployment and recovery


def merged(sources: Iterable[Iterable[Clock]]) -> list[Clock]:
    """The clocks of several sources, with one for each deployment.

    A measured clock goes before a lost one, and GPS before an estimate unless it covers less than
    half of the time. Among equals, the one that reaches days further is used, or else the first.
    """
    kept: list[Clock] = []
    for source in sources:
        added: list[Clock] = []  # the clocks of one source are distinct, however close in time
        for new in source:
            rivals = [old for old in kept if _same_deployment(old, new)]
            if not rivals:
                added.append(new)
                continue
            old = max(rivals, key=lambda clock: clock.span_ns or (0, 0))  # the one in force last
            if len(rivals) > 1 and _synced_during(old, new):
                warn(
                    f"{new.station}: the clock from {new.origin} is not used, since by "
                    f"{old.origin} the instrument was synced again within its span."
                )
            elif _is_better(new, old):
                kept[kept.index(old)] = _completed(new, old)
                kept = [clock for clock in kept if not any(clock is one for one in rivals)]
            else:
                kept[kept.index(old)] = _completed(old, new)
        kept += added
    return kept


def overlap(one: Clock, other: Clock) -> bool:
    """Whether two clocks claim the same stretch of time, and do not merely meet."""
    if one.span_ns is None or other.span_ns is None:
        return True
    (start, end), (other_start, other_end) = one.span_ns, other.span_ns
    shared_ns = min(end, other_end) - max(start, other_start)
    if one.measured and other.measured:
        return shared_ns > min(_ROUGH_NS, (end - start) // 2, (other_end - other_start) // 2)
    if one.measured or other.measured:
        sync_ns, (start, end) = (
            (other_start, one.span_ns) if one.measured else (start, other.span_ns)
        )
        return start - _ROUGH_NS < sync_ns < end - min(_ROUGH_NS, (end - start) // 2)
    return abs(start - other_start) < _ROUGH_NS


def _same_deployment(one: Clock, other: Clock) -> bool:
    networks = {clock.network.upper() for clock in (one, other) if clock.network}
    return (
        one.station.upper() == other.station.upper() and len(networks) < 2 and overlap(one, other)
    )


def _synced_during(old: Clock, new: Clock) -> bool:
    if not (new.measured and old.span_ns and new.span_ns):
        return False
    return old.span_ns[0] > new.span_ns[0] + _ROUGH_NS


def _is_better(new: Clock, old: Clock) -> bool:
    if not (old.measured and new.measured):
        return new.measured or not (old.measured or old.knots or old.fractions)
    if (old.source == "gps") == (new.source == "gps"):
        return new.knots[-1].instrument_ns - old.knots[-1].instrument_ns > _ROUGH_NS
    gps, estimate = (old, new) if old.source == "gps" else (new, old)
    return (estimate if _reach_ns(estimate) > 2 * _reach_ns(gps) else gps) is new


def _completed(used: Clock, unused: Clock) -> Clock:
    """The clock that is used, with what only the other knows."""
    if used.measured and unused.measured:
        _warn_if_at_odds(used, unused)
    network, fractions = used.network or unused.network, used.fractions or unused.fractions
    ageing = used.ageing_ppm_per_year
    ageing = unused.ageing_ppm_per_year if ageing is None else ageing
    return replace(used, network=network, fractions=fractions, ageing_ppm_per_year=ageing)


def _reach_ns(clock: Clock) -> int:
    return clock.knots[-1].instrument_ns - clock.knots[0].instrument_ns


def _warn_if_at_odds(used: Clock, unused: Clock) -> None:
    times = [knot.instrument_ns for knot in unused.knots]
    apart_s = float(np.abs(used.skew_s(times) - unused.skew_s(times)).max())
    if apart_s > _AGREEMENT_S:
        warn(
            f"{used.station} has two clocks, up to {apart_s:.3f} s apart: {used.drift_ppm:+.4f} "
            f"ppm from {used.origin} is used, and {unused.drift_ppm:+.4f} ppm from "
            f"{unused.origin} is not."
        )
