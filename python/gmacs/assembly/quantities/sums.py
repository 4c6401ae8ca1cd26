"""Sums over numbers at size: of the animals that are present, that a fleet sees, or that are caught."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from gmacs.assembly.quantities.animals import counted, season_of
from gmacs.assembly.quantities.measures import Measures
from gmacs.assembly.sampling import Sampling
from gmacs.core.records.quantities import Measure
from gmacs.core.records.schedules import NONE
from gmacs.errors import SpecError
from gmacs.spec.data import IndexSeries
from gmacs.spec.quantities import NamedQuantity


class When(NamedTuple):
    """The year of a quantity: the index of a model year, or `NONE` for a projected one.

    The other fields say which entries of the schedules to use. Selectivity and catchability are means over the entries
    in `fisheries` or `surveys`.
    """

    year: int
    biology: int
    parameters: int
    fisheries: tuple[int, ...]
    surveys: tuple[int, ...]

    @classmethod
    def past(cls, t: int) -> When:
        return cls(t, t, t, (t,), (t,))


class Sums:
    def __init__(self, sampling: Sampling, measures: Measures) -> None:
        self.sampling, self.measures = sampling, measures
        self.spec, self.layout, self.table = sampling.spec, sampling.layout, sampling.table
        self.tree = sampling.curves.tree

    def measure(self, node: NamedQuantity, when: When) -> int:
        sampling, layout, key = self.sampling, self.layout, self.tree.key(node)
        season, curves = season_of(sampling, node), counted(sampling, node, when.biology)
        if node.units == "weight":
            curves = {c: sampling.product(curve, sampling.weights[c][when.biology]) for c, curve in curves.items()}
        if season is not None and (node.catch or node.timing) and "survival" not in self.spec.seasons[season].processes:
            reason = f'season "{layout.seasons[season]}" has no survival, so nothing dies or is caught in it'
            raise SpecError((*key, "timing" if node.timing else "season"), reason)
        if node.fleet is not None and not node.catch:
            curves = self._as_seen(node, curves, season or 0, when)
        shares = tuple(self.table.share(c, curve) for c, curve in curves.items() if curve != self.table.zero)
        if node.catch:
            named = layout.among(node.fleet or "all", layout.fleets, "fleet", (*key, "fleet"))
            seasons = tuple(range(len(layout.seasons))) if season is None else (season,)
            fleets = tuple(map(layout.fleets.index, named))
            return self.measures.add(Measure(node.catch, when.year, seasons, fleets=fleets, shares=shares))
        present = self.measures.add(Measure("present", when.year, (season or 0,), node.timing, shares=shares))
        return reduce(self.measures.scaled, self._catchability(node, when.surveys), present)

    def _as_seen(self, node: NamedQuantity, curves: dict[int, int], season: int, when: When) -> dict[int, int]:
        """The curves times the fleet's selectivity, and times the share retained or discarded if `kind` asks."""
        fleets, key = self.sampling.fleets, (*self.tree.key(node), "fleet")
        f = self.layout.fleet(node.fleet or "", key)
        if curves.keys().isdisjoint(fleets.categories[f]):
            raise SpecError(key, "the fleet never catches these animals")
        places, seen = when.fisheries if fleets.seasons_fished(f) else when.surveys, {}
        as_admb = bool(fleets.spec.management and fleets.spec.management.follows_admb)
        for c in (c for c in curves if c in fleets.categories[f]):
            gear = fleets.effects(f, c, places, season, mean_retention=as_admb, future=when.year == NONE)
            share = {"total": gear.encountered, "retained": gear.retained, "discarded": gear.discarded}[node.kind]
            seen[c] = self.sampling.product(curves[c], share)
        return seen

    def _catchability(self, node: NamedQuantity, places: Sequence[int]) -> list[int]:
        """The factors of an index's catchability, as measures: its parameters, and any analytic catchability."""
        if (name := node.catchability) is None:
            return []
        parameters, key = self.sampling.curves.parameters, (*self.tree.key(node), "catchability")
        self.layout.position(name, list(dict.fromkeys(row.series for row in self.spec.data.indices)), "index", key)
        options, values = self.spec.indices.get(name) or IndexSeries(), parameters.values
        if options.power:
            raise SpecError(key, f'index "{name}" has a power, so it is not in proportion to what the fleet sees')
        schedules = [parameters.schedule(each) for each in options.catchability]
        given = values.mean([values.product(values.one, *(each[t] for each in schedules)) for t in places])
        factors = [self.measures.value(given)]
        if options.analytic_catchability or not options.catchability:
            term = [each.name for each in parameters.terms.all].index(f"indices.{name}")
            factors.append(self.measures.add(Measure("analytic_catchability", source=term)))
        return factors
