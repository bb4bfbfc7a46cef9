"""The demo's recordings, stamped by each instrument's true clock, which takes no leap second."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import fft

from seatime._arrays import FloatArray
from seatime._times import DAY_NS, HOUR_NS, SECOND_NS, format_time
from seatime.cruise._demo import _sites
from seatime.cruise._demo._metadata import response
from seatime.cruise._demo._sites import HYDROPHONES, RATES_HZ, SITES, START_NS
from seatime.cruise._demo._voyage import Truth
from seatime.drift import Arrival, predict_arrivals
from seatime.dsp import band_weights, cosine_taper
from seatime.earth import east_north_m, epicentral
from seatime.recording import Window, write_mseed

_SOUND_M_S = 1482.0
# Seafloor noise as (period in s, dB): of acceleration, and of pressure.
_GROUND_DB = ((15, -150), (25, -163), (45, -160), (90, -150), (250, -148), (900, -138))
_PRESSURE_DB = ((0.04, -45), (0.2, -38), (1, -5), (4, 32), (7, 20), (15, -5), (40, 8), (900, 45))
_NOISE_EVERY_DAYS, _NOISE_HOURS = 12, 24  # the part of the microseism that is kept
_Pieces = Iterator[tuple[int, FloatArray]]  # each is the first sample's stamp, and counts


def write_recording(truth: Truth, folder: Path) -> None:
    """A miniSEED file for each channel, or for each span that a hydrophone kept."""
    makers = {"VHZ": _long_period, "LHZ": _microseism, "BDH": _hydrophone}
    for code in truth.site.channels:
        name = f"{_sites.NETWORK}.{truth.site.code}..{code}"
        random = np.random.default_rng([truth.site.seed, *code.encode()])
        make = makers.get(code) or partial(_earthquakes, code)
        windows = (
            Window.regular(name, RATES_HZ[code], start_ns, np.rint(counts))
            for start_ns, counts in make(truth, random)
        )
        if code != "BDH":
            write_mseed(folder / f"{name}.mseed", windows)
            continue
        for window in windows:
            day = format_time(window.start_ns)[:10]
            write_mseed(folder / truth.site.code / f"{name}.{day}.mseed", [window])


@cache
def _gain(code: str) -> tuple[FloatArray, FloatArray]:
    """Frequencies in Hz, and the counts that a unit of acceleration or pressure gives at each."""
    coarse_hz = np.geomspace(1e-4, RATES_HZ[code] / 2, 200)
    gain = np.abs(response(code).get_evalresp_response_for_frequencies(coarse_hz, output="DEF"))
    return coarse_hz, gain / (1 if code == "BDH" else 2 * np.pi * coarse_hz)


def _noise(
    code: str, count: int, levels_db: tuple[tuple[float, float], ...], random: np.random.Generator
) -> FloatArray:
    """Counts whose spectrum, with the response removed, has these levels."""
    rate_hz, size = RATES_HZ[code], fft.next_fast_len(count, real=True)
    coarse_hz, gain = _gain(code)
    periods_s, decibels = np.transpose(levels_db)
    level = 10 ** (np.interp(-np.log(coarse_hz), np.log(periods_s), decibels) / 20)
    shape = np.interp(fft.rfftfreq(size, 1 / rate_hz), coarse_hz, gain * level, left=0)
    shaped = fft.irfft(fft.rfft(random.normal(size=size)) * shape, size)
    return np.asarray(shaped[:count] * np.sqrt(rate_hz / 2))


def _long_period(truth: Truth, random: np.random.Generator) -> _Pieces:
    """The whole deployment: noise that follows the seasons and the weather, and levelling."""
    rate_hz, start_ns = RATES_HZ["VHZ"], truth.sync_ns + 3600 * SECOND_NS
    count = int((truth.end_ns - start_ns) / SECOND_NS * rate_hz)
    day = np.arange(count) / rate_hz / 86400
    weather_db = np.interp(day, np.arange(0, 400, 2), np.random.default_rng(1).normal(0, 2, 200))
    counts = _noise("VHZ", count, _GROUND_DB, random)
    counts *= 10 ** ((weather_db + 3 * np.sin(2 * np.pi * (day - 30) / 365)) / 20)
    size = 600 * counts.std()  # its peak is a sixth of this
    for level_ns in truth.levels_ns:
        at = (truth.stamp_ns(level_ns) - start_ns) / SECOND_NS * rate_hz
        rows = np.arange(int(at) + 1, min(int(at) + 100, count))
        turns = (rows - at) / rate_hz / 60
        counts[rows] += size * random.normal(1, 0.1) * turns**3 * np.exp(-2 * turns) * np.sin(turns)
    yield start_ns, counts


def _microseism(truth: Truth, random: np.random.Generator) -> _Pieces:
    """Surface waves from all sides, under as much noise that is the station's own.

    Each frequency is one plane wave. Most come from the south, from a side that turns with the
    seasons, and long waves are the faster. All stations draw the same waves from the same seed.
    """
    count = round(_NOISE_HOURS * 3600 * RATES_HZ["LHZ"])
    hertz = fft.rfftfreq(count, 1 / RATES_HZ["LHZ"])
    speed_m_s, weights = 3300 - 1500 * hertz, band_weights(hertz, (0.08, 0.35))
    east_m, north_m = east_north_m([truth.site.station.position], SITES[0].station.position)[0]
    for day in range(1, _sites.DAYS, _NOISE_EVERY_DAYS):
        start_ns = START_NS + day * DAY_NS
        middle_ns = start_ns + _NOISE_HOURS * HOUR_NS // 2
        if middle_ns + DAY_NS > truth.end_ns:
            break
        sea = np.random.default_rng([3, day])
        loudest = np.radians(200 + 30 * np.sin(2 * np.pi * day / _sites.YEAR_DAYS))
        angle = sea.vonmises(loudest, 0.6, len(hertz))
        delay_s = -(east_m * np.sin(angle) + north_m * np.cos(angle)) / speed_m_s
        delay_s += (truth.stamp_ns(middle_ns) - middle_ns) / SECOND_NS
        waves = fft.rfft(sea.normal(size=count)) * np.exp(-2j * np.pi * hertz * delay_s)
        spectrum = (waves + fft.rfft(random.normal(size=count))) * weights
        yield start_ns, 400 * sea.lognormal(0, 0.4) * fft.irfft(spectrum, count)


@cache
def _arrivals(site: _sites.Site) -> tuple[Arrival, ...]:
    return predict_arrivals(_sites.earthquakes(), site.station)


def _earthquakes(code: str, truth: Truth, random: np.random.Generator) -> _Pieces:
    """Six minutes around each P wave, which is off its ak135 time and direction as real ones are.

    Ground that the wave lifts also moves away from the earthquake.
    """
    site, rate_hz = truth.site, RATES_HZ[code]
    seconds = np.arange(360 * rate_hz) / rate_hz
    earth = np.random.default_rng(site.seed)  # the same for the three components
    for arrival in _arrivals(site):
        if arrival.time_ns + DAY_NS > truth.end_ns:
            break
        stamp_ns = truth.stamp_ns(arrival.time_ns)
        start_ns = (stamp_ns // SECOND_NS - 240) * SECOND_NS
        since_s = seconds - (stamp_ns - start_ns) / SECOND_NS - earth.normal(0, arrival.sigma_s)
        envelope = np.exp(-np.abs(since_s) / 8) * np.clip(since_s / 0.3, 0, 1)
        size = 10 ** (arrival.event.magnitude or 6) / 1000
        wave = size * envelope * _band_noise(len(seconds), rate_hz, (0.6, 2.5), earth)
        away_deg = epicentral(site.station.position, arrival.event.position)[1] + 180
        angle = np.radians(away_deg + earth.normal(0, 6) - (site.azimuth_deg or 0))
        share = {"BHZ": 1, "BH1": 0.5 * np.cos(angle), "BH2": 0.5 * np.sin(angle)}[code]
        yield start_ns, share * wave + random.normal(0, 150, len(seconds))


def _hydrophone(truth: Truth, random: np.random.Generator) -> _Pieces:
    """Sea noise, crossed by plane waves."""
    rate_hz, centre = RATES_HZ["BDH"], HYDROPHONES[-1].station.position
    east_m, north_m = east_north_m([truth.site.station.position], centre)[0]
    for (first_ns, last_ns), sounds in _sites.listening():
        length = int((last_ns - first_ns) / SECOND_NS * rate_hz)
        counts = _noise("BDH", length, _PRESSURE_DB, random)
        for sound in sounds:
            angle, count = np.radians(sound.back_azimuth_deg), int(sound.minutes * 60 * rate_hz)
            delay_s = -(east_m * np.sin(angle) + north_m * np.cos(angle)) / _SOUND_M_S
            heard_ns = truth.stamp_ns(sound.start_ns + round(delay_s * SECOND_NS))
            at, fraction = divmod((heard_ns - first_ns) / SECOND_NS * rate_hz, 1)
            source = _band_noise(count, rate_hz, (3, 18), np.random.default_rng(sound.start_ns))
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
