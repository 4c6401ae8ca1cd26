"""A parsed formula: the names that it reads, its record for the core, and its value at plain numbers."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gmacs.core.formula import evaluate_steps
from gmacs.core.inputs import Array
from gmacs.core.records.schedules import FormulaSteps
from gmacs.errors import not_one_of
from gmacs.formulas.expressions import Call, Expression, FormulaError, Name, walk
from gmacs.formulas.library import REDUCTIONS
from gmacs.formulas.parser import tree_of
from gmacs.formulas.steps import steps_of


class Formula:
    """`names` are those that it reads, in the order in which they first appear."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tree = tree_of(text)
        self._first: dict[str, int] = {}
        for node in sorted((node for node in walk(self.tree) if isinstance(node, Name)), key=lambda node: node.at):
            self._first.setdefault(node.name, node.at)
        self.names = tuple(self._first)
        self._steps: dict[tuple[str, ...], FormulaSteps] = {}

    def error(self, name: str, reason: str) -> FormulaError:
        """A fault at the first use of a name."""
        return FormulaError(self.text, self._first[name], reason)

    def require_known(self, known: Collection[str]) -> None:
        for name in self.names:
            if name not in known:
                raise self.error(name, not_one_of(name, known, "name"))

    def require_one_number(self, lists: Collection[str]) -> None:
        """Each name in `lists` must be inside a sum, and each sum must be of a list. Nothing is summed unasked."""
        if unsummed := self._unsummed(self.tree, lists):
            reason = (
                f"{unsummed.name} is a list, and the result must be one number: put it inside sum(...) or mean(...)"
            )
            raise FormulaError(self.text, unsummed.at, reason)

    def _unsummed(self, node: Expression, lists: Collection[str]) -> Name | None:
        if not isinstance(node, Call):
            return node if isinstance(node, Name) and node.name in lists else None
        found = [self._unsummed(each, lists) for each in node.arguments]
        if node.function not in REDUCTIONS:
            return next(filter(None, found), None)
        if not all(found):
            raise FormulaError(self.text, node.at, f"{node.function} needs a list, and is given one number")
        return None

    def summed_together(self, lists: Collection[str]) -> list[list[str]]:
        """For each sum or mean, the names among `lists` that it combines element by element."""

        def within(node: Expression) -> list[str]:
            if not isinstance(node, Call):
                return [node.name] if isinstance(node, Name) and node.name in lists else []
            return [] if node.function in REDUCTIONS else [name for each in node.arguments for name in within(each)]

        sums = (node for node in walk(self.tree) if isinstance(node, Call) and node.function in REDUCTIONS)
        return [[name for each in node.arguments for name in within(each)] for node in sums]

    def steps(self, inputs: Sequence[str] | None = None) -> FormulaSteps:
        """The core's record. It takes one input for each of `inputs`, used or not; by default, for each of `names`."""
        order = self.names if inputs is None else tuple(inputs)
        if order not in self._steps:
            self.require_known(order)
            self._steps[order] = steps_of(self.tree, order)
        return self._steps[order]

    def evaluate(self, values: Mapping[str, ArrayLike]) -> Array:
        """By the core's own code. Each value is a number or a list, and the result is a list of one or more."""
        self.require_known(values)
        return evaluate_steps(self.steps(), [np.ravel(values[name]) for name in self.names])


@lru_cache(maxsize=1024)
def parse(text: str, *, sums: bool = False) -> Formula:
    """`sum(...)` is allowed only with `sums`: where the caller gives lists whose sum has a meaning."""
    formula = Formula(text)
    for node in walk(formula.tree):
        if isinstance(node, Call) and node.function in REDUCTIONS and not sums:
            raise FormulaError(text, node.at, "there is no list to sum here")
    return formula
