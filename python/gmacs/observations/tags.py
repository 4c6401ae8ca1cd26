"""Tagged animals that were recaptured, counted by size class or by area."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from gmacs.core.inputs import Array
from gmacs.core.records import observations as records
from gmacs.core.records.observations import AreaRecaptures, AreaRelease, Sample, SizeRecaptures
from gmacs.core.records.schedules import NONE
from gmacs.errors import Key, SpecError
from gmacs.observations.increments import grower, molts_in_a_year
from gmacs.observations.likelihoods.counts import Random
from gmacs.observations.likelihoods.tags import GIVEN_RECAPTURE, LIKELIHOODS, Recaptures, TagLikelihood
from gmacs.observations.series import Kind, Point, Record, Residuals, Series
from gmacs.spec.data import AreaTagRow, AreaTagSeries, SizeTagRow, SizeTagSeries

Options = TypeVar("Options", bound=SizeTagSeries | AreaTagSeries)
TagRow = TypeVar("TagRow", bound=SizeTagRow | AreaTagRow)


class Tags(Series[Options, TagRow, Record]):
    """An observation is a group of rows that have one prediction, and differ in where the tags were found."""

    # The columns of a group that the table of fits repeats, and the column that says where tags were found.
    described_by: ClassVar[tuple[str, ...]]
    found_in: ClassVar[str]

    @property
    @abstractmethod
    def places(self) -> Sequence[float | str]:
        """Where tags can be found."""

    @abstractmethod
    def place(self, position: int) -> int:
        """The index in `places` of where a row's tags were found."""

    @property
    def likelihood(self) -> TagLikelihood:
        return LIKELIHOODS[self.options.likelihood]

    @property
    def extra_variance(self) -> int:
        """The overdispersion parameter, as an index in the table of values."""
        extra, key = self.options.extra_variance, (self.kind.table, self.name)
        if extra is None and "extra_variance" in self.likelihood.own_options:
            raise SpecError(key, f"the {self.likelihood.name} likelihood needs an extra_variance")
        value = self.parameters.steady(extra)
        if extra and self.parameters.values.constants.get(value, 1) <= 0:
            raise SpecError((*key, "extra_variance"), "expected a value above zero")
        return value

    def counts(self, members: Sequence[int]) -> Array:
        counts = np.zeros(len(self.places))
        for i in members:
            counts[self.place(i)] += self.rows[i].count
        return counts

    def groups(self, point: Point) -> Iterator[tuple[tuple[int, ...], Recaptures]]:
        predictions = point.core.term(self.index).predicted.reshape(-1, len(self.places))
        extra_variance = point.core.value(self.extra_variance)
        for members, predicted in zip(self.term.rows, predictions, strict=True):
            yield members, Recaptures(self.counts(members), predicted, extra_variance)

    def fits(self, point: Point) -> Iterator[Sequence[Any]]:
        for members, group in self.groups(point):
            label = [getattr(self.rows[members[0]], field) for field in self.described_by]
            columns = (self.places, group.observed.tolist(), self.likelihood.mean(group).tolist())
            yield from ((*label, *each) for each in zip(*columns, strict=True))

    def simulate(self, point: Point, rng: Random) -> dict[int, list[TagRow]]:
        """New rows of recaptures. They do not match the old ones one for one, so all go at the first's position."""
        rows: list[Any] = []
        for members, group in self.groups(point):
            drawn = self.likelihood.draw(group, rng)
            for own, counts in self._shared_out(members, drawn, rng):
                first, found = self.rows[own[0]], zip(self.places, counts.round(9).tolist(), strict=True)
                new = [first.changed(**{self.found_in: place}, count=count) for place, count in found if count]
                rows += new or [first.changed(count=0.0)]
        return {i: [] for i in self.rows} | {min(self.rows): rows}

    def _shared_out(self, members: Sequence[int], drawn: Array, rng: Random) -> Iterator[tuple[list[int], Array]]:
        """Divide a group's simulated recaptures among its years and sexes, so that each keeps its number of tags."""
        alike: dict[object, list[int]] = {}
        for i in members:
            described = self.rows[i].model_dump(exclude={self.found_in, "count"})
            alike.setdefault(tuple(described.values()), []).append(i)
        totals = np.array([sum(self.rows[i].count for i in own) for own in alike.values()])
        if len(totals) == 1 or not totals.any() or self.likelihood.counts_recaptures:
            yield list(members), drawn
            return
        whole, left = not (totals % 1).any(), drawn.round().astype(int)
        for own, total in zip(alike.values(), totals, strict=True):
            counts = rng.multivariate_hypergeometric(left, int(total)) if whole else drawn * total / totals.sum()
            left = left - counts
            yield own, counts.astype(float)

    def residuals(self, point: Point, rng: Random) -> Iterator[Residuals]:
        sizes = [None if isinstance(place, str) else place for place in self.places]
        for _, group in self.groups(point):
            yield Residuals(sizes, self.likelihood.pearson(group), self.likelihood.quantiles(group, rng))

    def through_time(self, point: Point, residuals: list[float]) -> list[float]:
        return []


