"""From a recording or picks to a drift, or to the reason why there is none."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from seatime._times import SECOND_NS, format_time
from seatime.clock import Clock, ClockOptions, Clocks, current_options
from seatime.drift._teleseismic._associate import associate
from seatime.drift._teleseismic._clocks import Timeline, cross_check, make_clock, settle
from seatime.drift._teleseismic._consensus import Consensus
from seatime.drift._teleseismic._doubts import (
    BY_THE_LINE,
    MOST_CHANCE,
    columns_of,
    doubt_of_clock,
    doubt_of_drift,
    stepped,
    too_few,
)
from seatime.drift._teleseismic._fit import drift_sigma_ppm, fit_drift, subset_spreads
from seatime.drift._teleseismic._gather import from_picks, from_recording
from seatime.drift._teleseismic._picks import Pick
from seatime.drift._teleseismic._result import Observation, TeleseismicDrift
from seatime.drift._teleseismic._search import choose_channels
from seatime.drift._teleseismic._settings import TeleseismicSettings
from seatime.earth import Event, Station
from seatime.errors import InputError, warn
from seatime.recording import Recording, unless_checked_on_deck
from seatime.tasks import Runner

_NOT_REJECTED = ("used", "unconfirmed")


def teleseismic_drift(
    recording: Recording | None,
    catalog: Iterable[Event],
    station: Station,
    sync: int | Clock,
    settings: TeleseismicSettings | None = None,
    *,
    picks: Iterable[Pick] | None = None,
    end_ns: int | None = None,
    runner: Runner | None = None,
) -> TeleseismicDrift:
    """Estimate a station's drift from the P waves of distant earthquakes.

    ``sync`` is the time at which the skew was 0, or what is known of the station's clock: a lost
    one gives its sync and its checks modulo one second, and a measured one is also cross-checked.
    The recording is read by its own time stamps, whatever clocks it carries. Given ``picks`` take
    the place of automatic ones, and need no recording. The clock reaches to ``end_ns``: by default
    the end of the station's data, or else the last pick. ``catalog`` comes from `read_catalog`, and
    ``station`` from `read_stations`. ``settings`` chooses the events and the search, and ``runner``
    says where the work runs. The result has the drift in ppm, positive for a fast clock, with its
    95 % interval and a `Clock`, or else the reason why there is none. docs/api.md has an example
    that runs. A clock that was last checked on deck, long before the data end, counts as lost.
    """
    picks = None if picks is None else list(picks)
    if isinstance(sync, Clock):
        channels = recording.channels.values() if recording else ()
        ends_ns = [one.end_ns for one in channels if one.station == station.code]
        last_ns = end_ns or max(ends_ns or [pick.time_ns for pick in picks or ()], default=0)
        sync = unless_checked_on_deck(sync, last_ns) or sync
    found = fit_arrivals(
        recording, catalog, station, sync, settings, picks, end_ns, runner, current_options()
    )
    if found.check and not found.check.agrees:
        low, high = found.check.left.ci95_ppm
        warn(
            f"{found.station}: the P waves disagree with its measured clock. They leave "
            f"{low:+.3f} to {high:+.3f} ppm and an offset of {found.check.left.offset_s:+.1f} s."
        )
    for unsettled in (check for check in found.whole_seconds if check.skew_s is None):
        warn(
            f"{found.station}: the P waves cannot settle the whole seconds of its check on "
            f"{format_time(unsettled.instrument_ns)[:10]}: they give {unsettled.predicted_s:+.2f} "
            f"± {unsettled.sigma_s:.2f} s."
        )
    return found


def fit_arrivals(
    recording: Recording | None,
    catalog: Iterable[Event],
    station: Station,
    sync: int | Clock,
    settings: TeleseismicSettings | None,
    picks: Iterable[Pick] | None,
    end_ns: int | None,
    runner: Runner | None,
    options: ClockOptions,
) -> TeleseismicDrift:
    """`teleseismic_drift` with no verdict in words, for a caller that has more evidence."""
    settings, runner, events = settings or TeleseismicSettings(), runner or Runner(), list(catalog)
    given = None if picks is None else list(picks)
    corrected, network = False, None
    if recording is not None:
        recording = replace(recording, clocks=Clocks())
        names = [channel.id for channel in choose_channels(recording, station.code, settings)]
        own = [
            channel for channel in recording.channels.values() if channel.station == station.code
        ]
        end_ns, network = end_ns or max(channel.end_ns for channel in own), own[0].network
        recording = recording.select(names, None, end_ns)
        corrected = _corrected(recording, station.code)
    elif given:
        end_ns = end_ns or max(pick.time_ns for pick in given)
    elif given is None:
        raise InputError("Give a recording, or picks.")
    else:
        return TeleseismicDrift(station=station.code, start_ns=0, end_ns=0, reason=too_few(0))
    timeline = Timeline.of(station.code, sync, end_ns, corrected, options)
    sync_ns = timeline.known.knots[0].instrument_ns
    if recording and any(c.start_ns < sync_ns - SECOND_NS for c in recording.channels.values()):
        warn(f"{station.code}: some data precede the sync; a clock from it does not hold for them.")
    result = TeleseismicDrift(
        station=station.code,
        start_ns=timeline.start.instrument_ns,
        end_ns=end_ns,
        start_skew_s=timeline.start.skew_s,
        network=network or station.network or None,
        stated=sync if isinstance(sync, Clock) else None,
    )
    how = events, station, timeline, settings, runner
    if given is not None:
        sightings, rejected = from_picks(given, recording, *how)
    elif recording and recording.channels:
        sightings, rejected = from_recording(recording, *how)
    else:
        return replace(result, reason="its data are sampled too slowly for P waves near 1 Hz.")

    reach_s = None if given is not None else max(2 * settings.max_skew_s, 1)
    observations, consensus, steps = associate(sightings, timeline, settings.keep_oceanic, reach_s)
    used = [observation for observation in observations if observation.status == "used"]
    reason = stepped(steps) if steps else doubt_of_drift(used, consensus, timeline)
    if reason and not (steps and consensus and consensus.chance <= MOST_CHANCE):
        observations = [
            replace(seen, status="unconfirmed") if seen.status in BY_THE_LINE else seen
            for seen in observations
        ]
    rejected += Counter(seen.status for seen in observations if seen.status not in _NOT_REJECTED)
    result = replace(
        result,
        observations=tuple(observations),
        rejected=dict(rejected),
        reason=reason,
        steps=steps,
    )
    if reason or not consensus:
        return result
    result = _with_fit(result, used, consensus, timeline)
    if corrected:
        return replace(result, clock=None, reason="its data are marked as corrected already.")
    if result.clock and not result.clock.network:
        return replace(result, clock=replace(result.clock, network=network or None))
    return result


def _corrected(recording: Recording, code: str) -> bool:
    marks = {bool(mark) for rows in recording._extents.values() for mark in rows["corrected"]}
    if len(marks) > 1:
        raise InputError(
            f"{code}: some records are marked as corrected and some not. Give one kind."
        )
    return True in marks


def _with_fit(
    result: TeleseismicDrift, used: Sequence[Observation], consensus: Consensus, timeline: Timeline
) -> TeleseismicDrift:
    columns = columns_of(used)
    # The paper's interval knows neither of doubt over which picks to use, nor of a picker's error.
    picked = [replace(seen, residual_s=seen.pick.qc_s if seen.pick.snr else 0) for seen in used]
    least_half_ppm = max(
        1e6 * consensus.half_width(float(fit_drift(*columns).skew_s(1.0))),
        2 * drift_sigma_ppm(columns[0], columns[2], columns_of(picked)[1]),
    )
    fit = replace(fit_drift(*columns, least_half_ppm), used=len(used))
    result = replace(result, fit=fit, subsets=subset_spreads(*columns))
    if timeline.known.measured:
        check = cross_check(timeline, *columns, least_half_ppm)
        result = replace(result, check=replace(check, left=replace(check.left, used=len(used))))
    if reason := doubt_of_clock(fit):
        return replace(result, reason=reason)
    checks = settle(fit, timeline)
    return replace(result, clock=make_clock(fit, timeline, checks), whole_seconds=checks)
