"""The values of covariates, by year."""

from __future__ import annotations

from gmacs.assembly.latent import LatentCovariates, ModelParameters
from gmacs.errors import SpecError, not_one_of
from gmacs.spec.base import Node, Where, years_of
from gmacs.spec.data import OBSERVED
from gmacs.spec.latent import mean_and_sd
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Covariate
from gmacs.spec.tree import node_at

# The parts of a model whose entries may each be for some seasons.
_BY_SEASON = ("natural_mortality", "fleets", "growth", "molting", "maturation", "movement", "recruitment")


class Covariates:
    """A known covariate has one value for each year, or one for each season of each year. A latent one is yearly.

    Both are given as indices in the table of values.
    """

    def __init__(self, spec: Spec, parameters: ModelParameters) -> None:
        self.spec, self.layout, self.tree, self.values = spec, parameters.layout, parameters.tree, parameters.values
        self.latent = LatentCovariates(spec, parameters)
        self._known: dict[str, dict[int | None, dict[int, float]]] = {}
        for i, row in enumerate(spec.data.covariates):
            key = ("data", "covariates", i)
            if row.name in self.latent.names:
                raise SpecError((*key, "name"), f'covariate "{row.name}" has readings too: rename one, or remove one')
            by_season = self._known.setdefault(row.name, {})
            season = self.layout.season(row.season, (*key, "season")) if row.season else None
            by_season.setdefault(season, {})[row.year] = row.value
            if None in by_season and len(by_season) > 1:
                raise SpecError(
                    (*key, "season"), f'expected a season in every row of covariate "{row.name}", or in none'
                )
        self.names = dict.fromkeys([*self._known, *self.latent.names]).keys()
        self._as_given: dict[tuple[str, int], dict[int, int]] = {}

    def as_given(self, name: str, reader: Node) -> dict[int, int]:
        """A covariate's values by year, not standardised, for the formula in `reader`."""
        if name not in self._known:
            return self.latent.path(name)
        if (name, id(reader)) not in self._as_given:
            known = self._in_its_season(name, reader).items()
            self._as_given[name, id(reader)] = {year: self.values.constant(value) for year, value in known}
        return self._as_given[name, id(reader)]

    def series(self, covariate: Covariate) -> dict[int, int]:
        """What the coefficient multiplies, by the year in which it acts: standardised, and raised to its power."""
        tree, name, values = self.tree, covariate.name, self.values
        if name not in self.names:
            raise tree.error(covariate, not_one_of(name, self.names, "covariate"))
        if covariate.season and (name not in self._known or None in self._known[name]):
            raise tree.error(covariate, f'covariate "{name}" has one value for each year, and none by season', "season")
        if name in self._known:
            return {year + covariate.lag: values.constant(z) for year, z in self._known_series(covariate).items()}
        # `with_standards_fixed` has turned any `standardise` into these.
        centre, divisor = covariate.centre, covariate.divisor
        return {
            year + covariate.lag: values.product(
                *[values.linear([(1 / divisor, value)], -centre / divisor)] * covariate.power
            )
            for year, value in self.latent.path(name).items()
        }

    def _known_series(self, covariate: Covariate) -> dict[int, float]:
        name, centre, divisor = covariate.name, covariate.centre, covariate.divisor
        series = self._in_its_season(name, covariate)
        if covariate.standardise:
            # Over all seasons, so that one coefficient means the same in each.
            years = years_of(covariate.standardise)
            sample = [each[year] for each in self._known[name].values() for year in years if year in each]
            centre, divisor = mean_and_sd(sample, covariate, self.tree)
        try:
            return {year: ((value - centre) / divisor) ** covariate.power for year, value in series.items()}
        except OverflowError:
            raise self.tree.error(covariate, f'covariate "{name}" is too large for its power') from None

    def _in_its_season(self, name: str, reader: Node) -> dict[int, float]:
        by_season = self._known[name]
        return by_season.get(None) or by_season.get(self._season(reader, name), {})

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
