"""Which names of a formula can be zero, judged by its form and not by the values of its parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from gmacs.core.formula import evaluate_steps
from gmacs.formulas.expressions import Call, Expression, Name, walk
from gmacs.formulas.steps import steps_of

# Those that are not finite, or are zero, whenever their first argument is zero.
_OF_POSITIVES = ("log", "log10", "logit", "lgamma", "dlnorm", "dgamma", "dbeta", "dweibull")


def may_be_zero(tree: Expression, names: Iterable[str], *, result_too: bool) -> list[str]:
    """Each in turn, unless that would leave the formula not finite or, without `result_too`, zero."""
    zeros: list[str] = []
    for name in names:
        trial = [*zeros, name]
        if not _is_singular(tree, trial) and (result_too or not _vanishes(tree, trial)):
            zeros = trial
    return zeros


def _value(node: Expression, zeros: Sequence[str]) -> float | None:
    """None if it depends on any other name."""
    if any(isinstance(each, Name) and each.name not in zeros for each in walk(node)):
        return None
    return float(evaluate_steps(steps_of(node, zeros), [[0.0]] * len(zeros))[0])


def _acting(node: Call, zeros: Sequence[str]) -> Sequence[Expression]:
    """Its arguments; of a choice that the zeros settle, the branch that is taken."""
    if node.function == "where" and (condition := _value(node.arguments[0], zeros)) is not None:
        return [node.arguments[1 if condition else 2]]
    return node.arguments


def _vanishes(node: Expression, zeros: Sequence[str]) -> bool:
    value = _value(node, zeros)
    if value is not None or not isinstance(node, Call):
        return value == 0
    each = [_vanishes(argument, zeros) for argument in _acting(node, zeros)]
    if node.function in ("/", "^", "sqrt", "abs", "expm1", "log1p", "sin", "tanh"):
        return each[0]
    return any(each) if node.function == "*" else node.function in ("+", "-", "negate", "where") and all(each)


def _is_singular(node: Expression, zeros: Sequence[str]) -> bool:
    if (value := _value(node, zeros)) is not None:
        return not math.isfinite(value)
    if not isinstance(node, Call):
        return False
    first, last = node.arguments[0], node.arguments[-1]
    # An exponent that is a parameter could be below zero.
    needs_positive = node.function in _OF_POSITIVES or (node.function == "^" and (_value(last, zeros) or 0) <= 0)
    return (
        (needs_positive and _vanishes(first, zeros))
        or (node.function == "/" and _vanishes(last, zeros))
        or any(_is_singular(argument, zeros) for argument in _acting(node, zeros))
    )
