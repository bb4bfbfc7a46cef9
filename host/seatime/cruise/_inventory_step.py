"""The step that writes `stations.xml`, the description of the stations that a data centre takes."""

import tempfile
from pathlib import Path
from typing import Any

from seatime._times import SECOND_NS
from seatime.clock import Clocks, write_stationxml
from seatime.cruise._inputs import Inputs, expanded
from seatime.cruise._run import Run
from seatime.earth import Station
from seatime.errors import warn
from seatime.recording import sensor_places


def write_inventory(run: Run, clocks: Clocks) -> None:
    """Write `stations.xml`."""
    inputs = run.inputs
    if not inputs.channels:
        return
    ours = [code for code in inputs.channels if not inputs.already_utc(code)]
    if not inputs.inventory and (unplaced := inputs.channels.keys() - inputs.stations.keys()):
        warn(f"stations.xml leaves out {', '.join(sorted(unplaced))}: no position is known.")
        ours = [code for code in ours if code not in unplaced]
    with run.step("stations.xml"), tempfile.TemporaryDirectory() as scratch:
        files = expanded(inputs.cruise.inventory)
        if len(files) != 1:  # one file is edited as it stands, so that nothing in it is lost
            files = [Path(scratch, "stations.xml")]
            (inputs.inventory or _bare_inventory(inputs)).write(files[0], format="STATIONXML")
        write_stationxml(files[0], clocks, run.out / "stations.xml", stations=ours)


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
            )
            for channel in one.recording.channels.values()
        ]
        sites.append(seed.Station(one.station, *_coordinates(one.place), epochs, start_date=start))
    listed = [seed.Network(code, sites) for code, sites in networks.items()]
    return seed.Inventory(listed, source="seatime", module=None, module_uri=None)


def _coordinates(place: Station) -> tuple[float, float, float]:
    return place.latitude, (place.longitude + 180) % 360 - 180, 0.0 - (place.depth_m or 0.0)
