"""The steps before the timing: the stacks, and the clocks that the search starts from."""

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from seatime.clock import Clock, Clocks
from seatime.drift._settings import CorrelationSettings, NoiseSettings
from seatime.drift._stacking._beam import beam_clocks
from seatime.drift._stacking._correlate import correlate
from seatime.drift._stacking._stacks import Stacks
from seatime.drift._weemstra._results import NoiseTiming
from seatime.drift._weemstra._timing import time_from_noise
from seatime.dsp import check_band
from seatime.earth import Station
from seatime.errors import warn
from seatime.recording import Recording
from seatime.tasks import Runner


def time_recording(
    recording: Recording,
    stations: Mapping[str, Station],
    settings: NoiseSettings,
    correlation: CorrelationSettings,
    *,
    inventory: object,
    starts: Clocks,
    teleseism_ns: int | None,
    folder: Path | None,
    runner: Runner,
) -> NoiseTiming:
    """Correlate a recording into ``folder``, or into a temporary one, and time its stations.

    The search starts from ``starts``, else from the beam of a teleseism, else from its own clocks.
    """
    check_band(settings.band_hz, max(one.rate_hz for one in recording.channels.values()))
    stations = {**recording.stations, **stations}
    beam = () if teleseism_ns is None else beam_clocks(recording, stations, teleseism_ns)
    with tempfile.TemporaryDirectory() as scratch:
        stacks = correlate(
            recording, stations, folder or scratch, inventory, correlation, runner=runner
        )
        return time_stacks(stacks, stations, settings, [starts, beam, recording.clocks], runner)


def time_stacks(
    stacks: Stacks,
    stations: Mapping[str, Station],
    settings: NoiseSettings,
    starts: Iterable[Iterable[Clock]],
    runner: Runner,
) -> NoiseTiming:
    """`time_from_noise`, with each station started from the first of ``starts`` that has it."""
    known = Clocks()
    for clocks in starts:
        known = Clocks((*known, *(clock for clock in clocks if not known.of(clock.station))))
    if len(stacks.applied):
        warn(
            "The data were timed by a clock before they were correlated, so skew_s and "
            "drift_ppm are the errors that it left. The saved clocks are whole."
        )
    return time_from_noise(stacks, stations, settings, clocks=known, runner=runner)
