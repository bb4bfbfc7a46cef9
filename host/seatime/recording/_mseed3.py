"""miniSEED 3 headers, read by libmseed."""

import re

import numpy as np
import pymseed

from seatime.recording._pieces import Pieces

START = re.compile(rb"MS\x03")
_CORRECTED_VERSION = 3  # the publication version that the FDSN marine standard gives corrected data


def parse_run(buffer: np.ndarray, offset: int) -> Pieces | None:
    """The intact records that follow one another from ``offset``."""
    rows = []
    try:
        for entry in pymseed.MS3Record.from_buffer(buffer[offset:].data):
            if entry.formatversion != 3:
                break
            corrected = entry.pubversion >= _CORRECTED_VERSION or (
                entry.extralength > 0 and bool(entry.get_extra_header("/FDSN/Time/Correction"))
            )
            channel = ".".join(pymseed.sourceid2nslc(entry.sourceid or ""))
            timing = entry.starttime, entry.samplecnt, entry.samprate, corrected
            rows.append((channel, *timing, offset, entry.reclen))
            offset += entry.reclen
    except (pymseed.MiniSEEDError, ValueError):
        pymseed.clear_error_messages()  # the run ends here, and the caller looks for the next
    return Pieces(*map(np.array, zip(*rows, strict=True))) if rows else None
