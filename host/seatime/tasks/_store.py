"""Finished tasks on disk, each under a hash of its function, its arguments and the code.

An entry is a NumPy ``.npz`` with a JSON description, or that JSON alone if there is no array; never
a pickle. It is only a saving: an entry that is damaged, or was made by other code or other
libraries, is passed over and its task runs again.
"""

import dataclasses
import hashlib
import importlib
import json
import pickle
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from seatime._files import atomic_write
from seatime.tasks._fingerprint import fingerprint

_FORMAT_VERSION = 1
_UNUSABLE = (OSError, EOFError, ValueError, KeyError, TypeError, ImportError, zipfile.BadZipFile)
_PLAIN = frozenset((type(None), bool, int, float, str))
_SEQUENCES: dict[str, Any] = {"tuple": tuple, "list": list, "frozenset": frozenset}
_MAPPINGS: dict[str, Any] = {"dict": dict, "Counter": Counter}


class Store:
    """A folder of results."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def key(self, function: Callable[..., Any], args: tuple[Any, ...]) -> str:
        arrays: list[np.ndarray] = []
        name = f"{function.__module__}.{function.__qualname__}"
        described = [_FORMAT_VERSION, fingerprint(), name, _describe(args, arrays, opaque=True)]
        digest = hashlib.sha256(json.dumps(described).encode())
        for array in arrays:
            digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
        return digest.hexdigest()[:40]

    def load(self, key: str) -> tuple[Any, tuple[str, ...]] | None:
        """The result and its warnings, if they are kept and the task's files are unchanged."""
        try:
            with self._path(key).open("rb") as file, ExitStack() as stack:
                plain = file.peek(1)[:1] == b"{"
                stored = {} if plain else stack.enter_context(np.load(file))
                entry = json.loads(file.read() if plain else stored["entry"].tobytes())
                if entry["outputs"] != _stamps(Path(name) for name, *_ in entry["outputs"]):
                    return None
                return _rebuild(entry["result"], stored), tuple(entry["warnings"])
        except _UNUSABLE:
            return None

    def save(self, key: str, result: Any, messages: Iterable[str], outputs: Iterable[Path]) -> None:
        arrays: list[np.ndarray] = []
        entry = {
            "version": _FORMAT_VERSION,
            "result": _describe(result, arrays, opaque=False),
            "warnings": list(messages),
            "outputs": _stamps(outputs),
        }
        text = json.dumps(entry).encode()
        with atomic_write(self._path(key)) as file:
            if arrays:
                np.savez(file, *arrays, entry=np.frombuffer(text, np.uint8))
            else:
                file.write(text)

    def _path(self, key: str) -> Path:
        return self._folder / key[:2] / f"{key}.npz"


def _stamps(paths: Iterable[Path]) -> list[list[Any]]:
    stats = [(path, path.stat()) for path in paths]
    return [[str(path.absolute()), stat.st_size, stat.st_mtime_ns] for path, stat in stats]


def _describe(value: Any, arrays: list[np.ndarray], *, opaque: bool) -> Any:
    """JSON for ``value``, with its arrays set aside. ``opaque`` allows what cannot be rebuilt."""
    if type(value) in _PLAIN:
        return value
    kind = type(value).__name__
    if isinstance(value, np.generic):
        return _describe(value.item(), arrays, opaque=opaque)
    if isinstance(value, int | str):  # an enumeration
        return value
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return ["array", len(arrays) - 1]
    if isinstance(value, Path):
        return ["path", str(value.absolute())]
    if isinstance(value, complex):
        return ["complex", [value.real, value.imag]]
    if kind in _SEQUENCES:
        items = sorted(value) if kind == "frozenset" else value
        return [kind, [_describe(item, arrays, opaque=opaque) for item in items]]
    if kind in _MAPPINGS:
        return [kind, [_describe(item, arrays, opaque=opaque) for item in value.items()]]
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        fields = {name: _describe(getattr(value, name), arrays, opaque=opaque) for name in names}
        return [f"{type(value).__module__}:{kind}", fields]
    if opaque and isinstance(value, dict):  # a pickle also depends on which items are shared
        return [kind, _describe([dict(value), getattr(value, "__dict__", {})], arrays, opaque=True)]
    if opaque:
        return ["opaque", hashlib.sha256(pickle.dumps(value)).hexdigest()]
    raise TypeError(f"a task's result cannot hold a {kind}")


def _rebuild(described: Any, stored: Any) -> Any:
    if not isinstance(described, list):
        return described
    kind, content = described
    if kind == "array":
        return stored[f"arr_{content}"]
    if kind == "path":
        return Path(content)
    if kind == "complex":
        return complex(*content)
    if kind in _SEQUENCES:
        return _SEQUENCES[kind](_rebuild(item, stored) for item in content)
    if kind in _MAPPINGS:
        return _MAPPINGS[kind](dict(_rebuild(item, stored) for item in content))
    module, name = kind.split(":")
    ours = module.startswith("seatime.")
    cls = getattr(importlib.import_module(module), name, None) if ours else None
    if not (isinstance(cls, type) and dataclasses.is_dataclass(cls)):
        raise TypeError(f"{kind} is not one of seatime's results")
    return cls(**{name: _rebuild(item, stored) for name, item in dict(content).items()})
