"""A first cruise file, written from what a folder holds."""

import glob
import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from seatime._files import PathLike, write_bytes
from seatime._recorder_names import PRESETS
from seatime.cruise._config import FORMAT_VERSION
from seatime.cruise._survey import Survey, survey
from seatime.earth import Station, distance_and_azimuth, read_stations
from seatime.errors import InputError, collected_warnings, warn
from seatime.recording import Recording, identify

_ARRAY_REACH_M = 5000
_MOST_NAMED = 8  # more files than this in one folder are named by a pattern
_MOST_SAC_READ = 2000
_RECORDER_HINTS = {
    "6d6": "This file states its own clock.",
    "imos": "Its clock must come from a skew sheet.",
    "lcheapo": "Its clock must come from a skew sheet.",
}
_CHOICES = """
[quality]
ppsd = true             # needs the inventory, or units = "m/s" for data in physical units
availability = true
deglitch = false        # remove the levelling transient; written beside the corrected data
denoise = false         # remove tilt and compliance from the vertical; likewise
# channels = ["BH?", "BDH"]

# Time the stations against each other by ambient noise. They must be some wavelengths apart.
# [noise]
# band_hz = [0.15, 0.3]
# velocity_m_s = 2500

# Only if a table is refused as ambiguous; the message says which key settles it.
# [tables]
# date_order = "dmy"
# columns = { skew_s = "Offset" }
# units = { skew_s = "ms" }
"""


def init(folder: PathLike, cruise_file: PathLike | None = None) -> dict[str, Any]:
    """Write a commented cruise file for ``folder``; by default, `cruise.toml` within it.

    Returns its path as ``file``, and as ``found`` the count of files of each kind. ``cruise_file``
    names another place for the file. One that exists is never replaced.
    """
    folder = Path(folder)
    target = Path(cruise_file) if cruise_file else folder / "cruise.toml"
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder.")
    if target.exists():
        raise InputError(f"{target} is there already, and is kept. Name another with --file.")
    found = survey(folder)
    if not found.files["data"] and not found.files["floats"]:
        raise InputError(f"{folder}: no waveform file and no MERMAID file is there.")
    for doubt in found.doubts:
        warn(f"Left out: {doubt}")
    write_bytes(target, _text(found, folder, target.parent).encode())
    return {"file": str(target), "found": {k: len(v) for k, v in found.files.items() if v}}


def _text(found: Survey, folder: Path, home: Path) -> str:
    def quoted(path: Path) -> str:
        return _string(Path(os.path.relpath(path, home)).as_posix())

    def key(name: str, paths: list[Path], example: str, meaning: str, one: bool = False) -> str:
        if not paths:
            return f"\n# {meaning} None was found.\n# {name} = {example}\n"
        if not one:
            return f"\n# {meaning}\n{name} = [{', '.join(map(quoted, paths))}]\n"
        first, *others = (f"{name} = {quoted(path)}\n" for path in paths)
        return f"\n# {meaning}\n{first}" + "".join(f"# {line}" for line in others)

    files = found.files
    text = (
        "# Check this with:  seatime process THIS_FILE --dry-run\n"
        "# Paths are relative to this file.\n"
        f"version = {FORMAT_VERSION}\nname = {_string(folder.resolve().name)}\n"
        "\n# Waveforms: files, folders or globs.\n"
        f"data = [{', '.join(map(quoted, _data(found, folder)))}]\n"
    )
    text += key("inventory", _shortened(files["inventory"]), '"stations.xml"', "StationXML.")
    meaning = "A table of positions, for stations that the inventory lacks."
    text += key("stations", files["stations"], '"stations.csv"', meaning, one=True)
    meaning = "Deck folders, pulled logs, skew sheets and FDSN clock files."
    text += key("clock", _clocks(files["clock"], folder), '["deck/", "skews.csv"]', meaning)
    meaning = "Earthquakes (ComCat CSV or QuakeML), to recover lost skews and check the others."
    text += key("catalog", files["catalog"], '"events.csv"', meaning, one=True)
    text += "".join(f"\n# Left out: {' '.join(doubt.split())}\n" for doubt in found.doubts)
    text += _CHOICES + "".join(_recorders(files["data"], quoted))
    if files["surveys"]:
        text += (
            "\n# Acoustic ranging, which gives the positions that all other steps use.\n"
            f"[locate]\nsurveys = [{', '.join(map(quoted, _shortened(files['surveys'])))}]\n"
            "# turnaround_s = 0.013    # the transponder's delay, where a survey states none\n"
        )
    if files["floats"]:
        raw = Path(os.path.commonpath([path.parent for path in files["floats"]]))
        text += f'\n[floats]\nraw = {quoted(raw)}\n# tensors = "events.ndk"    # for residuals\n'
    for codes in _arrays(_positions(found)) or [["A1", "A2", "A3"]]:
        text += (
            f"\n# Bearings from three or more sensors within {_ARRAY_REACH_M // 1000} km or so.\n"
            f"# [[array]]\n# name = {_string(codes[0].rstrip('0123456789') or codes[0])}\n"
            f"# stations = [{', '.join(map(_string, codes))}]\n"
            "# bands_hz = [[3, 15]]\n# speed_m_s = [1400, 1600]    # in air, [300, 450]\n"
        )
    return text


