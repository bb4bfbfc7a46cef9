"""Removal of tilt and compliance noise from a station's vertical."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._files import PathLike
from seatime._outputs import locked
from seatime._tables import write_table
from seatime._times import format_time
from seatime.dsp import NoResponseError, channel_epoch, evaluate, nominal_rate_hz
from seatime.errors import InputError, warn
from seatime.quality._cleaned import Span, block_files, blocks_ns
from seatime.quality._first_pass import with_slow_copies
from seatime.quality._glitches._deglitch import Deglitched
from seatime.quality._tilt._day import SPECTRUM, Day, Sensors, clean_day, learn_day, part_for
from seatime.quality._tilt._transfer import Transfer
from seatime.recording import Channel, Recording, sensor_kind, with_channels_of
from seatime.tasks import Runner, Task

DENOISE_BAND_S = (20.0, 100.0)  # in which the gain is stated
_COLUMNS = ["id", "start", "tilt_deg", "reduction_db"]


@dataclass(frozen=True)
class Denoised:
    """A cleaned vertical, its ``inputs``, and its typical spectrum before and after.

    The spectra are in dB re 1 (the data's unit)²/Hz. The tilt is the median of the days', and None
    where it is not significant. Its azimuth runs from the first horizontal toward the second.
    """

    channel: str
    inputs: tuple[str, ...]
    period_s: FloatArray
    before_db: FloatArray
    after_db: FloatArray
    tilt_deg: float | None
    tilt_sigma_deg: float | None
    tilt_azimuth_deg: float | None
    day_ns: IntArray
    day_tilt_deg: FloatArray
    day_reduction_db: FloatArray
    files: tuple[Path, ...]

    @property
    def station(self) -> str:
        return self.channel.split(".")[1]

    @property
    def reduction_db(self) -> float:
        """The mean gain over the frequencies from 20 to 100 s."""
        return _gain_db(self.period_s, self.before_db, self.after_db)

    def row(self) -> dict[str, Any]:
        """The result as plain values, for JSON."""
        keys = "station", "tilt_deg", "tilt_sigma_deg", "tilt_azimuth_deg", "reduction_db"
        names = {"id": self.channel, "network": self.channel.split(".")[0] or None}
        return names | {key: getattr(self, key) for key in (*keys, "inputs", "files")}

    def day_rows(self) -> Iterator[dict[str, Any]]:
        """Each day's tilt and gain, as in `denoise.csv`."""
        columns = self.day_ns, self.day_tilt_deg.round(4), self.day_reduction_db.round(2)
        for at, tilt, gain in zip(*(column.tolist() for column in columns), strict=True):
            yield dict(zip(_COLUMNS, (self.channel, format_time(at), tilt, gain), strict=True))


def denoise(
    recording: Recording,
    out: PathLike,
    inventory: Any = None,
    *,
    highest_hz: float = 0.1,
    deglitched: Iterable[Deglitched] = (),
    runner: Runner | None = None,
) -> list[Denoised]:
    """Write each vertical to the folder ``out`` as miniSEED, less its tilt and compliance noise.

    In each day, Z(f) − Σ Hᵢ(f) Xᵢ(f) is made least, where the Xᵢ are the station's horizontals and
    its pressure in the ``recording`` (Crawford and Webb 2000). Nothing is removed above 1.25 ×
    ``highest_hz``. The ``inventory``, an ``obspy.Inventory``, serves only the stated tilt, which
    otherwise takes the three components to have one gain. A ``runner`` shares out the days.
    Channels that `deglitch` has cleaned are read from its files, if ``deglitched`` is its result.

    Writes a file for each day, and `denoise.csv`. Returns a `Denoised` for each vertical.
    """
    if not 0.005 <= highest_hz <= 1:
        raise InputError(f"The highest frequency is {highest_hz:g} Hz; it must be from 0.005 to 1.")
    runner = runner or Runner()
    stations = list(_stations(recording, highest_hz))
    with locked(Path(out)):
        source = recording
        if files := [path for one in deglitched if one.found for path in one.files]:
            recording = with_channels_of(source, Recording.open(files, runner=runner))
        rates_hz = {name: [one.rate_hz] for one in stations for name in one.channels}
        recording = with_slow_copies(recording, rates_hz, runner, name="denoise")
        results = []
        for sensors in stations:  # one at a time, since a year's functions take 50 MB
            tasks = _learning(recording, sensors)
            days = {task.args[2]: found for task, found in runner.run("Transfer functions", tasks)}
            if any(days.values()):
                done = runner.run(
                    "Denoising", _cleaning(recording, source, sensors, days, Path(out))
                )
                if cleaned := {task.args[2]: day for task, day in done}:
                    gains = _gains(recording, inventory, sensors)
                    results.append(_summed(sensors, days, cleaned, gains))
            else:
                warn(
                    f"{sensors.channels[0]}: has too few unbroken hours with live inputs to "
                    "denoise."
                )
        if results:
            rows = (row for one in results for row in one.day_rows())
            write_table(Path(out, "denoise.csv"), _COLUMNS, rows)
        return results


def _stations(recording: Recording, highest_hz: float) -> Iterator[Sensors]:
    kinds: dict[tuple[str, str, str], list[Channel]] = defaultdict(list)
    for channel in recording.channels.values():
        kinds[channel.network, channel.station, sensor_kind(channel.id)].append(channel)
    for (network, station, kind), verticals in list(kinds.items()):
        for vertical in verticals if kind == "vertical" else []:
            horizontals = [
                c for c in kinds[network, station, "horizontal"] if c.id[:-1] == vertical.id[:-1]
            ]
            horizontals = sorted(horizontals, key=lambda c: c.code[-1] in "2E")[:2]
            gauges = sorted(
                kinds[network, station, "pressure"],
                key=lambda c: abs(np.log(c.rate_hz / vertical.rate_hz)),
            )
            channels = [vertical, *horizontals, *gauges[:1]]
            if len(channels) == 1:
                warn(f"{vertical.id}: has no horizontal or pressure channel to denoise it with.")
                continue
            slowest_hz = nominal_rate_hz(min(channel.rate_hz for channel in channels))
            rate_hz = min(slowest_hz, max(1.0, 5 * highest_hz))
            ids = tuple(channel.id for channel in channels)
            yield Sensors(ids, len(horizontals), rate_hz, min(highest_hz, rate_hz / 5))


def _learning(recording: Recording, sensors: Sensors) -> Iterator[Task[Transfer | None]]:
    vertical = sensors.channels[0]
    for day, span in enumerate(blocks_ns(recording, recording.channel(vertical), 1), start=1):
        arguments = part_for(recording, sensors, span), sensors, span
        yield Task(f"transfer functions {vertical} day {day}", learn_day, arguments)


def _cleaning(
    recording: Recording,
    source: Recording,
    sensors: Sensors,
    days: dict[Span, Transfer | None],
    out: Path,
) -> Iterator[Task[Day]]:
    """A day with too little data for functions of its own takes the nearest day's.

    The files count as made from ``source``, which is the ``recording`` before it was deglitched.
    """
    spans = list(days)
    known = {span[0]: found for span, found in days.items() if found}
    serving = [known[min(known, key=lambda at: abs(at - start))] for start, _ in spans]
    files = block_files(source, out, sensors.channels[0], spans, "denoised")
    for day, (span, own) in enumerate(zip(spans, files, strict=True)):
        three = tuple(serving[min(max(day + step, 0), len(spans) - 1)] for step in (-1, 0, 1))
        yield Task(
            f"denoise {next(iter(own)).name}",
            clean_day,
            (part_for(recording, sensors, span), sensors, span, three, own),
        )


def _gain_db(period_s: FloatArray, before_db: FloatArray, after_db: FloatArray) -> float:
    inside = (period_s >= DENOISE_BAND_S[0]) & (period_s <= DENOISE_BAND_S[1])
    return float(np.mean((before_db - after_db)[inside])) if inside.any() else np.nan


def _gains(recording: Recording, inventory: Any, sensors: Sensors) -> FloatArray:
    """Each horizontal's gain over the vertical's."""
    if inventory is not None and sensors.horizontals == 2:
        vertical = recording.channel(sensors.channels[0])
        middle_ns = (vertical.start_ns + vertical.end_ns) // 2
        with suppress(NoResponseError):
            epochs = {
                name: channel_epoch(inventory, name, middle_ns) for name in sensors.channels[:3]
            }
            gains = np.array(
                [evaluate(epoch, name, [0.01])[0][0] for name, epoch in epochs.items()]
            )
            return np.asarray((gains[1:] / gains[0]).real)
        warn(f"{vertical.id}: a response is missing, so the tilt takes all gains to be equal.")
    return np.ones(2)


def _summed(
    sensors: Sensors,
    days: dict[Span, Transfer | None],
    cleaned: dict[Span, Day],
    gains: FloatArray,
) -> Denoised:
    period_s = SPECTRUM / sensors.rate_hz / np.arange(2, SPECTRUM // 2)
    frames = np.array([day.frames for day in cleaned.values()])
    spectra = np.array([day.spectra_db for day in cleaned.values()])
    before_db, after_db = np.average(spectra[frames > 0], 0, frames[frames > 0])
    none = (np.nan,) * 3
    leans = np.array([(found.lean if (found := days[span]) else None) or none for span in cleaned])
    leans *= [*gains, np.abs(gains).mean()]
    tilts_deg = np.degrees(np.arctan(np.hypot(leans[:, 0], leans[:, 1])))
    tilt = sigma = azimuth = None
    if (known := np.isfinite(tilts_deg)).any():
        first, second, error = np.median(leans[known], axis=0)
        tilt = float(np.median(tilts_deg[known]))
        sigma = float(np.hypot(np.degrees(error), tilts_deg[known].std()))
        azimuth = float(np.degrees(np.arctan2(second, first)) % 360)
    return Denoised(
        *(sensors.channels[0], sensors.channels[1:], period_s, before_db, after_db),
        *(tilt, sigma, azimuth),
        np.array([start_ns for start_ns, _ in cleaned]),
        tilts_deg,
        np.array([_gain_db(period_s, *day) for day in spectra]),
        tuple(path for day in cleaned.values() for path in day.outputs),
    )
