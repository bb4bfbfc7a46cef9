"""Which input each output file was made from, for results that have no record of their own."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from seatime._files import file_name, read_bytes, write_json
from seatime._outputs._folder import HIDDEN, fingerprint, set_aside
from seatime.errors import InputError, warn

Span = tuple[int, int]
_VERSION = 1
_LIMIT_MB = 200


def claim(
    out: Path,
    series: str,
    targets: Mapping[Path, tuple[Span, Iterable[Path]]],
    inputs: Iterable[Path],
) -> None:
    """Clear the way for the files of one series, such as a cleaned channel, and record them.

    Each target has its span in nanoseconds and the files that it is made from, and ``inputs`` are
    all that this run reads. A target that was made from other input is refused. Earlier files of
    the series that the targets supersede are set aside. Call this within `locked`.
    """
    path = _path(out, series)
    known = {name: one for name, one in _read(path).items() if (out / name).exists()}
    prints = {one: fingerprint(one) for one in inputs}
    ours = set(prints.values())
    new = {
        target.relative_to(out).as_posix(): {
            "span_ns": span,
            "inputs": [prints[one] for one in own],
        }
        for target, (span, own) in targets.items()
    }
    stale = []
    for name, entry in known.items():
        first_ns, last_ns = entry["span_ns"]
        spans = () if name in new else targets.values()
        meets = any(first_ns < span[1] and last_ns > span[0] for span, _ in spans)
        same_data = ours.issuperset(entry["inputs"])
        if name in new and not same_data:
            raise InputError(
                f"{out / name} was made from other input, and would be replaced. Name that input "
                "too, or choose another --out."
            )
        if meets and same_data:
            stale.append(name)
        elif meets:
            warn(f"{out / name} was made from other input, and overlaps the new files in time.")
    unknown = [out / name for name in new if name not in known and (out / name).exists()]
    set_aside(out, [out / name for name in stale], "this run makes the same data anew")
    set_aside(out, unknown, "new files take their names, and nothing says what they were made from")
    kept = {name: entry for name, entry in known.items() if name not in stale}
    write_json(path, {"format": "seatime claims", "version": _VERSION, "files": kept | new})


def set_aside_orphans(out: Path, series: str, span_ns: Span, inputs: Iterable[Path]) -> None:
    """Where ``inputs`` are all the data of a span, its files from other input are outdated."""
    known = {name: one for name, one in _read(_path(out, series)).items() if (out / name).exists()}
    ours = set(map(fingerprint, inputs if known else ()))
    orphans = [
        out / name
        for name, entry in known.items()
        if entry["span_ns"][0] < span_ns[1]
        and entry["span_ns"][1] > span_ns[0]
        and not ours.issuperset(entry["inputs"])
    ]
    set_aside(out, orphans, "their input has been replaced or removed")


def _path(out: Path, series: str) -> Path:
    return out / HIDDEN / "claims" / f"{file_name(series)}.json"


def _read(path: Path) -> dict[str, Any]:
    """A record that is missing or damaged knows no file."""
    with suppress(InputError, ValueError, KeyError, TypeError):
        content = json.loads(read_bytes(path, "record of outputs", _LIMIT_MB))
        if content["version"] == _VERSION:
            return {
                n: {k: e[k] for k in ("span_ns", "inputs")}
                for n, e in dict(content["files"]).items()
            }
    return {}
