"""One board as a skew meter, for recorders that have a 1 Hz output."""

import math
from pathlib import Path

from seatime._files import PathLike
from seatime._times import SECOND_NS
from seatime.clock import BUILT_IN, LeapTable, Measure, measured_deployments
from seatime.deck import _folder
from seatime.deck._capture import floor_s
from seatime.deck._link import Message, Progress
from seatime.deck._measure import FIX_TIMEOUT_S, Reading, ask, doubt_deck_clock, station_name
from seatime.deck._reasons import explain
from seatime.errors import DeviceError, InputError, warn

_LARGEST_SKEW_S = 1e9
_NEAR_HALF_S = 0.4


def measure(
    port: str,
    station: str,
    deck: PathLike,
    *,
    whole_seconds: float | None = None,
    rising: bool | None = None,
    new_start: bool = False,
    not_before_ns: int | None = None,
    timeout_s: int = FIX_TIMEOUT_S,
    leap_table: LeapTable = BUILT_IN,
    progress: Progress | None = None,
) -> Reading:
    """Time a recorder's 1 Hz output against GPS, and keep the result in the ``deck`` folder.

    ``station`` is the recorder's ``NET.STA``. The pulse gives only the fraction of a second.
    ``whole_seconds`` is the recorder's time minus UTC, to within half a second; without it the
    result's ``skew_s`` is NaN. ``rising`` says which edge begins the recorder's second; by default
    the board's configuration does. ``new_start`` says that the recorder's clock has been set since
    it was last measured. The other arguments are those of `check`.

    The result has ``fraction_s``, within ±0.5 s. It has ``drift_ppm`` if this measurement and the
    first of the deployment both have their whole seconds.
    """
    request: Message = {"op": "measure", "station": station_name(station), "new_start": new_start}
    request |= {"timeout_s": timeout_s, "floor_s": floor_s(not_before_ns)}
    if whole_seconds is not None:
        request["about_ms"] = about_ms(whole_seconds)
    if rising is not None:
        request["rising"] = rising
    _, reply = ask(port, Path(deck), request, progress)
    entry = _folder.from_hex(reply.get("measure"))
    if entry is None or (new := Measure.of(entry)) is None:
        raise DeviceError(f"{port}: {explain(reply['error'], reply, timeout_s)}")
    doubt_deck_clock(reply["deck_ahead_s"])
    if new.whole and not new.confirmed:
        warn(
            "This receiver does not say whether it knows the leap seconds. The fraction is right "
            "even so. But if you read UTC for --whole-seconds from it, and it has had its fix for "
            "less than 20 minutes, measure again then."
        )
    if reply["own_clock"]:
        warn(
            "This board has a clock of its own on the 1 Hz pin, and that clock's pulse was timed. "
            'To time another recorder, use a board with no clock, set to "clock": "counted".'
        )
    if whole_seconds is not None and abs(new.skew_s - whole_seconds) > _NEAR_HALF_S:
        other_s = new.skew_s - math.copysign(1, new.skew_s - whole_seconds)
        warn(
            f"The skew was taken as {new.skew_s:+.3f} s, but {other_s:+.3f} s is almost as near to "
            "--whole-seconds. If you can, measure again and give it to a tenth of a second."
        )
    return measured_reading(new, _first_of_deployment(new, Path(deck), leap_table), leap_table)


def about_ms(whole_seconds: float) -> int:
    """The operator's reading of the skew, in milliseconds."""
    if not abs(whole_seconds) < _LARGEST_SKEW_S:
        raise InputError(f"--whole-seconds {whole_seconds} is not a skew in seconds.")
    return round(whole_seconds * 1000)


def measured_reading(new: Measure, first: Measure, leap_table: LeapTable) -> Reading:
    """A measurement, with the drift since the ``first`` of its deployment."""
    leaps = new.leap_seconds_since(first, leap_table)
    drift_ppm = None
    if new.whole and first.whole and new.utc_ns > first.utc_ns:
        elapsed_s = (new.utc_ns - first.utc_ns) / SECOND_NS + leaps
        drift_ppm = (new.skew_s - first.skew_s - leaps) / elapsed_s * 1e6
    code, skew_s = new.station.rpartition(".")[2], new.skew_s if new.whole else math.nan
    return Reading(code, new.utc_ns, skew_s, new.sigma_s, drift_ppm, leaps, new.fraction_s)


def _first_of_deployment(new: Measure, deck: Path, leap_table: LeapTable) -> Measure:
    """The first with whole seconds, if there is one. Warns of measurements that disagree."""
    logs = _folder.amended_logs(deck)
    on_file = (Measure.of(entry) for _, _, log in logs for entry in log.records)
    earlier = [m for m in on_file if m and m.station == new.station and m.utc_ns < new.utc_ns]
    run = measured_deployments([*earlier, new], leap_table)[-1].readings
    return next((one for one in run if one.whole), run[0])
