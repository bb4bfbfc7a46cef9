"""Good, noisy or dead: each six hours of a channel, judged by their spectra."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import HOUR_NS
from seatime.quality._spectra._hours import STEP_NS, Ppsd
from seatime.quality._spectra._levels import BANDS_S, peterson_band_db
from seatime.recording import sensor_kind

GOOD, NOISY, DEAD, MISSING = range(4)
STATES = ("good", "noisy", "dead", "missing")
BLOCK_NS = 6 * HOUR_NS  # long enough that an earthquake does not decide a block's median
_NOISY_DB = 25.0  # storms and currents move a sound channel by about 20 dB
_DEAD_DB = 30.0
_BELOW_LOW_MODEL_DB = 10.0
_LEAST_STATIONS = 3  # to speak of a network's level


@dataclass(frozen=True)
class Blocks:
    """What the rules need of a channel. Each hour stands for the 30 minutes about its middle."""

    channel: str
    unit: str
    middle_ns: IntArray
    states: IntArray  # by the hour's own samples alone
    number: IntArray  # of each block that has spectra, counted from 1970
    levels_db: FloatArray  # their medians, a column for each band


def blocks(result: Ppsd) -> Blocks:
    """A channel's spectra, reduced to a few numbers for each block."""
    groups = [(result.start_ns, GOOD)]
    for reason, state in (("dead", DEAD), ("clipped", NOISY), ("flat", NOISY)):
        groups.append((result.skipped_ns.get(reason, np.empty(0, np.int64)), state))
    middles = np.concatenate([starts for starts, _ in groups]) + STEP_NS
    states = np.concatenate([np.full(len(starts), state) for starts, state in groups])
    order = np.argsort(middles)
    number, first = np.unique((result.start_ns + STEP_NS) // BLOCK_NS, return_index=True)
    levels = np.full((len(number), len(BANDS_S)), np.nan)
    for column, band in enumerate(BANDS_S):
        if len(hours := result.band_db(*band)):
            levels[:, column] = [np.median(part) for part in np.split(hours, first)[1:]]
    return Blocks(result.channel, result.unit, middles[order], states[order], number, levels)


def graded(channels: Iterable[Blocks]) -> dict[str, tuple[IntArray, IntArray]]:
    """For each channel, the middles of its hours and the state of each."""
    channels = list(channels)
    peers: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for one in channels:
        if one.unit != "count" and len(one.number):
            station = one.channel.split(".")[1]
            peers[one.unit, sensor_kind(one.channel)][station] = float(
                np.median(one.levels_db[:, 0])
            )
    network_db = {
        group: float(np.median(list(levels.values())))
        for group, levels in peers.items()
        if len(levels) >= _LEAST_STATIONS
    }
    return {
        one.channel: (
            one.middle_ns,
            _states(one, network_db.get((one.unit, sensor_kind(one.channel)), np.nan)),
        )
        for one in channels
    }


def _states(one: Blocks, network_db: float) -> IntArray:
    if not len(one.number):
        return one.states
    microseism_db = one.levels_db[:, 0]
    usual_db = np.median(microseism_db) if np.isnan(network_db) else network_db
    dead = microseism_db < usual_db - _DEAD_DB
    if one.unit == "m/s2":
        dead |= microseism_db < peterson_band_db(BANDS_S[0])[0] - _BELOW_LOW_MODEL_DB
    noisy = microseism_db > network_db + _NOISY_DB
    if not dead.all():
        noisy |= (one.levels_db > np.median(one.levels_db[~dead], axis=0) + _NOISY_DB).any(axis=1)
    by_block = np.select([dead, noisy], [DEAD, NOISY], GOOD)
    block = np.searchsorted(one.number, one.middle_ns // BLOCK_NS).clip(max=len(one.number) - 1)
    return np.where(one.states == GOOD, by_block[block], one.states)
