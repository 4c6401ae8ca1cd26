"""R's values as the arguments that gmacs expects.

R writes 2 as a double, and has no difference between a value and a list of one. What is meant follows from the
annotation of the argument, or from the key of the model file.
"""

from __future__ import annotations

import inspect
import re
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from gmacs.errors import InputError, not_one_of
from gmacs.spec.base import Node

_LISTS = {"Sequence", "Iterable", "Collection", "list", "tuple"}
_TABLES = {"Mapping", "dict"}
# Under a parameter's name in these, a named vector goes by its names, which are years or full names.
_BY_ELEMENT = ("parameters", "map")


class NamedVector(dict[str, Any]):
    """An atomic vector with names, as opposed to a named list."""


def named_vector(names: Sequence[str], values: Sequence[Any]) -> NamedVector:
    return NamedVector(zip(names, values, strict=True))


def data_frame(names: Sequence[str], columns: Sequence[Sequence[Any]]) -> Any:
    """R's missing values arrive as None. A column of whole numbers stays whole beside them."""
    import pandas as pd

    def column(values: Sequence[Any]) -> Any:
        whole = [_whole(each) for each in values]
        if any(isinstance(each, float) for each in whole):
            return pd.Series(values, dtype=float)
        return pd.Series(whole, dtype=object if None in whole else None)

    return pd.DataFrame(dict(enumerate(map(column, columns)))).set_axis(list(names), axis=1)


def bound(
    function: Callable[..., Any], positional: Sequence[Any], named: Mapping[str, Any]
) -> tuple[list[Any], dict[str, Any]]:
    """The arguments to call `function` with."""
    signature = inspect.signature(function)
    parameters = signature.parameters
    rest = next((each for each in parameters.values() if each.kind is each.VAR_KEYWORD), None)
    known = [name for name, each in parameters.items() if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    further = _further_keywords(function, rest) if rest else []
    for name in named:
        if further is not None and name not in (*known, *further):
            raise InputError(not_one_of(name, (*known, *further), "argument"))
    try:
        given = signature.bind(*positional, **named)
    except TypeError as error:
        raise InputError(str(error)) from None
    given.apply_defaults()
    if isinstance(fits := given.arguments.get("fits"), dict) and given.arguments.get("labels", ()) is None:
        given.arguments["labels"] = list(fits)
    for name, value in given.arguments.items():
        parameter = parameters[name]
        if parameter.kind is parameter.VAR_KEYWORD:
            given.arguments[name] = {key: _argument(key, each, "") for key, each in value.items() if each is not None}
        elif parameter.kind is parameter.VAR_POSITIONAL:
            given.arguments[name] = tuple(_argument(name, each, "") for each in value)
        elif value is None and parameter.default not in (None, parameter.empty):
            if parameter.default != ():
                raise InputError(f"{name}: expected a value, found NULL or NA")
            given.arguments[name] = ()  # as R's random = NULL asks for none
        elif value is not parameter.default:
            given.arguments[name] = _argument(name, value, str(parameter.annotation))
    return list(given.args), given.kwargs


def _further_keywords(function: Callable[..., Any], rest: inspect.Parameter) -> list[str] | None:
    """The keys of the TypedDict that `**rest` unpacks; None if it takes any."""
    found = re.fullmatch(r"Unpack\[(\w+)\]", str(rest.annotation))
    keys = getattr(function, "__globals__", {}).get(found[1]) if found else None
    return list(keys.__annotations__) if keys else None


def _argument(name: str, value: Any, annotation: str) -> Any:
    if name in _BY_ELEMENT and isinstance(value, dict):
        # A map tells a label from a value by whether it is an integer, so its doubles stay as they are.
        return {
            key: _series(each) if isinstance(each, NamedVector) else each if name == "map" else _setting(each, key)
            for key, each in value.items()
        }
    kinds = _alternatives(annotation)
    if kinds & _LISTS and value is not None:
        if isinstance(value, dict) and not kinds & _TABLES:
            value = list(value.values())
        elif kinds <= _LISTS | _TABLES and not isinstance(value, list | dict):
            value = [value]
    elif isinstance(value, NamedVector) and len(value) == 1 and kinds and kinds <= {"int", "float", "str", "bool"}:
        (value,) = value.values()
    elif isinstance(value, list) and not value and (kinds & _TABLES or name == "map"):
        value = {}
    return _setting(value, "") if name in ("changes", "document") else _with_whole_numbers(value)


def _alternatives(annotation: str) -> set[str]:
    """The outermost names of a union, None apart."""
    while (shorter := re.sub(r"\[[^][]*\]", "", annotation)) != annotation:
        annotation = shorter
    return {each.strip() for each in annotation.split("|")} - {"None", ""}


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53 else value


def _with_whole_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_whole_numbers(each) for key, each in value.items()}
    return [_with_whole_numbers(each) for each in value] if isinstance(value, list) else _whole(value)


def _series(vector: NamedVector) -> Any:
    import pandas as pd

    return pd.Series(list(vector.values()), list(vector), dtype=object)


def _setting(value: Any, path: str) -> Any:
    """A part of a model, which is at the dotted name `path`."""
    if isinstance(value, NamedVector) and len(value) == 1 and path.removesuffix(".start") in value:
        (value,) = value.values()  # such as coef(fit)["growth.sd.value"], given to that parameter
    if isinstance(value, dict):
        return {key: _setting(each, f"{path}.{key}" if path else key) for key, each in value.items()}
    if isinstance(value, list):
        return [_setting(each, f"{path}[]") if isinstance(each, dict | list) else _whole(each) for each in value]
    parent, key = ["", *path.split(".")][-2:]
    return [_whole(value)] if isinstance(value, str | int | float) and _takes_only_lists(parent, key) else _whole(value)


@cache
def _takes_only_lists(parent: str, key: str) -> bool:
    """Where several parts of a model have this key, it is that of the part named `parent`, or else they must agree."""
    owners = [node for node in _kinds_of(Node) if key in node.model_fields]
    owners = [node for node in owners if node.__name__.lower() == parent] or owners
    fields = [node.model_fields[key] for node in owners]
    return bool(fields) and all(
        typing.get_origin(field.annotation) is tuple and not any(hasattr(each, "func") for each in field.metadata)
        for field in fields
    )


def _kinds_of(node: type[Node]) -> Iterator[type[Node]]:
    for kind in node.__subclasses__():
        yield kind
        yield from _kinds_of(kind)