def _recorders(paths: list[Path], quoted: Callable[[Path], str]) -> Iterator[str]:
    """A table for each recorder's file, or for each folder of a logger's many."""
    files = (file for path in paths if (file := identify(str(path))) and file.codes.station)
    named = {file.path.parent if file.format == "imos" else file.path: file for file in files}
    for path, file in named.items():
        yield (
            f"\n# A recorder's own data state no codes. {_RECORDER_HINTS.get(file.format, '')}\n"
            f"[[recorder]]\nfiles = {quoted(path)}\n"
            f'station = "{file.codes.network}.{file.codes.station}"  # miniSEED 2: 5 letters\n'
            f'# channels = ["BH1", "BH2", "BHZ", "BDH"]    # or one of {", ".join(PRESETS)}\n'
        )


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # JSON's escapes are also TOML's


def _data(found: Survey, top: Path) -> list[Path]:
    """The highest folders that hold no earlier result, and the files that lie above those."""
    barred = {top, *(folder for result in found.results for folder in result.parents)}
    folders: dict[Path, None] = {}
    loose = []
    for path in found.files["data"]:
        above = [top / part for part in reversed(path.relative_to(top).parents)]
        if folder := next((one for one in above if one not in barred), None):
            folders[folder] = None
        else:
            loose.append(path)
    return [*folders, *_shortened(loose)]


def _clocks(paths: list[Path], top: Path) -> list[Path]:
    """A deck folder stands for all that is in it, and for what is pulled into it later."""
    decks = {path.parent.parent for path in paths if path.parent.name == "journal"} - {top}
    return [*sorted(decks), *_shortened(p for p in paths if not decks.intersection(p.parents))]


def _shortened(paths: Iterable[Path]) -> list[Path]:
    """The files, or a pattern for those of a folder where it matches them and nothing else."""
    groups: dict[Path, list[Path]] = {}
    for path in paths:
        ending = f"*{glob.escape(path.suffix)}"
        groups.setdefault(Path(glob.escape(str(path.parent)), ending), []).append(path)
    short = []
    for pattern, own in groups.items():
        exact = len(own) > _MOST_NAMED and len(glob.glob(str(pattern))) == len(own)  # noqa: PTH207
        short += [pattern] if exact else own
    return short


def _positions(found: Survey) -> dict[str, Station]:
    places: dict[str, Station] = {}
    sac = [path for path in found.files["data"] if path.suffix.lower() == ".sac"]
    with collected_warnings(lambda _: None), suppress(InputError):  # only for a suggestion
        for path in (*found.files["inventory"], *found.files["stations"]):
            places |= read_stations(path)
        places = {**(Recording.open(sac[:_MOST_SAC_READ]).stations if sac else {}), **places}
    return places


def _arrays(places: dict[str, Station]) -> list[list[str]]:
    groups: list[list[str]] = []
    for code, place in sorted(places.items()):
        for group in groups:
            if distance_and_azimuth(places[group[0]].position, place.position)[0] < _ARRAY_REACH_M:
                group.append(code)
                break
        else:
            groups.append([code])
    return [group for group in groups if len(group) >= 3]
