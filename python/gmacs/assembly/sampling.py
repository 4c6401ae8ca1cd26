"""Which animals a row of data is about, and how much each counts."""

from __future__ import annotations

import math

from gmacs.assembly.fishing import Fleets
from gmacs.assembly.parameters import Schedule
from gmacs.core.records.calendar import Share
from gmacs.core.records.observations import Sample
from gmacs.errors import Key, SpecError
from gmacs.spec.base import Selection
from gmacs.spec.data import CatchRow, IndexRow, SizedRow
from gmacs.spec.quantities import NamedQuantity


class Sampling:
    def __init__(self, fleets: Fleets) -> None:
        self.fleets = fleets
        self.spec = spec = fleets.spec
        self.layout = layout = fleets.layout
        self.curves = curves = fleets.curves
        self.table = fleets.table
        self.weights = [curves.required("weight", spec.weight, c) for c in layout.everyone]
        self.ogives: list[Schedule] = [curves.product(curves.covering(spec.maturity, c)) for c in layout.everyone]
        self._products: dict[tuple[int, ...], int] = {}

    def animals(self, row: Selection, t: int, key: Key) -> list[tuple[int, int]]:
        """The categories that a row selects, each with a curve of the share at size that counts.

        Without a maturity partition, the maturity curve gives the share that is mature.
        """
        by_ogive = row.maturity in ("mature", "immature") and not self.spec.population.maturity
        who = self.layout.picked((row.sex, "all" if by_ogive else row.maturity, row.shell, row.area), key)
        if not who:
            raise SpecError(key, "selects no category")
        if not by_ogive:
            return [(c, self.table.one) for c in who]
        if not self.spec.maturity:
            raise SpecError((*key, "maturity"), "the model has neither a maturity curve nor a maturity partition")
        ogives = [self.ogives[c][t] for c in who]
        return list(zip(who, ogives if row.maturity == "mature" else map(self.table.complement, ogives), strict=True))

    def size_limits(self, row: SizedRow | NamedQuantity, key: Key) -> int:
        if row.min_size is None and row.max_size is None:
            return self.table.one
        shares = self.layout.overlap(row.min_size or 0, row.max_size or math.inf)
        if not any(shares):
            raise SpecError((*key, "min_size"), "no size class lies between min_size and max_size")
        return self.table.given(shares)

    def product(self, *curves: int) -> int:
        if curves not in self._products:
            self._products[curves] = self.table.product(*curves)
        return self._products[curves]

    def shares(
        self, animals: list[tuple[int, int]], key: Key, *, mortality_of_mature: bool = False
    ) -> tuple[Share, ...]:
        shares = []
        for c, curve in animals:
            if curve == self.table.zero:
                continue
            shares.append(self.table.share(c, curve))
            category = self.layout.categories[c]
            if mortality_of_mature and category.maturity == "immature":
                shares[-1] = shares[-1]._replace(
                    mortality_of=self.layout.index.get(category._replace(maturity="mature"), c)
                )
        if not shares:
            raise SpecError(key, "the fleet never catches these animals: check its selectivity and retention")
        return tuple(shares)

    def when(self, year: int, season: str, key: Key, *, at_start: bool) -> tuple[int, int]:
        """The indices of a year and season. In the year after the last, only the very start is allowed."""
        s = self.layout.season(season, (*key, "season"))
        return self.layout.year(year, (*key, "year"), or_next=at_start and s == 0), s

    def amount(self, row: CatchRow | IndexRow, key: Key, *, mortality_of_mature: bool = False) -> Sample:
        timing = row.timing if isinstance(row, IndexRow) else None
        t, s = self.when(row.year, row.season, key, at_start=timing == 0)
        f = self.layout.fleet(row.fleet, (*key, "fleet"))
        sizes = self.size_limits(row, key)
        animals = [
            (
                c,
                self.product(
                    self.fleets.sampled(f, c, t, s, row.kind),
                    share,
                    sizes,
                    self.weights[c][t] if row.units == "weight" else self.table.one,
                ),
            )
            for c, share in self.animals(row, t, key)
        ]
        shares = self.shares(animals, key, mortality_of_mature=mortality_of_mature)
        return Sample("catch" if timing is None else "survey", t, s, f, timing or 0.0, shares)