class SizeTags(Tags[SizeTagSeries, SizeTagRow, records.SizeTagSeries]):
    described_by = ("sex", "release_size", "years_at_liberty")
    found_in = "recapture_size"
    kind = Kind(
        "size_tags",
        "Tags by size",
        "growth",
        "size_tag_fits",
        (*described_by, found_in, "observed", "predicted"),
        SizeTagSeries,
        GIVEN_RECAPTURE,
    )

    @property
    def places(self) -> Sequence[float]:
        return self.spec.population.midpoints

    def place(self, position: int) -> int:
        return self.layout.size_class(self.rows[position].recapture_size, (*self.key(position), "recapture_size"))

    def assemble(self) -> Iterator[records.SizeTagSeries]:
        groups: dict[SizeRecaptures, list[int]] = {}
        warned = False
        for i, row in self.rows.items():
            category, season = grower(self.life_cycle, row, self.key(i))
            group = self._group(row, category, season, self.key(i))
            groups.setdefault(group, []).append(i)
            if group.molts > 1 and not warned and self.life_cycle.growth_changes(category, season):
                message = (
                    "over several molts, tags keep the growth of their first category, though these animals' changes"
                )
                self.warn(SpecError(self.key(i), message))
                warned = True
        self.term.rows += map(tuple, groups.values())
        entries = (group._replace(counts=tuple(self.counts(members).tolist())) for group, members in groups.items())
        yield records.SizeTagSeries(self.index, self.likelihood.name, self.extra_variance, tuple(entries))

    def _group(self, row: SizeTagRow, category: int, season: int, key: Key) -> SizeRecaptures:
        layout, fleets, molting_year = self.layout, self.sampling.fleets, self.options.molting_year
        molting, transition, _ = self.life_cycle.molt(category, season)
        t = layout.year(row.year, (*key, "year"), or_next=True)
        grew = molted = t if row.growth_year is None else layout.year(row.growth_year, (*key, "growth_year"))
        if molting_year is not None:
            molted = layout.year(molting_year, (self.kind.table, self.name, "molting_year"))
        f = layout.fleet(row.fleet, (*key, "fleet"))
        selectivity = fleets.sampled(f, category, t, fleets.usual_season(f), "total")
        release = layout.size_class(row.release_size, (*key, "release_size"))
        molts = row.years_at_liberty * molts_in_a_year(self.life_cycle, category, key)
        return SizeRecaptures(release, molts, molting[molted], transition[grew], selectivity)


