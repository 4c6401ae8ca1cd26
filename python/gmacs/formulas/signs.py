"""The mistakes of sign and logarithm that would make a negative log-likelihood silently wrong."""

from __future__ import annotations

from collections.abc import Iterator

from gmacs.formulas.expressions import Call, Expression, FormulaError, walk
from gmacs.formulas.formula import Formula
from gmacs.formulas.library import DENSITIES


def check_signs(formula: Formula) -> None:
    """Refuse a log density that is added, and a density whose logarithm is never taken."""
    terms = list(_terms(formula.tree, 1))
    subtracts = any(sign <= 0 and _holds_density(term) for term, sign in terms)
    for term, sign in terms:
        if term.function == "exp" and _is_density(term.arguments[0]):
            reason = "nll is a negative log density, but this is a density: write log = TRUE, or take its log"
            raise FormulaError(formula.text, term.at, reason)
        # log(density) may be added beside one that is subtracted, for a ratio of densities.
        if sign > 0 and (_is_density(term) or (term.function == "log" and _holds_density(term) and not subtracts)):
            raise FormulaError(formula.text, term.at, "nll is a negative log density: put a minus before this")


def _is_density(node: Expression) -> bool:
    return isinstance(node, Call) and node.function in DENSITIES


def _holds_density(node: Expression) -> bool:
    return any(map(_is_density, walk(node)))


def _terms(node: Expression, sign: int) -> Iterator[tuple[Call, int]]:
    """The functions that an expression adds (1) or subtracts (-1), with any weights. 0 is for a sign not known."""
    if not isinstance(node, Call):
        return
    match node.function, node.arguments:
        case "negate", (inner,):
            yield from _terms(inner, -sign)
        case "+" | "-", (left, right):
            yield from _terms(left, sign)
            yield from _terms(right, sign if node.function == "+" else -sign)
        case "*" | "/", (left, right):
            yield from _terms(left, sign * _sign(right))
            if node.function == "*":
                yield from _terms(right, sign * _sign(left))
        case ("sum" | "mean", branches) | ("where", (_, *branches)):
            for branch in branches:
                yield from _terms(branch, sign)
        case _:
            yield node, sign


def _sign(weight: Expression) -> int:
    """Of a factor that weights a density. A name is taken to be positive."""
    if not isinstance(weight, Call):
        return 1
    if weight.function == "negate":
        return -_sign(weight.arguments[0])
    if weight.function in ("*", "/"):
        return _sign(weight.arguments[0]) * _sign(weight.arguments[1])
    if weight.function == "+":
        left, right = map(_sign, weight.arguments)
        return left if left == right else 0
    return int(weight.function in ("exp", "sqrt", "abs", "logistic", "<", "<=", ">", ">=", "==", "!=", "and", "or"))
