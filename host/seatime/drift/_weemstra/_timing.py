"""From stacks to each station's skew and drift, by the paper's estimators.

The network's model finds the steps and the bends, which are taken out. What is left is a line for
each station, and that is solved from the centres of symmetry as the paper does.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.clock import Clock, ClockOptions, Clocks, current_options
from seatime.drift._members import Member, members_without_data
from seatime.drift._noise._evidence import NoiseEvidence, noise_evidence
from seatime.drift._noise._links import make_links
from seatime.drift._noise._network import Network
from seatime.drift._noise._offsets import find_offsets
from seatime.drift._noise._paths import groups_of
from seatime.drift._settings import NoiseSettings
from seatime.drift._solution._course import courses_of
from seatime.drift._solution._fit import Evidence, NetworkFit
from seatime.drift._stacking._stacks import Stacks
from seatime.drift._weemstra._frequency import step_through
from seatime.drift._weemstra._polarity import reversed_stations
from seatime.drift._weemstra._results import Measurement, NoiseTiming, StationTiming
from seatime.drift._weemstra._stations import as_solved, shape_s, station_timing, warn_of
from seatime.earth import Station
from seatime.errors import warn
from seatime.tasks import Runner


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

    ``stations`` gives the positions. ``clocks`` are where the search starts, and their syncs anchor
    the clocks of the result; their checks are not used. The ``references`` are by default those
    marked in ``stations`` or, in a group with none, those that GPS timed before they were
    correlated. A station that was synced again is given for its longest deployment. ``settings``
    gives the band and the velocity, and ``runner`` says where the work runs. The result has each
    skew in seconds and each drift in ppm, with their standard deviations.
    """
    members = _members(stacks, stations, clocks or Clocks(), references, current_options())
    links, rejected = make_links(stacks, members, settings.min_days)
    everyone = set(range(len(members)))
    noise = noise_evidence(stacks, links, rejected, members, settings, everyone, runner or Runner())
    members = _roles(members, noise, by_gps=references is None)
    times_ns = [stack.time_ns for stack in stacks.stacks]
    epoch_ns = (min(times_ns) + max(times_ns)) // 2 // SECOND_NS * SECOND_NS
    found = [
        StationTiming(station=m.name, skew_s=0.0, skew_sigma_s=0.0, reference=True)
        if m.trusted
        else StationTiming(
            station=m.name, reason=noise.reasons.get(k) if m.place else "it has no position"
        )
        for k, m in enumerate(members)
    ]
    result = NoiseTiming(epoch_ns, settings.method, (), (), dict(noise.rejected))
    if noise.measured:
        result, timings = _solved(result, members, noise)
        found = [timings.get(index, one) for index, one in enumerate(found)]
    by_length = sorted(zip(members, found, strict=True), key=lambda pair: np.ptp(pair[0].days))
    named = {code: StationTiming(station=code, reason="it has no stacks") for code in stations}
    named |= {member.name: timing for member, timing in by_length}
    result = replace(result, stations=tuple(named[code] for code in sorted(named)))
    _warn_of_gaps(result.stations)
    return result


def _members(
    stacks: Stacks,
    stations: Mapping[str, Station],
    given: Clocks,
    references: Iterable[str] | None,
    options: ClockOptions,
) -> list[Member]:
    spans_ns, start = stacks.station_spans_ns(), dict[Clock, None]()
    for code in spans_ns:
        own, applied = given.of(code), stacks.applied.of(code)
        start |= dict.fromkeys(own if any(c.measured for c in own) or not applied else applied)
    members = members_without_data(spans_ns, Clocks(tuple(start)), stations, options)
    marked = {member.name for member in members if member.place and member.place.reference}
    named = marked if references is None else set(references)
    lost = [m.name in named and not m.known.measured for m in members]
    members = [
        Member.of(
            replace(m.deployment, clock=None) if bare else m.deployment, options, m.name in named
        )
        for m, bare in zip(members, lost, strict=True)
    ]
    return [replace(m, trusted=m.name in named) for m in members]


