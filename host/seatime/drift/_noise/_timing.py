"""From stacks to the clocks of an array."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.clock import Clocks, current_options
from seatime.drift._noise._clocks import Known
from seatime.drift._noise._frequency import step_through
from seatime.drift._noise._network import Network
from seatime.drift._noise._pairs import Link, Measured, measure_links
from seatime.drift._noise._polarity import reversed_stations
from seatime.drift._noise._results import Measurement, NoiseTiming, StationTiming
from seatime.drift._noise._settings import NoiseSettings
from seatime.drift._noise._solve import Roles, Solved, solve
from seatime.drift._noise._stacks import Span, Stacks
from seatime.drift._noise._stations import station_timing, warn_of
from seatime.earth import Station, distance_and_azimuth
from seatime.errors import InputError, warn
from seatime.tasks import Runner, Task

_STACKS_PER_TASK = 1000
_ADVICE = {
    "too_close": "the stations are under a wavelength apart; try a higher band",
    "low_snr": "no arrival stands above the noise; try another band, or a larger --max-skew",
    "beyond_the_lags": "the wave comes later than the stacks reach; are the positions right?",
    "one_sided": "no arrival has its like on the other side; is the velocity right?",
    "too_few_days": "its stacks are shorter than --min-days",
    "unreadable": "its stacks cannot be read",
}


def time_from_noise(
    stacks: Stacks,
    stations: Mapping[str, Station],
    settings: NoiseSettings,
    *,
    clocks: Clocks | None = None,
    references: Iterable[str] | None = None,
    runner: Runner | None = None,
) -> NoiseTiming:
    """Each station's skew and drift, from the symmetry of its stacks and their shift over time.

    ``clocks`` give starting values, and the syncs of clocks whose skew was lost. The ``references``
    are by default the stations that are marked so. In a group that has none, they are those whose
    data were timed by a GPS clock. A reference that the others contradict is timed like the rest.
    """
    known = Known(stacks.applied, clocks or Clocks())
    links, rejected = _links(stacks, stations, known, settings)
    measured, lost = _measure(stacks, links, settings, runner or Runner())
    rejected.update(lost.values())
    rejected.update("shifts_only" for one in measured if not len(one.centres))
    times_ns = [stack.time_ns for stack in stacks.stacks]
    epoch_ns = (min(times_ns) + max(times_ns)) // 2 // SECOND_NS * SECOND_NS
    marked = {code for code, place in stations.items() if place.reference}
    named = marked if references is None else set(references)
    found: dict[str, StationTiming] = {}
    measurements: tuple[Measurement, ...] = ()
    harmonics = 0.0
    if measured:
        velocity_m_s = settings.velocity_at(1 / settings.period_s)
        network = Network.of(measured, epoch_ns, settings.period_s, velocity_m_s)
        roles = _roles(network, epoch_ns, known, named, by_gps=references is None)
        solved = solve(network, measured, roles, settings)
        rejected += solved.rejected
        found = _timings(solved, measured, epoch_ns, known, _spans(stacks), settings)
        measurements = tuple(_measurements(solved, measured, known))
        harmonics = solved.solution.harmonics
        _warn_of_references(solved, roles)
    for code in {code for stack in stacks.stacks for code in stack.pair} - found.keys():
        reasons = Counter(reason for pair, reason in lost.items() if code in pair).most_common(1)
        reason = _ADVICE[reasons[0][0] if reasons else "too_few_days"]
        if code in named:
            found[code] = StationTiming(station=code, skew_s=0.0, skew_sigma_s=0.0, reference=True)
        else:
            reason = reason if code in stations else "it has no position"
            found[code] = StationTiming(station=code, reason=reason)
    for code in stations.keys() - found.keys():
        found[code] = StationTiming(station=code, reason="it has no stacks")
    timings = tuple(found[code] for code in sorted(found))
    _warn_of_gaps(timings)
    return NoiseTiming(epoch_ns, settings.method, timings, measurements, dict(rejected), harmonics)


def _links(
    stacks: Stacks, stations: Mapping[str, Station], known: Known, settings: NoiseSettings
) -> tuple[list[Link], Counter[str]]:
    pairs = stacks.by_pair()
    if unplaced := sorted({code for pair in pairs for code in pair} - stations.keys()):
        if not any(first in stations and second in stations for first, second in pairs):
            raise InputError(f"The stacks are of stations with no position: {', '.join(unplaced)}.")
        warn(f"No position for {', '.join(unplaced)}, so their stacks are not used.")
    links: list[Link] = []
    rejected: Counter[str] = Counter()
    for (first, second), some in pairs.items():
        long = tuple(stack for stack in some if stack.days >= settings.min_days)
        if first in unplaced or second in unplaced or not long:
            rejected["no_position" if long else "too_few_days"] += 1
            continue
        times_ns = np.array([stack.time_ns for stack in long])
        expected_s = known.expected_s(second, times_ns) - known.expected_s(first, times_ns)
        path = distance_and_azimuth(stations[first].position, stations[second].position)
        links.append(Link((first, second), *path, long, expected_s))
    return links, rejected


def _measure(
    stacks: Stacks, links: Sequence[Link], settings: NoiseSettings, runner: Runner
) -> tuple[list[Measured], dict[tuple[str, str], str]]:
    size = max(1, _STACKS_PER_TASK * len(links) // len(stacks))
    batches = (tuple(links[at : at + size]) for at in range(0, len(links), size))
    # Not kept: the arguments name the files, and do not tell when those have changed.
    tasks = [
        Task(
            f"measure {'-'.join(b[0].pair)}",
            measure_links,
            (stacks.folder, b, settings),
            keep=False,
        )
        for b in batches
    ]
    measured, lost = [], {}
    failures = len(runner.failed)
    for task, results in runner.run("Measuring", tasks):
        for link, result in zip(task.args[1], results, strict=True):
            if isinstance(result, str):
                lost[link.pair] = result
            else:
                measured.append(result)
    if not measured and len(runner.failed) > failures:
        raise InputError(runner.failed[-1].reason)
    if not measured and set(lost.values()) == {"unreadable"}:
        raise InputError(f"{stacks.folder}: none of the stacks can be read.")
    return measured, lost


def _roles(network: Network, epoch_ns: int, known: Known, named: set[str], by_gps: bool) -> Roles:
    codes = network.codes
    references = np.array([code in named for code in codes])
    if by_gps:
        timed = np.array([any(c.source == "gps" for c in known.applied.of(code)) for code in codes])
        groups = network.groups(network.count > 0)
        references |= timed & ~np.isin(groups, groups[references])
    starts = [[clock for clock in known.start(code) if clock.measured] for code in codes]
    first_ns, last_ns = (epoch_ns + round(f(network.day) * DAY_NS) for f in (min, max))
    leaps = {
        (leap.time_ns - epoch_ns) / DAY_NS: ~references
        & np.array([not any(leap in clock.leaps for clock in own) for own in starts])
        for leap in current_options().leap_table.between(first_ns, last_ns)
    }
    return Roles(references, references | np.array([bool(own) for own in starts]), leaps)


def _spans(stacks: Stacks) -> dict[str, Span]:
    """Each station's data, or else all that its stacks may cover."""
    edges: dict[str, list[int]] = defaultdict(list)
    for stack in stacks.stacks:
        for code in stack.pair:
            edges[code] += stack.span_ns
    return {code: (min(own), max(own)) for code, own in edges.items()} | dict(stacks.spans_ns)


