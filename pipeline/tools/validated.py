"""The base of every validated value: frozen, strict about names, and brief about faults."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
)

from pipeline.tools.errors import InputError
from pipeline.tools.hints import advice_on_unknown, as_written, models_in

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


def _as_utc(time: datetime) -> datetime:
    return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Positive = Annotated[Number, Field(gt=0)]
Utc = Annotated[datetime, AfterValidator(_as_utc)]


def file_or(items: Any = None) -> PlainValidator:
    """Accepts a path, a DataFrame (which is copied), or a list of the given type."""

    def validate(value: Any) -> Any:
        if isinstance(value, str | PathLike):
            return Path(value).expanduser()
        if hasattr(value, "columns"):
            return value.copy()
        if items and isinstance(value, list | tuple) and value:
            return TypeAdapter(items).validate_python(value)
        if value is not None:
            raise ValueError("give the path of a file" + (", or a list that is not empty" if items else ""))
        return None

    return PlainValidator(validate)


class SettingError(InputError):
    """A bad value, with the dotted name of its key so that a reader can find the line."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


_UNION_MEMBER = re.compile(r"function-|constrained-|literal\[")  # how pydantic names one side of `A | B`


class _Briefly(ModelMetaclass):
    """Turns pydantic's report into one line. It wraps only the outermost model, which knows the whole key."""

    def __call__(cls, *args: Any, **values: Any) -> Any:
        try:
            return super().__call__(*args, **values)
        except ValidationError as error:
            raise _explain(cls, error.errors()[0]) from None


class Validated(BaseModel, metaclass=_Briefly):
    """A frozen set of named values. A bad one raises a `SettingError` of one line."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some values changed.

        Args:
            **changes: The new values, by name. They are validated like the first ones.

        Returns:
            The copy.
        """
        return type(self)(**given_values(self) | changes)


def given_values(model: BaseModel) -> dict[str, Any]:
    """A model's values, less those that were left to their defaults. Some settings tell the two apart."""
    return {name: value for name, value in model if name in model.model_fields_set}


def keys_of(annotation: Any) -> list[str]:
    """Every key of a model and of the models inside it."""
    keys = []
    for model in models_in(annotation):
        for name, field in model.model_fields.items():
            keys += [as_written(name), *(f"{as_written(name)}.{key}" for key in keys_of(field.annotation))]
    return keys


def _explain(model: Any, fault: Mapping[str, Any]) -> SettingError:
    """One of pydantic's faults in our words."""
    parts = [part for part in fault["loc"] if not _UNION_MEMBER.match(str(part))]
    key = as_written(".".join(part for part in parts if isinstance(part, str)))
    place = ".".join(map(str, parts))  # the key, with the positions in any lists
    if fault["type"] == "extra_forbidden":
        return SettingError(f"unknown setting {key!r}; {advice_on_unknown(model, parts)}", place)
    if fault["type"] == "missing" and isinstance(parts[-1], str):
        return SettingError(f"{key} is missing; add it", place)
    if fault["type"] == "model_type" and len(parts) > 2 and parts[-2] in ("stations", "satellites"):
        table = ".".join(map(str, parts[:-1]))
        return SettingError(f"{key} needs a name and a key; write {table}.NAME.KEY", place)
    if fault["type"] in ("model_type", "dict_type") and key:
        return SettingError(f"{key} = {fault['input']!r:.60}: give a table; docs/scenarios.md lists its keys", place)

    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if not key:
        return SettingError(reason)
    shown = "" if isinstance(fault["input"], Mapping) else f" = {fault['input']!r:.60}"
    return SettingError(f"{key}{shown}: {reason}", place)
