"""A function's keyword parameters as checked settings."""

import inspect
import types
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, create_model
from pydantic.fields import FieldInfo

from metaseq.basics.settings import Settings

NAMES_A_FILE = object()
"""In `Annotated`: text given for this option is a path. The type `Path` says the same."""
REPEATS = object()
"""In `Annotated`: an option whose flag may be repeated. It then gets a `Repeated`."""
NOT_IN_FILES = object()
"""In `Annotated`: a generator's setting that the problem's files have no place for, and so gets no flag."""


class Repeated(list[str]):
    """The texts of a flag that was given several times."""


class _Keywords(Settings):
    model_config = ConfigDict(
        arbitrary_types_allowed=True, coerce_numbers_to_str=True, allow_inf_nan=True, protected_namespaces=()
    )


class _AnyKeywords(_Keywords):
    model_config = ConfigDict(extra="allow")


def settings_of(function: Callable[..., Any] | None) -> type[Settings]:
    """The parameters after the first. One without an annotation has the type of its default, or takes any value."""
    parameters = list(inspect.signature(function).parameters.values())[1:] if function else []
    fields: dict[str, Any] = {}
    for index, parameter in enumerate(parameters):
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            kind = _type_of(parameter, getattr(inspect.unwrap(function), "__globals__", {}))  # type: ignore[arg-type]
            text = next((part for part in getattr(kind, "__metadata__", ()) if isinstance(part, str)), None)
            default = ... if parameter.default is parameter.empty else parameter.default
            # Under an alias, a name such as "copy" or "schema" cannot clash with pydantic's own.
            fields[f"option_{index}"] = kind, Field(default, alias=parameter.name, description=text)
    takes_any = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters)
    return create_model("Options", __base__=_AnyKeywords if takes_any else _Keywords, **fields)


def _type_of(parameter: inspect.Parameter, namespace: dict[str, Any]) -> Any:
    if parameter.annotation is not parameter.empty:
        try:
            holder = types.SimpleNamespace(__annotations__={"value": parameter.annotation})
            kind = typing.get_type_hints(holder, namespace, include_extras=True)["value"]
        except NameError:  # It is imported only for the type checker.
            return Any
        return kind | None if parameter.default is None else kind
    if isinstance(parameter.default, Path):
        return Path
    return type(parameter.default) if type(parameter.default) in (bool, float, str) else Any


def given_values(settings: Settings) -> dict[str, Any]:
    """The checked values of those that were given, as keyword arguments."""
    given = {name: field for name, field in type(settings).model_fields.items() if name in settings.model_fields_set}
    return {field.alias or name: getattr(settings, name) for name, field in given.items()} | (
        settings.model_extra or {}
    )


def kinds_in(annotation: Any) -> set[Any]:
    """The types that an annotation allows, less None. `list[int]` counts as `list`."""
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return kinds_in(parts[0])
    if origin in (typing.Union, types.UnionType):
        return {kind for part in parts for kind in kinds_in(part)} - {type(None)}
    return set(map(type, parts)) if origin is Literal else {origin or annotation}


def names_a_file(field: FieldInfo) -> bool:
    return NAMES_A_FILE in field.metadata or Path in kinds_in(field.annotation)
