"""The core's table of measures: the sums over animals, and formulas of them, that named quantities are made of."""

from __future__ import annotations

from collections.abc import Sequence

from gmacs.assembly.values import Table, Values
from gmacs.core.records.quantities import Measure
from gmacs.core.records.schedules import FormulaStep, FormulaSteps

_FIRST, _SECOND = FormulaStep("input", (0,)), FormulaStep("input", (1,))
_NEVER_NEGATIVE = ("exp", "sqrt", "logistic", "less", "normal_cdf", "gamma_cdf")
_KEEP_THEIR_SIGN = ("add", "multiply", "divide", "sum", "select", "shield", "maximum")


class Measures(Table[Measure]):
    """`signed` has the measures that can be negative, as a difference can. Their intervals cannot be lognormal."""

    def __init__(self, values: Values) -> None:
        super().__init__()
        self.values = values
        self.signed: set[int] = set()

    def value(self, value: int) -> int:
        index = self.add(Measure("value", source=value))
        if self.values.entries[value].kind not in _NEVER_NEGATIVE and self.values.constants.get(value, -1) < 0:
            self.signed.add(index)
        return index

    def formula(self, steps: FormulaSteps, inputs: Sequence[Sequence[int]]) -> int:
        """Each input is one measure, or a list of them."""
        index = self.add(Measure("formula", inputs=tuple(map(tuple, inputs)), formula=steps))
        if _can_be_negative(steps, [not self.signed.isdisjoint(each) for each in inputs]):
            self.signed.add(index)
        return index

    def made_of(self, measures: Sequence[int]) -> set[int]:
        """Those measures, and all that they are computed from."""
        found, waiting = set(measures), list(measures)
        while waiting:
            unseen = {each for listed in self.entries[waiting.pop()].inputs for each in listed} - found
            found |= unseen
            waiting += unseen
        return found

    def scaled(self, measure: int, catchability: int) -> int:
        """A measure times a catchability. The catchability is taken as positive, so it does not make it `signed`."""
        steps = (_FIRST, _SECOND, FormulaStep("multiply", (0, 1)))
        return self.add(Measure("formula", inputs=((measure,), (catchability,)), formula=steps))

    def ratio(self, above: int, below: int) -> int:
        return self.formula((_FIRST, _SECOND, FormulaStep("divide", (0, 1))), [[above], [below]])

    def mean(self, measures: Sequence[int]) -> int:
        count = FormulaStep("constant", constant=len(measures))
        return self.formula((_FIRST, FormulaStep("sum", (0,)), count, FormulaStep("divide", (1, 2))), [measures])


def _can_be_negative(steps: FormulaSteps, inputs: Sequence[bool]) -> bool:
    signed: list[bool] = []
    for operation, operands, constant in steps:
        if operation == "input":
            signed.append(inputs[operands[0]])
        elif operation == "constant":
            signed.append(constant < 0)
        elif operation == "power":
            signed.append(signed[operands[0]])
        elif operation in _KEEP_THEIR_SIGN:
            # The first operand of a choice is its condition.
            signed.append(any(signed[k] for k in operands[operation in ("select", "shield") :]))
        else:
            signed.append(operation not in _NEVER_NEGATIVE)
    return signed[-1]
