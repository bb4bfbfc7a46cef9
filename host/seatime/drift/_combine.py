"""Several finished clocks of one instrument, as one. `solve_clocks` starts from the evidence."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime.clock import UNSTATED_SIGMA_S, Clock, Knot, Mistake, current_options, mistakes
from seatime.drift._solution._disputes import SLACK_S, Disagreement
from seatime.dsp import least_squares
from seatime.errors import InputError, warn

_SIGMAS = 4.0
_NAMES = {"gps": "GPS clock", "teleseismic": "P arrivals", "noise": "noise"}


@dataclass(frozen=True)
class Combination:
    """The clock to use, and what spoke against it."""

    clock: Clock
    disagreements: tuple[Disagreement, ...]


def combine_clocks(clocks: Iterable[Clock]) -> Combination:
    """One clock from the GPS, teleseismic and noise ``clocks`` of one deployment.

    A GPS clock with sharp readings is returned as it is, and the others only check it. Otherwise
    the clocks that agree with the most precise one are averaged by the sigmas of their ends,
    together with the readings of a lost clock. Each disagreement is also a warning.

    >>> sheet = Clock.from_readings("A", [(0, 0.0, 0.001), (10**16, -2.0, 0.001)])
    >>> noise = Clock.from_readings("A", [(0, 0.0, 0.02), (10**16, 2.0, 0.02)], source="noise")
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore"):
    ...     result = combine_clocks([sheet, noise])
    >>> result.clock.source, result.disagreements[0].cause
    ('gps', 'wrong sign')
    """
    given = list(clocks)
    if len({clock.station.upper() for clock in given if clock.station}) > 1 or not given:
        names = ", ".join(sorted({clock.station for clock in given})) or "none"
        raise InputError(f"Combine the clocks of one station at a time; these are of {names}.")
    measured = [clock for clock in given if clock.measured]
    measured.sort(key=lambda c: (c.source != "gps", _sigma_s(c, _ends(c)).mean()))
    if not measured:
        return Combination(given[0], ())
    best, conflicts = measured[0], {pair: _conflict(*pair) for pair in combinations(measured, 2)}
    found = [conflict for conflict in conflicts.values() if conflict]
    agreeing, readings = [best, *(c for c in measured[1:] if not conflicts[best, c])], []
    for lost in (c for c in given if not c.measured and c.knots and best.source != "gps"):
        for knot in (lost.knots[-1], *lost.fractions):
            off_s = float(best.drift_s(knot.instrument_ns)) - knot.skew_s
            allowed_s = max(_SIGMAS * _sigma_s(best, np.array([knot.instrument_ns]))[0], SLACK_S)
            whole = round(off_s) * (knot in lost.fractions)
            if abs(off_s - whole) <= allowed_s and (allowed_s < 0.5 or knot not in lost.fractions):
                readings.append(replace(knot, skew_s=knot.skew_s + whole))
            elif knot not in lost.fractions:
                cause = "whole second" if abs(off_s - round(off_s)) <= allowed_s else "sync"
                text = (
                    f"{best.station}: its skew at the sync was {off_s:+.2f} s from the logged one."
                )
                found.append(Disagreement(("gps", best.source), cause, off_s, text))
    for conflict in found:
        warn(conflict.message)
    sharp = best.source == "gps" and _sigma_s(best, _ends(best)).max() <= SLACK_S
    alone = sharp or (len(agreeing) == 1 and not readings)
    return Combination(best if alone else _averaged(agreeing, readings), tuple(found))


def _ends(clock: Clock) -> IntArray:
    return np.array([clock.knots[0].instrument_ns, clock.knots[-1].instrument_ns])


def _sigma_s(clock: Clock, times_ns: IntArray) -> FloatArray:
    """That of the clock's knots, with no ageing between them."""
    sigma_s = replace(clock, ageing_ppm_per_year=0.0).sigma_s(times_ns)
    return np.asarray(np.maximum(np.nan_to_num(sigma_s, nan=UNSTATED_SIGMA_S), 1e-5))


