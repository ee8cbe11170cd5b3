"""The base of every validated group of settings."""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator
from pydantic.fields import FieldInfo

from brwfit.common.errors import InputError, suggestion


class Settings(BaseModel):
    """A group of settings that cannot be changed, and that refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_truth_as_number(cls, value: Any, info: Any) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name].annotation in (int, float):
            raise ValueError("input should be a number")
        return value

    @field_validator("*", mode="before")
    @classmethod
    def _choose_in_any_case(cls, value: Any, info: Any) -> Any:
        if not isinstance(value, str | list | tuple):
            return value
        choices = _choices(cls.model_fields[info.field_name].annotation)
        if isinstance(value, list | tuple) and choices:
            return [_chosen(item, choices) for item in value]
        return _chosen(value, choices)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Validate settings. A missing key takes its default, and an unknown key is an error.

        Parameters
        ----------
        values : dict
            The settings, with a dict for each group.
        """
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(cls._explain(error.errors()[0])) from None

    def to_dict(self) -> dict[str, Any]:
        """Return the nested plain values that `from_dict` reads back."""
        return self.model_dump(mode="json", exclude_none=True)

    @classmethod
    def leaves(cls) -> Iterator[tuple[str, FieldInfo]]:
        """Yield the dotted name and the field of every single setting, including those of nested groups."""
        for name, field in cls.model_fields.items():
            if isinstance(field.annotation, type) and issubclass(field.annotation, Settings):
                yield from ((f"{name}.{inner}", leaf) for inner, leaf in field.annotation.leaves())
            else:
                yield name, field

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        """Turn one of pydantic's errors into a line for the user."""
        name = ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            known = dict.fromkeys([*(leaf for leaf, _ in cls.leaves()), *cls.model_fields])
            return f"unknown key '{name}'; {suggestion(name, known)}"
        if problem["type"] == "missing":
            return f"'{name}' is missing; add it"
        reason = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "model_type":
            reason = "input should be a table of keys and values"
        reason = reason[0].lower() + reason[1:]
        return f"{name} = {problem['input']!r:.60} is not valid: {reason}" if name else reason


def _choices(annotation: Any) -> list[str]:
    """List the words that a type allows, such as those of `Literal["light", "dark"] | None`."""
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _chosen(value: Any, choices: list[str]) -> Any:
    """Return the choice that `value` spells in another case or with padding, or else the value itself."""
    if not isinstance(value, str) or value in choices:
        return value
    word = unicodedata.normalize("NFKC", value).strip().casefold()
    return next((choice for choice in choices if choice.casefold() == word), value)


def flatten(nested: Mapping[str, Any]) -> dict[str, Any]:
    """Turn nested tables into dotted keys, so that {"a": {"b": 1}} becomes {"a.b": 1}."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        if isinstance(value, Mapping):
            flat.update({f"{key}.{inner}": leaf for inner, leaf in flatten(value).items()})
        else:
            flat[key] = value
    return flat


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted keys into nested tables, as the inverse of `flatten`. Of two keys that collide, the later wins."""
    nested: dict[str, Any] = {}
    for name, value in flat.items():
        *groups, leaf = name.split(".")
        table = nested
        for group in groups:
            if not isinstance(table.get(group), dict):
                table[group] = {}
            table = table[group]
        table[leaf] = value
    return nested
