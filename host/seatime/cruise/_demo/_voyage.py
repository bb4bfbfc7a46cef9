"""One instrument's year, from the deck to the seafloor and back."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from seatime import deck
from seatime._times import DAY_NS, SECOND_NS, parse_time, to_datetime
from seatime.cruise._demo._sites import DAYS, LEAP_NS, NETWORK, START_NS, YEAR_DAYS, Site
from seatime.errors import DeviceError, collected_warnings
from seatime_sim import Scenario, Simulator

_HEALTH_INTERVAL_S = 12 * 3600  # hourly, as on a real board, would take most of the demo's time
_STEP_DAYS = 6
_FULL_V, _SPENT_V, _DEAD_V = 13.0, 10.5, 6.0
_FAILING_DAYS = 24
_SETTLING_DAYS = 60  # after which a frame no longer sinks into the mud, or needs levelling


@dataclass(frozen=True)
class Truth:
    """What the simulator knows, in UTC: the sync, the end of recording, and each levelling."""

    site: Site
    runtime: str
    sync_ns: int
    end_ns: int
    levels_ns: tuple[int, ...]

    def drift_s(self, utc_ns: int) -> float:
        """What the clock has gained since its sync, apart from the leap second."""
        elapsed_s = (utc_ns - self.sync_ns) / SECOND_NS
        years = (utc_ns - self.sync_ns) / DAY_NS / YEAR_DAYS
        return 1e-6 * elapsed_s * (self.site.first_rate_ppm + self.site.ageing * years / 2)

    def stamp_ns(self, utc_ns: int) -> int:
        """What the clock reads. This is the truth, so it does not use `Clock`."""
        missed_leap = utc_ns >= LEAP_NS and not self.site.on_land
        return utc_ns + round((self.drift_s(utc_ns) + missed_leap) * SECOND_NS)


def deploy(site: Site, folder: Path) -> Truth:
    """Sync, wait, check and pull, all over the serial port. A land station has its own GPS."""
    if site.on_land:
        return Truth(site, "", START_NS, START_NS + DAYS * DAY_NS, ())
    scenario = Scenario(
        start=to_datetime(START_NS),
        seed=site.seed,
        drift_ppm=site.first_rate_ppm,
        ageing_ppm_per_year=site.ageing,
        config={"health_interval_s": _HEALTH_INTERVAL_S},
    )
    with (
        tempfile.TemporaryDirectory() as state,
        Simulator(Path(state), scenario) as instrument,
        collected_warnings(lambda _: None),  # that this computer's date is not the simulation's
    ):
        sync_ns = deck.sync(instrument.port, f"{NETWORK}.{site.code}", folder).time_ns
        instrument.control("gps off")
        instrument.control("temperature 2")
        levels_ns, end_ns = [], sync_ns
        for day in range(0, DAYS, _STEP_DAYS):
            if day >= site.battery_days:
                instrument.control("clock-stop")
                instrument.control(f"wait {(DAYS - day) * 86400}")
                break
            instrument.control(f"battery {_battery_v(day, site.battery_days):.3f}")
            levelling = site.level_hours and day < _SETTLING_DAYS
            hours = site.level_hours if levelling else 24 * _STEP_DAYS
            for _ in range(24 * _STEP_DAYS // hours):
                end_ns = parse_time(instrument.control(f"wait {hours * 3600}")["utc"])
                if levelling:
                    levels_ns.append(parse_time(instrument.control("level")["event_utc"]))
        instrument.control("temperature 20")
        instrument.control("gps on")
        instrument.control("wait 3600")
        try:
            deck.check(instrument.port, folder)
        except DeviceError:  # a clock that stopped has no skew; the deck journal says so
            if site.battery_days >= DAYS:
                raise
        deck.pull(instrument.port, folder)
        return Truth(site, instrument.runtime, sync_ns, end_ns, tuple(levels_ns))


def _battery_v(day: int, life_days: int) -> float:
    """A lithium pack sinks slowly, and then falls off."""
    failing = max(0, 1 - (life_days - day) / _FAILING_DAYS)
    return _FULL_V - (_FULL_V - _SPENT_V) * day / life_days - (_SPENT_V - _DEAD_V) * failing
