"""Messages name a setting by its option. A user of `process` reads them with its key instead."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, get_origin

from seatime._settings import Setting
from seatime.cruise._config import cruise_keys
from seatime.errors import SeatimeError, collected_warnings

# An option, and the word or the quoted text after it, which may be its value.
_OPTION = re.compile(
    r"""(?<![^\s(])(--[a-z][a-z-]*[a-z])(?![\w/-])( "[^"]*"| \S+?(?=[.,;:)]*(?:\s|$)))?"""
)
_ONLY_IN_CORRECT = ("--start", "--end", "--if-corrected again")


@contextmanager
def spelled_as_keys() -> Iterator[list[str]]:
    """Reword the errors and the warnings of a block, and list the warnings."""
    try:
        with collected_warnings(reword=as_keys) as messages:
            yield messages
    except SeatimeError as error:
        error.args = tuple(map(as_keys, error.args))
        raise


def as_keys(value: Any) -> Any:
    """A text, or all texts in some lists and dictionaries, with each option spelled as its key.

    >>> as_keys("If it was lost, say --zero-skew lost.")
    'If it was lost, say `zero_skew = "lost"` under [skews].'
    """
    if isinstance(value, dict):
        return {key: as_keys(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_keys(item) for item in value]
    return _OPTION.sub(_as_key, value) if isinstance(value, str) and "--" in value else value


@cache
def _keys() -> dict[str, tuple[str, Setting]]:
    return {
        one.flags[0]: (header, one)
        for header, keys in cruise_keys().items()
        for one in keys
        if one.flags
    }


def _as_key(found: re.Match[str]) -> str:
    flag, after = found[1], found[2] or ""
    if flag in _ONLY_IN_CORRECT or found[0] in _ONLY_IN_CORRECT:
        said, rest = (flag, after) if flag in _ONLY_IN_CORRECT else (found[0], "")
        return f"the separate command `seatime correct {said}`{rest}"
    header, one = _keys().get(re.sub("^--no-", "--", flag), ("", None))
    if one is None:  # an option of `process` itself
        return found[0]
    word, kind = after.strip().strip('"'), one.kinds[0]
    name, equals, entry = word.partition("=")
    if kind is bool:
        value = "false" if flag.startswith("--no-") else "true"
    elif equals and get_origin(kind) in (Mapping, dict):
        name = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _quoted(name)
        value, after = f"{{ {name} = {_quoted(entry)} }}", ""
    elif kind == tuple[str, ...] and after.endswith('"'):
        value, after = f"[{_quoted(word)}]", ""
    elif word in one.choices or (one.key == "time_zone" and re.match("UTC|GMT|[-+]", word)):
        value, after = _quoted(word), ""
    else:
        value = ""
    place = f"under {header}" if header else "in the cruise file"
    return f"`{one.key}{value and ' = ' + value}` {place}{after}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # JSON's escapes are also TOML's