class AreaTags(Tags[AreaTagSeries, AreaTagRow, AreaRelease]):
    described_by = ("release_year", "release_area", "year", "season")
    found_in = "area"
    _warned = False
    kind = Kind(
        "area_tags",
        "Tags by area",
        "movement",
        "area_tag_fits",
        (*described_by, found_in, "observed", "predicted"),
        AreaTagSeries,
        LIKELIHOODS,
    )

    @property
    def places(self) -> Sequence[str]:
        return self.spec.population.areas

    def place(self, position: int) -> int:
        return self.layout.position(self.rows[position].area, self.places, "area", (*self.key(position), "area"))

    def assemble(self) -> Iterator[AreaRelease]:
        releases: dict[object, dict[object, list[int]]] = {}
        for i, row in self.rows.items():
            animals = (row.sex, row.maturity, row.shell, row.min_size, row.max_size)
            release = (row.release_year, row.release_season, row.release_area, *animals)
            releases.setdefault(release, {}).setdefault((row.year, row.season, row.fleet, row.kind), []).append(i)
        for groups in releases.values():
            first = next(iter(groups.values()))[0]
            released = self._released(self.rows[first], self.key(first))
            self.term.rows += map(tuple, groups.values())
            entries = tuple(self._recaptured(members, released) for members in groups.values())
            self._check_numbers([i for members in groups.values() for i in members])
            if self.likelihood.counts_recaptures:
                self._look_for_gaps([members[0] for members in groups.values()])
            yield AreaRelease(self.index, self.likelihood.name, self.extra_variance, released, entries)

    def _released(self, row: AreaTagRow, key: Key) -> Sample:
        """Tags go on the chosen animals in proportion to their numbers, at the start of the season."""
        layout, sampling = self.layout, self.sampling
        t = layout.year(row.release_year, (*key, "release_year"))
        s = layout.season(row.release_season, (*key, "release_season"))
        layout.position(row.release_area, self.places, "area", (*key, "release_area"))
        sizes = sampling.size_limits(row, key)
        animals = sampling.animals(row.changed(area=row.release_area), t, key)
        shares = sampling.shares([(c, sampling.product(share, sizes)) for c, share in animals], key)
        return Sample("survey", t, s, shares=shares)

    def _recaptured(self, members: list[int], released: Sample) -> AreaRecaptures:
        layout, fleets = self.layout, self.sampling.fleets
        row, key = self.rows[members[0]], self.key(members[0])
        t, s = event = self.sampling.when(row.year, row.season, key, at_start=False)
        if event < (released.year, released.season):
            raise SpecError((*key, "year"), "the recapture comes before the release")
        active = [f for f in self._fleets(members[0]) if event in fleets.rows[f]]
        catches = tuple(
            tuple(
                Sample("catch", t, s, f, shares=shares)
                for f in active
                if (
                    shares := tuple(
                        self.sampling.table.share(c, fleets.sampled(f, c, t, s, row.kind))
                        for c in fleets.categories[f]
                        if layout.categories[c].area == area
                    )
                )
            )
            for area in self.places
        )
        for i in members:
            if not catches[self.place(i)] and (self.rows[i].count or not active):
                raise SpecError((*self.key(i), "area"), "no fleet fishes there in that season")
        reported = self._reported(row, released, t, s, key) if self.likelihood.counts_recaptures else NONE
        return AreaRecaptures(catches, tuple(self.counts(members).tolist()), reported)

    def fleet_names(self) -> set[str]:
        fleets = self.sampling.fleets
        return {self.layout.fleets[f] for i in self.rows for f in self._fleets(i) if fleets.rows[f]}

    def _fleets(self, position: int) -> list[int]:
        names = self.layout.among(
            self.rows[position].fleet, self.layout.fleets, "fleet", (*self.key(position), "fleet")
        )
        return [self.layout.fleets.index(name) for name in names]

    def _reported(self, row: AreaTagRow, released: Sample, t: int, s: int, key: Key) -> int:
        """How many would be reported if all were caught: released x reporting rate x exp(-tag loss x years)."""
        if row.released is None:
            raise SpecError((*key, "released"), f"the {self.likelihood.name} likelihood needs the number released")
        parameters, values = self.parameters, self.parameters.values
        years = self._date(t, s, 0.5) - self._date(released.year, released.season, 0)
        kept = values.exp(values.linear([(-years, parameters.steady(self.options.tag_loss))]))
        rate = parameters.schedule(self.options.reporting_rate, 1)[t]
        return values.product(values.constant(row.released), rate, kept)

    def _date(self, t: int, s: int, share_of_season: float) -> float:
        """In years, with each season as long as its duration."""
        durations = [season.duration[t % len(season.duration)] for season in self.spec.seasons]
        return t + sum(durations[:s]) + share_of_season * durations[s]

    def _check_numbers(self, release: list[int]) -> None:
        first = self.rows[release[0]]
        for i in release:
            if self.rows[i].released != first.released:
                message = "differs from that of an earlier row of the same release; each row gives the whole number"
                raise SpecError((*self.key(i), "released"), message)

    def _look_for_gaps(self, positions: list[int]) -> None:
        """Warn if a release has no row for a season of fishing: leaving out zero counts overstates mortality."""
        listed: dict[tuple[int, str], dict[tuple[int, int], int]] = {}
        for i in positions:
            row = self.rows[i]
            event = self.sampling.when(row.year, row.season, self.key(i), at_start=False)
            for f in self._fleets(i):
                if listed.setdefault((f, row.kind), {}).setdefault(event, i) != i:
                    raise SpecError((*self.key(i), "fleet"), "another row has this fleet's recaptures in that season")
        for (f, _), events in listed.items():
            first = min(events)
            lacking = [event for event in self.sampling.fleets.rows[f] if event > first and event not in events]
            if lacking and not self._warned:
                t, s = min(lacking)
                when = f"{self.layout.fleets[f]} in season {self.layout.seasons[s]} of {self.layout.years[t]}"
                message = f"this release has no row for {when}; if none were recaptured then, give a count of 0"
                self.warn(SpecError(self.key(events[first]), message))
                self._warned = True
