"""The values of covariates, by year."""

from __future__ import annotations

import statistics
from collections.abc import Collection

from gmacs.assembly.layout import Layout
from gmacs.errors import SpecError, not_one_of
from gmacs.spec.base import Node, Where, years_of
from gmacs.spec.data import OBSERVED
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Covariate
from gmacs.spec.tree import Tree, node_at

# The parts of a model whose entries may each be for some seasons.
_BY_SEASON = ("natural_mortality", "fleets", "growth", "molting", "maturation", "movement", "recruitment")


class Covariates:
    """A covariate has one value for each year, or one for each season of each year."""

    def __init__(self, spec: Spec, layout: Layout, tree: Tree) -> None:
        self.spec, self.layout, self.tree = spec, layout, tree
        self._values: dict[str, dict[int | None, dict[int, float]]] = {}
        for i, row in enumerate(spec.data.covariates):
            key = ("data", "covariates", i, "season")
            by_season = self._values.setdefault(row.name, {})
            by_season.setdefault(layout.season(row.season, key) if row.season else None, {})[row.year] = row.value
            if None in by_season and len(by_season) > 1:
                raise SpecError(key, f'expected a season in every row of covariate "{row.name}", or in none')

    @property
    def names(self) -> Collection[str]:
        return self._values.keys()

    def as_given(self, name: str, reader: Node) -> dict[int, float]:
        """A covariate's values by year, not standardised, for the formula in `reader`."""
        by_season = self._values[name]
        return by_season.get(None) or by_season.get(self._season(reader, name), {})

    def series(self, covariate: Covariate) -> dict[int, float]:
        """What the coefficient multiplies: standardised if asked, and raised to its power."""
        tree, name = self.tree, covariate.name
        if name not in self._values:
            raise tree.error(covariate, not_one_of(name, self._values, "covariate"))
        by_season = self._values[name]
        if None in by_season and covariate.season:
            raise tree.error(covariate, f'covariate "{name}" has one value for each year, and none by season', "season")
        series = by_season.get(None) or by_season.get(self._season(covariate, name), {})
        mean, sd = 0.0, 1.0
        if covariate.standardise:
            # Over all seasons, so that one coefficient means the same in each.
            years = years_of(covariate.standardise)
            sample = [each[year] for each in by_season.values() for year in years if year in each] or [0]
            mean, sd = statistics.fmean(sample), statistics.pstdev(sample)
            if not sd:
                raise tree.error(covariate, f'covariate "{name}" does not vary in those years')
        try:
            return {year: ((value - mean) / sd) ** covariate.power for year, value in series.items()}
        except OverflowError:
            raise tree.error(covariate, f'covariate "{name}" is too large for its power') from None

    def _season(self, reader: Node, name: str) -> int:
        """Which season's values `reader` uses: the season that it names, or else that of its entry or its data."""
        key, seasons = self.tree.key(reader), self.layout.seasons
        if isinstance(reader, Covariate) and reader.season:
            return self.layout.season(reader.season, (*key, "season"))
        message = "give one season's values a name of their own"
        if key[0] in OBSERVED:
            rows = (row for row in getattr(self.spec.data, str(key[0])) if row.series == key[1])
            observed = {self.layout.season(own, key) for row in rows if (own := getattr(row, "season", None))}
            if len(observed) == 1:
                return observed.pop()
            message = "give each season's rows a series of their own" if observed else message
        for length in range(len(key), 0, -1):
            where = getattr(node_at(self.spec, key[:length]), "where", None)
            if isinstance(where, Where) and key[0] in _BY_SEASON:
                message = "give each season an entry of its own with where.season"
            if isinstance(where, Where) and where.season != "all":
                named = self.layout.among(where.season, seasons, "season", (*key[:length], "where", "season"))
                if len(named) == 1:
                    return seasons.index(named[0])
        message = f"name one with season, or {message}" if isinstance(reader, Covariate) else message
        raise self.tree.error(reader, f'covariate "{name}" differs by season: {message}')
