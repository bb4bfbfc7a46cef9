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

_LIMIT_MB = 10
_HEADER = re.compile(r"\s*(\[\[?)\s*([\w-]+)\s*\]")
_KEY = re.compile(r"""\s*["']?([\w-]+)["']?\s*[=.]""")


def read_model(path: Path, model: type[M]) -> M:
    """Read a file, or refuse it with all its mistakes at once."""
    data = read_bytes(path, "cruise file", _LIMIT_MB)
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return model.model_validate(tomllib.loads(text), context=path.parent)
    except UnicodeDecodeError as error:
        number = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {number}: not UTF-8. Save the file as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        hint = " Write paths with / or in single quotes." if "\\" in text else ""
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from error
    except ValidationError as error:
        lines = _lines(text)
        # A misspelt key is also a missing one, and its suggestion says so already.
        mistakes = sorted(error.errors(), key=lambda one: one["type"] == "missing")
        messages: list[str] = []
        for mistake in mistakes:
            at = mistake["loc"]
            if mistake["type"] == "missing" and any(f'mean "{at[-1]}"' in m for m in messages):
                continue
            if mistake["type"] == "too_short" and any(o["loc"][:-1] == at for o in mistakes):
                continue  # only because an item was refused
            line = next((lines[at[:n]] for n in range(len(at), 0, -1) if at[:n] in lines), None)
            where = f"{path}, line {line}" if line else str(path)
            messages.append(f"{where}: {_explain(model, mistake)}")
        raise InputError("\n".join(dict.fromkeys(messages))) from error


def _lines(text: str) -> dict[Location, int]:
    """The line of each table and key. tomllib keeps none."""
    lines: dict[Location, int] = {}
    table: Location = ()
    seen: Counter[str] = Counter()
    for number, line in enumerate(text.splitlines(), start=1):
        if header := _HEADER.match(line):
            name = header[2]
            table = (name, seen[name]) if header[1] == "[[" else (name,)
            seen[name] += 1
            lines.setdefault((name,), number)
            lines[table] = number
        elif key := _KEY.match(line):
            lines.setdefault((*table, key[1]), number)
    return lines


def _explain(model: type[BaseModel], mistake: Any) -> str:
    names = [part for part in mistake["loc"] if isinstance(part, str)]
    if mistake["type"] == "extra_forbidden":
        return _unknown(model, names[:-1], names[-1])
    if mistake["type"] == "missing" and isinstance(mistake["loc"][-1], str):
        return f'the key "{names[-1]}" is needed.'
    reason = mistake["msg"].removeprefix("Value error, ").rstrip(".")
    if mistake["type"] == "too_short":
        reason = f"give {mistake['ctx']['min_length']} or more, not {mistake['input']!r}"
    elif mistake["type"] in ("tuple_type", "too_long", "missing"):
        nested = isinstance(mistake["loc"][-1], int) and mistake["type"] == "tuple_type"
        shape = "a list of pairs, such as [[1, 5]]" if nested else "a pair, such as [1, 5]"
        plain = mistake["type"] == "tuple_type" and not names[-1].endswith(("_hz", "_m_s"))
        reason = f"expected {'a list' if plain else shape}"
    elif mistake["type"] != "value_error":
        reason = f"{reason[0].lower()}{reason[1:]}, not {mistake['input']!r}"
    return f"{'.'.join(names)}: {reason}." if names else f"{reason}."


def _unknown(model: type[BaseModel], tables: list[str], key: str) -> str:
    section = model
    for table in tables:
        section = _sections(section)[table]
    known = _keys(section)
    if tables and key in _keys(model):
        return f'"{key}" is not a key of [{tables[-1]}]. Move it above the first [table].'
    if homes := [name for name, inner in _sections(section).items() if key in _keys(inner)]:
        return f'unknown key "{key}" here. It belongs under [{homes[0]}].'
    close = difflib.get_close_matches(key.lower(), known, 1, 0.6)
    close = close or [name for name in known if name.startswith(key.lower())]
    advice = f'Did you mean "{close[0]}"?' if close else f"The keys are: {', '.join(known)}."
    return f'unknown key "{key}". {advice}'


def _keys(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _sections(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {
        field.alias or name: kind
        for name, field in model.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, BaseModel)
    }
