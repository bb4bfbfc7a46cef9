"""The clocks that instruments' records state."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.clock._clock import Clock, Knot
from seatime.clock._formats._log import amended, instrument_ns
from seatime.clock._formats._measures import Measure, Run, measured_deployments, settled_checks
from seatime.clock._leaps import LeapTable
from seatime.clock._oscillator import KINDS
from seatime.clock._two_rates import seafloor_periods, with_two_rates
from seatime.errors import warn
from seatime_shared import record
from seatime_shared.record import Record

_UNLOGGED_SYNC_SIGMA_S = 0.001
# With no temperatures to tell, checks this soon after the sync were made before deployment, if
# the log then runs on for this long, or the clock is lost days later.
_DECK_NS, _UNCHECKED_NS = 2 * DAY_NS, 30 * DAY_NS

Reading = tuple[int, float, float]  # UTC in ns, skew and sigma in s


@dataclass
class _Deployment:
    """What the logs hold from one sync to the next. Keys are times, so repeats count once."""

    readings: dict[int, Reading] = field(default_factory=dict)
    checks: list[Record] = field(default_factory=list)
    fractions: dict[int, Knot] = field(default_factory=dict)
    temperatures_c: dict[int, float] = field(default_factory=dict)
    last_ns: int = 0  # of any record
    lost_ns: int = 0  # when the clock stopped, or was found to have lost count
    atomic: bool = False


def clocks_in_logs(
    logs: Iterable[Iterable[Record]], origin: str, leap_table: LeapTable
) -> list[Clock]:
    """A clock for each sync, with every check as a knot, and one for each measured recorder.

    Each log is one instrument's, in order.
    """
    measures: list[Measure] = []
    deployments: dict[tuple[str, int], _Deployment] = {}
    stopped_ns: dict[int, int] = {}  # when a clock last ran, by the second of its sync
    for records in amended(logs):
        current: _Deployment | None = None
        for entry in records:
            fields, time_ns = entry.fields() or {}, instrument_ns(entry)
            if entry.kind in (record.SYNC, record.SKEW) and fields:
                utc_s = fields["utc_s"]
                key = fields["station"], fields.get("sync_utc_s", utc_s)
                current = deployments.setdefault(key, _Deployment())
                current.atomic |= bool(entry.flags & record.ATOMIC)
                skew_s, sigma_s = fields["skew_ns"] / 1e9, fields["sigma_ns"] / 1e9
                if entry.flags & record.MODULO_SECOND:
                    at_ns = utc_s * SECOND_NS + fields["skew_ns"]
                    current.fractions[utc_s] = Knot(at_ns, skew_s, sigma_s)
                elif entry.kind == record.SKEW:
                    current.checks.append(entry)
                else:
                    current.readings[utc_s] = utc_s * SECOND_NS, skew_s, sigma_s
            elif entry.kind == record.CLOCK_LOST and fields:
                stopped_ns[fields["sync_utc_s"]] = fields["last_good_s"] * SECOND_NS
            elif measure := Measure.of(entry):
                measures.append(measure)
            elif entry.kind == record.CLOCK_SET:
                current = None
            if current is not None and time_ns is not None:
                current.last_ns = max(current.last_ns, time_ns)
                if fields.get("temperature_cc", record.NO_TEMPERATURE) != record.NO_TEMPERATURE:
                    current.temperatures_c[time_ns] = fields["temperature_cc"] / 100
    for (_, sync_s), deployment in deployments.items():
        fractions_ns = (knot.instrument_ns for knot in deployment.fractions.values())
        deployment.lost_ns = max([stopped_ns.get(sync_s, 0), *fractions_ns])
    return [
        _clock(*key, deployments[key], origin, leap_table) for key in sorted(deployments) if key[1]
    ] + [_measured_clock(run, leap_table) for run in measured_deployments(measures, leap_table)]


def _measured_clock(measured: Run, leap_table: LeapTable) -> Clock:
    """Measurements with their whole seconds are knots, and the others are fractions.

    The knots give the drift only if they cover the deployment. Otherwise the source is "none",
    and the clock holds from the first measurement on, for the data to settle.
    """
    run = measured.readings
    readings = [(one.utc_ns, one.skew_s, one.sigma_s) for one in run]
    clock = Clock.from_readings(
        run[0].station, readings, origin="skew meter", leap_table=leap_table
    )
    clock = replace(clock, dispute=measured.dispute)
    knots = tuple(knot for knot, one in zip(clock.knots, run, strict=True) if one.whole)
    fractions = tuple(
        Knot(one.utc_ns + round(one.skew_s * SECOND_NS), one.skew_s, one.sigma_s)
        for one in run
        if not one.whole
    )
    first_ns, last_ns = clock.knots[0].instrument_ns, clock.knots[-1].instrument_ns
    covered_ns = knots[-1].instrument_ns - knots[0].instrument_ns if knots else 0
    if last_ns - first_ns - covered_ns < min(2 * _DECK_NS, covered_ns):
        return replace(clock, knots=knots, fractions=fractions)
    holds_ns = None if run[0].whole else (first_ns, last_ns)
    return replace(clock, source="none", knots=knots, fractions=fractions, holds_ns=holds_ns)


def _clock(
    station: str, sync_s: int, deployment: _Deployment, origin: str, leap_table: LeapTable
) -> Clock:
    checks = settled_checks(deployment.checks, leap_table)
    readings = deployment.readings | {
        one.utc_ns // SECOND_NS: (one.utc_ns, one.skew_s, one.sigma_s) for one in checks.readings
    }
    if sync_s not in readings:
        warn(f"{origin}: the sync of {station} is missing; its skew is taken as 0 ± 1 ms.")
        readings[sync_s] = sync_s * SECOND_NS, 0.0, _UNLOGGED_SYNC_SIGMA_S
    clock = replace(
        Clock.from_readings(station, readings.values(), origin=origin, leap_table=leap_table),
        fractions=tuple(knot for _, knot in sorted(deployment.fractions.items())),
        ageing_ppm_per_year=KINDS["atomic"] if deployment.atomic else None,
        dispute=checks.dispute,
    )
    if not clock.measured:
        return clock
    first_ns, last_ns = clock.knots[0].instrument_ns, clock.knots[-1].instrument_ns
    periods = seafloor_periods(deployment.temperatures_c)
    clock = replace(clock, dives_ns=tuple((one.start_ns, one.end_ns) for one in periods))
    if periods:
        only_on_deck = last_ns <= periods[0].start_ns and (
            periods[0].end_ns - periods[0].start_ns > last_ns - first_ns
        )
    else:
        only_on_deck = last_ns - first_ns < _DECK_NS and (
            deployment.last_ns - last_ns > _UNCHECKED_NS or deployment.lost_ns - last_ns > _DECK_NS
        )
    if only_on_deck:
        warn(
            f"{clock.station}: its last check, on {format_time(last_ns)[:10]}, was made before it "
            "was deployed. A rate on deck does not hold on the seafloor: the skew counts as lost."
        )
        return replace(clock, source="none")
    return with_two_rates(clock, periods)
