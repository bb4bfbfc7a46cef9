"""Poles and zeros, and the SAC pole-zero files that state them."""

import math
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import ComplexArray
from seatime._files import PathLike, read_bytes
from seatime.errors import InputError

_LIMIT_MB = 10
_MOST_ROOTS = 1000
_KEYWORDS = ("ZEROS", "POLES", "CONSTANT")
_HEADER = re.compile(r"\*\s*([A-Za-z0-9 ]+?)\s*(?:\([\w ]+\))?\s*:\s*(.*)")
_CODES = ("NETWORK", "STATION", "LOCATION", "CHANNEL")


@dataclass(frozen=True)
class PolesZeros:
    """G(f) = constant · Π(s − zeros) / Π(s − poles), with s = 2πif and the roots in rad/s.

    ``header`` holds a file's ``* KEY : value`` comments, such as ``INPUT UNIT``.
    """

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    constant: float = 1.0
    header: dict[str, str] = field(default_factory=dict, compare=False)

    @property
    def channel(self) -> str | None:
        """``NET.STA.LOC.CHA``, if the header names a station."""
        codes = [self.header.get(key, "").strip("-") for key in _CODES]
        return ".".join(codes) if codes[1] else None

    def evaluate(self, frequencies_hz: ArrayLike) -> ComplexArray:
        """Output for each unit of input, to multiply a spectrum from ``numpy.fft.rfft`` with.

        >>> PolesZeros((0,), (-2 * np.pi,), 10).evaluate([0, 1]).round(6).tolist()
        [0j, (5+5j)]
        """
        s = 2j * np.pi * np.asarray(frequencies_hz, float)
        values = np.full(s.shape, self.constant, complex)
        with np.errstate(divide="ignore", invalid="ignore"):
            for zero in self.zeros:
                values *= s - zero
            for pole in self.poles:
                values /= s - pole
        return values


def read_poles_zeros(path: PathLike) -> PolesZeros:
    """The response in a SAC pole-zero file that holds only one."""
    found = read_all_poles_zeros(path)
    if len(found) > 1:
        raise InputError(f"{path}: holds {len(found)} responses. Give a file with only one.")
    return found[0]


def read_all_poles_zeros(path: PathLike) -> list[PolesZeros]:
    """Every response in a SAC pole-zero file. Zeros that are counted but not listed are 0."""
    data = read_bytes(path, "pole-zero file", _LIMIT_MB)
    wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    blocks = [_Block()]
    text = data.decode("utf-16" if wide else "utf-8-sig", "replace")
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if blocks[-1].ends_before(line):
            blocks.append(_Block())
        try:
            blocks[-1].add(line)
        except ValueError as error:
            raise InputError(
                f"{path}, line {number}: {line[:40]!r}: {error}. Is it a SAC pole-zero file?"
            ) from None
    found = [block.finish(path) for block in blocks if block.stated]
    if not found:
        raise InputError(f"{path}: has no ZEROS, POLES or CONSTANT. Is it a SAC pole-zero file?")
    return found


class _Block:
    """One response of a file, as it is read."""

    def __init__(self) -> None:
        self.stated: dict[str, float] = {}  # the number after each keyword
        self._header: dict[str, str] = {}
        self._roots: dict[str, list[complex]] = {"ZEROS": [], "POLES": []}
        self._section = ""

    def ends_before(self, line: str) -> bool:
        word = line.split()[0].upper() if line else ""
        return word in self.stated or (len(self.stated) == len(_KEYWORDS) and line[:1] == "*")

    def add(self, line: str) -> None:
        if comment := _HEADER.match(line):
            self._header[comment[1].upper()] = comment[2].strip()
        words = re.split(r"[*#]", line)[0].split()
        if not words:
            return
        if words[0].upper() in _KEYWORDS:
            self._section = words[0].upper()
            (value,) = _numbers(words[1:], 1)
            if self._section in self._roots and value not in range(_MOST_ROOTS):
                raise ValueError(f"the count must be a whole number below {_MOST_ROOTS}")
            self.stated[self._section] = value
        elif self._section not in self._roots:
            raise ValueError("expected ZEROS, POLES or CONSTANT")
        elif len(self._roots[self._section]) == self.stated[self._section]:
            raise ValueError(f"more {self._section.lower()} than were announced")
        else:
            self._roots[self._section].append(complex(*_numbers(words, 2)))

    def finish(self, path: PathLike) -> PolesZeros:
        zeros, poles = self._roots["ZEROS"], self._roots["POLES"]
        if len(poles) < (announced := int(self.stated.get("POLES", 0))):
            raise InputError(f"{path}: announces {announced} poles but lists {len(poles)}.")
        if "CONSTANT" not in self.stated:
            raise InputError(f"{path}: has no CONSTANT line. Is the file cut short?")
        zeros += [0j] * (int(self.stated.get("ZEROS", 0)) - len(zeros))
        return PolesZeros(tuple(zeros), tuple(poles), self.stated["CONSTANT"], self._header)


def _numbers(words: list[str], count: int) -> list[float]:
    try:
        values = [float(word.upper().replace("D", "E").replace("−", "-")) for word in words]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        raise ValueError("expected one number" if count == 1 else "expected two numbers")
    return values
