"""The station and the deployment that a user means, among all that the files hold."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from seatime._files import PathLike
from seatime._times import DAY_NS, format_time
from seatime.clock import Clock, Clocks, Knot
from seatime.drift._teleseismic._estimate import teleseismic_drift
from seatime.drift._teleseismic._picks import Pick
from seatime.drift._teleseismic._predict import Arrivals, mean_sound_speed_m_s, predict_arrivals
from seatime.drift._teleseismic._result import TeleseismicDrift
from seatime.drift._teleseismic._settings import TeleseismicSettings
from seatime.earth import Event, Station, read_places, read_sound_profile
from seatime.errors import InputError, warn
from seatime.recording import (
    Deployment,
    Recording,
    channels_by_station,
    deployments,
    deployments_without_data,
)
from seatime.tasks import Runner


def station_arrivals(
    catalog: Iterable[Event],
    stations: PathLike,
    station: str | None,
    settings: TeleseismicSettings,
    profile: PathLike | None,
    runner: Runner,
) -> Arrivals:
    """`predict_arrivals` at one station of a table, with the sound speed of any ``profile``."""
    places, least = read_places(stations), settings.min_magnitude
    network, _, code = _named(places, station, str(stations)).rpartition(".")
    events = [e for e in catalog if least is None or e.magnitude is None or e.magnitude >= least]
    times_ns = [event.time_ns for event in events] or [0]
    place = places.find(code, network, span_ns=(min(times_ns), max(times_ns)))
    if place is None:
        raise InputError(f"{stations}: no position for {station}.")
    return predict_arrivals(events, place, _with_profile(settings, profile, place), runner=runner)


def station_drift(
    recording: Recording | None,
    picks: Sequence[Pick] | None,
    catalog: Iterable[Event],
    settings: TeleseismicSettings,
    *,
    stations: PathLike | None,
    station: str | None,
    clocks: Clocks | None,
    sync_ns: int | None,
    span_ns: tuple[int | None, int | None],
    profile: PathLike | None,
    runner: Runner,
) -> TeleseismicDrift:
    """`teleseismic_drift` of the deployment that ``station`` and ``sync_ns`` choose."""
    start_ns, end_ns = span_ns
    if picks and start_ns:
        picks = [pick for pick in picks if pick.time_ns >= start_ns]
    one = _deployment(recording, picks or (), end_ns, stations, station, clocks, sync_ns)
    assert one.place
    found = teleseismic_drift(
        recording and one.recording,
        catalog,
        replace(one.place, code=one.station),
        _known(one, sync_ns),
        _with_profile(settings, profile, one.place),
        picks=picks,
        end_ns=None if recording else end_ns,
        runner=runner,
    )
    if found.reason:
        lacking = "no clock is given out" if found.fit else "drift not determined"
        warn(f"{found.station}: {lacking}: {found.reason}")
    return replace(found, network=one.network or None)


def _with_profile(
    settings: TeleseismicSettings, profile: PathLike | None, place: Station
) -> TeleseismicSettings:
    if not profile:
        return settings
    speed_m_s = mean_sound_speed_m_s(*read_sound_profile(profile), place)
    return replace(settings, sound_speed_m_s=speed_m_s)


def _named(codes: Iterable[str], name: str | None, where: str, lacking: str = "position") -> str:
    """The station that --station names, or else the only one that there is."""
    codes = list(codes)
    if name is None and len(codes) == 1:
        return codes[0]
    wanted = (name or "").upper()
    for code in codes:
        if code.upper() in (wanted, wanted.rpartition(".")[2]):
            return code if "." in code else ".".join([*(name or "").split(".")[:-1], code])
    problem = f"no {lacking} for {name}" if name else "choose a station with --station"
    raise InputError(f"{where}: {problem}. Found: {', '.join(codes) or 'none'}.")


def _deployment(
    recording: Recording | None,
    picks: Sequence[Pick],
    end_ns: int | None,
    stations: PathLike | None,
    station: str | None,
    given: Clocks | None,
    sync_ns: int | None,
) -> Deployment:
    """The deployment that the options choose. It has a place."""
    clocks = given or Clocks()
    places = read_places(stations) if stations else None
    if recording:
        if not (stations or recording.stations):
            raise InputError("The data do not say where the station is. Give --stations.")
        if places and station:
            _named(places, station, str(stations))
        channels = channels_by_station(recording)
        name = _named(channels, station, "DATA", "data")
        own = channels.get(name) or channels[name.rpartition(".")[2]]
        found = deployments(recording.select(channel.id for channel in own), clocks, places)
    else:
        name = _named(places or (), station, str(stations))
        times_ns = [pick.time_ns for pick in picks] or [sync_ns or 0]
        span_ns = min(times_ns), max(end_ns or 0, *times_ns)
        found = deployments_without_data(name, span_ns, clocks, places or {})
    if given and not found[0].clock:
        raise InputError(f"--clock has no clock for {name}.")
    synced = {d.clock.knots[0].instrument_ns: d for d in found if d.clock and d.clock.knots}
    chosen = found[0]
    if synced:
        chosen_ns = min(synced, key=lambda at_ns: abs(at_ns - (sync_ns or 0)))
        if len(synced) > 1 if sync_ns is None else abs(chosen_ns - sync_ns) > DAY_NS:
            times = ", ".join(map(format_time, synced))
            raise InputError(f"--clock has {name} synced at {times}. --sync must be one of these.")
        chosen = synced[chosen_ns]
    if not chosen.place:
        listed = ", ".join(places or ()) or "none"
        raise InputError(
            f"{stations or 'The SAC headers'}: no position for {name}. Found: {listed}."
        )
    return chosen


def _known(one: Deployment, sync_ns: int | None) -> int | Clock:
    """What --clock or --sync says of the clock."""
    if one.clock and one.clock.knots:
        return one.clock
    if sync_ns is None:
        raise InputError(f"When was the clock of {one.name} set? Give --sync, or --clock.")
    return replace(one.clock, knots=(Knot(sync_ns, 0, 0),)) if one.clock else sync_ns
