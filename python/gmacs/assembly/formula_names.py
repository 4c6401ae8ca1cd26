"""What the names in a formula stand for, year by year."""

from __future__ import annotations

import re
import statistics
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Protocol

from gmacs.assembly.base_values import BaseValues
from gmacs.assembly.covariates import Covariates
from gmacs.assembly.estimates import Estimates
from gmacs.assembly.layout import BASE, Layout, Moment
from gmacs.assembly.values import Values
from gmacs.errors import SpecError, not_one_of
from gmacs.spec.curves import Curve
from gmacs.spec.formulas import WithFormula
from gmacs.spec.parameters import Deviations, Parameter
from gmacs.spec.tree import Tree, node_at

# These processes do not affect a survey at the start of the year after the last, so need no covariate for it.
_OF_PROCESSES = (
    "natural_mortality",
    "natural_mortality_multiplier",
    "growth",
    "molting",
    "maturation",
    "movement",
    "recruitment",
)


class Schedules(Protocol):
    """What a formula asks of the model's parameters, some of which are formulas themselves."""

    tree: Tree
    layout: Layout
    values: Values
    covariates: Covariates
    estimates: Estimates
    base_values: BaseValues

    def schedule(self, parameter: Parameter) -> Sequence[int]: ...

    def steady(self, parameter: Parameter) -> int: ...


class FormulaNames:
    """The names of one formula: its own parameters, the model's, the covariates, and `year`."""

    def __init__(self, parameters: Schedules, owner: WithFormula) -> None:
        formula = owner.parsed_formula
        assert formula is not None
        self.parameters, self.tree, self.owner, self.formula = parameters, parameters.tree, owner, formula
        self.own: dict[str, Parameter] = owner.own_parameters()

    def error(self, name: str, reason: str) -> SpecError:
        return self.tree.error(self.owner, str(self.formula.error(name, reason)), self.owner.formula_key)

    def unknown(self, name: str, others: Iterable[str] = ()) -> SpecError:
        known = [*self.own, *self.owner.given_names, *others]
        known += [self.tree.name(each).removeprefix("parameters.") for each in self.tree.of_type(Parameter)]
        return self.error(name, not_one_of(name, known, "name"))

    def check_unambiguous(self, name: str) -> None:
        """Refuse a name that has two meanings, unless it is the formula's own parameter, which takes precedence."""
        meanings = {
            "a value that this formula is given": name in self.owner.given_names,
            "a shared parameter": f"parameters.{name}" in self.tree.nodes,
            "a shared curve": isinstance(self.owner, Curve) and f"curves.{name}" in self.tree.nodes,
            "a covariate": name in self.parameters.covariates.names,
        }
        found = [meaning for meaning, holds in meanings.items() if holds]
        if len(found) > 1 and name not in self.own:
            raise self.error(name, f'"{name}" is both {found[0]} and {found[1]}: rename one')

    def parameter(self, name: str) -> Parameter | None:
        """The parameter of this name: the formula's own, or else the one that `same_as` would find."""
        found = (self.tree.nodes.get(full) for full in (f"parameters.{name}", name, f"{name}.value"))
        return self.own.get(name) or next((node for node in found if isinstance(node, Parameter)), None)

    def curve(self, name: str) -> Curve | None:
        if name in self.own or name in self.parameters.covariates.names or f"parameters.{name}" in self.tree.nodes:
            return None
        found = (self.tree.nodes.get(full) for full in (f"curves.{name}", name))
        return next((node for node in found if isinstance(node, Curve)), None)

    def values(self, name: str, places: Iterable[int] | None = None) -> list[int]:
        """What a name stands for, as indices of values, at the given `places` of a schedule or at all of them."""
        parameters, layout = self.parameters, self.parameters.layout
        places = range(layout.length) if places is None else places
        self.check_unambiguous(name)
        if name in self.own or not (name == "year" or name in parameters.covariates.names):
            if (parameter := self.parameter(name)) is None:
                curves = self.tree.of_type(Curve) if isinstance(self.owner, Curve) else ()
                shared = [self.tree.name(each).removeprefix("curves.") for each in curves]
                raise self.unknown(name, [*parameters.covariates.names, *shared])
            schedule = parameters.schedule(parameter)
            return [schedule[t] for t in places]
        moments = [*layout.moments, None]
        return [self._given(name, moments[t]) for t in places]

    def _given(self, name: str, moment: Moment | None) -> int:
        """The value of `year` or of a covariate at a moment. With None, its base value, for no particular year."""
        years, values = self.parameters.layout.years, self.parameters.values
        if name == "year":
            year = values.constant(moment.like if moment else years[0])
            return year if moment else self._taken(year, f"year as the first, {years[0]}")
        series = self.parameters.covariates.as_given(name, self.owner)
        if moment is None:
            if name in self._left_out:
                return self._taken(values.zero, f"{name} as 0")
            yearly = [self._covariate(name, series, Moment(year, year)) for year in years]
            if name in self.parameters.covariates.latent.names:
                return self._taken(values.mean(yearly), f"{name} as its latent mean over the model's years")
            mean = statistics.fmean(values.constants[each] for each in yearly)
            return self._taken(values.constant(mean), f"{name} as its mean over the model's years, {mean:.4g}")
        if moment.like <= years[-1] or moment.year in series:
            return self._covariate(name, series, moment)
        # The covariate has no row for the year after the last. Use zero if that is valid, else the last year's value.
        value = values.zero if name in self._left_out else self._covariate(name, series, moment)
        data = self.parameters.covariates.spec.data
        surveyed = any(row.year == moment.year for rows in (data.indices, data.compositions) for row in rows)
        if surveyed and self.tree.key(self.owner)[0] not in _OF_PROCESSES:
            taken = values.constants[value]
            message = f'covariate "{name}" has no value for the survey of {moment.year}, so it is taken as {taken:g}'
            self.parameters.estimates.warnings.append(self.tree.error(self.owner, message))
        return value

    def _taken(self, value: int, what: str) -> int:
        self.parameters.base_values.take(self.owner, what)
        return value

    @cached_property
    def _left_out(self) -> list[str]:
        """The covariates whose base value is zero: those at whose zero the formula is still finite and valid."""
        from gmacs.formulas.zeros import may_be_zero

        if not isinstance(self.owner, Parameter | Curve):
            return []
        key, covariates = self.tree.key(self.owner), self.parameters.covariates
        field = next(part for part in reversed(key) if isinstance(part, str))
        # A logarithm may be zero, and so may a part of another formula. A rate, a size or a share may not.
        is_part = key[0] in ("parameters", "curves") or getattr(node_at(covariates.spec, key[:-1]), "formula", None)
        is_log = field.startswith(("log_", "logit_")) or getattr(self.owner, "offset_from", None)
        names = [name for name in self.formula.names if name in covariates.names and name not in self.own]
        return may_be_zero(self.formula.tree, names, result_too=bool(is_part or is_log))

    def _covariate(self, name: str, series: dict[int, int], moment: Moment) -> int:
        """A future year without a value has that of the past year that it is like, or of the last."""
        for year in (moment.year, moment.like, min(moment.like, self.parameters.layout.years[-1])):
            if year in series:
                return series[year]
        raise self.error(name, f'covariate "{name}" has no value for {year}')

    def schedule(self, names: Iterable[str]) -> list[int]:
        """The formula's value in each year, for one that does not depend on size."""
        values, length, names = self.parameters.values, self.parameters.layout.length, tuple(names)
        steps = self.formula.steps(names)
        inputs = list(zip(*map(self.values, names), strict=True)) or [()] * length
        results = {each: values.formula(steps, each) for each in dict.fromkeys(inputs)}
        for each, result in results.items():
            if not values.is_finite(result):
                at = ", ".join(f"{name} = {values.constants[x]:g}" for name, x in zip(names, each, strict=True))
                message = f"gives {values.constants[result]}" + (f" where {at}" if at else "")
                raise self.tree.error(self.owner, message, self.owner.formula_key)
        return [results[each] for each in inputs]


