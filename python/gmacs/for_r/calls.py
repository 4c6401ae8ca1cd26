"""One call from R: its arguments go in, and its value, its warnings or its error come out."""

from __future__ import annotations

import functools
import inspect
import io
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import gmacs
from gmacs import resources
from gmacs.errors import InputError, not_one_of
from gmacs.for_r.arguments import bound
from gmacs.for_r.keeping import class_of, revived
from gmacs.for_r.values import Described, described
from gmacs.model import Model
from gmacs.objective import Objective
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit

_NOT_CONVERGED = "NOT CONVERGED"


def call(owner: Any, name: str, positional: Sequence[Any], named: Mapping[str, Any]) -> Described:
    """Call a method of `owner`. The owner "gmacs" has the public functions, and "r" those of this module."""

    def run() -> Described:
        function = _member(owner, name)
        arguments, keywords = bound(function, positional, named)
        result = function(*arguments, **keywords)
        if isinstance(result, Objective):
            return {"value": {"kind": "python", "object": result}}
        # R has already given the warnings of what this started from.
        known = set(_remarks(arguments if isinstance(owner, str) else owner))
        notes = [note for note in _remarks(result) if note not in known or note.startswith(_NOT_CONVERGED)]
        return {"value": described(result, exact=name == "to_dict"), "warnings": notes}

    return _answer(run)


def get(owner: Any, name: str) -> Described:
    """An attribute. For a method, R makes a function that uses `call`."""

    def run() -> Described:
        value = _member(owner, name)
        if name == "posterior" and value is not None:
            # The order of axes that R's packages for MCMC take.
            value = value.posterior["parameters"].transpose("draw", "chain", "parameter")
            value = value.assign_coords(draw=value.draw + 1, chain=value.chain + 1)
        return {"value": {"kind": "method"} if inspect.ismethod(value) else described(value)}

    return _answer(run)


def revive(stored: bytearray) -> Described:
    return _answer(lambda: {"value": {"kind": "python", "object": revived(bytes(stored))}})


def _answer(run: Callable[[], Described]) -> Described:
    with warnings.catch_warnings(record=True) as caught:
        try:
            answer = run()
        except (InputError, OSError) as error:
            answer = {"error": str(error)}
        except MemoryError:
            answer = {"error": "there is not enough memory for this model"}
        finally:
            sys.stdout.flush()
    notes = [*answer.get("warnings", []), *(str(each.message) for each in caught)]
    return answer | {"warnings": list(dict.fromkeys(notes))}


def _member(owner: Any, name: str) -> Any:
    if isinstance(owner, str):
        if owner == "r":
            return _FOR_R[name]
        if name.partition(".")[0] not in gmacs.__all__:
            raise InputError(not_one_of(name, gmacs.__all__, "function"))
        return functools.reduce(getattr, name.split("."), gmacs)
    if name.startswith("_") or name not in dir(owner):
        raise InputError(not_one_of(name, members(owner), f"part of this {class_of(owner) or 'objective'}"))
    return getattr(owner, name)


def _remarks(value: Any) -> Iterator[str]:
    """The warnings of every model, fit and analysis in a value."""
    if isinstance(value, Model):
        yield from value.warnings
    elif isinstance(value, Fit | Analysis):
        notes = value.summary["warnings"]
        if not value.converged and not any(note.startswith(_NOT_CONVERGED) for note in notes):
            yield _NOT_CONVERGED
        yield from notes
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _remarks(each)


def members(owner: object) -> list[str]:
    return [name for name in dir(owner) if not name.startswith("_")]


def example(name: str) -> str:
    known = resources.examples()
    if name not in known:
        raise InputError(not_one_of(name, known, "example"))
    return str(known[name])


def estimates(fit: Fit) -> dict[str, Any]:
    """Fixed and random effects on their estimation scales, in the order of the covariance."""
    return {"names": fit._record.names, "values": fit._record.x}


def picture(name: str, positional: list[Any], named: dict[str, Any], dpi: float, file: str | None) -> dict[str, Any]:
    """One of `gmacs.figures`, as rows of pixels for R to draw; or written to a file, whose ending gives its format."""
    from pathlib import Path

    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from gmacs import figures
    from gmacs.writing import write_files

    if name not in figures.__all__:
        raise InputError(not_one_of(name, figures.__all__, "figure"))
    arguments, keywords = bound(getattr(figures, name), positional, named)
    figure = getattr(figures, name)(*arguments, **keywords)
    canvas = FigureCanvasAgg(figure)
    if file is not None:
        path, buffer, formats = Path(file), io.BytesIO(), canvas.get_supported_filetypes()
        if (ending := path.suffix[1:].lower()) not in formats:
            raise InputError(f"{file}: {not_one_of(ending, formats, 'format')}")
        figure.savefig(buffer, format=ending, dpi=dpi)
        write_files(path.parent, {path.name: buffer.getvalue()})
        return {}
    figure.set_dpi(dpi)
    pixels, (width, height) = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    return {"pixels": np.frombuffer(pixels, np.int32), "width": width, "height": height}


_FOR_R: dict[str, Callable[..., Any]] = {
    "describe": lambda owner: repr(owner)[1:-1],
    "public_names": lambda: gmacs.__all__,
    **{each.__name__: each for each in (members, example, estimates, picture)},
}
