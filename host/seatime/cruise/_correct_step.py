"""The step that writes what a data centre takes: corrected data, and StationXML that says so."""

import tempfile
from pathlib import Path
from typing import Any

from seatime._times import SECOND_NS
from seatime.clock import Clocks, write_stationxml
from seatime.cruise._inputs import Inputs, expanded
from seatime.cruise._run import Run
from seatime.earth import Station
from seatime.errors import first_few, warn
from seatime.recording import CorrectionSettings, correct, sensor_places
from seatime.report import Concern


def write_corrected(run: Run, clocks: Clocks) -> None:
    """Write `corrected/` and `stations.xml`."""
    inputs, wanted = run.inputs, run.inputs.cruise.correct
    if not inputs.channels:
        return
    if wanted.write:
        settings = CorrectionSettings(**wanted.given("write"))
        with run.step("correct"):
            done = correct(
                inputs.recording, clocks, run.out / "corrected", settings, runner=run.runner
            )
            run.summary["corrected"] = {
                "files": len(done.outputs),
                "records": done.records,
                "max_correction_s": done.max_correction_s,
            }
            _name_leftovers(run, done.outputs)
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


def _name_leftovers(run: Run, outputs: tuple[Path, ...]) -> None:
    """A file that this run did not write may hold the times of a clock since changed."""
    folder, written = (run.out / "corrected").absolute(), set(outputs)
    names = [
        path.relative_to(folder).as_posix()
        for path in sorted(folder.rglob("[!.]*"))
        if path not in written and path.suffix != ".json" and path.is_file()
    ]
    if names:
        text = (
            f"corrected/ holds files of an earlier run, which may have had other clocks: "
            f"{first_few(names)}. Remove them before you deliver the data."
        )
        warn(text)
        run.page.concerns.append(Concern("Files from an earlier run", text))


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
