"""Results as descriptions that R builds its own values from. Each is a dictionary, whose `kind` says what to build."""

from __future__ import annotations

import dataclasses
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Any

import numpy as np

from gmacs.for_r.keeping import class_of, kept

Described = dict[str, Any]
_LARGEST_INTEGER = 2**31 - 1


def described(value: Any, *, exact: bool = False) -> Described:
    """With `exact`, a list of one is marked as a list, so that it comes back from R as one."""
    if value is None:
        return {"kind": "null"}
    if name := class_of(value):
        return {"kind": "object", "class": name, "object": value, "kept": bytearray(kept(value))}
    if _is_scalar(value):
        return vector([value])
    if isinstance(value, np.ndarray):
        return _array(value, [])
    if _is(value, "pandas", "Series"):
        value = value.to_frame("value" if value.name is None else value.name)
    if _is(value, "pandas", "DataFrame"):
        return _frame(value)
    if _is(value, "xarray", "DataArray"):
        return _array(value.to_numpy(), [(name, value[name].to_numpy().tolist()) for name in value.dims])
    if hasattr(value, "_asdict"):
        value = value._asdict()
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        names, entries = [str(key) for key in value], list(value.values())
        if names and all(name.isdigit() for name in names) and _are_alike(entries):
            return vector(entries) | {"names": names}  # by year
        return {"kind": "list", "names": names, "entries": [described(each, exact=exact) for each in entries]}
    if isinstance(value, list | tuple | range):
        if _are_alike(value):
            return vector(value) | {"as_is": exact and len(value) == 1}
        return {"kind": "list", "entries": [described(each, exact=exact) for each in value]}
    return {"kind": "python", "object": value}


def vector(values: Sequence[Any], *, years: bool = False) -> Described:
    """Numbers go as bytes, which R reads at once and exactly. Values of mixed types become text."""
    if years:
        values = [int(each) if isinstance(each, str) and each.isdecimal() else each for each in values]
    present = [each for each in values if not _is_missing(each)]
    if not len(values) or not all(isinstance(each, Real | np.bool_) for each in present):
        texts = ["" if _is_missing(each) else _text(each) for each in values]
        return {"kind": "text", "values": texts, "missing": bytearray(map(_is_missing, values))}
    numbers = np.array([math.nan if _is_missing(each) else each for each in values], dtype=float)
    if present and all(isinstance(each, bool | np.bool_) for each in present):
        return _numbers(numbers, "logical")
    whole = all(isinstance(each, Integral) or (years and float(each).is_integer()) for each in present)
    small = not (np.abs(numbers) > _LARGEST_INTEGER).any()
    return _numbers(numbers, "integer" if whole and small and (present or years) else "double")


def _numbers(numbers: Any, mode: str) -> Described:
    return {"kind": "numbers", "mode": mode, "bytes": bytearray(np.asarray(numbers, "<f8").tobytes(order="F"))}


def _array(array: Any, axes: Iterable[tuple[Any, Iterable[Any]]]) -> Described:
    mode = {"f": "double", "i": "integer", "b": "logical"}.get(array.dtype.kind)
    flat = _numbers(array, mode) if mode else vector(array.ravel(order="F").tolist())
    labels = {str(name): [_text(each) for each in own] for name, own in axes}
    return flat | {"dim": list(array.shape), "dimnames": described(labels)} if array.ndim > 1 else flat


def _frame(frame: Any) -> Described:
    """Labels of rows become columns. A square table with the same labels on both sides is a matrix."""
    if len(frame) and frame.index.dtype.kind != "i" and frame.index.equals(frame.columns):
        return _array(frame.to_numpy(float), []) | {"dimnames": described([list(frame.index)] * 2)}
    if any(frame.index.names) or frame.index.dtype.kind != "i":
        frame = frame.rename_axis([name or "name" for name in frame.index.names]).reset_index(allow_duplicates=True)
    names = ["_".join(filter(None, map(_text, each))) if isinstance(each, tuple) else _text(each) for each in frame]
    columns = [
        vector(frame.iloc[:, k].tolist(), years=name == "year" or name.endswith("_year"))
        if len(frame) or frame.dtypes.iloc[k].kind != "f"
        else _numbers([], "double")
        for k, name in enumerate(names)
    ]
    return {"kind": "frame", "names": names, "entries": columns}


def _is(value: Any, module: str, name: str) -> bool:
    """Without importing the module: if it has not been imported, nothing is of its classes."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ == "NAType" or (isinstance(value, float) and math.isnan(value))


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str | Real | np.bool_ | PathLike)


def _are_alike(values: Sequence[Any]) -> bool:
    """Whether one R vector can hold them as they are."""
    kinds = {(isinstance(each, Real), isinstance(each, bool)) for each in values if each is not None}
    return all(map(_is_scalar, values)) and len(kinds) <= 1


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(fspath(value) if isinstance(value, PathLike) else value)
