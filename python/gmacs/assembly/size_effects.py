"""Effects by size and year: their parameters, and their separable AR(1) density."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from gmacs.assembly.curve_table import CurveTable
from gmacs.assembly.deviations import Grid, Group
from gmacs.assembly.layout import BASE
from gmacs.assembly.parameters import Parameters, Schedule
from gmacs.core.records.schedules import Curve
from gmacs.errors import SpecError
from gmacs.spec.base import years_of
from gmacs.spec.groups import SHARES, group_of
from gmacs.spec.parameters import Deviations

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class SizeEffects:
    def __init__(self, parameters: Parameters, table: CurveTable) -> None:
        self._parameters, self._table = parameters, table
        self._layout, self._tree, self._values = parameters.layout, parameters.tree, parameters.values
        # For each grid, a curve for each year: its effects, and what they are once made independent and standard.
        self._effects: dict[Grid, list[int]] = {}
        self.innovations: dict[Grid, list[int]] = {}

    def applied(self, node: Deviations, schedule: Schedule) -> Schedule:
        """A curve with these effects on it."""
        table, one = self._table, self._values.one
        of_share = bool({group_of(node, self._tree), *self._tree.key(node)} & SHARES)
        effect = node.effect or ("odds" if of_share else "exponential")

        def changed(curve: int, effects: int) -> int:
            if effect == "add":
                return table.sum([(one, curve), (one, effects)])
            raised = table.product(curve, self.factors(effects))
            if effect == "exponential" or raised == table.zero:
                return raised
            return table.ratio(raised, table.sum([(one, table.complement(curve)), (one, raised)]))

        by_place = self.declare(node, [None])[None]
        return [changed(curve, by_place[t]) if t in by_place else curve for t, curve in enumerate(schedule)]

    def factors(self, effects: int) -> int:
        return self._table.add(Curve("exp", parts=(effects,)))

    def declare(self, node: Deviations, categories: Sequence[int | None]) -> dict[int | None, dict[int, int]]:
        """Add the effects and their density. For each category, gives their curve by place in a schedule."""
        parameters, layout = self._parameters, self._layout
        spans = node.years or ((layout.years[0], layout.years[-1]),)
        years = [year for span in spans for year in years_of(span)]
        if len(set(years)) < len(years):
            raise self._tree.error(node, "its years overlap")
        lowest, highest = node.classes or (1, layout.classes)
        if highest > layout.classes:
            raise self._tree.error(node, f"there are only {layout.classes} size classes", "classes")
        classes = range(lowest - 1, highest)

        def label(year: int, category: int | None, k: int) -> str:
            named = category is not None and len(layout.categories) > 1
            return f"{year},{layout.label(category or 0)},{k + 1}" if named else f"{year},{k + 1}"

        labels = list(itertools.starmap(label, itertools.product(years, categories, classes)))
        parameters.unknowns(node, labels)
        members = dict(zip(labels, parameters.members(node, labels, parameters.sds(node, labels)), strict=True))
        if node.phase and (held := next((each for each in members.values() if each.position is None), None)):
            raise SpecError(("map",), f'"{self._tree.name(node)}[{held.label}]" is by size, so it cannot be held')
        grids = tuple(
            Grid(c, classes, tuple(tuple(members[label(year, c, k)] for k in classes) for year in years_of(span)))
            for c in categories
            for span in spans
        )
        group = Group(
            group_of(node, self._tree),
            self._tree.name(node),
            node,
            tuple(stretch for grid in grids for stretch in zip(*grid.rows, strict=True)),
            parameters.schedule(node.sd)[BASE],
            parameters.steady(node.correlation) if node.correlation else None,
            parameters.steady(node.size_correlation) if node.size_correlation else None,
            grids,
        )
        for grid in grids:
            rows = (self.over(classes, [each.value for each in row]) for row in grid.rows)
            self._effects[grid] = [self._table.add(Curve("effects", values=row)) for row in rows]
        if node.phase:
            parameters.groups.append(group)
            self._add_density(group)
        by_year: dict[int | None, dict[int, int]] = {c: {} for c in categories}
        for grid in grids:
            acting = map(self._less_mean, itertools.repeat(classes), self._effects[grid])
            by_year[grid.category] |= zip(grid.years, acting if node.shape_only else self._effects[grid], strict=True)
        seen = list(enumerate(layout.years_seen(spans)))
        return {c: {t: own[year] for t, year in seen if year in own} for c, own in by_year.items()}

    def _less_mean(self, classes: range, effects: int) -> int:
        own = self._table.entries[effects].values[classes.start : classes.stop]
        lowered = self._table.given([-1 / len(own) * (k in classes) for k in range(self._layout.classes)])
        return self._table.sum([(self._values.one, effects), (self._values.sum(*own), lowered)])

    def over(self, classes: range, values: Sequence[int]) -> tuple[int, ...]:
        """A value for every size class: these in `classes`, and zero in the others."""
        zero = (self._values.zero,)
        return (*zero * classes.start, *values, *zero * (self._layout.classes - classes.stop))

    def _add_density(self, group: Group) -> None:
        """With z = effect / sd, the innovation in year t and class l is

            (z[t, l] - s z[t, l - 1] - r z[t - 1, l] + r s z[t - 1, l - 1]) / sqrt((1 - r^2) (1 - s^2))

        for correlations r over years and s over size. The first year has r = 0, and the first class s = 0.
        """
        values, table = self._values, self._table
        by_year, by_size = (
            values.zero if each is None else each for each in (group.correlation, group.size_correlation)
        )
        fresh_in_year, fresh_in_class = values.root_of_rest(by_year), values.root_of_rest(by_size)
        log_sds, count = list[tuple[float, int]](), len(group.members)
        for grid in group.grids:
            later = len(grid.classes) - 1
            scale = values.ratio(values.one, fresh_in_class)
            of_own = table.free(self.over(grid.classes, [values.one, *[scale] * later]))
            carried = values.linear([(-1, values.product(by_size, scale))])
            of_smaller = table.free(self.over(grid.classes, [values.zero, *[carried] * later]))
            sds = [row[0].sd or values.zero for row in grid.rows]
            self.innovations[grid] = []
            for t, sd in enumerate(sds):
                fresh = fresh_in_year if t else values.one
                weights: dict[int, int] = {t: values.ratio(values.one, values.product(sd, fresh))}
                if t and by_year != values.zero:
                    weights[t - 1] = values.linear([(-1, values.ratio(by_year, values.product(sds[t - 1], fresh)))])
                pairs = []
                for year, own in weights.items():
                    effects = self._effects[grid][year]
                    pairs.append((table.sum([(own, of_own)]), effects))
                    if by_size != values.zero:
                        shifted = table.add(Curve("shifted", parts=(effects,)))
                        pairs.append((table.sum([(own, of_smaller)]), shifted))
                self.innovations[grid].append(table.products(pairs))
                log_sds += [(later + 1, values.log(values.product(sd, fresh))), (later, values.log(fresh_in_class))]
        squares = table.products([(each, each) for grid in group.grids for each in self.innovations[grid]])
        terms, weight = self._parameters.terms, group.node.weight
        terms.prior(group.path, "penalties", "total", curve=squares, weight=weight / 2)
        terms.prior(group.path, "penalties", "value", [values.linear(log_sds, count * _LOG_ROOT_TWO_PI)], weight=weight)
