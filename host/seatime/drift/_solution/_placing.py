"""The time of a step, from short stacks of the days in doubt."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import DAY_NS, HOUR_NS
from seatime.clock import Step
from seatime.drift._members import times_of
from seatime.drift._noise._links import Link, make_links, read_link
from seatime.drift._noise._panels import Panel
from seatime.drift._settings import CorrelationSettings
from seatime.drift._solution._fit import NetworkFit
from seatime.drift._stacking._correlate import correlate
from seatime.earth import Places
from seatime.errors import InputError, collected_warnings
from seatime.recording import Recording

_PARTNERS, _STACKS = 4, 48
_LOG_ODDS = 7.0  # against the best time, beyond which another is ruled out
_SIGMAS = 5.0  # by which the short stacks must tell before from after


def placed(
    step: Step,
    index: int,
    fit: NetworkFit,
    data: Recording,
    inventory: Any,
    how: CorrelationSettings,
) -> Step:
    """The step with a narrower doubt, or as it is if short stacks are too weak.

    Each short stack votes by d = (its match at the lag before) − (that at the lag after). With
    votes of mean ±μ and variance s², the log-likelihood of a time is 2 μ / s² × Σ d before it.
    """
    assert fit.noise
    own = [one for one in fit.noise.measured if index in one.link.ends and len(one.sigma_s) > 1]
    own = sorted(own, key=lambda one: float(np.median(one.sigma_s)))[:_PARTNERS]
    members = [fit.members[end] for end in {end for one in own for end in one.link.ends}]
    width_ns = step.doubt_ns[1] - step.doubt_ns[0]
    start_ns, end_ns = step.doubt_ns[0] - width_ns // 2, step.doubt_ns[1] + width_ns // 2
    length_ns = max(HOUR_NS, (end_ns - start_ns) // _STACKS)
    names = [name for member in members for name in member.deployment.recording.channels]
    how = replace(how, stack_days=length_ns / DAY_NS, min_days=None)
    places = Places(member.place for member in members if member.place)
    votes = np.zeros((end_ns - start_ns) // length_ns + 1)
    with tempfile.TemporaryDirectory() as folder, collected_warnings(lambda _: None):
        try:
            stacks = correlate(data.select(names, start_ns, end_ns), places, folder, inventory, how)
            short = {link.ends: link for link in make_links(stacks, fit.members, 0)[0]}
        except InputError:  # too little was recorded on those days
            return step
        for long in (one.link for one in own if one.link.ends in short):
            day, vote = _votes(step, index, fit, long, short[long.ends], Path(folder))
            np.add.at(votes, (times_of(day) - start_ns) // length_ns, vote)
    sums = np.r_[0, np.cumsum(votes)]
    signed = (votes * np.where(np.arange(len(votes)) < sums.argmax(), 1, -1))[votes != 0]
    if len(signed) < 8 or signed.mean() * len(signed) ** 0.5 < _SIGMAS * signed.std():
        return step
    # Neighbouring stacks share their weather, so each counts for a half.
    likely = np.flatnonzero((sums.max() - sums) * signed.mean() / signed.var() < _LOG_ODDS)
    if likely[0] == 0 or likely[-1] == len(votes):
        return step
    best, first, last = (start_ns + int(k) * length_ns for k in (sums.argmax(), *likely[[0, -1]]))
    return replace(step, instrument_ns=best, doubt_ns=(first - length_ns, last + length_ns))


def _votes(
    step: Step, index: int, fit: NetworkFit, long: Link, short: Link, folder: Path
) -> tuple[FloatArray, FloatArray]:
    assert fit.noise
    settings, loaded = fit.noise.settings, read_link(fit.noise.stacks.folder, long)
    if not loaded or not (brief := read_link(folder, short)) or brief[2] != loaded[2]:
        return np.empty(0), np.empty(0)

    def apart_s(day: FloatArray) -> FloatArray:
        return np.asarray(fit.drift_s(long.second, day) - fit.drift_s(long.first, day))

    (long, rows, rate_hz), (short, brief_rows, _) = loaded, brief
    cut = settings.arrival(long.distance_m).last_s + settings.max_skew_s, settings.band_hz
    panel = Panel.of(rows, rate_hz, long.known_s + long.drift_s, *cut)
    template = panel.templates(panel.traces(0 * long.day), 1 + 0 * long.day)[0].mean(axis=0)
    size_s = step.size_s * (1 if index == long.second else -1)
    before_s = short.known_s + apart_s(short.day) + np.median(long.drift_s - apart_s(long.day))
    before_s -= size_s * (times_of(short.day) > step.instrument_ns)
    before, after = (
        Panel.of(brief_rows, rate_hz, lags_s, *cut).traces(0 * lags_s) @ template.conj()
        for lags_s in (before_s, before_s + size_s)
    )
    return short.day, (before - after).real / np.linalg.norm(template)
