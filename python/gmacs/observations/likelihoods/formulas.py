"""Likelihoods that the user wrote as formulas.

One that is recognised as a known density can be simulated and has quantile residuals. Any other is only fitted.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gmacs.assembly.formula_names import FormulaNames
from gmacs.assembly.parameters import Parameters
from gmacs.core.inputs import Array
from gmacs.core.records.schedules import Indices
from gmacs.formulas import Formula
from gmacs.formulas.distributions import CONTINUOUS, Density, density_of
from gmacs.observations.likelihoods.amounts import AmountLikelihood, ExpectedAmounts, FormulaOfAmounts
from gmacs.observations.likelihoods.compositions import CompositionLikelihood, Dirichlet, FormulaOfProportions
from gmacs.observations.likelihoods.counts import Random, normal_quantile
from gmacs.spec.data import AmountSeries, WritableSeries

# What cpp/gmacs/observations/formula_likelihoods.hpp gives a formula first, before each row's inputs.
_OF_AMOUNTS = ("observed", "predicted", "sd")
_OF_PROPORTIONS = ("observed", "predicted", "sample_size")


class WrittenFormula:
    """A series' formula as the core takes it."""

    def __init__(self, parameters: Parameters, options: WritableSeries) -> None:
        self.names = FormulaNames(parameters, options)
        formula = self.names.formula
        first = _OF_AMOUNTS if isinstance(options, AmountSeries) else _OF_PROPORTIONS
        self.others = [name for name in formula.names if name not in first]
        self.steps = formula.steps([*first, *self.others])
        for name in formula.names:
            self.names.check_unambiguous(name)
        for name in self.others:
            if name not in options.given_names:
                self.names.values(name, ())  # so that a misspelt name is the fault that is reported
        for name in ("observed", "predicted"):
            if name not in formula.names:
                raise parameters.tree.error(options, f"does not use {name}", "nll")

    @cached_property
    def of_amounts(self) -> AmountLikelihood:
        return _amount_likelihood(self.names.formula, self.others)

    @cached_property
    def of_proportions(self) -> CompositionLikelihood:
        return _composition_likelihood(self.names.formula)

    def inputs(self, t: int, **of_row: float) -> Indices:
        """The indices of the other values that the formula names, for a row of data in year `t`."""
        constant = self.names.parameters.values.constant
        return tuple(
            constant(of_row[name]) if name in of_row else self.names.values(name, [t])[0] for name in self.others
        )


class DensityOfAmounts(FormulaOfAmounts):
    """A formula that is a known density of observed, log(observed) or log(observed / predicted)."""

    has_distribution = True

    def __init__(self, density: Density, others: Sequence[str]) -> None:
        self.density, self.others = density, others
        self.of_log = not density.argument_is(0, "observed")
        self.of_ratio = self.of_log and not density.argument_is(0, "log(observed)")

    def _inputs(self, expected: ExpectedAmounts) -> dict[str, Array]:
        first = (expected.observed, expected.predicted, expected.sd)
        return dict(zip((*_OF_AMOUNTS, *self.others), (*first, *expected.inputs), strict=True))

    def _parts(self, expected: ExpectedAmounts) -> tuple[Array, Any]:
        """What the density is of, and its distribution."""
        inputs = self._inputs(expected)
        return self.density.values(inputs)[0], self.density.distribution(inputs)

    def draw(self, expected: ExpectedAmounts, rng: Random) -> tuple[Array, Array]:
        predicted = expected.predicted
        drawn = self._parts(expected)[1].rvs(len(predicted), random_state=rng)
        # As for the built-in likelihoods, an amount stays above zero and finite.
        if not self.of_log:
            return np.maximum(drawn, 1e-6 * predicted), expected.cv
        log_ratio = drawn if self.of_ratio else drawn - np.log(predicted)
        return predicted * np.exp(np.clip(log_ratio, -100, 100)), expected.cv

    def quantiles(self, expected: ExpectedAmounts) -> Array:
        x, distribution = self._parts(expected)
        # Use the smaller tail probability, since one near 1 loses precision.
        below, above = distribution.cdf(x), distribution.sf(x)
        return np.where(below < above, normal_quantile(below), -normal_quantile(above))

    def pearson(self, expected: ExpectedAmounts) -> Array:
        x, distribution = self._parts(expected)
        sd = distribution.std()
        return np.where(np.isfinite(sd), (x - distribution.mean()) / sd, np.nan)


def _amount_likelihood(formula: Formula, others: Sequence[str]) -> AmountLikelihood:
    density = density_of(formula)
    forms = ("observed", "log(observed)", "log(observed / predicted)", "log(observed) - log(predicted)")
    if (
        density
        and density.name in CONTINUOUS
        and density.argument_is(0, *forms)
        and not density.parameters_read("observed")
    ):
        return DensityOfAmounts(density, others)
    return FormulaOfAmounts()


class WrittenMultinomial(FormulaOfProportions):
    has_distribution = True


class WrittenDirichlet(Dirichlet):
    name = FormulaOfProportions.name
    own_options = FormulaOfProportions.own_options


def _composition_likelihood(formula: Formula) -> CompositionLikelihood:
    def is_density(name: str, of: str, given: str) -> bool:
        density = density_of(formula)
        if density is None or density.name != name:
            return False
        products = (text.split(" * ") for text in (of, given))
        return all(
            density.argument_is(k, " * ".join(factors), " * ".join(factors[::-1])) for k, factors in enumerate(products)
        )

    if is_density("dmultinom", "sample_size * observed", "predicted"):
        return WrittenMultinomial()
    if is_density("ddirichlet", "observed", "sample_size * predicted"):
        return WrittenDirichlet()
    return FormulaOfProportions()
