"""Each curve in every year, as entries of the core's table."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

from gmacs.assembly.curve_table import SIZE_INPUTS, CurveTable
from gmacs.assembly.formula_names import FormulaNames
from gmacs.assembly.layout import BASE
from gmacs.assembly.parameters import Change, Parameters, Schedule, each_year
from gmacs.assembly.size_effects import SizeEffects
from gmacs.assembly.splines import spline_weights
from gmacs.core.records import schedules as records
from gmacs.errors import SpecError
from gmacs.spec.curves import Curve, GivenInYears
from gmacs.spec.size_functions import FORMULAS

_SCALINGS = {
    "maximum": "scaled_to_maximum",
    "mean": "scaled_to_mean",
    "sum": "scaled_to_sum",
    "logistic": "scaled_by_logistic",
}


def _named(curve: Curve, values: Sequence[int]) -> records.Arguments:
    return tuple(map(records.Argument, (name for name, _ in curve.named_arguments()), values))


class Curves:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.layout = parameters.layout
        self.tree = parameters.tree
        self.values = parameters.values
        self.table = CurveTable(self.values)
        self.size_effects = SizeEffects(parameters, self.table)
        self.schedules: dict[int, Schedule] = {}
        self._used: dict[int, bool] = {}
        self._products: dict[tuple[int, ...], Schedule] = {}

    def applies(self, entry: Any, category: int, season: int | None, fleet: str | None = None) -> bool:
        """Whether an entry with a `where` covers a category in a season."""
        found = self._covers(entry, category, season, fleet)
        self._used[id(entry)] = found or self._used.get(id(entry), False)
        return found

    def unused(self) -> list[SpecError]:
        """Warnings for the entries that have covered nothing."""
        message = "has no effect: no category, season and fleet that it selects has this process"
        return [
            self.tree.error(node, message) for node in self.tree.nodes.values() if not self._used.get(id(node), True)
        ]

    def _covers(self, entry: Any, category: int, season: int | None, fleet: str | None) -> bool:
        layout, key = self.layout, self.tree.key(entry)
        if entry.where.season != "all":
            if season is None:
                raise self.tree.error(entry, "cannot differ by season", "where")
            if layout.seasons[season] not in layout.among(
                entry.where.season, layout.seasons, "season", (*key, "where", "season")
            ):
                return False
        if getattr(entry, "fleets", "all") != "all":
            if fleet is None:
                raise self.tree.error(entry, "cannot differ by fleet", "fleets")
            if fleet not in layout.among(entry.fleets, layout.fleets, "fleet", (*key, "fleets")):
                return False
        return category in layout.pick(entry.where, (*key, "where"))

    def covering(
        self, entries: Sequence[Curve], category: int, season: int | None = None, fleet: str | None = None
    ) -> list[Curve]:
        return [entry for entry in entries if self.applies(entry, category, season, fleet)]

    def product(self, entries: Sequence[Curve]) -> Schedule:
        """The product of these curves in each year. With no curves, it is one at every size."""
        key = tuple(map(id, entries))
        if key not in self._products:
            schedules = [self.schedule(entry) for entry in entries] or [[self.table.one] * self.layout.length]
            self._products[key] = each_year(self.table.product, *schedules)
        return self._products[key]

    def required(self, field: str, entries: Sequence[Curve], category: int, season: int | None = None) -> Schedule:
        found = self.covering(entries, category, season)
        if not found:
            raise SpecError(tuple(field.split(".")), f"no entry covers the category: {self.layout.label(category)}")
        return self.product(found)

    def schedule(self, curve: Curve) -> Schedule:
        if id(curve) not in self.schedules:
            with self.parameters.resolving(curve):
                self.schedules[id(curve)] = self._through_time(curve, self._scaled(curve, self._shape(curve)))
        self.parameters.base_values.pass_on(curve)
        return self.schedules[id(curve)]

    def _by_name(self, name: str, asker: Curve) -> Schedule:
        return self.schedule(self.tree.find(name, Curve, asker))

    def _base(self, name: str, asker: Curve, setting: str) -> int:
        other = self.tree.find(name, Curve, asker)
        base = self.schedule(other)[BASE]
        self.parameters.base_values.used([other], f"the base of {self.tree.name(asker)}.{setting}")
        return base

    def _shape(self, curve: Curve) -> Schedule:
        table = self.table
        if curve.use:
            return self._by_name(curve.use, curve)
        if curve.curve == "given":
            return self._given(curve)
        if curve.curve == "product":
            return self.product(curve.of)
        if curve.curve == "formula":
            return self._formula(curve)
        arguments = [self.parameters.schedule(each) for each in curve.arguments()]
        if curve.curve == "lorenzen_maturity":
            return each_year(
                lambda ogive, *values: table.add(
                    records.Curve("lorenzen_maturity", _named(curve, values), parts=(ogive,))
                ),
                self.product(curve.of),
                *arguments,
            )
        return each_year(lambda *values: self._function(curve, values), *arguments)

    def _formula(self, curve: Curve) -> Schedule:
        names = FormulaNames(self.parameters, curve)
        for name in names.formula.names:
            names.check_unambiguous(name)
        wanted = [name for name in names.formula.names if name not in SIZE_INPUTS]
        parts = {name: self.schedule(part) for name in wanted if (part := names.curve(name))}
        scalars = [name for name in wanted if name not in parts]
        if len(scalars) == len(names.formula.names):
            return each_year(self.table.level, names.schedule(scalars))
        steps, count = names.formula.steps([*SIZE_INPUTS, *scalars, *parts]), len(scalars)

        def entry(*inputs: int) -> int:
            return self.table.add(records.Curve("formula", values=inputs[:count], parts=inputs[count:], formula=steps))

        schedules = [*map(names.values, scalars), *parts.values()]
        return each_year(entry, *schedules) if schedules else [entry()] * self.layout.length

    def _function(self, curve: Curve, values: tuple[int, ...]) -> int:
        if curve.curve == "constant":
            return self.table.level(values[0])
        if curve.curve == "free":
            return self.table.free(self._steps(curve, values))
        if curve.curve == "spline":
            return self.table.free(self._spline(curve, values))
        bins = "" if curve.curve in FORMULAS else curve.bins
        return self.table.add(records.Curve(str(curve.curve), _named(curve, values), bins=bins))

    def _given(self, curve: Curve) -> Schedule:
        nodes: tuple[Curve | GivenInYears, ...] = (curve, *curve.by_year)
        for node in nodes:
            if len(node.given) != self.layout.classes:
                message = f"expected {self.layout.classes} values, one for each size class; found {len(node.given)}"
                raise self.tree.error(node, message)
        usual, *others = (self.table.given(node.given) for node in nodes)
        covered = self.layout.latest_covering([each.years for each in curve.by_year])
        return [others[covered[t]] if t in covered else usual for t in range(self.layout.length)]

    def _steps(self, curve: Curve, values: Sequence[int]) -> tuple[int, ...]:
        """A `free` curve's value in each size class. Each given value holds until the class where the next starts."""
        firsts = list(curve.from_classes or range(1, len(values) + 1))
        if len(firsts) != len(values) or firsts[0] != 1 or firsts != sorted(firsts) or firsts[-1] > self.layout.classes:
            message = f"expected up to {self.layout.classes} values, and for each a size class in order from 1"
            raise self.tree.error(curve, message)
        if "log_values" in curve.signature:
            values = [self.values.exp(value) for value in values]
        if curve.cumulative:
            values = list(itertools.accumulate(values, self.values.product))
        lengths = [b - a for a, b in itertools.pairwise([*firsts, self.layout.classes + 1])]
        return tuple(value for value, length in zip(values, lengths, strict=True) for _ in range(length))

    def _spline(self, curve: Curve, arguments: Sequence[int]) -> tuple[int, ...]:
        values, count = self.values, len(arguments) // 2
        knots = [values.constants[knot] for knot in arguments[:count] if knot in values.constants]
        if len(knots) < count or knots != sorted(set(knots)):
            raise self.tree.error(curve, "a spline's knots must be fixed, and increase", "knots")
        sizes = self.layout.population.midpoints
        if curve.outside == "constant":
            sizes = [min(max(size, knots[0]), knots[-1]) for size in sizes]
        heights = [values.log(height) if curve.of_log else height for height in arguments[count:]]
        smooth = [values.linear(zip(row, heights, strict=True)) for row in spline_weights(knots, sizes, curve.ends)]
        return tuple(map(values.exp, smooth) if curve.of_log else smooth)

    def _scaled(self, curve: Curve, schedule: Schedule) -> Schedule:
        table = self.table
        if max(curve.classes or 0, curve.one_at_class or 0, len(curve.first_values)) > self.layout.classes:
            raise self.tree.error(curve, f"refers to a size class beyond the last, {self.layout.classes}")

        def derived(kind: str, size_class: int = 0, bins: str = "") -> Schedule:
            entry = records.Curve(kind, size_class=size_class, bins=bins)
            return each_year(lambda part: table.add(entry._replace(parts=(part,))), schedule)

        if curve.first_values:
            firsts = map(self.parameters.schedule, curve.first_values)
            schedule = each_year(
                lambda part, *own: table.add(records.Curve("first_classes", values=own, parts=(part,))),
                schedule,
                *firsts,
            )
        self._smooth(curve, schedule)
        if curve.classes:
            schedule = derived(
                "limited", curve.classes - 1, "accumulated" if curve.beyond == "accumulated" else "truncated"
            )
        if curve.scaling:
            schedule = derived(_SCALINGS[curve.scaling])
        if curve.one_at_class:
            schedule = derived("scaled_at_class", curve.one_at_class - 1)
        if curve.times:
            scales = self.parameters.schedule(curve.times)
            schedule = each_year(lambda part, scale: table.sum([(scale, part)]), schedule, scales)
        return schedule

    def _smooth(self, curve: Curve, schedule: Schedule) -> None:
        if not (weights := curve.smoothing):
            return
        terms, name = self.parameters.terms, self.tree.name(curve)
        for index in dict.fromkeys(schedule[: self.layout.observable]):
            for order, weight in enumerate(
                (weights.first_difference, weights.second_difference, weights.third_difference), 1
            ):
                terms.smoothness(f"{name} (smoothness)", order, weight, curve=index, of_log=weights.of_log)
            terms.prior(
                f"{name} (monotonic)",
                "penalties",
                "negative_squares",
                weight=weights.monotonic,
                differences=1,
                curve=index,
                of_log=weights.of_log,
            )

    def _through_time(self, curve: Curve, schedule: Schedule) -> Schedule:
        table = self.table
        if curve.relative_to:
            base = self._base(curve.relative_to, curve, "relative_to")
            schedule = each_year(lambda own: table.product(own, base), schedule)
        if curve.varies:
            schedule = each_year(self._changed, schedule, self.parameters.changes(curve, "exponential"))
        for node in curve.deviations:
            schedule = self.size_effects.applied(node, schedule) if node.by_size else schedule
        if curve.tracks:
            other, usual = self._by_name(curve.tracks, curve), self._base(curve.tracks, curve, "tracks")
            schedule = each_year(lambda own, now: table.product(own, table.ratio(now, usual)), schedule, other)
        return schedule

    def _changed(self, curve: int, changes: Sequence[Change]) -> int:
        """A curve c after a year's changes. Any sequence of them reduces to scale * c + offset."""
        values = self.values
        offset = self.parameters.changed(values.zero, changes)
        scaling = [(effect, values.zero if effect == "replace" else x) for effect, x in changes if effect != "add"]
        return self.table.sum([(self.parameters.changed(values.one, scaling), curve)], offset)
