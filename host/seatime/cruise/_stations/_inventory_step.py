"""The step that writes `stations.xml`, the description of the stations that a data centre takes."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from seatime._times import HOUR_NS, SECOND_NS
from seatime.clock import Clocks, read_log, write_stationxml
from seatime.cruise._inputs import Inputs, expanded
from seatime.cruise._run import Run
from seatime.dsp import all_epochs, epoch_span_ns
from seatime.earth import Station, read_document
from seatime.errors import first_few, warn
from seatime.quality import health
from seatime.recording import Recording, fit_station_codes, sensor_kind, sensor_places
from seatime.station import Description, describe_stations

_SENSORS = {"vertical": "Seismometer", "horizontal": "Seismometer", "pressure": "Pressure sensor"}


def write_inventory(run: Run, clocks: Clocks, described: list[Description]) -> None:
    """Write `stations.xml`: the inventory, with the clocks and with all that was measured."""
    inputs = run.inputs
    if not inputs.channels:
        return
    ours = [code for code in inputs.channels if not inputs.already_utc(code)]
    if not inputs.inventory and (unplaced := inputs.channels.keys() - inputs.stations.keys()):
        warn(f"stations.xml leaves out {', '.join(sorted(unplaced))}: no position is known.")
        ours = [code for code in ours if code not in unplaced]
    with run.step("stations.xml"), tempfile.TemporaryDirectory() as scratch:
        files = expanded(inputs.cruise.inventory)
        # One file is edited as it stands, so that nothing in it is lost.
        if len(files) != 1 or _is_first_version(files[0]):
            files = [Path(scratch, "stations.xml")]
            (inputs.inventory or _bare_inventory(inputs)).write(files[0], format="STATIONXML")
        write_stationxml(files[0], clocks, run.out / "stations.xml", stations=ours)
        describe_stations(run.out / "stations.xml", _with_levelling(inputs, described))
        fit_station_codes(run.out / "stations.xml", run.out / "corrected")
        _warn_of_data_outside(inputs, replace(inputs.recording, clocks=clocks))


def _is_first_version(path: Path) -> bool:
    """StationXML 1.0 has no measurementMethod, and fails the validator. ObsPy writes it anew."""
    return read_document(path).getroot().get("schemaVersion", "").strip() in ("1", "1.0")


def _with_levelling(inputs: Inputs, described: list[Description]) -> Iterator[Description]:
    """Count the levellings that each instrument logged between its sync and the next."""
    logged, given = health(map(read_log, inputs.logs)), inputs.cruise.leveler
    stated = {
        "Description": given.description,
        "Threshold": given.threshold_deg,
        "Accuracy": given.accuracy_deg,
    }
    for one, description in zip(inputs.deployments, described, strict=True):
        own = (h for h in logged if h.station == one.station and h.network in (None, one.network))
        times_ns = np.unique(
            np.concatenate([np.empty(0, int), *(h.events_ns["level"] for h in own)])
        )
        if one.stated:
            shares = inputs.clocks.assign(one.station, one.network, times_ns)
            times_ns = times_ns[next((rows for c, rows in shares if c is one.stated), slice(0))]
        leveler: dict[str, Any] = {key: value for key, value in stated.items() if value is not None}
        if len(times_ns) > 1:
            leveler["MaxRelevelInterval"] = round(int(np.diff(times_ns).max()) / HOUR_NS, 2)
        if len(times_ns):
            leveler["NumRelevels"] = len(times_ns)
        seismic = any(sensor_kind(name) == "vertical" for name in one.recording.channels)
        yield replace(description, leveler=leveler if seismic or len(times_ns) else {})


def _warn_of_data_outside(inputs: Inputs, timed: Recording) -> None:
    """A data centre refuses data that lie outside the dates of their channel."""
    spans = defaultdict(list)
    for name, epoch in all_epochs(inputs.inventory or ()):
        spans[name].append(epoch_span_ns(epoch))
    outside = [
        name
        for name, channel in timed.channels.items()
        for last_ns in [channel.end_ns - round(SECOND_NS / channel.rate_hz)]
        if name in spans
        and not all(any(a <= t <= b for a, b in spans[name]) for t in (channel.start_ns, last_ns))
    ]
    if outside:
        warn(f"The data of {first_few(outside)} reach outside their dates in the inventory.")


def _bare_inventory(inputs: Inputs) -> Any:
    """Positions and channels with no responses, for a cruise that has no StationXML."""
    from obspy import UTCDateTime
    from obspy.core import inventory as seed

    networks: dict[str, list[Any]] = {}
    for one in inputs.deployments:
        if not one.place:
            continue
        sites = networks.setdefault(one.network, [])
        earlier = [site for site in sites if site.code == one.station]
        start = UTCDateTime(one.span_ns[0] // SECOND_NS - (0 if earlier else 86400))
        for node in (earlier[-1], *earlier[-1]) if earlier else ():
            node.end_date = start - 1
        sensors = sensor_places(one.recording, inputs.places)
        epochs = [
            seed.Channel(
                channel.code,
                channel.location,
                *_coordinates(sensors[channel.id]),
                0,
                sample_rate=channel.rate_hz,
                start_date=start,
                sensor=seed.Equipment(description=_SENSORS.get(sensor_kind(channel.id), "Unknown")),
                **_direction(channel.id),
            )
            for channel in one.recording.channels.values()
        ]
        sites.append(seed.Station(one.station, *_coordinates(one.place), epochs, start_date=start))
    listed = [seed.Network(code, sites) for code, sites in networks.items()]
    return seed.Inventory(listed, source="seatime", module=None, module_uri=None)


def _direction(channel: str) -> dict[str, float]:
    """What a code says by the standard. `describe_stations` marks the azimuths of 1 and 2."""
    kind, letter = sensor_kind(channel), channel[-1:]
    if kind == "horizontal":
        return {"dip": 0, "azimuth": 90 * (letter == "E")} if letter in "NE" else {"dip": 0}
    return {"azimuth": 0, "dip": 90 if letter == "3" else -90} if kind == "vertical" else {}


def _coordinates(place: Station) -> tuple[float, float, float]:
    return place.latitude, (place.longitude + 180) % 360 - 180, 0.0 - (place.depth_m or 0.0)