def named_values(names: FormulaNames, name: str, others: Iterable[str]) -> list[int]:
    """One natural value, by its name in the table of parameters; or each of a set of deviations."""
    parameters, tree = names.parameters, names.tree
    estimates, years = parameters.estimates, parameters.layout.years
    if name in names.own:
        return [parameters.steady(names.own[name])]
    if parameter := names.parameter(name):
        base = parameters.schedule(parameter)[BASE]
        parameters.base_values.used([parameter], f"{name} in {tree.name(names.owner)}")
        return [base]
    if declared := estimates.declared.get(name):
        return [estimates.natural(declared.value, declared.unknown.scale)]
    if isinstance(node := tree.nodes.get(name), Deviations):
        members = [each.value for full, each in estimates.declared.items() if tree.deviation(full)[0] is node]
        if not members:
            raise names.error(name, "these deviations have no values of their own")
        return members
    stem, _, label = name.removesuffix("]").rpartition("[")
    if name.endswith("]") and re.fullmatch("[0-9]{1,9}", label):
        parameter = names.parameter(stem)
        if (parameter or isinstance(tree.nodes.get(stem), Deviations)) and int(label) not in years:
            raise names.error(name, f"{label} is outside the model's years, {years[0]} to {years[-1]}")
        if parameter:
            return [parameters.schedule(parameter)[years.index(int(label))]]
    raise names.unknown(name, [*others, *estimates.declared, *map(tree.name, tree.of_type(Deviations))])
