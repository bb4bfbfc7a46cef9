"""The public interface as plain data, to compare with that of the last release.

`fixtures/released.json` holds the release's names, signatures, flags, cruise-file keys and JSON
keys. At a release, `python -m tests.interface` records it anew; it runs the host's tests to see
what each command prints.
"""

import dataclasses
import importlib
import inspect
import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import typer

from seatime.cli import _load

RELEASED = Path(__file__).parent / "fixtures/released.json"
PACKAGES = "cruise deck clock recording earth drift quality bearing mermaid station"
PACKAGES += " report tasks errors"
# Objects whose keys are data, such as the reasons for a rejection.
TALLIES = {
    "rejected",
    "skipped",
    "skipped_by_reason",
    "categories",
    "reasons",
    "found",
    "harmonics",
}


@cache
def released():
    return json.loads(RELEASED.read_text("utf-8"))


def parameters(function):
    """Each parameter as `name`, `*name` if it is given by keyword only, and `name=` if optional."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return []
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [
        marks.get(one.kind.name, "") + one.name + "=" * (one.default is not one.empty)
        for one in listed
        if one.name not in ("self", "cls")
    ]


def names():
    """Every public name and member, with its parameters if it can be called."""
    found = {}
    for package in ("seatime", "seatime_sim", *(f"seatime.{one}" for one in PACKAGES.split())):
        module = importlib.import_module(package) if importlib.util.find_spec(package) else None
        for name in getattr(module, "__all__", ()):
            value = getattr(module, name)
            found[f"{package}.{name}"] = parameters(value) if callable(value) else None
            if inspect.isclass(value) and not issubclass(value, BaseException):
                found |= {f"{package}.{name}.{key}": one for key, one in members(value).items()}
    return found


def members(cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    found = {field.name: None for field in fields}
    for name, value in inspect.getmembers(cls):
        found[name] = parameters(value) if callable(value) else None
    return {name: value for name, value in found.items() if not name.startswith("_")}


def commands(command=None, words=()):
    """Each command's flags and arguments, with how many values each takes; `!` if it is needed."""
    command = command or typer.main.get_command(_load())
    if hasattr(command, "commands"):
        return {
            name: flags
            for word, member in command.commands.items()
            for name, flags in commands(member, (*words, word)).items()
        }
    flags = {}
    for one in command.params:
        takes = "0" if getattr(one, "is_flag", False) else str(one.nargs)
        for flag in (*one.opts, *one.secondary_opts):
            needed = one.required and flag == one.opts[-1]  # a clearer name stands before the old
            flags[flag if flag.startswith("-") else "argument"] = takes + "!" * needed
    return {" ".join(words): flags}


def cruise_keys():
    from seatime._toml import keys_of, sections_of
    from seatime.cruise._config import Cruise

    sections = {"": Cruise, **sections_of(Cruise)}
    return {name: sorted(keys_of(model)) for name, model in sections.items()}


def objects(value, path=""):
    """The keys of each object in some JSON, with its path."""
    if isinstance(value, list):
        for item in value:
            yield from objects(item, path)
    elif isinstance(value, dict):
        yield path, set(value)
        for key, item in value.items():
            if key not in TALLIES:
                yield from objects(item, f"{path}/{key}")


def check_json(args, answer):
    """Fail if a command's answer lacks a key that it always had in the release."""
    words = [str(arg) for arg in args]
    name = " ".join(words[: 1 + (words[0] in ("drift", "bearing", "mermaid", "response"))])
    name += " --dry-run" * ("--dry-run" in words)
    if folder := os.environ.get("SEATIME_RECORD_KEYS"):
        with Path(folder, str(os.getpid())).open("a") as file:
            file.writelines(json.dumps([name + p, [*keys]]) + "\n" for p, keys in objects(answer))
        return
    for path, keys in objects(answer):
        assert set(released()["json"].get(name + path, ())) <= keys, name + path


def record():
    printed = {}
    with tempfile.TemporaryDirectory() as folder:
        tests = [sys.executable, "-m", "pytest", "-q", "-n", "auto", "tests/host"]
        subprocess.run(tests, env=os.environ | {"SEATIME_RECORD_KEYS": folder}, check=True)
        for file in Path(folder).iterdir():
            for path, keys in map(json.loads, file.read_text().splitlines()):
                printed[path] = sorted(set(printed.get(path, keys)) & set(keys))
    parts = {"names": names(), "commands": commands(), "cruise": cruise_keys(), "json": printed}
    texts = [
        f' "{part}": {{\n'
        + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in sorted(entries.items()))
        + "\n }"
        for part, entries in parts.items()
    ]
    RELEASED.write_text("{\n" + ",\n".join(texts) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record()
