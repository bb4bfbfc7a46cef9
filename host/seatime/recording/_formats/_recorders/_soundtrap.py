"""The log that a SoundTrap writes beside each sound file."""

from pathlib import Path

from seatime._files import read_bytes
from seatime._times import parse_time
from seatime.earth import parse_xml
from seatime.errors import InputError, warn

_LIMIT_MB = 20


def logged_start_ns(sound: Path) -> int | None:
    """When a sound file begins in UTC, if a log beside it says so. Its name may be local time."""
    path = sound.with_suffix(".log.xml")
    if not path.is_file():
        return None
    try:
        stated = _stated(path)
        if "SamplingStartTimeUTC" not in stated:
            raise InputError("it states no SamplingStartTimeUTC for the sound")
        start_ns = parse_time(stated["SamplingStartTimeUTC"])
    except (InputError, SyntaxError) as error:
        cause = error if isinstance(error, InputError) else "its XML is broken"
        warn(f"{path}: this log is not used ({cause}). The time in the sound's name counts as UTC.")
        return None
    if (gap := stated.get("CumulativeSamplingGap", "")).strip("0 us"):
        warn(f"{sound}: its log says that it has gaps of {gap} in all, but not where they are.")
    return start_ns


def _stated(path: Path) -> dict[str, str]:
    """What the log says of the recording. The click detector's snippets have other times."""
    root = parse_xml(read_bytes(path, "SoundTrap log", _LIMIT_MB).lstrip()).getroot()
    ours = {
        part.get("ID")
        for part in root.iterfind("CFG[@FTYPE='wav']")
        if part.findtext("SUFFIX", "wav").strip() == "wav"
    }
    stated: dict[str, str] = {}
    for handler in root.iterfind("PROC_EVENT/WavFileHandler"):
        if handler.getparent().get("ID") in ours:
            stated = {key: value.strip() for key, value in handler.items()} | stated
    return stated
