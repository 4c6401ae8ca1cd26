"""Each curve in every year, as entries of the core's table."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from gmacs.assembly.layout import BASE
from gmacs.assembly.parameters import Change, Parameters, Schedule, spline_weights
from gmacs.assembly.values import NONE, Table, Values
from gmacs.errors import SpecError
from gmacs.spec.curves import Curve
from gmacs.spec.size_functions import FORMULAS, GROW_THROUGH_TIME

_SCALINGS = {
    "maximum": "scaled_to_maximum",
    "mean": "scaled_to_mean",
    "sum": "scaled_to_sum",
    "logistic": "scaled_by_logistic",
}
_BINS = ("density", "truncated", "accumulated")


class CurveTable(Table):
    """Arithmetic on curves. One that is level stays a single value."""

    def __init__(self, values: Values) -> None:
        super().__init__()
        self.values = values
        self.levels: dict[int, int] = {}
        self.one = self.level(values.one)
        self.zero = self.level(values.zero)

    def level(self, value: int) -> int:
        index = self.add(kind="constant", values=(value,))
        self.levels[index] = value
        return index

    def given(self, numbers: Sequence[float]) -> int:
        if len(set(numbers)) == 1:
            return self.level(self.values.constant(numbers[0]))
        return self.add(kind="given", data=tuple(numbers))

    def product(self, *curves: int) -> int:
        scale = self.values.product(self.values.one, *(self.levels[c] for c in curves if c in self.levels))
        shaped = tuple(sorted(c for c in curves if c not in self.levels))
        if not shaped or scale == self.values.zero:
            return self.level(scale)
        whole = shaped[0] if len(shaped) == 1 else self.add(kind="product", parts=shaped)
        return self.sum([(scale, whole)])

    def sum(self, terms: Sequence[tuple[int, int]], offset: int | None = None) -> int:
        """A value, plus each curve times its own value."""
        values = self.values
        flat = [values.product(weight, self.levels[c]) for weight, c in terms if c in self.levels]
        offset = values.sum(values.zero if offset is None else offset, *flat)
        shaped = [(weight, c) for weight, c in terms if c not in self.levels and weight != values.zero]
        if not shaped:
            return self.level(offset)
        if offset == values.zero and len(shaped) == 1 and shaped[0][0] == values.one:
            return shaped[0][1]
        weights, parts = zip(*shaped, strict=True)
        return self.add(kind="sum", values=(offset, *weights), parts=parts)

    def complement(self, curve: int) -> int:
        return self.sum([(self.values.constant(-1), curve)], self.values.one)

    def mean(self, curves: Sequence[int]) -> int:
        return self.sum([(self.values.constant(count / len(curves)), c) for c, count in Counter(curves).items()])

    def ratio(self, above: int, below: int) -> int:
        if above == below:
            return self.one
        if above in self.levels and below in self.levels:
            return self.level(self.values.ratio(self.levels[above], self.levels[below]))
        return self.add(kind="ratio", parts=(above, below))

    def share(self, category: int, curve: int) -> dict[str, int]:
        return {"category": category, "curve": NONE if curve == self.one else curve}

    def at_sizes(
        self, curve: int, sizes: tuple[float, ...], classes: Sequence[int], elapsed: tuple[float, ...] = ()
    ) -> int:
        """The same function at other sizes; as an increment, over `elapsed` years."""
        entry = dict(self.entries[curve])
        kind = entry["kind"]
        if kind in GROW_THROUGH_TIME:
            return self.add(**entry, sizes=sizes, elapsed=elapsed)
        if kind in ("given", "free"):
            field = "data" if kind == "given" else "values"
            entry[field] = tuple(entry[field][k] for k in classes)
        elif kind in ("product", "sum", "ratio"):
            entry["parts"] = tuple(self.at_sizes(part, sizes, classes) for part in entry["parts"])
        elif kind not in FORMULAS:
            raise ValueError(f"a {kind} curve has no value between the size classes' midpoints")
        moved = self.add(**entry, sizes=sizes)
        if set(elapsed) <= {1}:
            return moved
        return self.add(kind="product", parts=(moved, self.add(kind="given", data=elapsed)))


class Curves:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.layout = parameters.layout
        self.tree = parameters.tree
        self.values = parameters.values
        self.table = CurveTable(self.values)
        self.schedules: dict[int, Schedule] = {}
        self._products: dict[tuple[int, ...], Schedule] = {}

    def applies(self, entry: Any, category: int, season: int | None, fleet: str | None = None) -> bool:
        """Whether an entry with a `where` covers a category in a season."""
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
        """One at every size, if there are none."""
        key = tuple(map(id, entries))
        if key not in self._products:
            schedules = [self.schedule(entry) for entry in entries] or [[self.table.one] * self.layout.length]
            self._products[key] = _each_year(self.table.product, *schedules)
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
        return self.schedules[id(curve)]

    def _named(self, name: str, asker: Curve) -> Schedule:
        return self.schedule(self.tree.find(name, Curve, asker))

    def _shape(self, curve: Curve) -> Schedule:
        table = self.table
        for inner in curve.of:
            if inner.where.label() or inner.fleets != "all":
                raise self.tree.error(inner, "a part of another curve has no where or fleets of its own")
        if curve.use:
            return self._named(curve.use, curve)
        if curve.curve == "given":
            return self._given(curve)
        if curve.curve == "product":
            return self.product(curve.of)
        arguments = [self.parameters.schedule(each) for each in curve.arguments()]
        if curve.curve == "lorenzen_maturity":
            return _each_year(
                lambda ogive, *values: table.add(kind=curve.curve, values=values, parts=(ogive,)),
                self.product(curve.of),
                *arguments,
            )
        return _each_year(lambda *values: self._function(curve, values), *arguments)

    def _function(self, curve: Curve, values: tuple[int, ...]) -> int:
        if curve.curve == "constant":
            return self.table.level(values[0])
        if curve.curve == "free":
            return self.table.add(kind="free", values=self._steps(curve, values))
        if curve.curve == "spline":
            return self.table.add(kind="free", values=self._spline(curve, values))
        if curve.curve in FORMULAS:
            return self.table.add(kind=curve.curve, values=values)
        options = (float("gamma_scale" in curve.signature), float(_BINS.index(curve.bins)))
        return self.table.add(kind=curve.curve, values=values, data=options)

    def _given(self, curve: Curve) -> Schedule:
        schedule = [0] * self.layout.length
        for node in (curve, *curve.by_year):
            if len(node.given) != self.layout.classes:
                message = f"expected {self.layout.classes} values, one for each size class; found {len(node.given)}"
                raise self.tree.error(node, message)
            index = self.table.given(node.given)
            for t in range(len(schedule)) if isinstance(node, Curve) else self.layout.clipped(*node.years):
                schedule[t] = index
        return schedule

    def _steps(self, curve: Curve, values: Sequence[int]) -> tuple[int, ...]:
        """Each value holds from its class to the next value's."""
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

        def derived(kind: str, *data: float) -> Schedule:
            return _each_year(lambda part: table.add(kind=kind, parts=(part,), data=data), schedule)

        if curve.first_values:
            firsts = map(self.parameters.schedule, curve.first_values)
            schedule = _each_year(
                lambda part, *own: table.add(kind="first_classes", values=own, parts=(part,)), schedule, *firsts
            )
        self._smooth(curve, schedule)
        if curve.classes:
            schedule = derived("limited", curve.classes, curve.beyond == "accumulated")
        if curve.scaling:
            schedule = derived(_SCALINGS[curve.scaling])
        if curve.one_at_class:
            schedule = derived("scaled_at_class", curve.one_at_class - 1)
        if curve.times:
            scales = self.parameters.schedule(curve.times)
            schedule = _each_year(lambda part, scale: table.sum([(scale, part)]), schedule, scales)
        return schedule

    def _smooth(self, curve: Curve, schedule: Schedule) -> None:
        if not (weights := curve.smoothing):
            return
        terms, name = self.parameters.terms, self.tree.name(curve)
        for index in dict.fromkeys(schedule[:BASE]):
            on = {"curve": index, "of_log": weights.of_log}
            for order, weight in enumerate(
                (weights.first_difference, weights.second_difference, weights.third_difference), 1
            ):
                terms.smoothness(f"{name} (smoothness)", order, weight, **on)
            terms.prior(
                f"{name} (monotonic)", "penalties", "negative_squares", weight=weights.monotonic, differences=1, **on
            )

    def _through_time(self, curve: Curve, schedule: Schedule) -> Schedule:
        table = self.table
        if curve.relative_to:
            base = self._named(curve.relative_to, curve)[BASE]
            schedule = _each_year(lambda own: table.product(own, base), schedule)
        if curve.varies:
            schedule = _each_year(self._changed, schedule, self.parameters.changes(curve, "exponential"))
        if curve.tracks:
            other = self._named(curve.tracks, curve)
            schedule = _each_year(lambda own, now: table.product(own, table.ratio(now, other[BASE])), schedule, other)
        return schedule

    def _changed(self, curve: int, changes: Sequence[Change]) -> int:
        """Any run of changes takes a curve c to scale * c + offset."""
        values = self.values
        offset = self.parameters.changed(values.zero, changes)
        scaling = [(effect, values.zero if effect == "replace" else x) for effect, x in changes if effect != "add"]
        return self.table.sum([(self.parameters.changed(values.one, scaling), curve)], offset)


def _each_year(combine: Callable[..., int], *schedules: Sequence[Any]) -> list[int]:
    """Combine schedules year by year, once for each distinct set of inputs."""
    inputs = list(zip(*schedules, strict=True))
    outputs = {each: combine(*each) for each in dict.fromkeys(inputs)}
    return [outputs[each] for each in inputs]
