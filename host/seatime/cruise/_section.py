"""A table of the cruise file, whose keys are derived from the settings of its method."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationInfo,
    create_model,
    model_validator,
)

from seatime._settings import NEEDED, Setting, declared
from seatime.errors import InputError

M = TypeVar("M")
S = TypeVar("S", bound="Section")


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    found = Path(info.context or "", path)
    if not found.exists() and not set("*?[") & set(str(path)):
        raise ValueError(f"there is no {found}. Paths are relative to the cruise file")
    return found


_ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
Input = Annotated[Path, AfterValidator(_beside_the_file)]
Inputs = Annotated[tuple[Input, ...], _ONE_OR_MORE]
Names = Annotated[tuple[str, ...], _ONE_OR_MORE]


class Section(BaseModel):
    """A table of the file. Each key has a `Setting`: its own, or one that `with_keys` added."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
    methods: ClassVar[dict[type, list[Setting]]] = {}

    @classmethod
    def keys(cls) -> list[Setting]:
        """Each key that holds a value, with its type and its default (or `NEEDED`)."""
        return [
            replace(
                one,
                key=key,
                kind=one.kind or field.annotation,
                default=NEEDED if field.is_required() else field.default,
            )
            for key, field in cls.model_fields.items()
            for one in field.metadata
            if isinstance(one, Setting)
        ]

    def given(self, settings: type, *, read: bool = True) -> dict[str, Any]:
        """The fields of a method's ``settings`` that this table sets, with their files ``read``."""
        return {
            one.name: one.read(value) if one.read else value
            for one in self.methods[settings]
            if (value := getattr(self, one.key or "")) is not None
            and (one.key in self.model_fields_set or value != one.default)
            and (read or not one.read)
        }

    def settings(self, kind: type[M]) -> M:
        """A method's settings, as this table gives them."""
        return kind(**self.given(kind))

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        for settings in self.methods:
            try:
                settings(**self.given(settings, read=False))
            except InputError as error:
                raise ValueError(str(error)) from error
        return self


def with_keys(
    settings: type, *only: str, besides: Collection[str] = ()
) -> Callable[[type[S]], type[S]]:
    """Give a table a key for each of a method's settings. A key that it declares itself stays."""
    wanted = [
        one
        for one in declared(settings)
        if one.key and one.name not in besides and (not only or one.name in only)
    ]

    def add(section: type[S]) -> type[S]:
        keys: dict[str, Any] = {
            one.key or "": _key(one) for one in wanted if one.key not in section.model_fields
        }
        made = create_model(
            section.__name__, __base__=section, __module__=section.__module__, **keys
        )
        made.methods = section.methods | {settings: wanted}
        return made

    return add


def _key(one: Setting) -> tuple[Any, Any]:
    def checked(value: Any) -> Any:
        if problem := one.problem(value):
            raise ValueError(f"it {problem}")
        return value

    kind = reduce(or_, ({Path: Input, tuple[str, ...]: Names}.get(k, k) for k in one.kinds))
    return Annotated[kind | None, AfterValidator(checked), one], None if one.read else one.default
