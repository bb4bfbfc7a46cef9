"""A receiver's capture, cut into what it sent after each pulse."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

from seatime_sim._scenario import SimulatorError

_TIME_OF_DAY = re.compile(rb"\$G[A-Z](?:RMC|GGA|ZDA),(\d\d)(\d\d)(\d\d)[.,]")
_DATED = re.compile(rb"\$G[A-Z]RMC,(\d{6})[.\d]*,A,(?:[^,*]*,){6}(\d{6}),")
_LONGEST_SILENCE_S = 60  # a longer step is the receiver's time jumping, not time passing
_ROLLOVER = timedelta(weeks=1024)
_EARLIEST = datetime(2016, 1, 1, tzinfo=UTC)


def read_capture(path: Path) -> tuple[list[bytes], datetime | None]:
    """One burst for each second, and the UTC of the first if a valid fix tells it."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise SimulatorError(f"{path}: cannot read the capture: {error.strerror}.") from error
    bursts: list[bytes] = []
    begin, current = 0, None
    for match in _TIME_OF_DAY.finditer(data):
        second = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3])
        if current is not None and second != current:
            bursts.append(data[begin : match.start()])
            step = (second - current) % 86400
            bursts += [b""] * (step - 1 if step <= _LONGEST_SILENCE_S else 0)
            begin = match.start()
        current = second
    if current is None:
        raise SimulatorError(f"{path}: no RMC, GGA or ZDA sentence. Is it an NMEA capture?")
    bursts.append(data[begin:])
    return bursts, _first_second(bursts)


def leap_seconds(bursts: list[bytes], first: datetime) -> list[int]:
    """The midnight after a 23:59:60 in the capture, in seconds since 1970."""
    leaps = [at for at, burst in enumerate(bursts) if b",235960" in burst[:13]]
    return [int(first.timestamp()) + at for at in leaps[:1]]


def _first_second(bursts: list[bytes]) -> datetime | None:
    for index, burst in enumerate(bursts):
        if match := _DATED.search(burst):
            try:
                time = datetime.strptime((match[2] + match[1]).decode() + "Z", "%d%m%y%H%M%S%z")
            except ValueError:
                continue
            while time < _EARLIEST:
                time += _ROLLOVER
            return time - timedelta(seconds=index)
    return None
