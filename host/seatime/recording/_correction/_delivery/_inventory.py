"""The `stations.xml` of an output folder, which states the clocks of all runs into it."""

import tempfile
from pathlib import Path
from typing import Any

from seatime._files import atomic_write
from seatime._outputs import set_aside
from seatime.clock import Clocks, overlap, write_stationxml
from seatime.earth import read_document
from seatime.errors import InputError, collected_warnings, warn
from seatime.recording._correction._delivery._ledger import Ledger, Record, read_record
from seatime.recording._correction._provenance import Deeds, checksum_of, is_intact
from seatime.recording._correction._write import fitted_id
from seatime.recording._formats import _mseed3
from seatime.recording._formats._pieces import File

INVENTORY_NAME = "stations.xml"


def write_inventory(inventory: Path | None, clocks: Clocks, ledger: Ledger) -> None:
    """Write it from ``inventory``. With none, update the one that an earlier run wrote."""
    target, known = ledger.out / INVENTORY_NAME, ledger.record.inventory
    ours = bool(known and is_intact(target, known["bytes"], known["checksum"]))
    if inventory is None and not ours:
        if target.exists():
            warn(f"{target} is left as it is. To have it state these clocks, give --inventory.")
        return
    short = _short_codes(ledger.record)
    long = {(network, code): own for (network, own), code in short.items()}
    document = _renamed(read_document(inventory or target), long)
    if inventory and target.exists():
        try:
            _add_missing(
                document,
                _renamed(read_document(target), long),
                ledger.stations("corrected", "not_measured", "kept"),
            )
        except InputError:
            ours = False
        if not ours:
            set_aside(
                ledger.out,
                [target],
                "a new one takes its name, and it is not as seatime recorded it",
            )
    used = ledger.record.clocks_of(
        Deeds.of(entry.written.deeds for entry in ledger.entries.values())
    )
    earlier = [
        one for one in used if not any(overlap(one, c) for c in clocks.of(one.station, one.network))
    ]
    stations = [name.lstrip(".") for name in ledger.stations("corrected", "not_measured")]
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, (inventory or target).name)
        document.write(str(source), encoding="UTF-8", xml_declaration=True)
        with collected_warnings(lambda _: None) as messages:
            write_stationxml(source, [*clocks, *earlier], target, stations=stations)
    for message in messages:
        warn(message.replace(str(source), str(inventory or target)))
    _write_renamed(target, short)
    size = target.stat().st_size
    ledger.set_inventory(size, checksum_of(File(target, "", "", size, 0), "crc32"))
    ledger.save()


def fit_station_codes(inventory: Path, folder: Path) -> None:
    """Give a StationXML file the station codes that the records in an output folder have."""
    _write_renamed(inventory, _short_codes(read_record(folder)))


def _short_codes(record: Record) -> dict[tuple[str, str], str]:
    """By network and station, each code that was shortened for miniSEED 2."""
    short = {}
    for path, entry in record.entries.items():
        for channel, _ in entry.written.deeds.actions:
            (network, code, *_), fitted = channel.split("."), fitted_id(channel).split(".")[1]
            if fitted != code and (network, code) not in short and path.is_file():
                with path.open("rb") as file:
                    if file.read(len(_mseed3.START)) != _mseed3.START:
                        short[network, code] = fitted
    return short


def _renamed(document: Any, codes: dict[tuple[str, str], str]) -> Any:
    """A station that gets a shorter code keeps its own as the alternate one."""
    for site in document.getroot().iterfind("{*}Network/{*}Station"):
        old = site.get("code")
        if new := codes.get((site.getparent().get("code"), old)):
            site.set("code", new)
            site.set("alternateCode", site.get("alternateCode", max(old, new, key=len)))
    return document


def _write_renamed(path: Path, codes: dict[tuple[str, str], str]) -> None:
    if codes:
        document = _renamed(read_document(path), codes)
        with atomic_write(path) as file:
            document.write(file, encoding="UTF-8", xml_declaration=True)


def _add_missing(document: Any, earlier: Any, stations: set[str]) -> None:
    """Keep the stations that have data in the folder, and that the new inventory lacks."""
    root = document.getroot()
    for network in earlier.getroot().findall("{*}Network"):
        code = network.get("code")
        same = [one for one in root.iterfind("{*}Network") if one.get("code") == code]
        codes = {site.get("code") for one in same for site in one.iterfind("{*}Station")}
        sites = network.findall("{*}Station")
        for site in sites:
            network.remove(site)
        sites = [
            s for s in sites if f"{code}.{s.get('code')}" in stations and s.get("code") not in codes
        ]
        (same[0] if same else network).extend(sites)
        if sites and not same:
            root.append(network)
