"""The cost of converting recorders' files, against pymseed packing the same samples.

    python -m benchmarks.recorders [--gigabytes 1] [--folder DIR]

seatime's time is that of the whole command, with reading, checksums and writing. pymseed's is that
of packing samples that are already in memory, as Steim-2, and writing them. Both are CPU seconds,
and the least of three runs.
"""

import argparse
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import numpy as np
import pymseed

from benchmarks.correct import cost
from tests.host.recording import recorder_files as make

FRAMES = 166 * 3000  # of each channel in one part of a file: 1992 s at 250 Hz
SAMPLES = (np.random.default_rng(0).normal(0, 1500, (4, FRAMES))).astype(np.int32) * 2


def write_lcheapo(path: Path, size: float) -> int:
    parts = round(size / (3000 * 4 * 512))
    slips = [(slice(60, None, 125), 1000)]
    with path.open("wb") as file:
        file.write(make.lcheapo_header(4, parts * 3000 * 4))
        for part in range(parts):
            start = make.START + timedelta(seconds=part * FRAMES / 250)
            file.write(make.lcheapo_blocks(SAMPLES, shifts_ms=slips, start=start))
    return parts


def write_6d6(path: Path, size: float) -> int:
    """With a time note every second."""
    parts = round(size / SAMPLES.nbytes)
    with path.open("wb") as file:
        file.seek(1024)
        file.writelines(make.kum_frames(SAMPLES, first=part * FRAMES) for part in range(parts))
        end = make.START + timedelta(seconds=parts * FRAMES / 250)
        file.write(make.note(13, make.bcd(end)))
        file.write(bytes(-file.tell() % 512))
        last = make.kum_header(end, b"skew", make.SKEW, file.tell() // 512, 4)
        file.seek(0)
        file.write(make.kum_header(make.START, b"sync", make.SYNC, 2, 4) + last)
    return parts


def packing_s(parts: int, target: Path) -> float:
    record = pymseed.MS3Record(reclen=4096, encoding=11)
    record.formatversion, record.sourceid, record.samprate = 2, "FDSN:XX_A__C_H_Z", 250
    record.starttime, began = 10**18, time.process_time()
    with target.open("wb") as file:
        for _ in range(parts):
            for channel in SAMPLES:
                file.writelines(record.generate(channel, "i"))
    taken_s = time.process_time() - began
    target.unlink()
    return taken_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=1.0)
    parser.add_argument("--folder")
    options = parser.parse_args()
    for name, write in (("A.lch", write_lcheapo), ("A.6d6", write_6d6)):
        with tempfile.TemporaryDirectory(dir=options.folder) as folder:
            path, out, sheet = (Path(folder, part) for part in (name, "out", "skews.csv"))
            sheet.write_text(
                "station,sync_time,check_time,skew_s\nA,2021-06-01T01:00:00,2022-06-01T01:00:00,3\n"
            )
            parts = write(path, options.gigabytes * 1e9)
            command = [sys.executable, "-m", "seatime", "correct", path, "--clock", sheet]
            turns = [
                (packing_s(parts, Path(folder, "packed")), *cost([*command, "--out", out], out, 1))
                for _ in range(3)
            ]
            peer_s, own_s, megabytes = np.min(turns, axis=0)
            print(
                f"{name}: seatime {own_s:.1f} s in {megabytes:.0f} MB, pymseed {peer_s:.1f} s: "
                f"{own_s / peer_s:.2f} times as long"
            )


if __name__ == "__main__":
    main()
