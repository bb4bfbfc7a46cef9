"""From data, stacks and stated clocks to the solution."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime.clock import ClockOptions, Clocks, SkewDifference, current_options
from seatime.drift._members import Member, members_without_data, times_of
from seatime.drift._noise._choose import choose_band, choose_velocity, sample
from seatime.drift._noise._evidence import NoiseEvidence, noise_evidence
from seatime.drift._noise._links import make_links
from seatime.drift._settings import SolveSettings
from seatime.drift._solution._course import courses_of
from seatime.drift._solution._fit import Evidence, NetworkFit
from seatime.drift._solution._gathers import gathers_of
from seatime.drift._solution._placing import placed
from seatime.drift._solution._results import ClockSolution, SolvedClock
from seatime.drift._solution._verdict import verdict
from seatime.drift._stacking._correlate import correlate
from seatime.drift._stacking._stacks import Stacks, stack_code
from seatime.drift._teleseismic._estimate import fit_arrivals
from seatime.drift._teleseismic._result import TeleseismicDrift
from seatime.drift._teleseismic._settings import TeleseismicSettings
from seatime.earth import Event, Station
from seatime.errors import InputError, warn
from seatime.recording import Deployment, Recording, deployments
from seatime.tasks import Runner


def solve_clocks(
    recording: Recording | None,
    stations: Mapping[str, Station] | None,
    clocks: Clocks | None = None,
    settings: SolveSettings | None = None,
    *,
    stacks: Stacks | None = None,
    catalog: Iterable[Event] = (),
    inventory: Any = None,
    folder: PathLike | None = None,
    runner: Runner | None = None,
) -> ClockSolution:
    """Solve the clocks of a network from its GPS readings, its noise and its P waves.

    Any part of the evidence will do. ``clocks`` are the stated ones, lost or measured, and
    ``stations`` gives the positions and marks the references. The noise comes from ``stacks``, or
    else from the ``recording``, whose stacks are then written to ``folder`` with the responses of
    an ObsPy ``inventory`` removed. P waves need the recording and a ``catalog``.

    Returns a `ClockSolution`, whose ``clocks`` go to `correct`. Steps, disputes and clocks that
    cannot be given are also warnings. ``settings`` chooses the evidence, and ``runner`` says where
    the work runs.
    """
    clocks = (recording.clocks if recording else Clocks()) if clocks is None else clocks
    if recording is None and stacks is None:
        raise InputError("There is nothing to solve from. Give data, or stacks.")
    found = deployments(recording, clocks, stations) if recording else []
    evidence = stacks, tuple(catalog), inventory, ()
    return solve(found, recording, stations or {}, clocks, settings, *evidence, folder, runner)


def solve(
    found: Sequence[Deployment],
    recording: Recording | None,
    stations: Mapping[str, Station],
    clocks: Clocks,
    settings: SolveSettings | None,
    stacks: Stacks | None,
    catalog: Sequence[Event],
    inventory: Any,
    differences: Sequence[SkewDifference],
    folder: PathLike | None,
    runner: Runner | None,
) -> ClockSolution:
    """`solve_clocks`, of deployments that are already made, with an array's own evidence too."""
    settings, runner = settings or SolveSettings(), runner or Runner()
    members = _members(found, stacks, stations, clocks, settings, current_options())
    wanted = [k for k, one in enumerate(members) if settings.cross_check or not one.by_gps]
    waves = {k: w for k in wanted if (w := _p_waves(members[k], catalog, settings, runner))}
    how, timed = settings._correlation(), recording and _timed(recording, members, settings)
    with ExitStack() as cleanup:
        if stacks is None and timed and settings.noise:
            folder = folder or cleanup.enter_context(tempfile.TemporaryDirectory())
            try:
                stacks = correlate(timed, stations, Path(folder), inventory, how, runner=runner)
            except InputError as error:
                warn(f"The noise cannot be used. {error}")
        noise = _noise(stacks, members, settings, runner) if stacks else None
        fit = NetworkFit(members, Evidence(noise, waves, differences))
        solved = []
        for index, course in enumerate(courses_of(fit)):
            if noise and timed and course.steps and noise.measured:
                fine = replace(
                    how, rate_hz=noise.stacks.samples(noise.measured[0].link.stacks[0])[1]
                )
                steps = (placed(step, index, fit, timed, inventory, fine) for step in course.steps)
                course = replace(course, steps=tuple(steps))
            solved.append(verdict(fit, index, course, waves.get(index), settings.straight))
        solved = _with_gathers(fit, solved)
    for one, member in zip(solved, members, strict=True):
        if one.source == "none" and not one.reference and not member.deployment.already_utc:
            warn(f"{one.name}: {one.reason} So its times are not corrected.")
    chosen = {"band": settings.band_hz, "velocity": settings.velocity_m_s} if noise else {}
    return ClockSolution(
        tuple(solved),
        _in_place(clocks, members, solved),
        noise.settings.band_hz if noise else None,
        noise.settings.velocity_at(1 / noise.settings.period_s) if noise else None,
        tuple(name for name, value in chosen.items() if value is None),
        dict(noise.rejected) if noise else {},
    )