def _conflict(one: Clock, other: Clock) -> Disagreement | None:
    """Compare two clocks where both hold, and name the mistake that would reconcile them."""
    (first_ns, _), (_, last_ns) = (
        np.maximum(_ends(one), _ends(other)),
        np.minimum(_ends(one), _ends(other)),
    )
    times_ns = np.linspace(first_ns, last_ns, 25).astype(np.int64)
    apart_s = other.skew_s(times_ns) - one.skew_s(times_ns)
    allowed_s = _SIGMAS * np.hypot(_sigma_s(one, times_ns), _sigma_s(other, times_ns))
    if last_ns <= first_ns or (np.abs(apart_s) <= np.maximum(allowed_s, SLACK_S)).all():
        return None
    size_s = float(max(apart_s, key=abs))
    # A clock that is not quite steady must not hide a gross mistake.
    loose_s, found = np.maximum(allowed_s, 0.2 * abs(size_s)), None
    if np.abs(apart_s - np.linspace(apart_s[0], apart_s[-1], 25)).max() > abs(size_s) / 3:
        found = Mistake("not steady", "The clock jumped or changed its rate.", apart_s)
    suspects = [
        m
        for m in mistakes(one, times_ns, current_options().leap_table)
        if one.source == "gps" or m.cause == "leap second"
    ]
    fitting = [m for m in suspects if (np.abs(apart_s - m.change_s) <= loose_s).all()]
    found = min(fitting, key=lambda m: np.sum((apart_s - m.change_s) ** 2), default=found)
    names = [_NAMES.get(clock.source, "combined clock") for clock in (one, other)]
    message = (
        f"{one.station or other.station}: the {names[0]} ({one.drift_ppm:+.4f} ppm) and the "
        f"{names[1]} ({other.drift_ppm:+.4f} ppm) disagree by up to {abs(size_s):.2f} s. "
        + (found.advice if found else "No common mistake explains it.")
    )
    return Disagreement(
        (one.source, other.source), found.cause if found else "unknown", size_s, message
    )


def _averaged(clocks: Sequence[Clock], readings: Sequence[Knot]) -> Clock:
    """The shape of the clock that has most knots, on the line that all give together."""
    shape = max(clocks, key=lambda clock: len(clock.knots))
    rows = [
        (k.instrument_ns, k.skew_s - shape.drift_s(k.instrument_ns), k.sigma_s) for k in readings
    ]
    for clock in clocks:
        ends_ns = _ends(clock)
        rows += zip(
            ends_ns,
            clock.skew_s(ends_ns) - shape.skew_s(ends_ns),
            _sigma_s(clock, ends_ns),
            strict=True,
        )
    at_ns, off_s, sigma_s = map(np.array, zip(*rows, strict=True))
    times_ns = np.union1d(at_ns, [knot.instrument_ns for knot in shape.knots])
    known, arms = (np.vander((t - times_ns[0]) / np.ptp(times_ns), 2) for t in (at_ns, times_ns))
    line = least_squares(
        known, off_s, np.maximum(np.nan_to_num(sigma_s, nan=UNSTATED_SIGMA_S), 1e-5)
    )
    sigmas_s = np.sqrt(np.sum(arms @ line.covariance * arms, axis=1))
    columns = times_ns, shape.drift_s(times_ns) + arms @ line.parameters, sigmas_s
    return replace(
        shape,
        source="combined" if len({clock.source for clock in clocks}) > 1 else shape.source,
        knots=tuple(
            Knot(t, s, e, True) for t, s, e in zip(*(c.tolist() for c in columns), strict=True)
        ),
        shape="linear",
        coefficients=(),
        holds_ns=None,
        origin="; ".join(
            [clock.origin or clock.source for clock in clocks] + ["GPS"] * bool(readings)
        ),
    )
