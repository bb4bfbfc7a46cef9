"""Each event's onsets beside its prediction: from the recording, or from given picks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seatime._times import SECOND_NS, format_time
from seatime.drift._teleseismic._clocks import Timeline
from seatime.drift._teleseismic._consensus import LARGEST_OFFSET_S
from seatime.drift._teleseismic._picks import Pick
from seatime.drift._teleseismic._predict import Arrival, predict_arrivals
from seatime.drift._teleseismic._search import LEAD_NS, TAIL_NS, search, with_snippet
from seatime.drift._teleseismic._settings import TeleseismicSettings
from seatime.earth import Event, Station, epicentral
from seatime.errors import warn
from seatime.recording import Recording
from seatime.tasks import Runner, Task

_LONGEST_DELAY_NS = 1230 * SECOND_NS  # PKIKP to the antipode
_USUAL_MAGNITUDE, _SMALLER_MAGNITUDE, _AMPLE_EVENTS = 6.0, 5.5, 40
_CROWDED_NS = 30 * SECOND_NS
_SAME_EVENT_NS = 2 * SECOND_NS  # a spreadsheet drops the fraction of an origin time
_LEAST_WINDOW_S = 60.0


@dataclass(frozen=True)
class Sighting:
    """An arrival, its stamp on a clock with no drift, and the onsets found in ``window_s``."""

    arrival: Arrival
    expected_ns: int
    picks: tuple[Pick, ...]
    window_s: float

    def residual_s(self, pick: Pick) -> float:
        """t_obs − t_pred."""
        return (pick.time_ns - self.expected_ns) / SECOND_NS


def from_recording(
    recording: Recording,
    catalog: Sequence[Event],
    station: Station,
    timeline: Timeline,
    settings: TeleseismicSettings,
    runner: Runner,
) -> tuple[list[Sighting], Counter[str]]:
    """Search all channels of ``recording`` around each suitable event; count the others."""
    rejected: Counter[str] = Counter()
    first_ns = min(channel.start_ns for channel in recording.channels.values())
    first_ns = max(first_ns, timeline.start.instrument_ns)
    events = [e for e in catalog if first_ns - _LONGEST_DELAY_NS < e.time_ns < timeline.end_ns]
    rejected["outside_recording"] = len(catalog) - len(events)
    events = _suitable(events, station, settings, rejected)
    arrivals = _uncrowded(predict_arrivals(events, station, settings, runner=runner))
    rejected["overlapping"] = len(events) - len(arrivals)
    tasks, waiting = [], {}
    for arrival in arrivals:
        expected_ns = timeline.expected_ns(arrival.event.time_ns, arrival.delay_s)
        share = timeline.elapsed_s(expected_ns) / timeline.elapsed_s(timeline.end_ns)
        reach_ns = round((LARGEST_OFFSET_S + share * settings.max_skew_s) * SECOND_NS)
        low = max(expected_ns - reach_ns, timeline.start.instrument_ns + SECOND_NS)
        high = expected_ns + reach_ns
        if share <= 0 or high <= first_ns or low >= timeline.end_ns:
            rejected["outside_recording"] += 1
            continue
        part = recording.select(None, low - LEAD_NS, high + TAIL_NS)
        name = f"pick {station.code} {format_time(arrival.event.time_ns)}"
        how = (low, high), settings.band_hz, settings.min_snr
        tasks.append(Task(name, search, (part, arrival.event.time_ns, *how)))
        waiting[id(tasks[-1])] = arrival, expected_ns
    sightings = []
    for task, found in runner.run("Picking P waves", tasks):
        arrival, expected_ns = waiting.pop(id(task))
        if found.picks:
            sightings.append(Sighting(arrival, expected_ns, found.picks, max(found.searched_s, 1)))
        else:
            rejected["no_onset" if found.unbroken else "gap"] += 1
    rejected["unreadable"] = len(waiting)
    return sightings, rejected


def from_picks(
    picks: Sequence[Pick],
    recording: Recording | None,
    catalog: Sequence[Event],
    station: Station,
    timeline: Timeline,
    settings: TeleseismicSettings,
    runner: Runner,
) -> tuple[list[Sighting], Counter[str]]:
    """Match each pick with its event, of any size or distance. ``recording`` adds waveforms."""
    rejected: Counter[str] = Counter()
    origins_ns = np.array([event.time_ns for event in catalog], np.int64)
    matched: dict[int, Pick] = {}
    for pick in sorted(picks, key=lambda pick: pick.event_ns):
        apart_ns = np.abs(origins_ns - pick.event_ns)
        if not timeline.start.instrument_ns < pick.time_ns <= timeline.end_ns:
            rejected["outside_recording"] += 1
        elif not (apart_ns <= _SAME_EVENT_NS).any():
            warn(f"The catalog has no event at {format_time(pick.event_ns)}; its pick is left out.")
            rejected["not_in_catalog"] += 1
        elif (origin_ns := int(origins_ns[apart_ns.argmin()])) in matched:
            rejected["overlapping"] += 1
        else:
            matched[origin_ns] = (
                with_snippet(recording, pick, settings.band_hz) if recording else pick
            )
    events = {event.time_ns: event for event in catalog if event.time_ns in matched}
    arrivals = predict_arrivals(map(events.__getitem__, matched), station, settings, runner=runner)
    own = [matched[arrival.event.time_ns] for arrival in arrivals]
    expected_ns = [timeline.expected_ns(a.event.time_ns, a.delay_s) for a in arrivals]
    residuals_s = [(p.time_ns - at) / SECOND_NS for p, at in zip(own, expected_ns, strict=True)]
    window_s = _window_s(residuals_s or [0])
    return [
        Sighting(arrival, at_ns, (pick,), window_s)
        for arrival, at_ns, pick in zip(arrivals, expected_ns, own, strict=True)
    ], rejected


def _window_s(residuals_s: Sequence[float]) -> float:
    """How widely a person looked, if these picks are noise. A few wild ones do not stretch it."""
    least, lower, upper, most = np.percentile(residuals_s, [0, 25, 75, 100]).tolist()
    even_s = max(2 * (upper - lower), 2 * _LEAST_WINDOW_S)
    return float(max(min(most - least, even_s), _LEAST_WINDOW_S))


def _suitable(
    events: list[Event], station: Station, settings: TeleseismicSettings, rejected: Counter[str]
) -> list[Event]:
    """The far and large ones. An event with no magnitude is given its chance."""

    def reaching(least: float) -> list[Event]:
        return [event for event in events if event.magnitude is None or event.magnitude >= least]

    if settings.min_magnitude is not None:
        large = reaching(settings.min_magnitude)
    elif len(large := reaching(_USUAL_MAGNITUDE)) < _AMPLE_EVENTS:
        large = reaching(_SMALLER_MAGNITUDE)
    far = [
        e for e in large if epicentral(e.position, station.position)[0] >= settings.min_distance_deg
    ]
    rejected["too_small"], rejected["too_near"] = len(events) - len(large), len(large) - len(far)
    return far


def _uncrowded(arrivals: Sequence[Arrival]) -> list[Arrival]:
    """Of waves that come together, as when a catalog lists one event twice, the largest event's."""
    kept: list[Arrival] = []
    for arrival in sorted(arrivals, key=lambda arrival: arrival.time_ns):
        if not kept or arrival.time_ns - kept[-1].time_ns > _CROWDED_NS:
            kept.append(arrival)
        elif (arrival.event.magnitude or 0) > (kept[-1].event.magnitude or 0):
            kept[-1] = arrival
    return kept
