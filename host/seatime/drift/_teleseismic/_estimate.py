"""From a recording or picks to a drift, or to the reason why there is none."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from seatime._times import SECOND_NS, format_time
from seatime.clock import Clock, Clocks
from seatime.drift._teleseismic._clocks import (
    Timeline,
    cross_check,
    make_clock,
    settle,
)
from seatime.drift._teleseismic._consensus import Candidates, Consensus, find_consensus
from seatime.drift._teleseismic._doubts import (
    BY_THE_LINE,
    LEAST_ARRIVALS,
    columns_of,
    doubt_of_clock,
    doubt_of_drift,
    too_few,
)
from seatime.drift._teleseismic._fit import drift_sigma_ppm, fit_drift, subset_spreads
from seatime.drift._teleseismic._gather import Sighting, from_picks, from_recording
from seatime.drift._teleseismic._picks import Pick
from seatime.drift._teleseismic._result import Observation, TeleseismicDrift
from seatime.drift._teleseismic._search import choose_channels
from seatime.drift._teleseismic._settings import TeleseismicSettings
from seatime.earth import Event, Station
from seatime.errors import InputError, warn
from seatime.recording import Recording
from seatime.tasks import Runner

_STRONG_SNR = 30.0  # beyond it, an onset is no likelier to be the P wave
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
    the place of automatic ones, and need no recording. The clock reaches to ``end_ns``: by
    default the end of the station's data, or else the last pick.
    """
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
    timeline = Timeline.of(station.code, sync, end_ns, corrected)
    sync_ns = timeline.known.knots[0].instrument_ns
    if recording and any(c.start_ns < sync_ns - SECOND_NS for c in recording.channels.values()):
        warn(f"{station.code}: some data precede the sync; a clock from it does not hold for them.")
    result = TeleseismicDrift(
        station=station.code, start_ns=timeline.start.instrument_ns, end_ns=end_ns
    )
    how = events, station, timeline, settings, runner
    if given is not None:
        sightings, rejected = from_picks(given, recording, *how)
    elif recording and recording.channels:
        sightings, rejected = from_recording(recording, *how)
    else:
        return replace(result, reason="its data are sampled too slowly for P waves near 1 Hz.")

    reach_s = None if given is not None else max(2 * settings.max_skew_s, 1)
    observations, consensus = _associate(sightings, timeline, settings.keep_oceanic, reach_s)
    used = [observation for observation in observations if observation.status == "used"]
    if reason := doubt_of_drift(used, consensus, timeline):
        observations = [
            replace(seen, status="unconfirmed") if seen.status in BY_THE_LINE else seen
            for seen in observations
        ]
    rejected += Counter(seen.status for seen in observations if seen.status not in _NOT_REJECTED)
    result = replace(
        result, observations=tuple(observations), rejected=dict(rejected), reason=reason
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


def _associate(
    sightings: Sequence[Sighting], timeline: Timeline, keep_oceanic: bool, reach_s: float | None
) -> tuple[list[Observation], Consensus | None]:
    """Apply the paper's rules, then let the onsets that pass them agree on a line."""
    barred: dict[int, str] = {}
    voters: dict[int, list[Pick]] = {}
    for index, seen in enumerate(sightings):
        sharp = [pick for pick in seen.picks if pick.qc_s <= seen.arrival.sigma_s]
        if not any(pick.use for pick in seen.picks):
            barred[index] = "switched_off"
        elif not sharp:
            barred[index] = "quality"
        elif seen.arrival.oceanic and not keep_oceanic:
            barred[index] = "oceanic"
        else:
            voters[index] = sharp
    chosen = {index: (picks[0], "used") for index, picks in voters.items()}
    consensus = None
    if len(voters) >= LEAST_ARRIVALS:
        events = [_candidates(sightings[index], picks, timeline) for index, picks in voters.items()]
        consensus = find_consensus(events, reach_s)
        for (index, picks), at, kind in zip(
            voters.items(), consensus.chosen, consensus.kinds, strict=True
        ):
            chosen[index] = picks[at], "used" if kind == "direct" else kind
    observations = []
    for index, seen in enumerate(sightings):
        elapsed_s = timeline.elapsed_s(seen.expected_ns)
        on_line_s = consensus.residual_s(elapsed_s) if consensus else None
        pick, status = chosen.get(index) or (_nearest(seen, on_line_s), barred[index])
        elapsed_s = timeline.elapsed_s(pick.time_ns)
        observations.append(
            Observation(seen.arrival, pick, elapsed_s, seen.residual_s(pick), status)
        )
    return observations, consensus


def _candidates(seen: Sighting, picks: Sequence[Pick], timeline: Timeline) -> Candidates:
    return Candidates(
        elapsed_s=timeline.elapsed_s(picks[0].time_ns),
        sigma_s=seen.arrival.sigma_s,
        echoes_s=seen.arrival.echoes_s,
        window_s=seen.window_s,
        residuals_s=tuple(map(seen.residual_s, picks)),
        strengths=tuple(math.log(min(max(pick.snr or 2, 2), _STRONG_SNR)) for pick in picks),
    )


def _nearest(seen: Sighting, residual_s: float | None) -> Pick:
    if residual_s is None:
        return seen.picks[0]
    return min(seen.picks, key=lambda pick: abs(seen.residual_s(pick) - residual_s))


def _with_fit(
    result: TeleseismicDrift, used: Sequence[Observation], consensus: Consensus, timeline: Timeline
) -> TeleseismicDrift:
    columns = columns_of(used)
    # The paper's interval knows neither of doubt over which picks to use, nor of a picker's error.
    picker_s = np.array([seen.pick.qc_s if seen.pick.snr else 0 for seen in used])
    least_half_ppm = max(
        1e6 * consensus.half_width(float(fit_drift(*columns).skew_s(1.0))),
        2 * drift_sigma_ppm(columns[0], columns[2], picker_s),
    )
    fit = fit_drift(*columns, least_half_ppm)
    result = replace(result, fit=fit, subsets=subset_spreads(*columns))
    if timeline.known.measured:
        times_ns = np.array([seen.pick.time_ns for seen in used])
        check = cross_check(timeline, times_ns, *columns[1:], least_half_ppm)
        result = replace(result, check=check)
        if not check.agrees:
            low, high = check.left.ci95_ppm
            warn(
                f"{result.station}: the P waves disagree with its measured clock. They leave "
                f"{low:+.3f} to {high:+.3f} ppm and an offset of {check.left.offset_s:+.1f} s."
            )
    if reason := doubt_of_clock(result.observations, fit):
        return replace(result, reason=reason)
    checks = settle(fit, timeline)
    for unsettled in (check for check in checks if check.skew_s is None):
        warn(
            f"{result.station}: the P waves cannot settle the whole seconds of its check on "
            f"{format_time(unsettled.instrument_ns)[:10]}: they give {unsettled.predicted_s:+.2f} "
            f"± {unsettled.sigma_s:.2f} s."
        )
    return replace(result, clock=make_clock(fit, timeline, checks), whole_seconds=checks)
