"""TOML into a pydantic model, with errors that name the line and suggest the right key."""

import difflib
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from seatime._files import read_bytes
from seatime.errors import InputError

M = TypeVar("M", bound=BaseModel)
Location = tuple[str | int, ...]

_LIMIT_MB = 20
_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")
_KEY = re.compile(r"""\s*["']?([\w-]+)["']?\s*[=.]""")
_PAIRS = ("_hz", "_m_s", "_m")
# By the type of pydantic's error, or by its first word.
_EXPECTED = {
    **dict.fromkeys(("float", "finite"), "a number"),
    **dict.fromkeys(("string", "path"), "text in quotes"),
    **dict.fromkeys(("tuple", "list"), "a list"),
    **dict.fromkeys(("dict", "mapping", "model"), "a table"),
    **dict.fromkeys(("date", "datetime"), "a date such as 2021-06-01"),
    "int": "a whole number",
    "bool": "true or false",
    "literal": "{expected}",
    "string_pattern_mismatch": "a code of up to 8 letters and digits",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of at least {ge:g}",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "a number of at most {le:g}",
}


def read_model(path: Path, model: type[M], what: str) -> M:
    """Read a file, which is ``what`` (such as "cruise file"), or name all its mistakes at once."""
    data = read_bytes(path, what, _LIMIT_MB)
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        content = tomllib.loads(text)
    except UnicodeDecodeError as error:
        number = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {number}: not UTF-8. Save the file as UTF-8.") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}, {_syntax_error(text, str(error))}") from error
    try:
        return model.model_validate(content, context=path.parent)
    except ValidationError as error:
        lines, messages = _lines(text), list[str]()
        for at, mistakes in _by_place(error.errors(), content).items():
            if mistakes[0]["type"] == "missing" and any(f'mean "{at[-1]}"' in m for m in messages):
                continue  # a misspelt key is also a missing one
            line = next((lines[at[:n]] for n in range(len(at), 0, -1) if at[:n] in lines), None)
            where = f"{path}, line {line}" if line else str(path)
            messages.append(f"{where}: {_explain(model, at, mistakes)}")
        raise InputError("\n".join(dict.fromkeys(messages))) from error


def _syntax_error(text: str, said: str) -> str:
    """The place and the likely cause, in our own words. tomllib gives the line only in its text."""
    lines, place = text.split("\n"), re.search(r"at line (\d+)", said)
    number = int(place[1]) if place else len(text.rstrip().split("\n"))
    advice = 'Check its quotes, brackets and commas. A line is like key = "text" or [table].'
    if re.search("overwrite|twice|redefine", said):
        advice = "This key or table is given twice. Keep one."
    elif "\\" in lines[number - 1]:
        advice = "Write paths with / or in single quotes."
    return f"line {number}: {lines[number - 1].strip()[:60]!r} is not valid TOML. {advice}"


def _by_place(mistakes: list[Any], content: Any) -> dict[Location, list[Any]]:
    """The mistakes at each place in the file. A key of several types has one for each type."""
    places: dict[Location, list[Any]] = {}
    for mistake in sorted(mistakes, key=lambda one: one["type"] == "missing"):
        at, value = list[str | int](), content
        for part in mistake["loc"]:  # which also has the names of types
            within = isinstance(value, list) and isinstance(part, int) and part < len(value)
            if within or (isinstance(value, dict) and part in value):
                at.append(part)
                value = value[part]
        if mistake["type"] == "missing" and isinstance(value, dict):
            at.append(mistake["loc"][-1])
        places.setdefault(tuple(at), []).append(mistake)
    # Where an item is refused, it says more than its list or its table does.
    return {
        at: own
        for at, own in places.items()
        if not any(other[: len(at)] == at != other for other in places)
    }


def _lines(text: str) -> dict[Location, int]:
    """The line of each table and key. tomllib keeps none."""
    lines: dict[Location, int] = {}
    table: Location = ()
    counts: Counter[Location] = Counter()  # of the tables in each [[list]]
    for number, line in enumerate(text.splitlines(), start=1):
        if header := _HEADER.match(line):
            table, names = (), header[2].split(".")
            for depth, name in enumerate(names, start=1):
                table = (*table, name)
                lines.setdefault(table, number)
                counts[table] += header[1] == "[[" and depth == len(names)
                table = (*table, counts[table] - 1) if counts[table] else table
            lines[table] = number
        elif key := _KEY.match(line):
            lines.setdefault((*table, key[1]), number)
    return lines


def _explain(model: type[BaseModel], at: Location, mistakes: list[Any]) -> str:
    names, first = [part for part in at if isinstance(part, str)], mistakes[0]
    if first["type"] == "extra_forbidden":
        return _unknown(model, names[:-1], names[-1])
    if first["type"] == "missing" and isinstance(first["loc"][-1], str):
        return f'the key "{names[-1]}" is needed.'
    if first["type"] == "value_error":  # raised by one of our own checks
        reason = str(first["ctx"]["error"]).rstrip(".")
    elif first["type"] == "too_short":
        reason = f"give {first['ctx']['min_length']} or more, not {first['input']!r}"
    else:
        expected = " or ".join(dict.fromkeys(_expected(at, one) for one in mistakes))
        whole = isinstance(at[-1], str)  # and not each item of a list, which would say the same
        reason = f"expected {expected}" + f", not {first['input']!r}" * whole
    return f"{'.'.join(names)}: {reason}." if names else f"{reason}."


def _expected(at: Location, mistake: Any) -> str:
    kind = mistake["type"]
    if kind == "tuple_type" and str(at[-1]).isdigit():
        return "a list of pairs, such as [[1, 5]]"
    if kind in ("missing", "too_long") or (kind == "tuple_type" and str(at[-1]).endswith(_PAIRS)):
        return "a pair, such as [1, 5]"
    words = _EXPECTED.get(kind) or _EXPECTED.get(kind.partition("_")[0], "another kind of value")
    return words.format(**mistake.get("ctx", {}))


def _unknown(model: type[BaseModel], tables: list[str], key: str) -> str:
    section = model
    for table in tables:
        section = sections_of(section).get(table, section)  # or a name within a table
    known = keys_of(section)
    if tables and key in keys_of(model):
        return f'"{key}" is not a key of [{tables[-1]}]. Move it above the first [table].'
    if homes := [name for name, inner in sections_of(section).items() if key in keys_of(inner)]:
        return f'unknown key "{key}" here. It belongs under [{homes[0]}].'
    close = difflib.get_close_matches(key.lower(), known, 1, 0.6)
    close = close or [name for name in known if name.startswith(key.lower())]
    advice = f'Did you mean "{close[0]}"?' if close else f"The keys are: {', '.join(known)}."
    return f'unknown key "{key}". {advice}'


def keys_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def sections_of(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {
        field.alias or name: kind
        for name, field in model.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, BaseModel)
    }
