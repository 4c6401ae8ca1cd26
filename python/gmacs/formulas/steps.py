"""From a formula's tree to the flat list of steps that the core evaluates.

The tape is recorded once, so both branches of a `where` are always computed. A branch reads each name through a
"shield", which gives a constant whenever the branch is not taken; its NaNs and infinities then reach no derivative.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from gmacs.core.records.schedules import FormulaStep, FormulaSteps
from gmacs.formulas.expressions import Call, Expression, Name, Number
from gmacs.formulas.library import FUNCTIONS, REDUCTIONS
from gmacs.formulas.parser import tree_of

_OPERATIONS = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "power", "max": "maximum"}
# A negative sd, scale or rate would turn these round unseen, so it gives not a number, as in R. The other densities
# take its logarithm, which does that already.
_THIRD_IS_A_SCALE = ("pnorm", "plogis", "pgamma", "dweibull")
# The step that holds a name's value.
Lookup = Callable[[str], int]


def steps_of(tree: Expression, inputs: Sequence[str]) -> FormulaSteps:
    writer = _Writer()
    positions = {name: position for position, name in enumerate(inputs)}
    last = writer.write(tree, lambda name: writer.add("input", positions[name]), None)
    return tuple(writer.steps)[: last + 1]


@cache
def _body(function: str) -> Expression:
    return tree_of(FUNCTIONS[function].body)


class _Writer:
    def __init__(self) -> None:
        # Each distinct step once, with its position.
        self.steps: dict[FormulaStep, int] = {}

    def add(self, operation: str, *operands: int) -> int:
        return self.steps.setdefault(FormulaStep(operation, operands), len(self.steps))

    def number(self, value: float) -> int:
        return self.steps.setdefault(FormulaStep("constant", constant=float(value)), len(self.steps))

    def write(self, node: Expression, lookup: Lookup, taken: int | None) -> int:
        """`taken` is the step that says whether this branch is taken; outside all branches it is None."""
        if isinstance(node, Number):
            return self.number(node.value)
        if isinstance(node, Name):
            return self._shielded(lookup(node.name), taken)
        if node.function in ("where", "and", "or"):
            return self._choice(node, lookup, taken)
        if node.function in REDUCTIONS:
            # A sum is of every element, even in a branch that only some of them take.
            anywhere = None if taken is None else self.add("less", self.number(0), self.add("sum", taken))
            lists = [self.write(each, lookup, anywhere) for each in node.arguments]
            return self._shielded(self._apply(node.function, lists), taken)
        return self._apply(node.function, [self.write(each, lookup, taken) for each in node.arguments])

    def _shielded(self, step: int, taken: int | None) -> int:
        return step if taken is None else self.add("shield", taken, step)

    def _not(self, truth: int) -> int:
        return self.add("subtract", self.number(1), truth)

    def _choice(self, node: Call, lookup: Lookup, taken: int | None) -> int:
        """The right side of `and` and `or` counts only if the left leaves the answer open."""
        test, *branches = node.arguments
        condition = self.write(test, lookup, taken)

        def branch(expression: Expression, truth: int) -> int:
            within = truth if taken is None else self.add("select", taken, truth, self.number(0))
            return self.write(expression, lookup, within)

        yes = self.number(1) if node.function == "or" else branch(branches[0], condition)
        no = self.number(0) if node.function == "and" else branch(branches[-1], self._not(condition))
        return self.add("select", condition, yes, no)

    def _apply(self, function: str, x: list[int]) -> int:
        if function in _THIRD_IS_A_SCALE:
            negative, not_a_number = self.add("less", x[2], self.number(0)), self.add("sqrt", self.number(-1))
            x = [*x[:2], self.add("select", negative, not_a_number, x[2])]
        match function:
            case "not":
                return self._not(x[0])
            case "<" | ">":
                return self.add("less", *(x if function == "<" else x[::-1]))
            case "<=" | ">=":
                return self._not(self._apply(">" if function == "<=" else "<", x))
            case "!=":
                return self.add("add", self._apply("<", x), self._apply(">", x))
            case "==":
                return self._not(self._apply("!=", x))
            case "logistic":
                # The core's logistic clips its argument, which would hide what is not a number. A choice does not.
                share = self.add("logistic", x[0])
                return self.add("select", self.add("less", x[0], self.number(0)), share, share)
            case "pnorm":
                return self.add("normal_cdf", self.add("divide", self.add("subtract", x[0], x[1]), x[2]))
            case "pgamma":
                return self.add("gamma_cdf", x[1], self.add("multiply", x[0], x[2]))
        if function in FUNCTIONS and FUNCTIONS[function].body:
            arguments = dict(zip(FUNCTIONS[function].names, x, strict=True))
            return self.write(_body(function), arguments.__getitem__, None)
        return self.add(_OPERATIONS.get(function, function), *x)