def _roles(members: Sequence[Member], noise: NoiseEvidence, by_gps: bool) -> list[Member]:
    """Where a group has no reference, its GPS clocks serve. The others keep only their syncs."""
    groups = groups_of(len(members), [one.link.ends for one in noise.measured])
    held = groups[[member.trusted for member in members]]
    found = []
    for member, group in zip(members, groups, strict=True):
        timed = any(c.source == "gps" for c in noise.stacks.applied.of(member.known.station))
        if member.by_gps and not member.trusted and not (by_gps and timed and group not in held):
            sync, *later = member.known.knots
            knots = (sync, *(replace(knot, modelled=True) for knot in later))
            member = replace(member, known=replace(member.known, source="noise", knots=knots))
        found.append(member)
    return found


def _solved(
    result: NoiseTiming, members: Sequence[Member], noise: NoiseEvidence
) -> tuple[NoiseTiming, dict[int, StationTiming]]:
    fit, measured, settings = NetworkFit(members, Evidence(noise)), noise.measured, noise.settings
    courses = courses_of(fit)
    offered = np.array([member.reference or member.by_gps for member in members])
    trusted = fit.pinned | np.array(
        [m.by_gps and k not in fit.disputes for k, m in enumerate(members)]
    )
    for index in np.flatnonzero(offered & ~trusted).tolist():
        warn(
            f"{members[index].name} is not used as a reference: by the noise, its clock does not "
            "agree with most of the other references'."
        )
    shapes = [as_solved(course, settings.method) for course in courses]
    left_s = [
        k.drift_s - shape_s(shapes[k.second], k.day) + shape_s(shapes[k.first], k.day)
        for k in (one.link for one in measured)
    ]
    network = Network.of(measured, left_s, len(members), result.epoch_ns / DAY_NS, settings)
    network = network.without(np.concatenate([fit.blended(one.link) for one in measured]))
    started = np.array([member.plausible for member in members])
    found = find_offsets(network, measured, trusted, started, settings)
    timings = {
        index: station_timing(
            fit, index, courses[index], found, result.epoch_ns, bool(trusted[index])
        )
        for index in np.union1d(network.first, network.second).tolist()
    }
    skews_s = np.array(
        [timings[k].skew_s if k in timings else None for k in range(len(members))], float
    )
    levels = found.cycles.levels
    fits = step_through(found.network, measured, levels, found.held, skews_s, settings)
    best_s = np.array([one.centres["lag_s"][0] if len(one.centres) else np.nan for one in measured])
    turned = reversed_stations(found.network, measured, levels.centre_s == best_s, settings)
    for index, timing in timings.items():
        timings[index] = replace(
            timing, frequency=fits.get(index), reversed_polarity=index in turned
        )
        warn_of(timings[index], float(found.cycles.doubt_s[index]))
    return replace(
        result,
        measurements=tuple(_measurements(fit, found.cycles.levels.centre_s, found.network.used)),
        rejected=dict(Counter(result.rejected) + found.rejected),
        harmonics=found.solution.harmonics,
    ), timings


def _measurements(fit: NetworkFit, centres_s: FloatArray, used: BoolArray) -> Iterator[Measurement]:
    assert fit.noise
    flags = iter(used.tolist())
    for one, centre_s in zip(fit.noise.measured, centres_s, strict=True):
        link, lags_s = one.link, one.link.known_s + one.link.drift_s
        names, path = (
            (fit.members[link.first].name, fit.members[link.second].name),
            (link.distance_m, link.azimuth_deg),
        )
        snr = float(one.centres["snr"][0]) if len(one.centres) else np.nan
        columns = 2 * (centre_s + lags_s), lags_s - lags_s.mean(), one.sigma_s
        for stack, t_app_s, shift_s, sigma_s in zip(
            link.stacks, *(c.tolist() for c in columns), strict=True
        ):
            when = stack.time_ns, stack.days
            yield Measurement(*names, *when, *path, t_app_s, shift_s, sigma_s, snr, next(flags))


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
