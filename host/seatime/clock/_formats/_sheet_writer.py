"""Clocks as a skew sheet: a row for each check, with the skew as it would be read on deck."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seatime._files import PathLike
from seatime._tables import write_table
from seatime._times import SECOND_NS, format_time
from seatime.clock._clock import Clock, Knot
from seatime.clock._formats._syncs import fractional_start, spanned, syncs_of
from seatime.errors import InputError

_HEADER = ("station", "sync_time", "check_time", "skew_s", "sigma_s", "sync_skew_s", "source")
_RARE = ("modelled", "sync_fraction_s", "dispute")  # written only where a row has them
_CHORD_ERROR_S = 2e-5  # a fifth of miniSEED 2's unit of time
_MOST_CHORDS = 4096


def write_sheet(clocks: Sequence[Clock], path: PathLike) -> None:
    """Write a sheet. A spline or a polynomial becomes as many rows as keep it within 20 µs."""
    for clock in clocks:
        if not clock.station:
            raise InputError(f"{path}: {clock.origin} names no station. Name it with --station.")
    rows = [row for clock in clocks for row in _rows(clock)]
    rare = [name for name in _RARE if any(row.get(name) is not None for row in rows)]
    write_table(path, [*_HEADER, *rare], rows)


def _rows(clock: Clock) -> Iterator[dict[str, Any]]:
    clock = spanned(_in_chords(clock))
    row: dict[str, Any] = {"station": clock.name, "source": clock.source}
    syncs = syncs_of(clock)
    row["dispute"] = clock.dispute or None
    if start := fractional_start(clock):
        row |= {"sync_time": format_time(start[0]), "sync_fraction_s": round(start[1], 9)}
    elif syncs:
        row["sync_time"] = format_time(syncs[0].utc_ns)
        row["sync_skew_s"] = round(clock.knots[0].skew_s, 9)
    if not clock.measured:
        yield row
        return
    leaps = (*clock.leaps_in_data, *clock.leaps)
    for knot, sync in zip(clock.knots[1:], syncs[1:], strict=True):
        leap_s = sum(leap.step for leap in leaps if leap.time_ns <= sync.utc_ns)
        yield row | {
            "check_time": format_time(sync.utc_ns),
            "skew_s": round(knot.skew_s + leap_s, 9),
            "sigma_s": float(f"{knot.sigma_s:.3g}"),
            "modelled": "yes" if knot.modelled else None,
        }


def _in_chords(clock: Clock) -> Clock:
    if clock.shape == "linear" or not clock.measured or not clock.span_ns:
        return clock
    first_ns, last_ns = clock.span_ns
    count = 1
    while True:
        steps_s = np.linspace(0, (last_ns - first_ns) / SECOND_NS, 4 * count + 1)
        times = first_ns + np.rint(steps_s * SECOND_NS).astype(np.int64)
        times[-1] = last_ns
        drift_s = clock.drift_s(times)
        error_s = np.abs(np.interp(steps_s, steps_s[::4], drift_s[::4]) - drift_s).max()
        if error_s <= _CHORD_ERROR_S or count >= _MOST_CHORDS:
            break
        count *= 2
    points = zip(times[::4], drift_s[::4], clock.sigma_s(times[::4]), strict=True)
    knots = tuple(Knot(int(at), float(skew_s), float(sigma_s)) for at, skew_s, sigma_s in points)
    return replace(clock, shape="linear", coefficients=(), knots=knots)
