"""All that a cruise file points to, read and checked before any long work starts."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property, reduce
from operator import add
from pathlib import Path
from typing import Any

from seatime._files import matching_paths
from seatime._tables import TableOptions, table_options, unmatched
from seatime.clock import (
    LOG_SUFFIX,
    ClockOptions,
    Clocks,
    clock_options,
    read_clocks,
)
from seatime.cruise._config import Cruise
from seatime.earth import (
    Event,
    Places,
    Station,
    read_catalog,
    read_inventory,
    read_places,
    stations_of,
)
from seatime.errors import InputError, warn
from seatime.recording import (
    Channel,
    CorrectionSettings,
    Deployment,
    Recording,
    channels_by_station,
    deployments,
    own_clock_sources,
    recorder_names,
)
from seatime.tasks import Runner


@dataclass(frozen=True)
class Inputs:
    """A cruise's material. The ``recording`` is in instrument time."""

    cruise: Cruise
    recording: Recording
    clocks: Clocks
    inventory: Any
    places: Places
    catalog: tuple[Event, ...]
    logs: tuple[Path, ...]

    @cached_property
    def channels(self) -> dict[str, list[Channel]]:
        """The channels of each station that has data, by its name, in order."""
        return channels_by_station(self.recording)

    @cached_property
    def deployments(self) -> list[Deployment]:
        extrapolate = self.cruise.correct.settings(CorrectionSettings).extrapolate
        return deployments(self.recording, self.clocks, self.places, extrapolate=extrapolate)

    @cached_property
    def stations(self) -> dict[str, Station]:
        """Where each station was in its last deployment, by its name."""
        return {one.name: one.place for one in self.deployments if one.place}

    def name_of(self, channel: str) -> str:
        """The name of the station that a channel, or a ``NET.STA``, belongs to."""
        network, code = channel.split(".")[:2]
        return name if (name := f"{network}.{code}") in self.channels else code

    def ids(self, stations: Iterable[str]) -> list[str]:
        """The channels of some stations, each given as ``STA`` or ``NET.STA``."""
        wanted = set(stations)
        return [
            one.id
            for one in self.recording.channels.values()
            if wanted & {one.station, f"{one.network}.{one.station}"}
        ]

    def matching(self, patterns: Iterable[str]) -> list[str]:
        """The channels whose id, or whose code alone, fits a pattern such as ``BH?``."""
        return [
            name
            for name, channel in self.recording.channels.items()
            if any(fnmatchcase(name, one) or fnmatchcase(channel.code, one) for one in patterns)
        ]

    def already_utc(self, name: str) -> bool:
        """Whether all of a station's records came marked as corrected."""
        return all(one.already_utc for one in self.deployments if one.name == name)


@contextmanager
def reading_as(cruise: Cruise) -> Iterator[None]:
    """Read tables and clocks as the cruise file says."""
    tables, skews = cruise.tables.given(TableOptions), cruise.skews.given(ClockOptions)
    names = recorder_names(one.named() for one in cruise.recorder)
    with table_options(**tables), clock_options(**skews), names:
        yield


def read_inputs(cruise: Cruise, out: Path | None, runner: Runner) -> Inputs:
    """The small files come first, so that a mistake in one shows before the data are indexed."""
    sources, inventories = expanded(cruise.clock), expanded(cruise.inventory)
    if out:
        _refuse_overlap(cruise, sources, inventories, out)
    clocks = read_clocks(sources) if sources else Clocks()
    inventory = reduce(add, map(read_inventory, inventories)) if inventories else None
    listed = read_places(cruise.stations) if cruise.stations else {}
    catalog = read_catalog(cruise.catalog) if cruise.catalog else ()
    logs = [log for one in sources for log in (one, *sorted(one.rglob(f"*{LOG_SUFFIX}")))]
    recording = Recording((), {})
    if cruise.data:
        recording = Recording.open(cruise.data, skip=out, runner=runner)
        if not recording.channels:
            raise InputError(runner.failed[0].reason if runner.failed else "The data are empty.")
        if own := [path for path in own_clock_sources(recording) or () if path not in sources]:
            clocks = read_clocks([*sources, *own])
        clocks = recording._with_leaps_found(clocks)
    places = Places.of(recording.stations, stations_of(inventory or ()), listed)
    with_data = {f"{one.network}.{one.station}" for one in recording.channels.values()}
    placed = [f"{one.network or ''}.{one.code}".lstrip(".") for one in places.listed]
    for names, what in (([clock.name for clock in clocks], "clock"), (placed, "position")):
        if "" not in names and (text := unmatched(names, with_data, what)):
            warn(text)
    pulled = tuple(log for log in logs if log.suffix == LOG_SUFFIX)
    return Inputs(cruise, recording, clocks, inventory, places, catalog, pulled)


def expanded(paths: Iterable[Path]) -> list[Path]:
    """The files and folders that paths and globs mean."""
    found: list[Path] = []
    for path in paths:
        matches = matching_paths(path)
        if not matches:
            raise InputError(f"{path}: no file matches.")
        found += map(Path, matches)
    return found


def _refuse_overlap(cruise: Cruise, clocks: list[Path], inventories: list[Path], out: Path) -> None:
    """No result may replace an input, or be taken for one on the next run."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: --out must be a folder, but this is a file.")
    target = out.resolve()
    written = {target / name for name in ("stations.xml", "clocks.json", "clocks.csv", "fdsn")}
    for path in (*clocks, *inventories, *filter(None, [cruise.stations, cruise.catalog])):
        if path.resolve() in written or path.resolve().parent == target / "fdsn":
            raise InputError(f"{path}: a result would overwrite this input. Choose another --out.")
    for path in (*clocks, *cruise.data):
        if target == path.resolve() or (path in clocks and target.is_relative_to(path.resolve())):
            raise InputError(
                f"{out}: a rerun would read the results as part of {path}. Choose another --out."
            )
