"""How a setting is declared: once, as a field of its method's frozen dataclass.

    @dataclass(frozen=True, kw_only=True)
    class PickSettings(Settings):
        min_snr: Annotated[float, Setting("Skip weaker onsets.", "--min-snr RATIO", least=1)] = 2.5

That line gives the field's check, its entry in ``help()``, the command's option and the cruise
file's key. The command line imports every class of settings, so their modules import no NumPy.
"""

import inspect
import math
import textwrap
from collections.abc import Callable
from dataclasses import KW_ONLY, MISSING, Field, dataclass, fields, replace
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from seatime.errors import InputError

Band = tuple[float, float]  # the lowest and the highest frequency, in Hz
NEEDED = inspect.Parameter.empty  # in place of the default, for a setting that has none


@dataclass(frozen=True, eq=False)
class Setting:
    """What a setting means, how each front end spells it, and which values it takes.

    ``option`` has the option's names and then a word for each value, as in ``--band LO HI``. A
    message names the setting by the first of these names. ``key`` is its key in the cruise file:
    by default the field's name, and None if the file has none. Each number must be at ``least``,
    ``above``, at ``most`` or ``below`` a limit, and a pair may have to be ``rising``. Where a user
    gives a value of another type, such as a file's name, that type is ``given_as``, and ``read``
    turns it into the field's value. `declared` fills in the last three fields.
    """

    help: str
    option: str = ""
    _: KW_ONLY
    key: str | None = ""
    least: float | None = None
    above: float | None = None
    most: float | None = None
    below: float | None = None
    rising: bool = False
    given_as: Any = None
    read: Callable[[Any], Any] | None = None
    name: str = ""
    kind: Any = None
    default: Any = NEEDED

    @property
    def flags(self) -> list[str]:
        return [word for word in self.option.split() if word.startswith("--")]

    @property
    def metavar(self) -> str:
        words = [word for word in self.option.split() if not word.startswith("--")]
        return " ".join(words) or "|".join(self.choices)

    @property
    def kinds(self) -> list[Any]:
        """The types that a user may give, other than None."""
        kind = self.given_as or self.kind
        members = get_args(kind) if get_origin(kind) in (Union, UnionType) else [kind]
        return [member for member in members if member is not NoneType]

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.kinds[0]) if get_origin(self.kinds[0]) is Literal else ()

    def problem(self, value: Any) -> str | None:
        """What is wrong with a value, in words that follow the setting's name.

        >>> Setting("", kind=float, above=0, most=1).problem(2)
        'is 2; it must be above 0 and at most 1'
        """
        if value is None:
            return None
        if self.choices and value not in self.choices:
            *others, last = (word for word in self.choices if word[0].isalpha())
            return f"is {value!r}; it can be {', '.join(others)} or {last}"
        if isinstance(value, tuple | list):
            if self.rising and value and not isinstance(value[0], tuple | list):
                low, high = value[:2]
                if not 0 < low < high < math.inf:
                    return f"is {low:g} to {high:g}; it must rise from above 0. Give rising numbers"
            return next(filter(None, map(self.problem, value)), None)
        limits: dict[str, tuple[Any, Callable[[float], bool]]] = {
            "at least": (self.least, lambda limit: value >= limit),
            "above": (self.above, lambda limit: value > limit),
            "at most": (self.most, lambda limit: value <= limit),
            "below": (self.below, lambda limit: value < limit),
        }
        stated = [(words, *one) for words, one in limits.items() if one[0] is not None]
        if not stated or (math.isfinite(value) and all(holds(at) for _, at, holds in stated)):
            return None
        unit = " seconds" * (self.name.endswith("_s") and not self.name.endswith("_m_s"))
        allowed = " and ".join(f"{words} {at:g}" for words, at, _ in stated)
        if self.least is not None and self.most is not None:
            allowed = f"from {self.least:g} to {self.most:g}"
        return f"is {value:g}; it must be {allowed}{unit}"


class SettingError(InputError):
    """A setting's value cannot be used. The ``args`` are the field's name and the problem."""

    def __str__(self) -> str:
        return "{} {}.".format(*self.args)


class Settings:
    """The base of each method's settings. It checks every field, and lists them for ``help()``."""

    def __init_subclass__(cls) -> None:
        lines = [inspect.cleandoc(cls.__doc__ or ""), ""]
        hints = [inspect.get_annotations(base) for base in reversed(cls.__mro__)]
        for name, hint in (item for own in hints for item in own.items()):
            for one in getattr(hint, "__metadata__", ()):
                text = f"``{name}``" + "".join(f" ({f})" for f in one.flags[:1]) + f": {one.help}"
                lines += textwrap.wrap(text, 96, initial_indent="- ", subsequent_indent="  ")
        cls.__doc__ = "\n".join(lines)

    def __post_init__(self) -> None:
        for one in declared(type(self)):
            value = getattr(self, one.name)
            listed = isinstance(value, tuple | list) and tuple[Band, ...] in one.kinds
            if listed and any(isinstance(band, int | float) for band in value):
                raise SettingError(one.name, f"is {value}; give a list of bands, such as [(3, 15)]")
            if problem := one.problem(value):
                raise SettingError(one.name, problem)


def declared(settings: type) -> tuple[Setting, ...]:
    """The settings of a dataclass, each with the name, the type and the default of its field."""
    return tuple(
        replace(
            one,
            name=field.name,
            kind=kind,
            key=field.name if one.key == "" else one.key,
            default=_default(field),
        )
        for field in fields(settings)
        if get_origin(field.type) is Annotated
        for kind, one in [get_args(field.type)]
    )


def _default(field: Field[Any]) -> Any:
    if field.default is not MISSING:
        return field.default
    return NEEDED if field.default_factory is MISSING else None
