"""Defects in StationXML and pole-zero files."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from seatime._files import PathLike
from seatime.dsp import (
    NoResponseError,
    PolesZeros,
    all_epochs,
    epoch_span_ns,
    evaluate,
    physical_unit,
    read_all_poles_zeros,
)
from seatime.earth import inventory_format, read_inventory
from seatime.errors import warn
from seatime.quality._responses._instruments import fir_gain
from seatime.quality._responses._root_checks import (
    GAIN_TOLERANCE,
    is_fitted,
    normalisation_problems,
    root_problems,
)
from seatime.recording import sensor_kind

_DIP_TOLERANCE_DEG = 5
_FIR_TOLERANCE = 0.05  # real converters' filters are a few per cent off, and readers rescale them
_SAME_UNIT = {"counts": "count", "volt": "v", "volts": "v", "digital counts": "count"}


@dataclass(frozen=True)
class Problem:
    """A defect in a channel's metadata, in a sentence."""

    channel: str
    problem: str


def check_response(source: PathLike | Any) -> list[Problem]:
    """The defects in StationXML, a SAC pole-zero file or an ``obspy.Inventory``.

    What is unusual, but may be right, is a warning. ``source`` is an ``obspy.Inventory``, or the
    path of a file of responses. Each `Problem` of the result names its channel.
    """
    if not hasattr(source, "networks") and inventory_format(source) in (None, "SACPZ"):
        return [
            Problem(name, text)
            for roots in read_all_poles_zeros(source)
            for name in [roots.channel or Path(source).name]
            for text in _pole_zero_file(name, roots)
        ]
    inventory = source if hasattr(source, "networks") else read_inventory(source)
    channels = defaultdict(list)
    for name, epoch in all_epochs(inventory):
        channels[name].append(epoch)
    if not channels:
        warn("The inventory lists no channel, so there is nothing to check.")
    return [
        Problem(name, text)
        for name, epochs in channels.items()
        for text in _channel(name, sorted(epochs, key=epoch_span_ns))
    ]


def _pole_zero_file(name: str, roots: PolesZeros) -> Iterator[str]:
    yield from _roots(name, roots)
    if not roots.constant:
        yield "The constant is 0."
    with suppress(KeyError, IndexError, ValueError):
        stated = math.prod(float(roots.header[key].split()[0]) for key in ("A0", "SENSITIVITY"))
        if abs(roots.constant - stated) > GAIN_TOLERANCE * abs(stated):
            yield f"The constant is {roots.constant:.5g}, but A0 × sensitivity is {stated:.5g}."
    if roots.channel and "INPUT UNIT" in roots.header:
        yield from _input_unit(name, roots.header["INPUT UNIT"])


def _roots(name: str, roots: PolesZeros) -> Iterator[str]:
    if is_fitted(roots):
        warn(
            f"{name}: has matching poles and zeros in the right half-plane, as a fitted response "
            "may. Apply it in the frequency domain only."
        )
    return root_problems(roots)


def _channel(name: str, epochs: list[Any]) -> Iterator[str]:
    for earlier, later in pairwise(epochs):
        if epoch_span_ns(later)[0] < epoch_span_ns(earlier)[1]:
            yield f"The epochs from {earlier.start_date} and {later.start_date} overlap."
    for epoch in epochs:
        when = f"From {epoch.start_date}: " if len(epochs) > 1 else ""
        if epoch.start_date and epoch.end_date and epoch.end_date <= epoch.start_date:
            yield f"An epoch ends at {epoch.end_date}, before it starts at {epoch.start_date}."
        yield from (when + text for text in (*_dip(name, epoch.dip), *_response(name, epoch)))


def _dip(name: str, dip: float | None) -> Iterator[str]:
    kind = sensor_kind(name)
    upright = dip is not None and abs(abs(dip) - 90) <= _DIP_TOLERANCE_DEG
    if kind == "pressure" and not upright:
        warn(
            f"{name}: its polarity is not stated. In the inventory, give it a dip of −90° if it "
            "rises with pressure, and +90° if it falls."
        )
    elif dip is None:
        if kind != "other":
            yield "It has no dip."
    elif kind == "vertical" and name.endswith("Z") and not upright:
        yield f"The dip is {float(dip):g}°, but that of a vertical is −90° (or 90° if reversed)."
    elif kind == "horizontal" and (upright or (name[-1] in "NE" and abs(dip) > _DIP_TOLERANCE_DEG)):
        yield f"The dip is {float(dip):g}°, but that of a horizontal is 0°."


def _input_unit(name: str, stated: str | None) -> Iterator[str]:
    kind, known = sensor_kind(name), physical_unit(stated)
    if kind != "other" and (known is None or (known[0] == "Pa") != (kind == "pressure")):
        wanted = "Pa" if kind == "pressure" else "m, m/s or m/s**2"
        yield f"The input unit is {stated!r}, but its code calls for {wanted}."


