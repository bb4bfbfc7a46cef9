"""Each deployment's clock, from all the evidence that the cruise has: GPS, P waves and noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from seatime._files import file_name
from seatime._times import DAY_NS, format_time
from seatime.clock import TOLERANCE_NS, Clock, Clocks
from seatime.cruise._inputs import Inputs
from seatime.cruise._run import Run
from seatime.drift import (
    Disagreement,
    NoiseSettings,
    NoiseTiming,
    StationTiming,
    TeleseismicDrift,
    TeleseismicSettings,
    combine_clocks,
    correlate,
    read_dispersion,
    save_timing,
    teleseismic_drift,
    time_from_noise,
    write_picks,
)
from seatime.errors import InputError, warn
from seatime.recording import Recording

_DECK_NS, _DECK_SHARE = 14 * DAY_NS, 0.1  # checks so soon after the sync came before the dive


@dataclass(frozen=True)
class Deployment:
    """A station from one sync to the next. ``clock`` is the one to use; it may be a lost one."""

    station: str
    recording: Recording
    stated: Clock | None
    clock: Clock | None
    teleseismic: TeleseismicDrift | None = None
    noise: StationTiming | None = None
    disagreements: tuple[Disagreement, ...] = ()
    replaces: Clock | None = None  # the stated clock as it was read


def deployments(inputs: Inputs) -> Iterator[Deployment]:
    """The deployments that have data, by station and then by time."""
    for code in inputs.channels:
        own, stated = inputs.recording.select(inputs.ids([code])), inputs.stated(code)
        syncs = [(clock.span_ns or (0, 0))[0] - TOLERANCE_NS for clock in stated[1:]]
        for clock, start_ns, end_ns in zip(stated, [None, *syncs], [*syncs, None], strict=False):
            if (part := own.select(None, start_ns, end_ns)).channels:
                known = _unless_outrun(clock, part, inputs.cruise.correct.extrapolate)
                yield Deployment(code, part, known, known, replaces=clock)
        if not stated:
            yield Deployment(code, own, None, None)


def _unless_outrun(clock: Clock, data: Recording, extrapolate: bool) -> Clock:
    """A check on deck, soon after the sync, does not stand in for the one after recovery."""
    if extrapolate or not clock.measured or not clock.span_ns:
        return clock
    (sync_ns, check_ns), channels = clock.span_ns, data.channels.values()
    end_ns = max(channel.end_ns for channel in channels)
    if check_ns - sync_ns > min(_DECK_NS, _DECK_SHARE * (end_ns - sync_ns)):
        return clock
    warn(
        f"{clock.station}: its last check, on {format_time(check_ns)[:10]}, is long before its "
        f"data end on {format_time(end_ns)[:10]}. Its skew counts as lost."
    )
    return replace(clock, source="none", holds_ns=None)


def obstacle_to_p_waves(inputs: Inputs, one: Deployment) -> str | None:
    """Why P waves cannot time or check a deployment, if they cannot."""
    if not inputs.cruise.catalog:
        return "the cruise file names no catalog"
    if one.station not in inputs.stations:
        return "its position is not known"
    if not one.stated or not one.stated.knots:
        return "no clock source gives the time of its sync"
    return None


def time_stations(run: Run) -> tuple[list[Deployment], NoiseTiming | None]:
    """Recover the lost clocks, and check the measured ones."""
    found = [_with_p_waves(run, one) for one in deployments(run.inputs)]
    noise = None
    if run.inputs.cruise.noise:
        with run.step("noise timing"):
            noise = _from_noise(run, clocks_of(found, run.inputs.clocks))
            found = _with_noise(found, noise)
    return [_combined(one) for one in found], noise


def clocks_of(found: list[Deployment], stated: Clocks) -> Clocks:
    """The stated clocks, with what was made of each in its place."""
    changed = [one for one in found if one.clock and one.clock is not one.replaces]
    replaced = {id(one.replaces) for one in changed if one.replaces and one.replaces.station}
    kept = [clock for clock in stated if id(clock) not in replaced]
    return Clocks((*kept, *(one.clock for one in changed if one.clock)))


def _with_p_waves(run: Run, one: Deployment) -> Deployment:
    inputs, wanted = run.inputs, run.inputs.cruise.teleseismic
    if not one.stated or obstacle_to_p_waves(inputs, one) or inputs.already_utc(one.station):
        return one
    if one.stated.measured and not wanted.cross_check:
        return one
    settings = TeleseismicSettings(**wanted.given("cross_check"))
    place = inputs.stations[one.station]
    try:
        result = teleseismic_drift(
            one.recording, inputs.catalog, place, one.stated, settings, runner=run.runner
        )
    except InputError as error:  # such as no channel that P waves show on: no fault of the run's
        result = TeleseismicDrift(station=one.station, start_ns=0, end_ns=0, reason=str(error))
    if result.observations:
        day = format_time(result.start_ns)[:10]
        write_picks(result, run.out / "picks" / f"{file_name(one.station)}_{day}.csv")
    clock = one.stated if one.stated.measured else result.clock or one.stated
    return replace(one, clock=clock, teleseismic=result)


def _from_noise(run: Run, clocks: Clocks) -> NoiseTiming:
    inputs, wanted = run.inputs, run.inputs.cruise.noise
    assert wanted
    velocity = read_dispersion(wanted.dispersion) if wanted.dispersion else wanted.velocity_m_s
    settings = NoiseSettings(
        band_hz=wanted.band_hz,
        velocity_m_s=velocity or 0.0,
        method=wanted.method,
        min_pairs=wanted.min_pairs,
    )
    how = settings.correlation(
        stack_days=wanted.stack_days, min_days=wanted.min_days, channel=wanted.channel
    )
    codes = wanted.stations or inputs.channels
    places = {code: place for code, place in inputs.stations.items() if code in codes}
    recording = replace(inputs.recording, clocks=clocks).select(inputs.ids(codes))
    folder, runner = run.out / "noise", run.runner
    stacks = correlate(recording, places, folder / "stacks", inputs.inventory, how, runner=runner)
    result = time_from_noise(
        stacks, places, settings, clocks=inputs.clocks, references=wanted.references, runner=runner
    )
    save_timing(result, folder)
    return result


def _with_noise(found: list[Deployment], noise: NoiseTiming) -> list[Deployment]:
    codes = [one.station for one in found]
    timed = {timing.station for timing in noise.stations}
    for code in sorted({code for code in timed if codes.count(code) > 1}):
        warn(f"{code} was synced again between its data, so the noise does not time or check it.")
    return [
        replace(one, noise=noise.of(one.station))
        if one.station in timed and codes.count(one.station) == 1
        else one
        for one in found
    ]


def _combined(one: Deployment) -> Deployment:
    measured = bool(one.stated and one.stated.measured)
    estimates = [one.teleseismic and one.teleseismic.clock]
    # What the others make of a reference only checks it. With no clock to check, it is trusted.
    if one.noise and not one.noise.relative_to and (measured or not one.noise.reference):
        estimates.append(one.noise.clock)
    evidence = [clock for clock in estimates if clock]
    if not evidence:
        return one
    result = combine_clocks([*filter(None, [one.stated]), *evidence])
    return replace(one, clock=result.clock, disagreements=result.disagreements)
