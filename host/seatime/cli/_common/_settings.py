"""A command's options, derived from its method's settings.

A parameter whose type is a class of `Settings` stands for an option for each field. With
``Annotated[TrackSettings, Only("window_s")]`` it stands for some. The command gets the object.
"""

import inspect
from collections.abc import Collection, Iterator, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import typer

from seatime._settings import NEEDED, Band, Setting, SettingError, Settings, declared
from seatime.cli._common._help import PlainHelp
from seatime.errors import InputError


class Only:
    """The fields of a class of settings that a command has options for."""

    def __init__(self, *names: str) -> None:
        self.names = names


class Options:
    """The options that stand for one class of settings. Their parameters begin with ``name``."""

    def __init__(
        self, name: str, kind: type, panel: str = "Settings", only: Collection[str] = ()
    ) -> None:
        self.kind, self._panel = kind, panel
        self.settings = {
            f"{name}_{one.name}": one
            for one in declared(kind)
            if one.flags and (not only or one.name in only)
        }

    @classmethod
    def of(cls, parameter: inspect.Parameter) -> "Options | None":
        """The options that a command's parameter stands for, if it is of a class of settings."""
        hint = parameter.annotation
        kind, *notes = get_args(hint) if get_origin(hint) is Annotated else (hint,)
        if get_origin(kind) or not (isinstance(kind, type) and issubclass(kind, Settings)):
            return None
        return cls(parameter.name, kind, only=notes[0].names if notes else ())

    @property
    def repeats_pairs(self) -> bool:
        return any(one.kinds[0] == tuple[Band, ...] for one in self.settings.values())

    def parameters(self, taken: set[str]) -> Iterator[inspect.Parameter]:
        """Typer's parameters. Their names join ``taken``. An alias that is there is left out."""
        for name, one in self.settings.items():
            flags = [one.flags[0], *(flag for flag in one.flags[1:] if flag not in taken)]
            taken.update(flags)
            kind, text, default = _typer_kind(one), one.help, one.default
            if kind is bool and default is not False:
                flags = [f"{flag}/--no-{flag[2:]}" for flag in flags]
            elif get_origin(kind) is list:
                text += " May be repeated."
            if default is not NEEDED and (one.read or default == ()):
                default = None
            info = typer.Option(
                *flags, metavar=one.metavar or None, help=text, rich_help_panel=self._panel
            )
            yield parameter(name, Annotated[kind | None, info], default)

    def given(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """Take these options out of a command's arguments, as the values of their fields."""
        given = {one: arguments.pop(name) for name, one in self.settings.items()}
        return {
            one.name: _value(one, value)
            for one, value in given.items()
            if value not in (None, [], one.default)
        }

    def made(self, arguments: dict[str, Any]) -> Any:
        """The settings that the options give. A value that is refused is named by its option."""
        try:
            return self.kind(**self.given(arguments))
        except SettingError as error:
            raise self.spelled(error) from error

    def spelled(self, error: SettingError) -> InputError:
        name, problem = error.args
        flags = [one.flags[0] for one in self.settings.values() if one.name == name]
        return SettingError(next(iter(flags), name), problem)


class RepeatedBands(PlainHelp):
    """Typer has no option that takes two values and repeats, so each pair is made one word."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = list(args)
        while "--band" in args:
            at = args.index("--band")
            words = list(takewhile(lambda word: not word.startswith("--"), args[at + 1 : at + 3]))
            args[at : at + 1 + len(words)] = ["--band=" + " ".join(words)]
        return super().parse_args(ctx, args)


def parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    """A parameter to add to a command's signature."""
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, annotation=annotation, default=default)


def pairs(flag: str, texts: Collection[str], usual: str = "") -> dict[str, str]:
    """Some words ``NAME=VALUE``. A value alone goes under the ``usual`` name, if there is one."""
    found: dict[str, str] = {}
    for text in texts:
        name, _, value = map(str.strip, (text if "=" in text else f"{usual}={text}").partition("="))
        if not name or not value:
            raise InputError(f"{flag} {text}: expected a name, an equals sign and a value.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} is given twice for {name}.")
    return found


def _typer_kind(one: Setting) -> Any:
    kind = one.kinds[-1]
    if kind == tuple[Path, ...]:
        return list[Path]
    if get_origin(kind) is Mapping or ... in get_args(kind):
        return list[str]
    return str if one.choices else kind  # a wrong choice is our error, which --json also prints


def _value(one: Setting, value: Any) -> Any:
    kind = one.kinds[-1]
    if one.read:
        return one.read(value)
    if one.choices:
        return next((word for word in one.choices if word.lower() == value.lower()), value)
    if get_origin(kind) is Mapping:
        return pairs(one.flags[0], value, "*" if len(one.kinds) > 1 else "")
    if kind == tuple[Band, ...]:
        return tuple(map(_band, value))
    return tuple(value) if isinstance(value, list) else value


def _band(text: str) -> Band:
    try:
        low, high = map(float, text.split())
    except ValueError:
        raise InputError(f"--band {text}: give two frequencies in Hz, such as 3 15.") from None
    return low, high
