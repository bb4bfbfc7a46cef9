"""The demo's recordings, stamped by each instrument's true clock, which takes no leap second."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import fft

from seatime._arrays import FloatArray
from seatime._times import DAY_NS, SECOND_NS
from seatime.cruise._demo import _sites
from seatime.cruise._demo._metadata import response
from seatime.cruise._demo._sites import LEAP_NS, RATES_HZ, SITES, Site
from seatime.cruise._demo._voyage import Truth
from seatime.drift import predict_arrivals
from seatime.dsp import band_weights, cosine_taper
from seatime.earth import east_north_m
from seatime.recording import Window, write_mseed

_SOUND_M_S = 1482.0
# Seafloor noise as (period in s, dB): of acceleration, and of pressure.
_GROUND_DB = ((15, -150), (25, -163), (45, -160), (90, -150), (250, -148), (900, -138))
_PRESSURE_DB = ((0.04, -45), (0.2, -38), (1, -5), (4, 32), (7, 20), (15, -5), (40, 8), (900, 45))


def write_recording(site: Site, truth: Truth, folder: Path) -> None:
    """A miniSEED file for each channel."""
    makers = {"VHZ": _long_period, "BHZ": _earthquakes, "BDH": _hydrophone}
    for code in site.channels:
        name = f"{_sites.NETWORK}.{site.code}..{code}"
        random = np.random.default_rng([site.seed, *code.encode()])
        windows = (
            Window.regular(name, RATES_HZ[code], start_ns, np.rint(counts))
            for start_ns, counts in makers[code](site, truth, random)
        )
        write_mseed(folder / f"{name}.mseed", windows)


def _stamp_ns(site: Site, truth: Truth, utc_ns: int) -> int:
    """What the instrument's clock reads. This is the truth, so it does not use `Clock`."""
    elapsed_ns = utc_ns - truth.sync_ns + SECOND_NS * (utc_ns >= LEAP_NS)
    return truth.sync_ns + elapsed_ns + round(elapsed_ns * site.drift_ppm * 1e-6)


def _noise(
    code: str, count: int, levels_db: tuple[tuple[float, float], ...], random: np.random.Generator
) -> FloatArray:
    """Counts whose spectrum, with the response removed, has these levels."""
    rate_hz, size = RATES_HZ[code], fft.next_fast_len(count, real=True)
    coarse_hz = np.geomspace(1e-4, rate_hz / 2, 200)
    periods_s, decibels = np.transpose(levels_db)
    gain = np.abs(response(code).get_evalresp_response_for_frequencies(coarse_hz, output="DEF"))
    gain /= 1 if code == "BDH" else 2 * np.pi * coarse_hz
    level = 10 ** (np.interp(-np.log(coarse_hz), np.log(periods_s), decibels) / 20)
    shape = np.interp(fft.rfftfreq(size, 1 / rate_hz), coarse_hz, gain * level, left=0)
    shaped = fft.irfft(fft.rfft(random.normal(size=size)) * shape, size)
    return np.asarray(shaped[:count] * np.sqrt(rate_hz / 2))


def _long_period(
    site: Site, truth: Truth, random: np.random.Generator
) -> Iterator[tuple[int, FloatArray]]:
    """The whole deployment: noise that follows the seasons and the weather, and levelling."""
    rate_hz, start_ns = RATES_HZ["VHZ"], truth.sync_ns + 3600 * SECOND_NS
    count = int((truth.end_ns - start_ns) / SECOND_NS * rate_hz)
    day = np.arange(count) / rate_hz / 86400
    weather_db = np.interp(day, np.arange(0, 400, 2), np.random.default_rng(1).normal(0, 2, 200))
    counts = _noise("VHZ", count, _GROUND_DB, random)
    counts *= 10 ** ((weather_db + 3 * np.sin(2 * np.pi * (day - 30) / 365)) / 20)
    size = 600 * counts.std()  # its peak is a sixth of this
    for level_ns in truth.levels_ns:
        at = (_stamp_ns(site, truth, level_ns) - start_ns) / SECOND_NS * rate_hz
        rows = np.arange(int(at) + 1, min(int(at) + 100, count))
        turns = (rows - at) / rate_hz / 60
        counts[rows] += size * random.normal(1, 0.1) * turns**3 * np.exp(-2 * turns) * np.sin(turns)
    yield start_ns, counts


def _earthquakes(
    site: Site, truth: Truth, random: np.random.Generator
) -> Iterator[tuple[int, FloatArray]]:
    """Six minutes around each P wave, which is off its ak135 time as real ones are."""
    rate_hz = RATES_HZ["BHZ"]
    seconds = np.arange(360 * rate_hz) / rate_hz
    for arrival in predict_arrivals(_sites.earthquakes(), site.station):
        if arrival.time_ns + DAY_NS > truth.end_ns:
            break
        stamp_ns = _stamp_ns(site, truth, arrival.time_ns)
        start_ns = (stamp_ns // SECOND_NS - 240) * SECOND_NS
        since_s = seconds - (stamp_ns - start_ns) / SECOND_NS - random.normal(0, arrival.sigma_s)
        envelope = np.exp(-np.abs(since_s) / 8) * np.clip(since_s / 0.3, 0, 1)
        size = 10 ** (arrival.event.magnitude or 6) / 1000
        wave = size * envelope * _band_noise(len(seconds), rate_hz, (0.6, 2.5), random)
        yield start_ns, wave + random.normal(0, 150, len(seconds))


def _hydrophone(
    site: Site, truth: Truth, random: np.random.Generator
) -> Iterator[tuple[int, FloatArray]]:
    """Four hours of sea noise, crossed by plane waves."""
    rate_hz, (first_ns, last_ns) = RATES_HZ["BDH"], _sites.LISTENING_NS
    counts = _noise("BDH", int((last_ns - first_ns) / SECOND_NS * rate_hz), _PRESSURE_DB, random)
    east_m, north_m = east_north_m([site.station.position], SITES[-1].station.position)[0]
    for number, (azimuth_deg, minute, minutes) in enumerate(_sites.SOURCES):
        angle, count = np.radians(azimuth_deg), int(minutes * 60 * rate_hz)
        delay_s = -(east_m * np.sin(angle) + north_m * np.cos(angle)) / _SOUND_M_S
        heard_ns = first_ns + round((minute * 60 + delay_s) * SECOND_NS)
        at, fraction = divmod(
            (_stamp_ns(site, truth, heard_ns) - first_ns) / SECOND_NS * rate_hz, 1
        )
        source = _band_noise(count, rate_hz, (3, 18), np.random.default_rng(number))
        turn = np.exp(-2j * np.pi * fft.rfftfreq(count) * fraction)
        wave = fft.irfft(fft.rfft(source * cosine_taper(count) ** 0.3) * turn, count)
        counts[int(at) : int(at) + count] += 90 * wave
    yield first_ns, counts


def _band_noise(
    count: int, rate_hz: float, band_hz: tuple[float, float], random: np.random.Generator
) -> FloatArray:
    weights = band_weights(fft.rfftfreq(count, 1 / rate_hz), band_hz)
    samples = fft.irfft(fft.rfft(random.normal(size=count)) * weights, count)
    return np.asarray(samples / samples.std())