def _timings(
    solved: Solved,
    measured: Sequence[Measured],
    epoch_ns: int,
    known: Known,
    spans_ns: Mapping[str, Span],
    settings: NoiseSettings,
) -> dict[str, StationTiming]:
    network, levels = solved.network, solved.cycles.levels
    timings = [
        station_timing(solved, station, epoch_ns, known, spans_ns[code])
        for station, code in enumerate(network.codes)
    ]
    skews_s = np.array([timing.skew_s for timing in timings], float)
    fits = step_through(network, measured, levels, solved.held, skews_s, settings)
    best_s = np.array([one.centres["lag_s"][0] if len(one.centres) else np.nan for one in measured])
    turned = reversed_stations(network, measured, levels.centre_s == best_s, settings)
    for station, timing in enumerate(timings):
        timings[station] = replace(
            timing, frequency=fits.get(station), reversed_polarity=station in turned
        )
        warn_of(timings[station], float(solved.cycles.doubt_s[station]))
    changes = network.degree(np.array([one.turned for one in measured]))
    for station in np.flatnonzero(2 * changes > network.degree(network.count > 1)).tolist():
        warn(f"{network.codes[station]}: the polarity of its correlations is reversed part way.")
    return {timing.station: timing for timing in timings}


def _measurements(
    solved: Solved, measured: Sequence[Measured], known: Known
) -> Iterator[Measurement]:
    used = iter(solved.network.used.tolist())
    for one, centre_s in zip(measured, solved.cycles.levels.centre_s, strict=True):
        first_s, second_s = (known.expected_s(code, one.time_ns) for code in one.pair)
        shift_s = one.shift_s + second_s - first_s
        snr = float(one.centres["snr"][0]) if len(one.centres) else np.nan
        columns = one.time_ns, one.days, 2 * (centre_s + shift_s), shift_s - shift_s.mean()
        for time_ns, days, t_app_s, shift, sigma in zip(
            *(c.tolist() for c in (*columns, one.sigma_s)), strict=True
        ):
            path = one.distance_m, one.azimuth_deg
            yield Measurement(
                *one.pair, time_ns, days, *path, t_app_s, shift, sigma, snr, next(used)
            )


def _warn_of_references(solved: Solved, roles: Roles) -> None:
    for station in np.flatnonzero(roles.references & ~solved.trusted):
        warn(
            f"{solved.network.codes[station]} is not used as a reference: by the noise, its clock "
            "does not agree with most of the other references'."
        )


def _warn_of_gaps(timings: Sequence[StationTiming]) -> None:
    groups: dict[str, list[str]] = defaultdict(list)
    reasons: dict[str, list[str]] = defaultdict(list)
    for timing in timings:
        if timing.relative_to:
            groups[timing.relative_to].append(timing.station)
        if timing.skew_s is None and timing.reason:
            reasons[timing.reason].append(timing.station)
    for anchor, codes in groups.items():
        warn(
            f"No reference station is connected to {', '.join(codes)}, so their skews and drifts "
            f"are relative to {anchor}'s."
        )
    for reason, codes in reasons.items():
        warn(f"{', '.join(codes)}: not determined ({reason}).")
    if any(timing.drift_ppm is not None for timing in timings):
        for timing in timings:
            if timing.skew_s is not None and timing.drift_ppm is None and timing.time_ns:
                when = format_time(timing.time_ns)[:10]
                warn(f"{timing.station}: no drift, so its skew is that of {when}, not the epoch's.")
