"""The pipeline: clocks, correction, noise spectra, bearings, and the report."""

from pathlib import Path
from typing import Any

from seatime._files import PathLike, read_bytes, write_bytes, write_json
from seatime.bearing import Track, TrackSettings, track
from seatime.clock import Clocks, read_clocks
from seatime.cruise._config import read_cruise
from seatime.earth import read_stations
from seatime.earth._inventory import LIMIT_MB, read_inventory
from seatime.errors import SeatimeError, collected_warnings, warn
from seatime.quality import ppsd
from seatime.recording import Recording, correct
from seatime.report import _html
from seatime.report._bearing_figures import track_figure
from seatime.report._clock_figures import clock_figure
from seatime.report._ppsd_figures import ppsd_figure
from seatime.tasks import Runner


def process(
    cruise_file: PathLike, out: PathLike, *, runner: Runner | None = None
) -> dict[str, Any]:
    """Run every step that a cruise file allows, and return what is written to summary.json."""
    cruise, home, out = read_cruise(Path(cruise_file)), Path(cruise_file).parent, Path(out)
    runner = runner or Runner(keep_going=True)
    with collected_warnings() as messages:
        clocks = read_clocks(home / name for name in cruise.clock) if cruise.clock else Clocks()
        inventory = read_inventory(home / cruise.inventory) if cruise.inventory else None
        places = cruise.stations or cruise.inventory
        stations = read_stations(home / places) if places else {}
        recording = Recording.open([home / name for name in cruise.data], clocks, runner=runner)
        correct(recording, clocks, out / "corrected", runner=runner)
        if cruise.inventory:
            original = read_bytes(home / cruise.inventory, "StationXML file", LIMIT_MB)
            write_bytes(out / "stations.xml", original)
        else:
            warn("The cruise has no inventory, so there are no PPSDs.")
        spectra = ppsd(recording, inventory, runner=runner) if inventory else []
        tracks: dict[str, Track] = {}
        for array in cruise.array:
            ids = [c.id for c in recording.channels.values() if c.station in array.stations]
            given = array.model_dump(exclude={"name", "stations"}, exclude_none=True)
            try:
                part = recording.select(ids)
                tracks[array.name] = track(part, stations, TrackSettings(**given), runner=runner)
            except SeatimeError as error:
                runner.fail(f"array {array.name}", error)
    codes = sorted({channel.station for channel in recording.channels.values()})
    measured = {code: [clock for clock in clocks.of(code) if clock.measured] for code in codes}
    summary = {
        "version": 1,
        "name": cruise.name,
        "report": str(out / "report.html"),
        "stations": [
            {
                "station": code,
                "source": own[-1].source if own else "none",
                "drift_ppm": own[-1].drift_ppm if own else None,
            }
            for code, own in measured.items()
        ],
        "channels": [{"id": one.channel, "segments": len(one.start_ns)} for one in spectra],
        "arrays": [{"name": k, "detections": len(one.detections)} for k, one in tracks.items()],
        "failed": [{"task": item.task, "reason": item.reason} for item in runner.failed],
        "warnings": messages,
    }
    figures = {
        "Clocks": [clock_figure(own) for own in measured.values() if own],
        "Noise": [ppsd_figure(one) for one in spectra],
        "Bearings": [track_figure(name, one) for name, one in tracks.items()],
    }
    write_bytes(out / "report.html", _html.render(summary, figures).encode())
    write_json(out / "summary.json", summary)
    return summary
