"""Each deployment's clock, from all the evidence that the cruise has: GPS, P waves and noise."""

from dataclasses import dataclass, replace

from seatime._files import file_name
from seatime._times import format_time
from seatime.clock import Clock, Clocks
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
from seatime.recording import Deployment


@dataclass(frozen=True)
class Timed:
    """A deployment, and what was made of its clock. ``clock`` is the one to use; it may be lost."""

    deployment: Deployment
    clock: Clock | None
    teleseismic: TeleseismicDrift | None = None
    noise: StationTiming | None = None
    disagreements: tuple[Disagreement, ...] = ()

    @property
    def station(self) -> str:
        return self.deployment.name

    @property
    def stated(self) -> Clock | None:
        return self.deployment.clock


def obstacle_to_p_waves(inputs: Inputs, one: Deployment) -> str | None:
    """Why P waves cannot time or check a deployment, if they cannot."""
    if not inputs.cruise.catalog:
        return "the cruise file names no catalog"
    if not one.place:
        return "its position is not known"
    if not one.clock or not one.clock.knots:
        return "no clock source gives the time of its sync"
    return None


def time_stations(run: Run) -> tuple[list[Timed], NoiseTiming | None]:
    """Recover the lost clocks, and check the measured ones."""
    found = [_with_p_waves(run, Timed(one, one.clock)) for one in run.inputs.deployments]
    noise = None
    if run.inputs.cruise.noise:
        with run.step("noise timing"):
            noise = _from_noise(run, clocks_of(found, run.inputs.clocks))
            found = _with_noise(found, noise)
    return [_combined(one) for one in found], noise


def clocks_of(found: list[Timed], stated: Clocks) -> Clocks:
    """The stated clocks, with what was made of each in its place."""
    changed = [one for one in found if one.clock and one.clock is not one.deployment.stated]
    replaced = {
        id(one.deployment.stated)
        for one in changed
        if one.deployment.stated and one.deployment.stated.station
    }
    kept = [clock for clock in stated if id(clock) not in replaced]
    return Clocks((*kept, *(one.clock for one in changed if one.clock)))


def _with_p_waves(run: Run, one: Timed) -> Timed:
    inputs, wanted = run.inputs, run.inputs.cruise.teleseismic
    if not one.stated or obstacle_to_p_waves(inputs, one.deployment) or one.deployment.already_utc:
        return one
    if one.stated.measured and not wanted.cross_check:
        return one
    settings = TeleseismicSettings(**wanted.given("cross_check"))
    place = one.deployment.place
    assert place
    try:
        result = teleseismic_drift(
            one.deployment.recording, inputs.catalog, place, one.stated, settings, runner=run.runner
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


def _with_noise(found: list[Timed], noise: NoiseTiming) -> list[Timed]:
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


def _combined(one: Timed) -> Timed:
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
