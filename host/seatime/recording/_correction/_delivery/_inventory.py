"""The `stations.xml` of an output folder, which states the clocks of all runs into it."""

import tempfile
from pathlib import Path
from typing import Any

from seatime._outputs import set_aside
from seatime.clock import Clocks, overlap, write_stationxml
from seatime.earth import read_document
from seatime.errors import InputError, collected_warnings, warn
from seatime.recording._correction._delivery._ledger import Ledger
from seatime.recording._correction._provenance import Deeds, checksum_of, is_intact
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
    document = read_document(inventory or target)
    if inventory and target.exists():
        try:
            _add_missing(
                document,
                read_document(target),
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
    size = target.stat().st_size
    ledger.set_inventory(size, checksum_of(File(target, "", "", size, 0), "crc32"))
    ledger.save()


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