def _members(
    found: Sequence[Deployment],
    stacks: Stacks | None,
    stations: Mapping[str, Station],
    clocks: Clocks,
    settings: SolveSettings,
    options: ClockOptions,
) -> list[Member]:
    spans_ns = stacks.station_spans_ns() if stacks else {}
    members = []
    for one in found:
        # Stacks may cover more than the data at hand, if those are only windows round the P waves.
        span_ns = spans_ns.pop(stack_code(one.name), one.span_ns)
        if sum(other.name == one.name for other in found) == 1:
            one = replace(
                one, span_ns=(min(span_ns[0], one.span_ns[0]), max(span_ns[1], one.span_ns[1]))
            )
        members.append(Member.of(one, options))
    members += members_without_data(spans_ns, clocks, stations, options)
    if settings.references is not None:
        members = [
            Member.of(one.deployment, options, one.name in settings.references) for one in members
        ]
    trusted = set(settings.trusted)
    if unknown := trusted - {name for one in members for name in (one.name, one.known.name)}:
        warn(f"--trust names {', '.join(sorted(unknown))}, of which there are no data.")
    return [replace(one, trusted=bool({one.name, one.known.name} & trusted)) for one in members]


def _timed(recording: Recording, members: Sequence[Member], settings: SolveSettings) -> Recording:
    """The data to correlate. The stated clocks keep a fast drift from blurring the stacks."""
    wanted = settings.noise_stations
    own = [m for m in members if wanted is None or {m.name, m.known.name} & set(wanted)]
    # A lost clock must not take out its leap seconds: the stacks would not note that it had.
    start = [m.known if m.plausible else replace(m.known, source="none", leaps=()) for m in own]
    start = [clock for clock, m in zip(start, own, strict=True) if not m.deployment.already_utc]
    names = {name for member in own for name in member.deployment.recording.channels}
    return replace(recording.select(sorted(names)), clocks=Clocks(tuple(start)))


def _p_waves(
    member: Member, catalog: Sequence[Event], settings: SolveSettings, runner: Runner
) -> TeleseismicDrift | None:
    one = member.deployment
    raw = one.recording.channels and not one.already_utc
    if not (catalog and raw and (first := member.first_reading) and one.place and one.clock):
        return None
    place, clock = replace(one.place, code=one.station), one.clock
    if first in clock.fractions:  # good enough to search from
        clock = replace(clock, knots=(first,), fractions=())

    def fitted(how: TeleseismicSettings) -> TeleseismicDrift:
        given = one.recording, catalog, place, clock, how
        return fit_arrivals(*given, None, None, runner, member.options)

    try:
        found = fitted(settings.teleseismic)
        if member.by_gps and not (found.fit or found.steps) and "oceanic" in found.rejected:
            # Events at sea are too rough for a drift, but good enough to show a wrong sheet.
            return fitted(replace(settings.teleseismic, keep_oceanic=True))
        return found
    except InputError as error:  # such as no channel that P waves show on: no fault of the run's
        return TeleseismicDrift(station=one.station, start_ns=0, end_ns=0, reason=str(error))


def _noise(
    stacks: Stacks, members: Sequence[Member], settings: SolveSettings, runner: Runner
) -> NoiseEvidence:
    links, rejected = make_links(stacks, members, 0)
    band_hz, velocity_m_s = settings.band_hz, settings.velocity_m_s
    if band_hz is None or velocity_m_s is None:
        samples = sample(stacks.folder, links)
        band_hz = band_hz or choose_band(samples)
        velocity_m_s = velocity_m_s or choose_velocity(samples, band_hz)
    unchecked = {k for k, member in enumerate(members) if not (member.by_gps or member.reference)}
    measuring = settings._measuring(band_hz, velocity_m_s)
    return noise_evidence(stacks, links, rejected, members, measuring, unchecked, runner)


def _with_gathers(fit: NetworkFit, solved: Sequence[SolvedClock]) -> list[SolvedClock]:
    def skew_s(index: int, day: FloatArray) -> FloatArray:
        clock = None if fit.members[index].deployment.already_utc else solved[index].clock
        return clock.skew_s(times_of(day)) if clock and clock.measured else np.zeros(len(day))

    return [replace(one, gathers=gathers_of(fit, k, skew_s)) for k, one in enumerate(solved)]


def _in_place(stated: Clocks, members: Sequence[Member], solved: Sequence[SolvedClock]) -> Clocks:
    """The stated clocks, with what was made of each in its place."""
    read = [member.deployment.stated for member in members]
    changed = [(old, one) for old, one in zip(read, solved, strict=True) if one.clock is not old]
    # A row with no network may serve two stations, and must stay for one that is not changed.
    needed = {id(old) for old, one in zip(read, solved, strict=True) if one.clock is old}
    replaced = {id(old) for old, _ in changed if old and old.station} - needed
    new = [replace(one.clock, station=one.station) for _, one in changed if one.clock]
    return Clocks((*(clock for clock in stated if id(clock) not in replaced), *new))
