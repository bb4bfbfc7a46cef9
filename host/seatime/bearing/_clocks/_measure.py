"""An array checks its own clocks."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import SECOND_NS, format_time
from seatime.bearing._array import Array, find_array
from seatime.bearing._clocks._doubts import find_doubts
from seatime.bearing._clocks._model import Fit, Prior
from seatime.bearing._clocks._search import Piece, fit_pieces
from seatime.bearing._clocks._skews import ArraySkews, Doubt, SensorSkew, SkewSeries, Sound, doubt_s
from seatime.bearing._clocks._sounds import Sounds, find_sounds
from seatime.bearing._settings import SkewSettings, TrackSettings
from seatime.bearing._tracking._arrivals import Gates
from seatime.bearing._tracking._plan import plan_for
from seatime.bearing._tracking._plane_wave import fit_plane_waves
from seatime.bearing._tracking._windows import window_tasks
from seatime.clock import Clock, Clocks, Knot
from seatime.earth import Station
from seatime.errors import first_few, warn
from seatime.recording import Recording
from seatime.tasks import Runner

_GIVEN_SPEED = 0.005  # the share by which the low modes' phase speeds exceed the speed of sound
_DISTINCT_DEG = 15.0  # directions nearer than this count as one
_NARROWEST_DEG = 90.0  # a shorter arc is too nearly straight to show its circle's centre
_USEFUL = 0.03  # of the crossing time: a skew this uncertain leaves bearings 2° in doubt
_MISPLACED = 0.0075  # of the array's width: 15 m in 2 km, more than Li et al.'s moorings swing
_SIGNIFICANT = 4.0  # standard deviations, at any time and sensor
_MOST_TIMES, _HALVINGS = 33, 3  # evenly spaced in a series, and more where a skew bends


def measure_skews(
    recording: Recording,
    stations: Mapping[str, Station] | None = None,
    settings: SkewSettings | None = None,
    *,
    runner: Runner | None = None,
) -> ArraySkews:
    """Find how far each sensor's clock is ahead of the first one's, from any sounds that pass.

    The slownesses of distant sounds lie on a circle about zero. A skew moves its centre.

    ``recording`` holds three sensors or more, timed by their stated clocks if they have any.
    ``stations`` gives their positions, and its first sensor is the reference; without it the SAC
    headers do. ``runner`` says where the work runs. The result has the skews in seconds, through
    time, with their uncertainties, or else the reason why they are not determined. ``settings``
    gives the bands, the speeds and the largest skew.
    """
    settings = settings or SkewSettings()
    stated, unclocked = recording.clocks, replace(recording, clocks=Clocks())
    end_ns = max((channel.end_ns for channel in unclocked.channels.values()), default=0)
    recording = replace(recording, clocks=Clocks(tuple(_with_leaps(c, end_ns) for c in stated)))
    array = find_array(recording, stations)
    prior, sounds = _prior_and_sounds(recording, array, settings, runner or Runner())
    pad_ns = round(settings.max_skew_s * SECOND_NS)
    span_ns = (
        min(channel.start_ns for channel in array.channels) - pad_ns,
        max(channel.end_ns for channel in array.channels) + pad_ns,
    )
    pieces = fit_pieces(sounds, prior) if len(sounds) else []
    reasons = [_doubt(piece, settings.sound_speed_m_s is not None) for piece in pieces]
    series = [
        _series(piece.fit, span_ns[:1] * (piece is pieces[0]) + span_ns[1:] * (piece is pieces[-1]))
        for piece, reason in zip(pieces, reasons, strict=True)
        if not reason
    ]
    reason = "no sound was heard clearly on three sensors"
    main = max(pieces, key=lambda piece: len(piece.fit.sounds)).fit if pieces else None
    if main:
        reason = next(filter(None, reasons), "")
    misplaced_m = main.misplaced_m if main and series else math.nan
    if misplaced_m > _MISPLACED * prior.width_m:
        distortion = (
            "the speed across the array varies with direction as it would with a sensor "
            f"{misplaced_m:.0f} m from its listed position. `bearing calibrate` corrects that"
        )
        if any((np.abs(s.skews_s) > _SIGNIFICANT * s.sigmas_s)[1:, s.heard].any() for s in series):
            warn(f"Besides the skews, {distortion}.")
        else:
            series, reason = [], f"the fault looks like a position, not a clock: {distortion}"
    fits = [piece.fit for piece, why in zip(pieces, reasons, strict=True) if not why]
    doubts = find_doubts(sounds, fits, series, span_ns) if series else []
    useful_s = _USEFUL * prior.crossing_s
    sensors, epoch_ns = _sensors(array, series, doubts, span_ns, reason, useful_s)
    if all(sensor.reason for sensor in sensors[1:]):
        series, doubts = [], []
    _warn_of(array, sensors, pieces if series else [], reasons)
    _warn_of_doubts(doubts)
    return ArraySkews(
        sensors=sensors,
        epoch_ns=epoch_ns if series else None,
        series=tuple(_widened(one, doubts) for one in series),
        sounds=tuple(sound for piece in pieces for sound in _sounds(piece.fit, bool(series))),
        directions=_directions(main)[0] if main else 0,
        speed_m_s=main.speed_m_s if main and series else math.nan,
        misplaced_m=misplaced_m,
        stations=array.stations,
        span_ns=span_ns,
        max_skew_s=settings.max_skew_s,
        stated=stated,
        already_corrected=any(map(unclocked.is_utc, array.ids)),
        doubts=tuple(doubts),
        _applied=recording.clocks,
    )


def _with_leaps(clock: Clock, end_ns: int) -> Clock:
    """In place of a lost clock, one that takes out its leap seconds alone. They are no steps."""
    if clock.measured or not clock.knots:
        return clock
    sync = Knot(clock.knots[0].instrument_ns, 0.0)
    level = replace(clock, source="noise", knots=(sync, Knot(sync.instrument_ns + 1, 0.0)))
    level = level.extended_to(end_ns)
    if not level.leaps or end_ns <= sync.instrument_ns:
        return clock
    return replace(level, knots=(sync, Knot(end_ns, 0.0)))


def _prior_and_sounds(
    recording: Recording, array: Array, settings: SkewSettings, runner: Runner
) -> tuple[Prior, Sounds]:
    """What the settings say in advance, and the sounds of the whole recording."""
    given_m_s, max_skew_s = settings.sound_speed_m_s, settings.max_skew_s
    shared = {key: value for key, value in vars(settings).items() if hasattr(TrackSettings, key)}
    if given_m_s:
        shared["speed_m_s"] = 0.95 * given_m_s, 1.05 * given_m_s
    plan = plan_for(array, TrackSettings(**shared))
    slowest, fastest = plan.speed_m_s
    limits_s = 1.1 * array.baselines_m / slowest + max_skew_s
    reach_s = float(limits_s.max())
    if settings.window_s is None:  # a short sound must lie in one window of every sensor
        plan = replace(plan, window_s=max(plan.window_s, float(math.ceil(3 * reach_s))))
    gates = Gates(array.positions_m, limits_s, reach_s, plan.min_correlation, plan.max_closure_s)
    tasks = window_tasks("sounds", find_sounds, recording, array, plan, gates)[0]
    sounds = Sounds.joined([found for _, found in runner.run("Sounds", tasks)], len(array.ids))
    # The range of speeds is taken as two standard deviations to either side.
    share = _GIVEN_SPEED if given_m_s else (fastest - slowest) / (fastest + slowest) / 2
    return Prior(array.positions_m, 2 / (slowest + fastest), share, max_skew_s), sounds


def _directions(fit: Fit) -> tuple[int, float]:
    """How many distinct directions the sounds that fit have, and the arc that they span."""
    azimuths_deg = np.sort(fit.back_azimuths_deg[~fit.outliers])
    if not azimuths_deg.size:
        return 0, 0.0
    gaps_deg = np.diff(azimuths_deg, append=azimuths_deg[0] + 360)
    along_deg = np.sort(
        (azimuths_deg - azimuths_deg[(gaps_deg.argmax() + 1) % len(gaps_deg)]) % 360
    )
    count, last_deg = 0, -math.inf
    for azimuth_deg in along_deg.tolist():
        if azimuth_deg - last_deg >= _DISTINCT_DEG:
            count, last_deg = count + 1, azimuth_deg
    return count, float(360 - gaps_deg.max())


def _doubt(piece: Piece, speed_known: bool) -> str:
    """Why a piece's skews cannot be believed, if they cannot."""
    count, arc_deg = _directions(piece.fit)
    needed = 3 if speed_known else 4  # one more than a circle's unknowns, as a check
    if piece.fit.outliers.mean() > 0.5:
        return (
            "most sounds fit no single speed of sound. They may be near or steep, or the speed or "
            "the positions may be far off"
        )
    if count < needed or arc_deg < _NARROWEST_DEG:
        return (
            f"too few directions: the sounds come from {count}, within {arc_deg:.0f}°, and "
            f"{needed} over {_NARROWEST_DEG:.0f}° or more are needed"
        )
    return "too few directions: two different sets of skews fit the sounds" * piece.ambiguous


