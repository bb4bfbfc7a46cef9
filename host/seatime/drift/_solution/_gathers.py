"""A pair's stacks as a picture, before and after correction."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seatime._arrays import FloatArray, IntArray
from seatime.drift._members import times_of
from seatime.drift._noise._links import read_link
from seatime.drift._solution._fit import NetworkFit
from seatime.dsp import band_weights

_PAIRS, _MOST_ROWS, _COLUMNS = 3, 200, 360
_FINER = 2  # so that straight lines may join the samples


@dataclass(frozen=True)
class Gather:
    """The band-passed stacks of a station with a ``partner``, a row for each of ``time_ns``.

    The lags run evenly from −``reach_s`` to +``reach_s``. ``before`` is as the instruments stamped
    their data, and a station that is ahead moves it to the right.
    """

    partner: str
    time_ns: IntArray
    reach_s: float
    before: FloatArray
    after: FloatArray


def gathers_of(
    fit: NetworkFit, index: int, skew_s: Callable[[int, FloatArray], FloatArray]
) -> tuple[Gather, ...]:
    """A member's clearest pairs. ``skew_s`` gives the skew that is taken out of a member's data."""
    if not fit.noise:
        return ()
    own = (one for one in fit.noise.measured if index in one.link.ends)
    quality = {one.link.ends: float(np.median(one.sigma_s)) for one in own}
    links = [link for link in fit.noise.links if index in link.ends]
    links.sort(key=lambda link: (quality.get(link.ends, np.inf), link.distance_m))
    gathers = []
    for whole in links[:_PAIRS]:
        thinned = whole.only(range(0, len(whole.day), -(-len(whole.day) // _MOST_ROWS)))
        if not (loaded := read_link(fit.noise.stacks.folder, thinned)):
            continue
        link, rows, rate_hz = loaded
        first, second = (fit.members[end] for end in link.ends)
        raw_s = link.known_s - second.leaps_s(link.day) + first.leaps_s(link.day)
        taken_s = skew_s(link.second, link.day) - skew_s(link.first, link.day)
        arrival = fit.noise.settings.arrival(link.distance_m)
        reach_s = float(1.5 * arrival.travel_s + 4 * arrival.period_s + np.abs(taken_s).max())
        size = fft.next_fast_len(rows.shape[1], real=True)
        gain = band_weights(fft.rfftfreq(size, 1 / rate_hz), fit.noise.settings.band_hz) ** 2
        traces = fft.irfft((fft.rfft(rows, size) * gain).astype(np.complex64), _FINER * size)
        held_s = (np.arange(_FINER * size) / _FINER - rows.shape[1] // 2) / rate_hz
        lags_s = np.linspace(-reach_s, reach_s, _COLUMNS) * (1 if index == link.second else -1)
        images = []
        for shifts_s in (raw_s, raw_s + taken_s):
            moved = zip(shifts_s, traces, strict=True)
            image = np.array([np.interp(lags_s + s, held_s, trace, 0, 0) for s, trace in moved])
            images.append((image / (np.abs(image).max(1, keepdims=True) + 1e-300)).astype("f4"))
        partner = first if index == link.second else second
        gathers.append(Gather(partner.name, times_of(link.day), reach_s, *images))
    return tuple(gathers)
