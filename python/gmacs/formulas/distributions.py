"""A negative log-likelihood that is just one known density, so that data can be drawn from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmacs.core.formula import evaluate_steps
from gmacs.core.inputs import Array
from gmacs.formulas.expressions import Call, Expression, Name, walk
from gmacs.formulas.formula import Formula, parse
from gmacs.formulas.library import DENSITIES
from gmacs.formulas.steps import steps_of

# The densities of one continuous number, as SciPy's: its name, then its shapes, location and scale.
CONTINUOUS: dict[str, Callable[..., tuple[Any, ...]]] = {
    "dnorm": lambda mean, sd: ("norm", mean, sd),
    "dlnorm": lambda meanlog, sdlog: ("lognorm", sdlog, 0, np.exp(meanlog)),
    "dgamma": lambda shape, rate: ("gamma", shape, 0, 1 / rate),
    "dbeta": lambda shape1, shape2: ("beta", shape1, shape2),
    "dt": lambda df, location, scale: ("t", df, location, scale),
    "dcauchy": lambda location, scale: ("cauchy", location, scale),
    "dlogis": lambda location, scale: ("logistic", location, scale),
    "dexp": lambda rate: ("expon", 0, 1 / rate),
    "dweibull": lambda shape, scale: ("weibull_min", shape, 0, scale),
    "dunif": lambda lower, upper: ("uniform", lower, upper - lower),
}


@dataclass(frozen=True)
class Density:
    """The formula is -name(arguments..., log = TRUE). The first argument is what it is a density of."""

    name: str
    arguments: tuple[Expression, ...]

    def argument_is(self, position: int, *texts: str) -> bool:
        """Whether it is written as one of these is, apart from spaces and brackets."""
        argument = self.arguments[position]
        return any(
            set(other.names) == _names(argument) and steps_of(argument, other.names) == other.steps()
            for other in map(parse, texts)
        )

    def parameters_read(self, name: str) -> bool:
        return any(name in _names(each) for each in self.arguments[1:])

    def values(self, inputs: Mapping[str, Array]) -> Sequence[Array]:
        return [evaluate_steps(steps_of(each, list(inputs)), list(inputs.values())) for each in self.arguments]

    def distribution(self, inputs: Mapping[str, Array]) -> Any:
        """SciPy's, for a density among `CONTINUOUS`."""
        from scipy import stats

        name, *parameters = CONTINUOUS[self.name](*self.values(inputs)[1:])
        return getattr(stats, name)(*parameters)


def _names(expression: Expression) -> set[str]:
    return {node.name for node in walk(expression) if isinstance(node, Name)}


def density_of(formula: Formula) -> Density | None:
    match formula.tree:
        case Call("negate", (Call(name, arguments),)) if name in DENSITIES:
            return Density(name, arguments)
    return None