def _response(name: str, epoch: Any) -> Iterator[str]:
    if epoch.response is None or not epoch.response.response_stages:
        if sensor_kind(name) != "other":
            yield "It has no response stages."
        return
    stages = epoch.response.response_stages
    yield from _input_unit(name, stages[0].input_units)
    for stage in stages:
        yield from (f"Stage {stage.stage_sequence_number}: {text}" for text in _stage(name, stage))
    yield from _chain(stages, epoch.sample_rate)
    yield from _sensitivity(name, epoch)


def _stage(name: str, stage: Any) -> Iterator[str]:
    if not stage.stage_gain and not hasattr(stage, "approximation_type"):
        yield "Its gain is 0 or missing."
    if "LAPLACE" in getattr(stage, "pz_transfer_function_type", ""):
        scale = 2 * math.pi if "HERTZ" in stage.pz_transfer_function_type else 1.0
        zeros, poles = (tuple(scale * complex(r) for r in it) for it in (stage.zeros, stage.poles))
        roots = PolesZeros(zeros, poles)
        yield from _roots(name, roots)
        constant = (stage.normalization_factor or 0) * scale ** (len(poles) - len(zeros))
        at_hz = float(stage.normalization_frequency or 0)
        yield from normalisation_problems(replace(roots, constant=constant), at_hz)
    elif (taps := _taps(stage)) and stage.decimation_input_sample_rate:
        at_hz = stage.stage_gain_frequency or 0
        size = fir_gain(taps, at_hz / stage.decimation_input_sample_rate)
        # Some makers leave the coefficients unscaled and state their sum as the stage's gain.
        if not any(
            math.isclose(size, x, rel_tol=_FIR_TOLERANCE) for x in (1, stage.stage_gain or 1)
        ):
            yield f"The normalisation of its FIR filter gives {size:.4g} at {at_hz:g} Hz, not 1."


def _taps(stage: Any) -> list[float]:
    """All the coefficients of a FIR stage, which may list only half; none for any other stage."""
    if hasattr(stage, "symmetry"):
        half = list(stage.coefficients)
        return half + {"EVEN": half[::-1], "ODD": half[-2::-1]}.get(stage.symmetry, [])
    return [] if getattr(stage, "denominator", True) else list(stage.numerator)


def _same_unit(one: str, other: str) -> bool:
    first, second = (physical_unit(u) or _SAME_UNIT.get(u.lower(), u.lower()) for u in (one, other))
    return first == second


def _chain(stages: list[Any], rate_hz: float | None) -> Iterator[str]:
    """Each stage must take the unit and the rate that the one before it gives."""
    unit, flowing_hz = None, None
    for stage in stages:
        number = stage.stage_sequence_number
        if unit and stage.input_units and not _same_unit(unit, stage.input_units):
            yield f"Stage {number} takes the unit {stage.input_units!r}, but is given {unit!r}."
        unit = stage.output_units or unit
        if taken_hz := stage.decimation_input_sample_rate:
            if flowing_hz and not math.isclose(taken_hz, flowing_hz, rel_tol=1e-3):
                yield f"Stage {number} takes {taken_hz:g} Hz, but is given {flowing_hz:g} Hz."
            flowing_hz = taken_hz / (stage.decimation_factor or 1)
    if flowing_hz and rate_hz and not math.isclose(rate_hz, flowing_hz, rel_tol=1e-3):
        yield f"The sample rate is {rate_hz:g} Hz, but the stages give {flowing_hz:g} Hz."


def _sensitivity(name: str, epoch: Any) -> Iterator[str]:
    stated, stages = epoch.response.instrument_sensitivity, epoch.response.response_stages
    if stated is None or not stated.value:
        if not epoch.response.instrument_polynomial:
            yield "Its overall sensitivity is 0 or missing."
        return
    for ours, theirs in (
        (stated.input_units, stages[0].input_units),
        (stated.output_units, stages[-1].output_units),
    ):
        if ours and theirs and not _same_unit(ours, theirs):
            yield f"The sensitivity has the unit {ours!r} where the stages have {theirs!r}."
    known = physical_unit(stages[0].input_units)
    if known is None or not all(stage.stage_gain for stage in stages):
        return
    try:
        values, _ = evaluate(epoch, name, [stated.frequency or 0.0])
    except NoResponseError:
        yield "The response cannot be evaluated: its stages do not fit together."
        return
    # A stage whose normalisation is off is reported as that, not here again.
    product = math.prod(float(stage.stage_gain) for stage in stages)
    size = abs(values[0]) * known[1]
    if not any(math.isclose(abs(stated.value), x, rel_tol=GAIN_TOLERANCE) for x in (size, product)):
        yield (
            f"The sensitivity is {stated.value:.5g} at {stated.frequency or 0:g} Hz, "
            f"but the stages give {size:.5g}."
        )
    elif stated.value * product < 0:
        yield f"The sensitivity is {stated.value:.5g}, but the stages' gains have the other sign."
