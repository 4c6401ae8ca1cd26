"""What turns parameters into rates at size."""

from __future__ import annotations

from typing import NamedTuple

# Stands for "no such entry" wherever an index is optional.
NONE = -1

Indices = tuple[int, ...]
Data = tuple[float, ...]


class FormulaStep(NamedTuple):
    operation: str
    operands: Indices = ()
    constant: float = 0


FormulaSteps = tuple[FormulaStep, ...]


class Value(NamedTuple):
    kind: str
    inputs: Indices = ()
    weights: Data = ()
    constant: float = 0
    formula: FormulaSteps = ()


class Argument(NamedTuple):
    """A named value. A list, such as a spline's knots, repeats its name."""

    name: str
    value: int


Arguments = tuple[Argument, ...]


def named(**values: int) -> Arguments:
    return tuple(Argument(name, value) for name, value in values.items())


class Curve(NamedTuple):
    kind: str
    arguments: Arguments = ()
    values: Indices = ()
    parts: Indices = ()
    data: Data = ()
    sizes: Data = ()
    elapsed: Data = ()
    bins: str = ""
    size_class: int = 0
    formula: FormulaSteps = ()


class Transition(NamedTuple):
    kind: str
    matrix: Data = ()
    increment: int = NONE
    dispersion: int = NONE
    dispersion_is_scale: bool = False
    of_increment: bool = True
    truncated: bool = False
    arguments: Arguments = ()
    classes: int = 0
    shrinks: bool = False
    by_density: bool = False
    upper_tail_kept: bool = False
    most_classes: int = NONE
    beyond_truncated: bool = False
