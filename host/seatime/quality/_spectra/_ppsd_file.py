"""A PPSD on disk: a NumPy ``.npz`` of plain arrays, with a JSON header."""

import json
import zipfile
import zlib
from pathlib import Path

import numpy as np

from seatime._files import MEGABYTE, PathLike, atomic_write, check_size
from seatime.errors import InputError
from seatime.quality._spectra._hours import Ppsd

PPSD_SUFFIX = ".ppsd.npz"
_FORMAT = "seatime ppsd"
_VERSION = 1
_LIMIT_MB = 1000


def write_ppsd(result: Ppsd, path: PathLike) -> None:
    """Store a ``result`` whole in the file ``path``, so that it can be drawn again or extended."""
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "channel": result.channel,
        "unit": result.unit,
        "origin_ns": int(result.origin_ns),
    }
    arrays = {
        "header": np.array(json.dumps(header)),
        "period_s": result.period_s,
        "start_ns": result.start_ns,
        "psd_db": result.psd_db,
    } | {f"skipped_{reason}": starts for reason, starts in result.skipped_ns.items()}
    with atomic_write(path) as file:
        np.savez(file, allow_pickle=False, **arrays)


def find_ppsds(source: PathLike) -> list[Path]:
    """The stored PPSDs in a folder, or the one file that is named."""
    if not Path(source).is_dir():
        return [Path(source)]
    if found := sorted(Path(source).glob(f"*{PPSD_SUFFIX}")):
        return found
    raise InputError(f"{source}: holds no {PPSD_SUFFIX} file to extend.")


def read_ppsd(path: PathLike) -> Ppsd:
    """The PPSD that `write_ppsd` stored in the file ``path``."""
    check_size(path, "PPSD file", _LIMIT_MB)
    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
            entries = stored.zip.infolist() if stored.zip else []
            if sum(entry.file_size for entry in entries) > _LIMIT_MB * MEGABYTE:
                raise InputError(f"{path}: unpacks to over the limit of {_LIMIT_MB} MB.")
            header = json.loads(str(stored["header"]))
            if header["format"] == _FORMAT and header["version"] > _VERSION:
                raise InputError(f"{path}: written by a newer seatime. Update this one.")
            arrays = {name: stored[name] for name in stored.files}
        period_s, start_ns, psd_db = arrays["period_s"], arrays["start_ns"], arrays["psd_db"]
        if header["format"] != _FORMAT or psd_db.shape != (len(start_ns), len(period_s)):
            raise ValueError("its arrays do not belong together")
        skipped = {k.removeprefix("skipped_"): v for k, v in arrays.items() if "skipped_" in k}
        channel, unit = str(header["channel"]), str(header["unit"])
        return Ppsd(channel, unit, period_s, start_ns, psd_db, skipped, int(header["origin_ns"]))
    except (
        OSError,
        EOFError,
        ValueError,
        KeyError,
        TypeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path}: not a whole PPSD file of seatime's. Is it cut short?") from error
