"""Probabilistic power spectral densities of a recording's channels."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import SECOND_NS
from seatime.dsp._response import NoResponseError, channel_epoch, evaluate
from seatime.errors import InputError, warn
from seatime.quality import _spectra
from seatime.recording import Channel, Recording
from seatime.tasks import Runner, Task

_SEGMENTS_PER_TASK = 48
_DERIVATIVES = {"m": 2, "m/s": 1, "m/s2": 0, "Pa": 0}  # to acceleration; pressure stays
_SEGMENT_NS = _spectra.SEGMENT_S * SECOND_NS


@dataclass(frozen=True)
class Ppsd:
    """A channel's spectra: a row of ``psd_db`` for the hour from each ``start_ns``.

    Levels are in dB relative to 1 ``unit``²/Hz, where the unit is m/s2 or Pa. ``skipped`` counts
    the hours left out, by reason.
    """

    channel: str
    unit: str
    period_s: FloatArray
    start_ns: IntArray
    psd_db: FloatArray
    skipped: dict[str, int]

    def percentile_db(self, percent: float) -> FloatArray:
        """The exact percentile at each period; NaN if there is no segment."""
        if not len(self.start_ns):
            return np.full(len(self.period_s), np.nan)
        return np.asarray(np.percentile(self.psd_db, percent, axis=0), float)


def ppsd(
    recording: Recording,
    inventory: Any = None,
    *,
    units: str | None = None,
    runner: Runner | None = None,
) -> list[Ppsd]:
    """The PPSD of each channel, from an ``obspy.Inventory`` or from data already in ``units``.

    A channel with no response is left out, with a warning.
    """
    if units is not None and units not in _DERIVATIVES:
        raise InputError(f"--units {units!r} is not one of {', '.join(_DERIVATIVES)}.")
    if inventory is None and units is None:
        raise InputError("A PPSD needs --inventory, or --units for data in physical units.")
    tasks: list[Task[Ppsd]] = []
    for channel in recording.channels.values():
        try:
            tasks += _tasks(recording, channel, inventory, units)
        except NoResponseError as error:
            warn(f"{error} It gets no PPSD.")
    days = defaultdict(list)
    for _, day in (runner or Runner()).run("PPSD", tasks):
        days[day.channel].append(day)
    return [_joined(parts) for parts in days.values()]


def _tasks(
    recording: Recording, channel: Channel, inventory: Any, units: str | None
) -> list[Task[Ppsd]]:
    last_ns = channel.end_ns - _SEGMENT_NS + round(SECOND_NS / channel.rate_hz / 2)
    starts = np.arange(channel.start_ns, last_ns, _spectra.STEP_S * SECOND_NS)
    if not len(starts) or channel.rate_hz * _spectra.SEGMENT_S < 64:
        warn(f"{channel.id}: less than an hour of data, or too few samples in one, so no PPSD.")
        return []
    frequencies_hz = _spectra.plan(channel.rate_hz).frequencies_hz
    gain = np.ones(len(frequencies_hz))
    if units is None:
        epoch = channel_epoch(inventory, channel.id, channel.start_ns + _SEGMENT_NS // 2)
        response, units = evaluate(epoch, channel.id, frequencies_hz)
        gain = np.abs(response) ** 2
    factor = (2 * np.pi * frequencies_hz) ** (2 * _DERIVATIVES[units]) / gain
    unit = "Pa" if units == "Pa" else "m/s2"
    tasks = []
    for at in range(0, len(starts), _SEGMENTS_PER_TASK):
        some = starts[at : at + _SEGMENTS_PER_TASK]
        part = recording.select([channel.id], *_span_ns(some, channel.rate_hz))
        args = (part, channel.id, channel.rate_hz, some, factor, unit)
        tasks.append(Task(f"ppsd {channel.id} day {at // _SEGMENTS_PER_TASK + 1}", _day, args))
    return tasks


def _span_ns(starts_ns: IntArray, rate_hz: float) -> tuple[int, int]:
    margin_ns = round(2 * SECOND_NS / rate_hz)
    return int(starts_ns[0]) - margin_ns, int(starts_ns[-1]) + _SEGMENT_NS + margin_ns


def _day(
    recording: Recording,
    channel: str,
    rate_hz: float,
    starts_ns: IntArray,
    factor: FloatArray,
    unit: str,
) -> Ppsd:
    layout = _spectra.plan(rate_hz)
    window = recording.window(channel, *_span_ns(starts_ns, rate_hz), rate_hz)
    first = np.rint(window.indices(starts_ns)).astype(np.int64)
    whole = window.covers(first, layout.count)
    rows = [
        _spectra.binned_db(
            _spectra.power(window.samples[at : at + layout.count], layout) * factor, layout
        )
        for at in first[whole]
    ]
    psd_db = np.array(rows, np.float32).reshape(-1, len(layout.period_s))
    skipped = {"gap": int((~whole).sum())}
    return Ppsd(channel, unit, layout.period_s, starts_ns[whole], psd_db, skipped)


def _joined(days: list[Ppsd]) -> Ppsd:
    skipped = sum((Counter(day.skipped) for day in days), Counter())
    starts = np.concatenate([day.start_ns for day in days])
    levels = np.concatenate([day.psd_db for day in days])
    return Ppsd(days[0].channel, days[0].unit, days[0].period_s, starts, levels, dict(skipped))
