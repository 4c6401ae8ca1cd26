"""Each parameter's value in every year, after blocks, covariates, deviations and mirrors."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gmacs.assembly.base_values import BaseValues
from gmacs.assembly.covariates import Covariates
from gmacs.assembly.deviations import Deviation, Group, add_density
from gmacs.assembly.estimates import Estimates
from gmacs.assembly.formula_names import FormulaNames
from gmacs.assembly.future_years import block_span, names
from gmacs.assembly.layout import BASE, Layout
from gmacs.assembly.splines import spline_weights
from gmacs.assembly.unknowns import Unknown
from gmacs.errors import SpecError
from gmacs.spec.base import Node, years_of
from gmacs.spec.groups import group_of
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Block, Covariate, Deviations, Estimate, Parameter, Scale, Variation

Schedule = Sequence[int]
Change = tuple[str, int]  # an effect, and the value that it applies


def each_year(combine: Callable[..., int], *schedules: Sequence[Any]) -> list[int]:
    """Combine schedules year by year, once for each distinct set of inputs."""
    inputs = list(zip(*schedules, strict=True))
    outputs = {each: combine(*each) for each in dict.fromkeys(inputs)}
    return [outputs[each] for each in inputs]


def _year_of(label: Any) -> int:
    return int(str(label).partition(",")[0])


class Parameters:
    def __init__(self, spec: Spec, layout: Layout, estimates: Estimates) -> None:
        self.layout = layout
        self.estimates = estimates
        self.tree = estimates.tree
        self.terms = estimates.terms
        self.values = estimates.values
        self.groups: list[Group] = []
        self.schedules: dict[int, Schedule] = {}
        self._open: set[int] = set()
        self._operands: dict[int, tuple[int, Scale]] = {}
        self.covariates = Covariates(spec, self)
        self.base_values = BaseValues(self.tree, self._open, estimates.warnings)

    @contextmanager
    def resolving(self, node: Node) -> Iterator[None]:
        """Mark a node as being worked out, so that a circular reference is an error and not an endless loop."""
        if id(node) in self._open or len(self._open) > 50:
            raise self.tree.error(node, "refers back to itself, or through too many others")
        self._open.add(id(node))
        yield
        self._open.remove(id(node))

    def schedule(self, parameter: Parameter | None, absent: float = 0) -> Schedule:
        if parameter is None:
            return [self.values.constant(absent)] * self.layout.length
        if id(parameter) not in self.schedules:
            with self.resolving(parameter):
                self.schedules[id(parameter)] = self._schedule(parameter)
        self.base_values.pass_on(parameter)
        return self.schedules[id(parameter)]

    def steady(self, parameter: Parameter | None, absent: float = 0) -> int:
        """The one value of a parameter that may not vary through time."""
        schedule = self.schedule(parameter, absent)
        if parameter and len(set(schedule)) > 1:
            raise self.tree.error(parameter, "cannot vary through time")
        return schedule[BASE]

    def _schedule(self, parameter: Parameter) -> Schedule:
        values = self.values
        if parameter.offset_from and parameter.scale != "natural":
            raise self.tree.error(parameter, "an offset is already a logarithm: leave out its scale")
        if parameter.same_as:
            own = self.schedule(self.tree.find(parameter.same_as, Parameter, parameter))
        elif formula := parameter.parsed_formula:
            own = FormulaNames(self, parameter).schedule(formula.names)
        else:
            own = [self.estimates.described(parameter, parameter)] * self.layout.length
        if parameter.varies:
            field = next(part for part in reversed(self.tree.key(parameter)) if isinstance(part, str))
            logarithm = parameter.scale != "natural" or parameter.offset_from or field.startswith(("log_", "logit_"))
            own = each_year(self.changed, own, self.changes(parameter, "add" if logarithm else "exponential"))
        if parameter.offset_from:
            other = self.schedule(self.tree.find(parameter.offset_from, Parameter, parameter))
            return each_year(lambda base, offset: values.product(base, values.exp(offset)), other, own)
        return each_year(lambda value: self.estimates.natural(value, parameter.scale), own)

    def changed(self, value: int, changes: Sequence[Change]) -> int:
        for effect, operand in changes:
            if effect == "replace":
                value = operand
            elif effect == "add":
                value = self.values.sum(value, operand)
            else:
                value = self.values.product(value, operand if effect == "multiply" else self.values.exp(operand))
        return value

    def changes(self, node: Variation, usual: str) -> list[tuple[Change, ...]]:
        """What is done to the value in each year, in order."""
        changes: list[tuple[Change, ...]] = [()] * self.layout.length

        def apply(effect: str | None, by_place: dict[int, int]) -> None:
            for t, operand in by_place.items():
                changes[t] += ((effect or usual, operand),)

        for deviations in node.deviations:
            if deviations.knots:
                apply(deviations.effect, self.yearly(deviations))
        seen = self.layout.years_seen([block_span(block, self.layout.years[-1]) for block in node.blocks])
        for block in node.blocks:
            first, last = self._block_years(block, node)
            value = self._block_value(block, node)
            apply(block.effect, {t: value for t, year in enumerate(seen) if first <= year <= last})
        if node.covariates:
            apply(node.covariate_effect, self._covariate_effects(node))
        for deviations in node.deviations:
            if not (deviations.knots or deviations.by_size):
                apply(deviations.effect, self.yearly(deviations))
        return changes

    def _block_years(self, block: Block, node: Variation) -> tuple[int, float]:
        if block.years:
            return block.years
        first = block.from_year or 0
        later = [other.from_year for other in node.blocks if other.from_year and other.from_year > first]
        return first, min(later, default=math.inf) - 1

    def _block_value(self, block: Block, node: Variation) -> int:
        scale = node.scale if isinstance(node, Parameter) else "natural"
        if scale != "natural" and block.effect == "multiply":
            message = f'this multiplies the {scale} of the value; effect = "add" shifts it instead'
            self.estimates.warnings.append(self.tree.error(block, message))
        value, own_scale = self._operand(block)
        if block.effect != "replace" or scale == "natural":
            return self.estimates.natural(value, own_scale)
        if own_scale == scale:
            return value
        if not block.same_as:
            raise self.tree.error(block, f"must be on the same scale as the value it replaces, {scale}")
        return self.estimates.on_scale(self.estimates.natural(value, own_scale), scale)

    def _operand(self, node: Block | Covariate) -> tuple[int, Scale]:
        """A block's value or a covariate's coefficient, and the scale that it is on."""
        if id(node) not in self._operands:
            with self.resolving(node):
                self._operands[id(node)] = self._mirrored(node) if node.same_as else self._own_operand(node)
        return self._operands[id(node)]

    def _own_operand(self, node: Block | Covariate) -> tuple[int, Scale]:
        whole: Estimate = node
        if isinstance(node, Block):
            owner = self.tree.owner(node)
            if node.effect == "replace" and node.start is None and "bounds" not in node.inherited(owner):
                raise self.tree.error(node, "needs a start value")
            whole = node.completed(owner)
            first, end = block_span(node, last := self.layout.years[-1])
            if whole.phase and first > last and end > last + 1:
                message = "is estimated, though no data inform future years: give it phase = 0 to hold it at its start"
                self.estimates.warnings.append(self.tree.error(node, message))
        return self.estimates.described(whole, node), whole.scale

    def _mirrored(self, node: Block | Covariate) -> tuple[int, Scale]:
        other = self.tree.mirrored(node)
        if isinstance(other, Parameter):
            return self.steady(other), "natural"
        if isinstance(node, Block) and isinstance(other, Block) and node.effect != other.effect:
            raise self.tree.error(node, f'expected effect = "{other.effect}", as in the block whose value it shares')
        assert isinstance(other, Block | Covariate)
        return self._operand(other)

    def _covariate_effects(self, node: Variation) -> dict[int, int]:
        layout, values = self.layout, self.values
        coefficients = [
            (self.estimates.natural(*self._operand(each)), self.covariates.series(each), each)
            for each in node.covariates
        ]
        effects = {}
        for t, moment in enumerate(layout.moments):
            acting = [year for year in moment if not node.covariate_years or names(node.covariate_years, year)]
            # A covariate without a value for a future year keeps that of the past year that it is like.
            found = [
                (next((series[year] for year in acting if year in series), None), value, each)
                for value, series, each in coefficients
            ]
            lacking = [each for z, _, each in found if z is None]
            if lacking and acting and moment.year in layout.years:
                name, year = lacking[0].name, moment.year - lacking[0].lag
                raise self.tree.error(lacking[0], f'covariate "{name}" has no value for {year}')
            if len(lacking) < (1 if t < layout.observable else len(found)):
                effects[t] = values.linear(
                    (values.constants[z], value) if z in values.constants else (1, values.product(z, value))
                    for z, value, _ in found
                    if z is not None
                )
        return effects

    def yearly(self, node: Deviations, *, density: bool = True) -> dict[int, int]:
        """The effect of deviations, by place in the schedule."""
        years = self.layout.years
        walking = node.process == "random_walk"
        spans = node.years or ((years[0] + (walking and len(years) > 1), years[-1]),)
        runs = [years_of(span) for span in spans]
        effects = dict(
            zip(itertools.chain(*runs), self.deviations(node, runs, smooth=False, density=density), strict=True)
        )
        if walking and not node.years:
            effects[years[-1] + 1] = effects[years[-1]]
        if anchors := [year for year in years if node.zero_mean_over and names([node.zero_mean_over], year)]:
            mean = self.values.mean([effects.get(year, self.values.zero) for year in anchors])
            effects = dict.fromkeys(years, self.values.zero) | effects
            effects = {year: self.values.linear([(1, each), (-1, mean)]) for year, each in effects.items()}
        # A walk's smoothness penalty is on its steps (see `deviations`). For other deviations it is over all the
        # model's years, with zero in those that have no deviation.
        if not walking:
            yearly = [effects.get(year, self.values.zero) for year in years]
            self.terms.smoothness(f"{self.tree.name(node)} (smoothness)", 1, node.smoothness, yearly)
        return {t: effects[year] for t, year in enumerate(self.layout.years_seen(spans)) if year in effects}

    def deviations(
        self, node: Deviations, runs: Sequence[Sequence[Any]], *, smooth: bool = True, density: bool = True
    ) -> list[int]:
        """One effect for each label. A random walk or AR(1) process starts anew in each run."""
        values, path = self.values, self.tree.name(node)
        labels = list(itertools.chain(*runs))
        if len(set(labels)) < len(labels):
            raise self.tree.error(node, "its years overlap")
        if not labels:
            return []
        raw = self._spline(node, labels) if node.knots else self.unknowns(node, labels)
        ends = list(itertools.accumulate(map(len, runs), initial=0))
        sds = self.sds(node, labels) if node.sd else []
        correlation = self.steady(node.correlation) if node.correlation else None
        if node.phase and not node.knots:
            self._add_group(node, runs, sds, correlation)

        mean = values.mean(raw)
        self.terms.prior(f"{path} (mean)", "penalties", "squares", [mean], weight=node.mean_penalty)
        if node.centred:
            # Once it is subtracted, their mean has no effect. This penalty holds it at zero, or the Hessian would be
            # singular.
            self.terms.prior(f"{path} (centring)", "penalties", "squares", [mean], weight=1e4)
            raw = [values.linear([(1, each), (-1, mean)]) for each in raw]
        self.terms.prior(f"{path} (squared)", "penalties", "squares", raw, weight=node.square_penalty)
        of_recruits = path.startswith(
            ("recruitment.deviations", "recruitment.parts", "recruitment.first", "initial.early")
        )
        component = "recruitment" if of_recruits else "penalties"
        weight = node.weight if density else 0
        effects: list[int] = []
        for a, b in itertools.pairwise(ends):
            run = raw[a:b]
            if sds:
                add_density(self.terms, path, component, weight, run, sds[a:b], correlation)
            if smooth or node.process == "random_walk":
                self.terms.smoothness(f"{path} (smoothness)", 1, node.smoothness, run)
            effects += itertools.accumulate(run, values.sum) if node.process == "random_walk" else run
        return effects

    def sds(self, node: Deviations, labels: Sequence[Any]) -> list[int]:
        """The sd of each deviation: that of its year. A label is a year, or begins with one."""
        assert node.sd is not None
        schedule = self.schedule(node.sd)
        if len(set(schedule)) == 1 or self.tree.key(node) == ("initial", "deviations"):
            return [self.steady(node.sd)] * len(labels)
        layout, years = self.layout, list(map(_year_of, labels))
        if min(years) < layout.years[0]:
            raise self.tree.error(node.sd, "cannot vary through time, as some deviations are before the model's years")
        last = len(layout.years) - 1
        places = (year - layout.years[0] for year in years)
        return [
            schedule[t if t < layout.observable else layout.in_era(layout.era_of(year), last)]
            for t, year in zip(places, years, strict=True)
        ]

    def _add_group(
        self, node: Deviations, runs: Sequence[Sequence[Any]], sds: Sequence[int], correlation: int | None
    ) -> None:
        each = iter(self.members(node, list(itertools.chain(*runs)), sds))
        stretches = tuple(tuple(itertools.islice(each, len(run))) for run in runs)
        sd = self.schedule(node.sd)[BASE] if node.sd else None
        self.groups.append(Group(group_of(node, self.tree), self.tree.name(node), node, stretches, sd, correlation))

    def members(self, node: Deviations, labels: Sequence[Any], sds: Sequence[int]) -> list[Deviation]:
        """The deviations that have been declared with these labels."""
        path, dated, found = self.tree.name(node), self.tree.key(node) != ("initial", "deviations"), []
        for label, sd in itertools.zip_longest(labels, sds):
            declared = self.estimates.declared[name := f"{path}[{label}]"]
            if node.random and self.estimates.labels.get(name):
                raise SpecError(("map",), f'"{name}" is a random effect, which can be held but not joined')
            found.append(
                Deviation(str(label), declared.position, declared.value, sd, _year_of(label) if dated else None)
            )
        return found

    def _starts(self, node: Deviations, labels: Sequence[Any]) -> tuple[float, ...]:
        if not isinstance(node.start, dict):
            return node.start if isinstance(node.start, tuple) else (node.start,) * len(labels)
        if unused := sorted(node.start.keys() - set(map(str, labels))):
            message = f"there is no deviation for {', '.join(unused[:5])}, so that start value is not used"
            self.estimates.warnings.append(self.tree.error(node, message, "start"))
        return tuple(node.start.get(str(label), 0.0) for label in labels)

    def unknowns(self, node: Deviations, labels: Sequence[Any]) -> list[int]:
        starts = self._starts(node, labels)
        if len(starts) != len(labels):
            raise self.tree.error(node, f"expected {len(labels)} start values, found {len(starts)}", "start")
        lower, upper = node.bounds if node.bounds and not node.random else (-math.inf, math.inf)
        if node.phase and not lower <= min(starts) <= max(starts) <= upper:
            raise self.tree.error(node, f"a start value is outside the bounds {lower:g} to {upper:g}", "start")
        path = self.tree.name(node)
        return [
            self.estimates.add(Unknown(f"{path}[{label}]", start, lower, upper, node.phase), node)
            for label, start in zip(labels, starts, strict=True)
        ]

    def _spline(self, node: Deviations, years: list[Any]) -> list[int]:
        if not all(isinstance(year, int) for year in years):
            raise self.tree.error(node, "knots are only for deviations by year")
        own: Sequence[Estimate] = node.values
        heights = [self.estimates.natural(self.estimates.described(each, each), each.scale) for each in own]
        heights = heights or self.unknowns(node, [f"{knot:g}" for knot in node.knots])
        weights = spline_weights(node.knots, years, "level")
        return [self.values.linear(zip(row, heights, strict=True)) for row in weights]
