"""The step that writes what a data centre takes: corrected data, and StationXML that says so."""

import tempfile
from pathlib import Path
from typing import Any

from seatime._times import SECOND_NS
from seatime.clock import Clocks, write_stationxml
from seatime.cruise._inputs import Inputs, expanded
from seatime.cruise._run import Run
from seatime.errors import first_few, warn
from seatime.recording import CorrectionSettings, correct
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
    for code, channels in inputs.channels.items():
        sites = networks.setdefault(channels[0].network, [])
        if place := inputs.stations.get(code):
            where = place.latitude, (place.longitude + 180) % 360 - 180, -(place.depth_m or 0.0)
            start = UTCDateTime(min(channel.start_ns for channel in channels) // SECOND_NS - 86400)
            epochs = [
                seed.Channel(
                    one.code,
                    one.id.split(".")[2],
                    *where,
                    0,
                    sample_rate=one.rate_hz,
                    start_date=start,
                )
                for one in channels
            ]
            sites.append(seed.Station(code, *where, epochs, start_date=start))
    listed = [seed.Network(code, sites) for code, sites in networks.items()]
    return seed.Inventory(listed, source="seatime", module=None, module_uri=None)
