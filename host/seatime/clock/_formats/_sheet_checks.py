"""The slips that real skew sheets have."""

import re
from collections.abc import Sequence
from statistics import median

from seatime._tables import Row
from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.clock._clock import Clock
from seatime.clock._formats._syncs import zero_skew_text
from seatime.clock._options import ClockOptions
from seatime.errors import warn

_CRUISE_NS = 30 * DAY_NS  # a ship visits its stations within this of the middle of its cruise
_FLEET, _SHARE_TOGETHER = 5, 0.8
_MOST_SKEW_S = 3.2e9
_SEVERAL = 3
# An atomic clock keeps 0.0003 ppm, an OBS crystal 0.01 to 0.5, and a DS3231 2 (its data sheet).
_LEAST_PPM, _USUAL_PPM, _MOST_PPM = 1e-4, 0.5, 2.5


def settle_zeros(rows: Sequence[Row], options: ClockOptions) -> None:
    """Warn of each skew of exactly 0, and empty those that stand for a lost one.

    That is any 0 beside measured skews, and any that spans a leap second, as a perfect clock would
    then read 1. A sheet of nothing but zeros is taken at its word.
    """
    beside_measured = any(row["skew_s"] for row in rows)
    for row in (row for row in rows if row["skew_s"] == 0):
        times = row["sync_time"], row["check_time"]
        leaps = None not in times and options.leap_table.between(*times)
        suspect = (
            beside_measured or None in times or (leaps and options.leaps_in_skews is not False)
        )
        lost = options.zero_skew == "lost" or bool(suspect and options.zero_skew is None)
        if lost:
            row.values["skew_s"] = None
        if options.zero_skew is None:
            warn(zero_skew_text(row.where, row["station"], lost))


def question_units(rows: Sequence[Row], origin: str, options: ClockOptions) -> None:
    """Warn of each skew that is odd in its own unit, and would be ordinary in another.

    A rate that a clock can have is still questioned beside one that none can, or if all skews are
    large whole numbers, as milliseconds are.
    """
    rows = [row for row in rows if row["skew_s"] and row["check_time"] - row["sync_time"] > DAY_NS]
    if not rows or "skew_s" not in rows[0].headers:
        return
    leaps = options.leap_table.leaps
    rates = []
    for row in rows:
        leap_s = sum(
            one.step for one in leaps if row["sync_time"] < one.time_ns <= row["check_time"]
        )
        gained_s = row["skew_s"] - (row["sync_skew_s"] or 0)
        drift_s = min(abs(gained_s), abs(gained_s - leap_s))
        rates.append(drift_s * 1e6 * SECOND_NS / (row["check_time"] - row["sync_time"]))
    whole = all(row["skew_s"] % 1 == 0 and abs(row["skew_s"]) >= 10 for row in rows)
    limit_ppm = _USUAL_PPM if whole or max(rates) > _MOST_PPM else _MOST_PPM
    header = rows[0].headers["skew_s"]
    for row, rate in zip(rows, rates, strict=True):
        if rate > limit_ppm:
            unit = "ms" if rate < 1000 * _MOST_PPM else "us"
        elif max(rates) < _LEAST_PPM and re.search(r"(?i)(\b|_)(ms|us|µs)|milli|micro", header):
            unit = "s" if rate * 1e6 < _MOST_PPM or re.search("(?i)ms|milli", header) else "ms"
        else:
            continue
        warn(
            f"{row['station']} ({origin}): a skew of {row['skew_s']:g} s is a drift of {rate:.3g} "
            f"ppm. It would be ordinary if the unit were {unit}. If so, say --column-unit "
            f'"{header}={unit}", or write the unit in the cell.'
        )


def warn_if_leaps_look_removed(clocks: Sequence[Clock], where: str, options: ClockOptions) -> None:
    """Crystals err to both sides of 0. Several that all lost a leap second's worth did not."""
    spanning = [clock for clock in clocks if clock.measured and clock.leap_seconds]
    if len(spanning) < _SEVERAL or options.leaps_in_skews is not None:
        return
    drift_s = median(abs(clock.knots[-1].skew_s) for clock in spanning)
    as_written_s = median(abs(clock.knots[-1].skew_s + clock.leap_seconds) for clock in spanning)
    if 2 * as_written_s < drift_s:
        warn(
            f"{where}: these skews span a leap second but lie near 0, as if it had been taken out. "
            "They are taken as read on deck. Say --no-leaps-in-skews, or confirm with "
            "--leaps-in-skews."
        )


def check_row(row: Row) -> None:
    """Refuse a skew whose times are missing or out of order."""
    sync_ns, check_ns = row["sync_time"], row["check_time"]
    if row["skew_s"] is None:
        return
    if sync_ns is None:
        raise row.error("there is a skew but no sync_time. When was the clock set?")
    if check_ns is None:
        raise row.error("there is a skew but no check_time. When was it read?")
    if check_ns <= sync_ns:
        by_date = check_ns + row.resolution_ns.get("check_time", 0) > sync_ns
        raise row.error(
            f"check_time {format_time(check_ns)} is not after sync_time {format_time(sync_ns)}. "
            + ("Add the time of day." if by_date else "Are the columns swapped?")
        )
    for name in ("skew_s", "sync_skew_s"):
        if abs(row[name] or 0) > _MOST_SKEW_S:
            raise row.error(f"{name} is {row[name]:g} s, which is over a century. Check its unit.")


def warn_of_odd_times(rows: Sequence[Row]) -> None:
    """Warn of a time that the rest of its row, or of the sheet, speaks against."""
    rows = [row for row in rows if row["skew_s"] is not None]
    for row in rows:
        check_ns, stop_ns = row["check_time"], row["stop_time"]
        if stop_ns is not None and stop_ns > check_ns + DAY_NS:
            warn(
                f"{row.where}: {row['station']} was checked on {format_time(check_ns)[:10]}, but "
                f"recorded until {format_time(stop_ns)[:10]}. Are the two times swapped?"
            )
    if len({row["station"] for row in rows}) < _FLEET:
        return
    for name in ("sync_time", "check_time"):
        middle_ns = median(row[name] for row in rows)
        odd = [row for row in rows if abs(row[name] - middle_ns) > _CRUISE_NS]
        for row in odd if len(rows) - len(odd) >= _SHARE_TOGETHER * len(rows) else ():
            days = (row[name] - middle_ns) / DAY_NS
            warn(
                f"{row.where}: the {name} of {row['station']}, {format_time(row[name])[:10]}, is "
                f"{abs(days):.0f} days {'before' if days < 0 else 'after'} that of most stations. "
                "Its drift, and any leap second in its skew, depend on it."
            )
