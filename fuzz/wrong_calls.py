"""The compiled module on damaged descriptions and wrong arguments: each call returns or raises."""

import functools
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import gmacs
from choices import Choices
from gmacs.core.inputs import inputs_at
from gmacs.core.loader import native

INTEGERS = (0, 1, 2, 3, 5, 6, 7, 8, 9, -1, -2, 100, 1000, 10**9, 2**31 - 1, -(2**31), 2**63)
NUMBERS = (0.0, 1.0, -1.0, 0.5, 2.0, 7.0, 1e-300, 1e6, 1e300, -1e300, math.inf, -math.inf, math.nan)
STRANGERS = (None, "text", b"", [], {}, [[]], [{}], 1.5, range(10**12), np.zeros((2, 0)))
REFUSALS = (ValueError, IndexError, TypeError, RuntimeError, MemoryError)


@functools.cache
def vocabulary() -> list[str]:
    """Every kind of curve, likelihood and process that the model's headers name."""
    headers = (path.read_text(encoding="utf-8") for path in Path(gmacs.get_include(), "gmacs").rglob("*.hpp"))
    return sorted({word for text in headers for word in re.findall(r'(?:[=!]= |\{)"(\w+)"', text)})


def damaged(item: Any, choose: Choices) -> Any:
    """A copy with one change, somewhere inside it."""
    if choose.below(64) == 63:
        return choose.one_of(STRANGERS)
    if hasattr(item, "_fields"):
        name = choose.one_of(item._fields)
        if choose.below(16) == 15:
            return item[1:]
        return item._replace(**{name: damaged(getattr(item, name), choose)})
    if isinstance(item, list | tuple | range) and len(item) < 10**6:
        if not item:
            return [choose.one_of((0, 1, -1, {}))]
        items, k = list(item), choose.below(len(item))
        reshaped = ([], items[:k], items[k:], items * 2, items[::-1], [*items, items[k]])
        if choose.below(4) == 3:
            return choose.one_of(reshaped)
        items[k] = damaged(items[k], choose)
        return items
    if isinstance(item, bool):
        return not item
    if isinstance(item, int):
        return choose.one_of((item + 1, item - 1, item // 2, *INTEGERS))
    return choose.one_of(vocabulary() if isinstance(item, str) else NUMBERS)


class Caller:
    def __init__(self, choose: Choices) -> None:
        self.choose = choose
        self.outcomes: Counter[str] = Counter()

    def __call__(self, function: Callable[..., Any], *right: Any) -> Any:
        """Now and then an argument is wrong. None if the call is refused."""
        arguments = [damaged(each, self.choose) if self.choose.rarely() else each for each in right]
        try:
            result = function(*arguments)
        except REFUSALS:
            self.outcomes["refused"] += 1
            return None
        self.outcomes["returned"] += 1
        return result


def read_evaluation(call: Caller, model: Any, inputs: list[float]) -> None:
    if (state := call(native.Evaluation, model, inputs)) is None:
        return
    for name in ("objective", "numbers", "fishing_rates", "spawning_biomass", "recruits", "removals"):
        call(getattr(state, name))
    for name in ("term", "curve", "transition"):
        call(getattr(state, name), call.choose.below(40))
    call(state.values, [0, 1, 2])
    call(state.unfished_spawners)
    if (future := call(native.Future, state, 0)) is None:
        return
    call(future.mean_spawning_biomass)
    call(future.mortality_proxy)
    found = [call(future.multipliers_at, 0, 0.3), call(future.mean_recruits, 0), call(future.last_numbers)]
    if all(each is not None for each in found):
        multipliers, recruits, numbers = (each.tolist() for each in found)
        call(future.yearly_rates, 0, multipliers)
        call(future.equilibrium, multipliers, recruits)
        call(future.next_year, 0, numbers, multipliers, recruits)
        call(native.split_by_sex, recruits, recruits, [0] * len(recruits))


def differentiate(call: Caller, model: Any, inputs: list[float]) -> None:
    quantity = call.choose.one_of(("objective", "objective", "objective", "time_series", "control_rule"))
    inputs = [*inputs, 0.3, 0.2] if quantity == "control_rule" else inputs
    call(model.compute, quantity, inputs)
    # A few free parameters keep the derivatives quick.
    free = list(range(call.choose.below(len(inputs)), len(inputs)))[:16]
    if (tape := call(native.Tape, model, quantity, inputs, free, True)) is None:
        return
    x = [inputs[k] for k in free]
    call(tape.size)
    call(tape.lengths)
    call(tape.values, x)
    call(tape.gradient, x)
    match call.choose.below(6):
        case 1:
            call(tape.hessian, x, list(range(len(x))), 2)
        case 2:
            call(tape.gradients, x, 2)
        case 3:
            call(tape.curvature, x, [[1.0, 0.5]] * len(x), 1)
        case 4:
            if laplace := call(native.Laplace, tape, [0, len(x) - 1], [0, 1], [0, 0]):
                call(call.choose.one_of((laplace.mode, laplace.gradient, laplace.directions)), x, 1)
                call(call.choose.one_of((laplace.root_times, laplace.transposed_root_times)), x, [[1.0], [0.5]], 1)


def exercise(seeds: Sequence[gmacs.Model], data: bytes) -> Counter[str]:
    """How many calls "returned", and how many were "refused"."""
    choose = Choices(data)
    problem = choose.one_of(seeds)._problem
    use = choose.one_of((read_evaluation, differentiate))
    description = problem.description
    for _ in range(choose.below(4)):
        description = damaged(description, choose)
    call = Caller(choose)
    if model := call(native.Model, description):
        use(call, model, inputs_at(problem.start).tolist())
    return call.outcomes
