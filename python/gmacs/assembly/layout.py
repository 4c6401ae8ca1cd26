"""The model's categories, seasons, fleets and years, and which of them a selector picks."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from gmacs.assembly import future_years
from gmacs.errors import Key, SpecError, not_one_of
from gmacs.spec import limits
from gmacs.spec.base import PARTITIONS, Selection, Span, selected
from gmacs.spec.model import Spec
from gmacs.spec.tree import Tree

# A schedule is a list with an entry for each of `Layout.moments`. One more entry, at index BASE, has the value before
# any block, covariate or deviation.
BASE = -1


class Moment(NamedTuple):
    """A year for which a schedule has an entry. For a past year, `like` is the year itself.

    A future `year` takes the blocks and covariates that are given for it, and all else from the past year `like`.
    """

    year: int
    like: int


class Category(NamedTuple):
    sex: str
    maturity: str
    shell: str
    area: str


class Layout:
    def __init__(self, spec: Spec, tree: Tree) -> None:
        self.population = population = spec.population
        self.years = spec.year_range
        self.seasons = [season.name for season in spec.seasons]
        self.fleets = list(spec.fleets)
        self.classes = population.classes
        self.eras = future_years.eras(spec, tree)
        if len(self.eras) * len(self.years) > limits.FUTURE_CHANGES:
            raise SpecError((), f"changes in {len(self.eras)} future years are too many for so long a model")
        # First the model's years, and the next, at whose start there can be a survey. Then each future era paired with
        # each past year.
        self.moments = [Moment(year, year) for year in range(self.years[0], self.years[-1] + 2)]
        self.observable = len(self.moments)
        self.moments += [Moment(era[0], like) for era in self.eras for like in self.years]
        self.length = len(self.moments) + 1
        self._picked: dict[tuple[str, ...], tuple[int, ...]] = {}
        if len(set(self.seasons)) < len(self.seasons):
            raise SpecError(("seasons",), "two seasons have the same name")

        self.categories = [Category(*names) for names in itertools.product(*population.partitions)]
        banned = {
            index
            for i, rule in enumerate(population.forbidden)
            for index in self.pick(rule, ("population", "forbidden", i))
        }
        self.categories = [category for i, category in enumerate(self.categories) if i not in banned]
        self._picked.clear()
        if not self.categories:
            raise SpecError(("population", "forbidden"), "every category is forbidden")
        self.everyone = range(len(self.categories))
        self.index = {category: i for i, category in enumerate(self.categories)}

    def pick(self, selection: Selection, key: Key) -> tuple[int, ...]:
        return self.picked(selection.selectors(), key)

    def picked(self, selectors: tuple[str, ...], key: Key) -> tuple[int, ...]:
        if selectors not in self._picked:
            allowed = [
                self.among(selector, names, partition, (*key, partition))
                for partition, selector, names in zip(PARTITIONS, selectors, self.population.partitions, strict=True)
            ]
            self._picked[selectors] = tuple(
                i for i, category in enumerate(self.categories) if all(map(list.__contains__, allowed, category))
            )
        return self._picked[selectors]

    @staticmethod
    def among(selector: str, names: Sequence[str], what: str, key: Key) -> list[str]:
        try:
            return selected(selector, names, what)
        except ValueError as error:
            raise SpecError(key, str(error)) from None

    @staticmethod
    def position(name: str, names: Sequence[str], what: str, key: Key) -> int:
        if name not in names:
            raise SpecError(key, not_one_of(name, names, what))
        return names.index(name)

    def season(self, name: str, key: Key) -> int:
        """By name, or by number from one."""
        if name not in self.seasons and name.isdecimal() and 1 <= int(name) <= len(self.seasons):
            return int(name) - 1
        return self.position(name, self.seasons, "season", key)

    def fleet(self, name: str, key: Key) -> int:
        return self.position(name, self.fleets, "fleet", key)

    def year(self, year: int, key: Key, *, or_next: bool = False) -> int:
        if not self.years[0] <= year <= self.years[-1] + or_next:
            raise SpecError(key, f"{year} is outside the model's years, {self.years[0]} to {self.years[-1]}")
        return year - self.years[0]

    def span(self, span: Span, key: Key) -> range:
        return range(self.year(span[0], key), self.year(span[1], key) + 1)

    def era_of(self, year: int) -> int | None:
        """The era that holds a calendar year; None for a past year, or a future one with no changes of its own."""
        return next((era for era, years in enumerate(self.eras) if year in years), None)

    def in_era(self, era: int | None, t: int) -> int:
        """The place in a schedule of the past year `t`, with the changes of a future era if one is given."""
        return t if era is None else self.observable + era * len(self.years) + t

    def years_seen(self, spans: Sequence[Span]) -> list[int]:
        """For each moment, the year to look up in `spans`: a future year if they cover it, else the year `like`."""
        named = {era[0] for era in self.eras if future_years.names(spans, era[0])}
        return [year if year in named else like for year, like in self.moments]

    def latest_covering(self, spans: Sequence[Span]) -> dict[int, int]:
        """For each place in a schedule that any of `spans` covers, the index of the last span that does."""
        seen = self.years_seen(spans)
        return {t: k for k, (first, last) in enumerate(spans) for t, year in enumerate(seen) if first <= year <= last}

    def size_class(self, size: float, key: Key) -> int:
        """The class that a size falls in. The last class takes all larger animals."""
        breaks = self.population.size_breaks
        if size < breaks[0]:
            raise SpecError(key, f"size {size:g} is below the first size class, which starts at {breaks[0]:g}")
        return min(bisect.bisect_right(breaks, size), self.classes) - 1

    def overlap(self, lower: float, upper: float) -> list[float]:
        """The share of each class that lies between two sizes."""
        return [
            max(min(upper, b) - max(lower, a), 0) / (b - a) for a, b in itertools.pairwise(self.population.size_breaks)
        ]

    def label(self, category: int) -> str:
        names = zip(self.categories[category], self.population.partitions, strict=True)
        return " ".join(name for name, choices in names if len(choices) > 1) or self.population.sexes[0]
