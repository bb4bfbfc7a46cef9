"""From spectra in a channel's own units to acceleration or pressure, epoch by epoch."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import SECOND_NS, format_time
from seatime.dsp import (
    NoResponseError,
    channel_epoch,
    channel_epochs,
    check_rate,
    epoch_span_ns,
    evaluate,
    physical_unit,
)
from seatime.errors import InputError, warn
from seatime.quality._spectra import _psd
from seatime.quality._spectra._hours import SEGMENT_NS, Ppsd
from seatime.recording import Channel, sensor_kind

_DERIVATIVES = {"m": 2, "m/s": 1, "m/s2": 0, "Pa": 0}  # to acceleration; pressure stays
_SAME_DB = 1e-3
_SLACK_NS = 2 * SECOND_NS  # epochs are dated to the second, and often end at 23:59:59


@dataclass(frozen=True)
class Calibration:
    """What to add to each period's level between two times, for the level in ``unit``."""

    start_ns: int
    end_ns: int
    unit: str
    correction_db: FloatArray


def unit_option(text: str) -> str:
    """The unit that a user's spelling means."""
    known = physical_unit(text)
    if known is None or known[1] != 1:
        raise InputError(f"--units {text!r} is not one of {', '.join(_DERIVATIVES)}.")
    return known[0]


def calibrations(channel: Channel, inventory: Any, units: str | None) -> list[Calibration]:
    """A channel's calibrations, from ``units`` or else the inventory; at least one."""
    layout = _psd.plan(channel.rate_hz)
    if units is not None:
        if units != "Pa" and sensor_kind(channel.id) == "pressure":
            warn(f"{channel.id}: its code says pressure, so it is taken to be in Pa, not {units}.")
            units = "Pa"
        return [_calibration((-(2**62), 2**62), 1.0, units, layout)]
    found: list[Calibration] = []
    errors = []
    for epoch in sorted(channel_epochs(inventory, channel.id), key=epoch_span_ns):
        span_ns = epoch_span_ns(epoch)
        if span_ns[0] < channel.end_ns and span_ns[1] > channel.start_ns:
            try:
                found.append(_from_epoch(epoch, channel, layout, found))
            except NoResponseError as error:
                errors.append(error)
    if not found:
        channel_epoch(inventory, channel.id, channel.start_ns)  # raises if there is none
        raise errors[0]
    for refusal in errors:
        warn(f"{refusal} That epoch is left out.")
    merged = _merged(found)
    for earlier, later in combinations(merged, 2):
        shared_ns = min(earlier.end_ns, later.end_ns, channel.end_ns) - max(
            later.start_ns, channel.start_ns
        )
        apart_db = float(np.abs(later.correction_db - earlier.correction_db).max())
        if shared_ns > _SLACK_NS and apart_db > _SAME_DB:
            warn(
                f"{channel.id}: two of its response epochs overlap from "
                f"{format_time(max(later.start_ns, channel.start_ns))}, and differ by up to "
                f"{apart_db:.1f} dB. The later one is used. Give the earlier one an end date."
            )
    return merged


def calibrated(raw: Ppsd, epochs: list[Calibration]) -> Ppsd:
    """Each hour corrected by the epoch that holds all of it. Where two do, the later serves."""
    which = np.full(len(raw.start_ns), -1)
    for number, epoch in enumerate(epochs):
        begun = raw.start_ns >= epoch.start_ns - _SLACK_NS
        which[begun & (raw.start_ns + SEGMENT_NS <= epoch.end_ns + _SLACK_NS)] = number
    held = which >= 0
    skipped_ns = dict(raw.skipped_ns)
    if not held.all():
        skipped_ns["no_response"] = raw.start_ns[~held]
        warn(
            f"{raw.channel}: {(~held).sum()} segments, the first at "
            f"{format_time(int(raw.start_ns[~held][0]))}, lie within no one response epoch."
        )
    corrections = np.array([epoch.correction_db for epoch in epochs], np.float32)
    return replace(
        raw,
        unit=epochs[0].unit,
        start_ns=raw.start_ns[held],
        psd_db=raw.psd_db[held] + corrections[which[held]],
        skipped_ns=skipped_ns,
    )


def _from_epoch(
    epoch: Any, channel: Channel, layout: _psd.Plan, earlier: list[Calibration]
) -> Calibration:
    check_rate(epoch, channel.id, channel.rate_hz)
    values, unit = evaluate(epoch, channel.id, layout.frequencies_hz)
    gain = np.abs(values)
    if not (np.isfinite(gain).all() and gain.any()):
        raise NoResponseError(f"{channel.id}: its response is zero or not a number.")
    gain = np.maximum(gain, 1e-20 * gain.max())  # a filter can have an exact zero
    result = _calibration(epoch_span_ns(epoch), gain, unit, layout)
    if earlier and earlier[0].unit != result.unit:
        raise NoResponseError(f"{channel.id}: it measures {earlier[0].unit}, then {result.unit}.")
    return result


def _calibration(
    span_ns: tuple[int, int], gain: FloatArray | float, unit: str, layout: _psd.Plan
) -> Calibration:
    factor = ((2 * np.pi * layout.frequencies_hz) ** _DERIVATIVES[unit] / gain) ** 2
    correction_db = _psd.binned_db(factor, layout)
    return Calibration(*span_ns, "Pa" if unit == "Pa" else "m/s2", correction_db)


def _merged(epochs: list[Calibration]) -> list[Calibration]:
    """Epochs that follow on with the same response are one."""
    merged = epochs[:1]
    for epoch in epochs[1:]:
        last = merged[-1]
        same = np.allclose(epoch.correction_db, last.correction_db, rtol=0, atol=_SAME_DB)
        if same and epoch.start_ns <= last.end_ns + _SLACK_NS:
            merged[-1] = replace(last, end_ns=max(last.end_ns, epoch.end_ns))
        else:
            merged.append(epoch)
    return merged
