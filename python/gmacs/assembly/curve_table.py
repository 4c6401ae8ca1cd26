"""The core's table of curves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from gmacs.assembly.values import Table, Values
from gmacs.core.records.calendar import Share
from gmacs.core.records.schedules import NONE, Curve, FormulaStep, named
from gmacs.spec.size_functions import FORMULAS, GROW_THROUGH_TIME

# The first inputs of a curve's formula. The values and curves that it names come after these.
SIZE_INPUTS = ("size", "elapsed")
_READS_ELAPSED = FormulaStep("input", (SIZE_INPUTS.index("elapsed"),))
_OF_PARTS = ("product", "sum", "ratio", "exp", "formula")


class CurveTable(Table[Curve]):
    """Arithmetic on curves, each known by its index in the table.

    A curve that is the same at every size is called level. `levels` has its one value, so that arithmetic on it is done
    once and not for each size class.
    """

    def __init__(self, values: Values) -> None:
        super().__init__()
        self.values = values
        self.levels: dict[int, int] = {}
        self.one = self.level(values.one)
        self.zero = self.level(values.zero)

    def level(self, value: int) -> int:
        index = self.add(Curve("constant", named(value=value)))
        self.levels[index] = value
        return index

    def given(self, numbers: Sequence[float]) -> int:
        if len(set(numbers)) == 1:
            return self.level(self.values.constant(numbers[0]))
        return self.add(Curve("given", data=tuple(numbers)))

    def free(self, values: Sequence[int]) -> int:
        """A curve with its own value for each size class."""
        return self.add(Curve("free", values=tuple(values)))

    def product(self, *curves: int) -> int:
        scale = self.values.product(self.values.one, *(self.levels[c] for c in curves if c in self.levels))
        shaped = tuple(sorted(c for c in curves if c not in self.levels))
        if not shaped or scale == self.values.zero:
            return self.level(scale)
        whole = shaped[0] if len(shaped) == 1 else self.add(Curve("product", parts=shaped))
        return self.sum([(scale, whole)])

    def sum(self, terms: Sequence[tuple[int, int]], offset: int | None = None) -> int:
        """The curve `offset` + Σ weight x curve, for `terms` of (weight, curve). The offset and weights are values."""
        values = self.values
        flat = [values.product(weight, self.levels[c]) for weight, c in terms if c in self.levels]
        offset = values.sum(values.zero if offset is None else offset, *flat)
        shaped = [(weight, c) for weight, c in terms if c not in self.levels and weight != values.zero]
        if not shaped:
            return self.level(offset)
        if offset == values.zero and len(shaped) == 1 and shaped[0][0] == values.one:
            return shaped[0][1]
        weights, parts = zip(*shaped, strict=True)
        return self.add(Curve("sum", named(offset=offset), weights, parts))

    def products(self, pairs: Sequence[tuple[int, int]]) -> int:
        """The sum of the pairs' products."""
        return self.add(Curve("products", parts=tuple(curve for pair in pairs for curve in pair)))

    def proportions(self, curve: int) -> int:
        """Scaled to sum to one."""
        summing = self.entries[curve].kind == "scaled_to_sum"
        return curve if summing else self.add(Curve("scaled_to_sum", parts=(curve,)))

    def complement(self, curve: int) -> int:
        return self.sum([(self.values.constant(-1), curve)], self.values.one)

    def mean(self, curves: Sequence[int]) -> int:
        return self.sum([(self.values.constant(count / len(curves)), c) for c, count in Counter(curves).items()])

    def ratio(self, above: int, below: int) -> int:
        if above == below:
            return self.one
        if above in self.levels and below in self.levels:
            return self.level(self.values.ratio(self.levels[above], self.levels[below]))
        return self.add(Curve("ratio", parts=(above, below)))

    def share(self, category: int, curve: int) -> Share:
        return Share(category, NONE if curve == self.one else curve)

    def at_sizes(
        self, curve: int, sizes: tuple[float, ...], classes: Sequence[int], elapsed: tuple[float, ...] = ()
    ) -> int:
        """The curve at other `sizes` than the midpoints, such as those of tagged animals.

        `classes` has the size class of each, for curves that are given by class. With `elapsed`, the curve is a growth
        increment, and the result is the growth over that many molts.
        """
        entry = self.entries[curve]._replace(sizes=sizes)
        if entry.kind in _OF_PARTS:
            entry = entry._replace(parts=tuple(self.at_sizes(part, sizes, classes) for part in entry.parts))
        if entry.kind in GROW_THROUGH_TIME or _READS_ELAPSED in entry.formula:
            return self.add(entry._replace(elapsed=elapsed))
        if entry.kind == "given":
            entry = entry._replace(data=tuple(entry.data[k] for k in classes))
        elif entry.kind in ("free", "effects"):
            entry = entry._replace(values=tuple(entry.values[k] for k in classes))
        elif entry.kind not in (*FORMULAS, *_OF_PARTS):
            raise ValueError(f"a {entry.kind} curve has no value between the size classes' midpoints")
        moved = self.add(entry)
        if set(elapsed) <= {1}:
            return moved
        return self.add(Curve("product", parts=(moved, self.add(Curve("given", data=elapsed)))))