def _series(fit: Fit, ends_ns: tuple[int, ...]) -> SkewSeries:
    """The skews from the first sound to the last, and out to these ends.

    Straight lines between the times stay within half a sigma of the skews.
    """
    first_ns, last_ns = fit.sounds.times_ns[~fit.outliers][[0, -1]].tolist()
    count = min(max(len(fit.sounds) // 2, 3), _MOST_TIMES) | 1
    heard_ns = first_ns + np.linspace(0, last_ns - first_ns, count).astype(np.int64)
    each = np.eye(len(fit.prior.positions_m))
    for _ in range(_HALVINGS):  # of each interval in which a straight line misses a skew
        middles_ns = heard_ns[:-1] + np.diff(heard_ns) // 2
        missed = np.zeros(len(middles_ns), bool)
        for one in each[1:]:
            mean_s, covariance = fit.skews(np.r_[middles_ns, heard_ns], one - each[0])
            middle_s, nodes_s = np.split(mean_s, [len(middles_ns)])
            off_s = middle_s - (nodes_s[1:] + nodes_s[:-1]) / 2
            missed |= (2 * off_s) ** 2 > np.abs(np.diag(covariance))[: len(off_s)]
        if not missed.any():
            break
        heard_ns = np.union1d(heard_ns, middles_ns[missed])
    times_ns = np.unique([*heard_ns.tolist(), *ends_ns])
    means, covariances = zip(*(fit.skews(times_ns, one - each[0]) for one in each), strict=True)
    # A sensor's own error is that against the mean of all that were heard.
    heard = fit.sounds.members[~fit.outliers].any(axis=0)
    own = [np.abs(np.diag(fit.skews(times_ns, one - heard / heard.sum())[1])) for one in each]
    own_s = np.sqrt(np.array(own) * heard.sum() / (heard.sum() - 1))
    inside = np.isin(times_ns, heard_ns)
    return SkewSeries(times_ns, inside, np.array(means), np.array(covariances), own_s)


def _widened(one: SkewSeries, doubts: list[Doubt]) -> SkewSeries:
    """The series with the doubts in the covariance of all sensors but the first."""
    others = np.arange(len(one.skews_s))[:, None, None] > 0
    added = others * np.diag(doubt_s(doubts, one.times_ns) ** 2)
    return replace(one, covariance=one.covariance + added)


def _sensors(
    array: Array,
    series: list[SkewSeries],
    doubts: list[Doubt],
    span_ns: tuple[int, int],
    reason: str,
    useful_s: float,
) -> tuple[tuple[SensorSkew, ...], int | None]:
    """Each sensor's skew at the time, with sounds and no doubt, nearest the middle of the data."""
    blank = [SensorSkew(**codes) for codes in array.codes]
    if not series:
        return tuple(replace(one, reason=reason) for one in blank), None
    one, at = min(
        ((one, at) for one in series for at in np.flatnonzero(one.heard).tolist()),
        key=lambda pair: (
            doubt_s(doubts, pair[0].times_ns)[pair[1]],
            abs(pair[0].times_ns[pair[1]] - sum(span_ns) // 2),
        ),
    )
    first, last = np.flatnonzero(one.heard)[[0, -1]]
    rate = np.zeros(len(one.times_ns))
    rate[[first, last]] = -1, 1
    rate *= 1e6 * SECOND_NS / max(one.times_ns[last] - one.times_ns[first], 1)
    sensors = []
    for k, sensor in enumerate(blank):
        sigma_s = float(_widened(one, doubts).sigmas_s[k, at])
        if sigma_s > useful_s:
            why = (
                f"too few directions were heard by both it and {array.names[0]}: its skew is "
                f"uncertain by {sigma_s:.2g} s"
            )
            sensors.append(replace(sensor, reason=why))
            continue
        sensors.append(
            replace(
                sensor,
                skew_s=float(one.skews_s[k, at]),
                sigma_s=sigma_s,
                drift_ppm=float(rate @ one.skews_s[k]),
                sigma_drift_ppm=math.sqrt(abs(rate @ one.covariance[k] @ rate)),
            )
        )
    return tuple(sensors), int(one.times_ns[at])


def _warn_of(
    array: Array, sensors: tuple[SensorSkew, ...], pieces: list[Piece], reasons: list[str]
) -> None:
    for reason in dict.fromkeys(filter(None, (sensor.reason for sensor in sensors))):
        names = [n for n, s in zip(array.names, sensors, strict=True) if s.reason == reason]
        warn(f"The skews of {first_few(names)} are not determined: {reason}.")
    for number, piece in enumerate(pieces):
        first, last = (format_time(t)[:19] for t in piece.fit.sounds.times_ns[[0, -1]].tolist())
        if number:
            before = format_time(int(pieces[number - 1].fit.sounds.times_ns[-1]))[:19]
            warn(f"A clock of the array stepped between {before} and {first}.")
        if reasons[number]:
            warn(f"The skews from {first} to {last} are not determined: {reasons[number]}.")


def _warn_of_doubts(doubts: list[Doubt]) -> None:
    if doubts:
        spans = [f"{format_time(d.start_ns)[:19]} to {format_time(d.end_ns)[:19]}" for d in doubts]
        warn(
            f"The skews are in doubt from {first_few(spans)}. The sounds there do not fit "
            f"({sum(one.sounds for one in doubts)} in all). They may be steep or near, or a clock "
            f"may have stepped by up to {max(one.size_s for one in doubts):.2g} s. They are too "
            "few to tell, so σ is widened there by as much."
        )


def _sounds(fit: Fit, determined: bool) -> list[Sound]:
    sounds, places_m = fit.sounds, fit.prior.positions_m
    each = np.eye(len(places_m))
    stamped = fit_plane_waves(places_m, sounds.arrivals_s, sounds.members, each)
    after: list[FloatArray] = [np.full(len(sounds), np.nan)] * 2
    if determined:
        skews_s = np.transpose([fit.skews(sounds.times_ns, one - each[0])[0] for one in each])
        waves = fit_plane_waves(places_m, sounds.arrivals_s - skews_s, sounds.members, each)
        after = [waves.back_azimuth_deg, waves.speed_m_s]
    columns: list[np.ndarray] = [sounds.times_ns, stamped.back_azimuth_deg]
    columns += [stamped.speed_m_s, *after, ~fit.outliers]
    return list(map(Sound, *(column.tolist() for column in columns)))
