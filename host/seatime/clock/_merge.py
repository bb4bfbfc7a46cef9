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
        earlier = range(len(kept))  # the clocks of one source are distinct, however close in time
        for new in source:
            same = [index for index in earlier if _same_deployment(kept[index], new)]
            if same:
                index = min(same, key=lambda index: _distance(kept[index], new))
                kept[index] = _better(kept[index], new)
            else:
                kept.append(new)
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


def _distance(one: Clock, other: Clock) -> int:
    return abs(one.span_ns[0] - other.span_ns[0]) if one.span_ns and other.span_ns else 0


def _better(old: Clock, new: Clock) -> Clock:
    if not (old.measured and new.measured and old.span_ns and new.span_ns):
        used = new if new.measured or not old.knots else old
    else:
        further_ns = new.span_ns[1] - old.span_ns[1]
        if abs(further_ns) > _ROUGH_NS and (old.source == "gps") == (new.source == "gps"):
            used = new if further_ns > 0 else old
        else:
            gps, other = (old, new) if old.source == "gps" or new.source != "gps" else (new, old)
            used = other if _reach_ns(other) > 2 * _reach_ns(gps) + _ROUGH_NS else gps
        _warn_if_at_odds(used, old if used is new else new)
    return replace(
        used, network=old.network or new.network, fractions=old.fractions or new.fractions
    )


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
