"""Future retention under a minimum size."""

from __future__ import annotations

from gmacs.assembly.curve_table import SIZE_INPUTS
from gmacs.assembly.curves import Curves
from gmacs.core.records.schedules import Curve
from gmacs.errors import ChoiceWarning, SpecError
from gmacs.spec.formulas import parsed
from gmacs.spec.model import Spec

KEY = ("management", "minimum_size")
# One size class's retention, given to that class and the smaller ones, where it is the highest so far.
_HIGHEST = "max(so_far, sum(retention * this_class) * up_to_it)"


class SizeLimit:
    """`fleets` and `categories` are those that the minimum size is for."""

    def __init__(self, spec: Spec, curves: Curves) -> None:
        rule, layout = spec.management, curves.layout
        assert rule is not None and rule.minimum_size is not None
        self.spec, self.table, node = spec, curves.table, rule.minimum_size
        named = list(rule.directed or rule.allocation or layout.fleets)
        if node.fleets is not None:
            named = layout.among(node.fleets, layout.fleets, "fleet", (*KEY, "fleets"))
        self.fleets = {f for f, name in enumerate(layout.fleets) if name in named}
        self.categories = layout.pick(node.where, (*KEY, "where"))
        self.legal = layout.overlap(node.size, float("inf"))
        if not any(self.legal):
            largest = layout.population.size_breaks[-1]
            raise SpecError((*KEY, "size"), f"expected a size below {largest:g}, where the last size class ends")
        # The fleets whose retention it has changed.
        self._changed: set[int] = set()

    def warnings(self) -> list[SpecError]:
        """Once the future has been assembled."""
        if not self._changed:
            return [SpecError(KEY, "has no effect: in future years its fleets keep none of these animals")]
        return [
            ChoiceWarning(KEY, f'"{name}" has no discard_mortality, so all the undersized animals that it catches die')
            for f, (name, fleet) in enumerate(self.spec.fleets.items())
            if f in self._changed and not (self.spec.discard_mortality or fleet.discard_mortality)
        ]

    def retention(self, f: int, category: int, fitted: int) -> int:
        """None are kept below the size. Each class above it is kept at the highest `fitted` rate of it or any larger.

        So animals that were never kept stay so, and any upper size limit or discarding of legal animals remains.
        """
        table, classes = self.table, range(len(self.legal))
        if f not in self.fleets or category not in self.categories or fitted == table.zero:
            return fitted
        self._changed.add(f)
        if fitted in table.levels:
            return table.product(fitted, table.given(self.legal))
        steps = parsed(_HIGHEST, sums=True).steps([*SIZE_INPUTS, "so_far", "retention", "this_class", "up_to_it"])
        highest = table.zero
        for k in (k for k in classes if self.legal[k]):
            masks = table.given([float(j == k) for j in classes]), table.given([float(j <= k) for j in classes])
            highest = table.add(Curve("formula", parts=(highest, fitted, *masks), formula=steps))
        return table.product(highest, table.given(self.legal))
