"""The latent values of covariates that are observed with error: a mean, plus a set of deviations."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from gmacs.assembly.estimates import Estimates
from gmacs.assembly.layout import Layout
from gmacs.assembly.values import Values
from gmacs.errors import SpecError, not_one_of
from gmacs.spec import limits
from gmacs.spec.base import Node
from gmacs.spec.latent import latent_years
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations, Parameter
from gmacs.spec.tree import Tree

# A reading further than this many years from the model is taken for a slip, as every year between would be estimated.
_FURTHEST = 200
_EXAMPLE = (
    "mean = { start = 0 } and "
    'deviations = { random = true, process = "random_walk", sd = { start = 1, scale = "log" } }'
)


class ModelParameters(Protocol):
    """What covariates ask of the model's parameters, which in turn may have covariates."""

    tree: Tree
    layout: Layout
    values: Values
    estimates: Estimates

    def resolving(self, node: Node) -> AbstractContextManager[None]: ...

    def steady(self, parameter: Parameter) -> int: ...

    def deviations(self, node: Deviations, runs: Sequence[Sequence[Any]]) -> list[int]: ...


class LatentCovariates:
    def __init__(self, spec: Spec, parameters: ModelParameters) -> None:
        self.spec, self.parameters = spec, parameters
        self.names = list(dict.fromkeys([*spec.readings, *(row.series for row in spec.data.readings)]))
        self._paths: dict[str, dict[int, int]] = {}
        # A penalised fit would take these to zero, by passing the latent values through every reading. So they are
        # estimated only once those are integrated out, as the deviations' own sds are.
        self.extra_sds: list[int] = []
        first, last = spec.years[0] - _FURTHEST, spec.years[1] + _FURTHEST
        for i, row in enumerate(spec.data.readings):
            if not first <= row.year <= last:
                message = (
                    f"{row.year} is more than {_FURTHEST} years from the model's, {spec.years[0]} to {spec.years[1]}"
                )
                raise SpecError(("data", "readings", i, "year"), message)
            if spec.readings and row.series not in spec.readings:
                message = not_one_of(row.series, spec.readings, "latent covariate")
                raise SpecError(("data", "readings", i, "series"), message)

    def path(self, name: str) -> dict[int, int]:
        """The latent value of each year, as an index in the table of values."""
        if name not in self._paths:
            options = self.spec.readings.get(name)
            if not (options and options.mean and options.deviations):
                raise SpecError(("readings", name), f"a covariate with readings needs a process, such as {_EXAMPLE}")
            with self.parameters.resolving(options):
                self._paths[name] = self._path(name, options.mean, options.deviations, options.extra_sd)
        return self._paths[name]

    def _path(self, name: str, mean: Parameter, node: Deviations, extra_sd: Parameter | None) -> dict[int, int]:
        parameters, values = self.parameters, self.parameters.values
        years, level = latent_years(self.spec, parameters.tree, name), parameters.steady(mean)
        if len(years) > 2 * limits.YEARS:
            raise parameters.tree.error(node, f"these run from {years[0]} to {years[-1]}, which is too many years")
        effects = (
            [values.zero, *parameters.deviations(node, [years[1:]])]
            if node.process == "random_walk"
            else parameters.deviations(node, [years])
        )
        if extra_sd and node.random:
            self.extra_sds.append(parameters.steady(extra_sd))
        return {year: values.sum(level, effect) for year, effect in zip(years, effects, strict=True)}
