"""When each fleet fishes, how hard, and what its gear does to each category."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from gmacs.assembly.curves import Curves
from gmacs.assembly.effort import EffortBySeries, Event
from gmacs.assembly.future.minimum_size import SizeLimit
from gmacs.assembly.layout import BASE
from gmacs.assembly.parameters import Schedule
from gmacs.core.records.schedules import named
from gmacs.errors import SpecError
from gmacs.spec.base import years_of
from gmacs.spec.data import CompositionRow, IndexRow
from gmacs.spec.fleets import Fishing, FishingOffset
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations


class Effects(NamedTuple):
    """Curves of what one unit of fishing mortality does."""

    encountered: int
    killed: int
    retained: int
    discarded: int


class Fleets:
    def __init__(self, spec: Spec, curves: Curves, size_limit_since: int | None = None) -> None:
        self.spec = spec
        self.curves = curves
        self.layout = layout = curves.layout
        self.parameters = curves.parameters
        self.values = curves.values
        self.table = curves.table
        self.tree = curves.tree
        self.all = list(spec.fleets.values())
        self.categories = [layout.pick(fleet.where, (*self.tree.key(fleet), "where")) for fleet in self.all]
        self._schedules: dict[tuple[int, int, int], tuple[Schedule, ...]] = {}
        self._effects: dict[tuple[int, ...], Effects] = {}
        self.size_limit = SizeLimit(spec, curves) if spec.management and spec.management.minimum_size else None
        self._size_limit_since = size_limit_since

        self.rows: list[dict[Event, list[int]]] = [{} for _ in self.all]
        self._find_events()
        self.by_series = {
            f: EffortBySeries(curves, fleet.fishing.effort_series, spec.data.catch, self.rows[f])
            for f, fleet in enumerate(self.all)
            if fleet.fishing and fleet.fishing.effort_series
        }
        # F by fleet, event and category. Where F is solved from the catch, these are ratios to the fleet's solved F.
        self.rates = [self._rates(f, fleet.fishing) if fleet.fishing else {} for f, fleet in enumerate(self.all)]

    def _find_events(self) -> None:
        for i, row in enumerate(self.spec.data.catch):
            key = ("data", "catch", i)
            f = self.layout.fleet(row.fleet, (*key, "fleet"))
            event = self.layout.year(row.year, (*key, "year")), self.layout.season(row.season, (*key, "season"))
            fishing = self.all[f].fishing
            if fishing is None:
                raise SpecError((*key, "fleet"), f'fleet "{row.fleet}" has a catch but no fishing table')
            if "survival" not in self.spec.seasons[event[1]].processes:
                raise SpecError((*key, "season"), f'season "{row.season}" has no survival, so nothing is caught in it')
            if fishing.solved and fishing.series not in (None, row.series):
                continue
            if fishing.solved and row.value is None:
                raise SpecError((*key, "value"), f'the "{fishing.method}" method needs every catch')
            if row.effort if fishing.method == "effort" else row.value != 0:
                self.rows[f].setdefault(event, []).append(i)
        self.rows = [dict(sorted(events.items())) for events in self.rows]

    def known_rows(self, event: Event) -> list[int]:
        """The rows of catch that are taken as known in this year and season."""
        known = []
        for fleet, events in zip(self.all, self.rows, strict=True):
            if fleet.fishing and fleet.fishing.solved and event in events:
                if len(events[event]) > 1:
                    message = "a second catch for one fleet and season; say which is known with fishing.series"
                    raise SpecError(("data", "catch", events[event][1]), message)
                known.append(events[event][0])
        return known

    def _rates(self, f: int, fishing: Fishing) -> dict[Event, dict[int, int]]:
        values, events = self.values, list(self.rows[f])
        if fishing.solved and not events:
            raise self.tree.error(fishing, "the catch table has no rows to take as known")
        level = self.parameters.schedule(fishing.log_mean or fishing.log_catchability)
        deviations = self._deviations(fishing.deviations, [e for e in events if self.has_deviation(f, self.rows[f][e])])
        offsets = [self._offset(f, offset) for offset in fishing.offsets]
        rates = {}
        for event in events:
            log_rate = values.sum(level[event[0]], deviations.get(event, values.zero))
            if fishing.method == "effort":
                log_rate = values.linear([(1, log_rate)], math.log(self._effort(f, event)))
            rates[event] = {
                c: values.exp(values.sum(log_rate, *(by_event[event] for who, by_event in offsets if c in who)))
                for c in self.categories[f]
            }
        if fishing.effort_years:
            rates |= self._extrapolated(f, fishing, rates)
        elif f in self.by_series:
            rates |= self.by_series[f].extrapolated(rates)
        self._hold_means(fishing, rates)
        return rates

    def has_deviation(self, f: int, rows: list[int]) -> bool:
        """Whether these rows of one season give it a deviation of F. Effort that is extrapolated does not."""
        if f in self.by_series:
            return self.by_series[f].have_deviation(rows)
        fishing = self.all[f].fishing
        return any(self.spec.data.catch[i].value for i in rows) if fishing and fishing.effort_years else bool(rows)

    def _extrapolated(
        self, f: int, fishing: Fishing, rates: dict[Event, dict[int, int]]
    ) -> dict[Event, dict[int, int]]:
        """F for seasons with effort but no catch: their effort times total F over total effort in `effort_years`."""
        catch, years = self.spec.data.catch, {year for span in fishing.effort_years or () for year in years_of(span)}
        with_effort = [event for event, rows in self.rows[f].items() if any(catch[i].effort for i in rows)]
        wanted = [event for event in with_effort if not self.has_deviation(f, self.rows[f][event])]
        known = [event for event in with_effort if event not in wanted and self.layout.years[event[0]] in years]
        if not wanted:
            return {}
        if not known:
            raise self.tree.error(fishing, "none of these years has both a catch and effort", "effort_years")
        effort = sum(self._effort(f, event) for event in known)
        per_effort = {
            c: self.values.linear((1 / effort, rates[event][c]) for event in known) for c in self.categories[f]
        }
        return {
            event: {c: self.values.linear([(self._effort(f, event), each)]) for c, each in per_effort.items()}
            for event in wanted
        }

    def _effort(self, f: int, event: Event) -> float:
        rows = self.rows[f][event]
        efforts = {effort for i in rows if (effort := self.spec.data.catch[i].effort)}
        if len(efforts) > 1:
            raise SpecError(("data", "catch", rows[-1], "effort"), "differs between rows of one fleet and season")
        return efforts.pop()

    def _deviations(self, node: Deviations | None, events: Sequence[Event]) -> dict[Event, int]:
        if node is None:
            return {}
        layout = self.layout
        if node.years:
            years = {year for span in node.years for year in years_of(span)}
            events = [event for event in events if layout.years[event[0]] in years]
        yearly = len({t for t, _ in events}) == len(events)
        labels = [layout.years[t] if yearly else f"{layout.years[t]},{layout.seasons[s]}" for t, s in events]
        return dict(zip(events, self.parameters.deviations(node, [labels]), strict=True))

    def _offset(self, f: int, offset: FishingOffset) -> tuple[Sequence[int], dict[Event, int]]:
        """An offset's categories, and its log value in each event.

        It has a deviation only in the seasons that have a catch of those categories alone.
        """
        who = self.layout.pick(offset.where, (*self.tree.key(offset), "where"))

        def alone(i: int) -> bool:
            sex, maturity, *rest = self.spec.data.catch[i].selectors()
            selectors = sex, maturity if self.spec.population.maturity else "all", *rest
            return set(self.layout.picked(selectors, ("data", "catch", i))) & set(self.categories[f]) <= set(who)

        informed = [event for event, rows in self.rows[f].items() if self.has_deviation(f, list(filter(alone, rows)))]
        level = self.parameters.schedule(offset.log_offset)
        deviations = self._deviations(offset.deviations, informed)
        return who, {e: self.values.sum(level[e[0]], deviations.get(e, self.values.zero)) for e in self.rows[f]}

    def _hold_means(self, fishing: Fishing, rates: dict[Event, dict[int, int]]) -> None:
        values = self.values
        for penalty in fishing.mean_penalties:
            who = self.layout.pick(penalty.where, (*self.tree.key(penalty), "where"))
            means = []
            for season in sorted({s for _, s in rates}):
                yearly = [
                    next((by[c] for c in who if c in by), values.zero) for (_, s), by in rates.items() if s == season
                ]
                means.append(values.log(values.linear((1 / len(self.layout.years), rate) for rate in yearly)))
            arguments = named(
                mean=values.constant(math.log(penalty.target)), sd=values.by_phase(penalty.early_sd, penalty.sd)
            )
            self.parameters.terms.prior(
                self.tree.name(penalty), "penalties", "normal", means, arguments, penalty.weight
            )

    def relative_rate(self, f: int, category: int, t: int = BASE) -> int:
        """A category's fishing mortality for each unit of the fleet's, by default in no year in particular."""
        fishing = self.all[f].fishing
        own = (each for each in (fishing.offsets if fishing else ()) if category in self.layout.pick(each.where, ()))
        nodes = [each.log_offset for each in own]
        offsets = [self.parameters.schedule(node)[t] for node in nodes]
        if t == BASE:
            self.parameters.base_values.used(nodes, "fishing at equilibrium or in the future")
        return self.values.exp(self.values.sum(*offsets))

    def level(self, f: int, category: int, t: int) -> int:
        """The part of a category's fishing mortality that blocks and covariates act on."""
        fishing = self.all[f].fishing
        log_level = self.parameters.schedule((fishing.log_mean or fishing.log_catchability) if fishing else None)[t]
        return self.values.product(self.values.exp(log_level), self.relative_rate(f, category, t))

    def seasons_fished(self, f: int, year: int | None = None) -> set[int]:
        """The seasons that a fleet fished in one year. Without a year: its `seasons`, or all that it ever fished."""
        if year is None and (named := self.all[f].seasons):
            names = self.layout.among(named, self.layout.seasons, "season", (*self.tree.key(self.all[f]), "seasons"))
            return set(map(self.layout.seasons.index, names))
        return {s for t, s in self.rows[f] if year in (None, t)}

    def usual_season(self, f: int) -> int:
        """The first in which the fleet fishes or surveys."""
        if seasons := self.seasons_fished(f):
            return min(seasons)
        data, name = self.spec.data, self.layout.fleets[f]
        rows: tuple[IndexRow | CompositionRow, ...] = (*data.indices, *data.compositions)
        return next((self.layout.season(row.season, ()) for row in rows if row.fleet == name), 0)

    def schedules(self, f: int, category: int, season: int) -> tuple[Schedule, ...]:
        """Selectivity, retention and discard mortality: the model's entries times the fleet's own."""
        if (f, category, season) not in self._schedules:
            selectivity, retention, handling = (
                self.curves.product(
                    self.curves.covering(
                        (*getattr(self.spec, field), *getattr(self.all[f], field)),
                        category,
                        season,
                        self.layout.fleets[f],
                    )
                )
                for field in ("selectivity", "retention", "discard_mortality")
            )
            self._schedules[f, category, season] = selectivity, retention, self._while_open(f, handling)
        return self._schedules[f, category, season]

    def _while_open(self, f: int, handling: Schedule) -> Schedule:
        """As in ADMB, a fleet may have no discard mortality in the years without a row of its catch."""
        if not self.all[f].no_discard_mortality_when_closed:
            return handling
        layout = self.layout
        closed = set(layout.years) - {row.year for row in self.spec.data.catch if row.fleet == layout.fleets[f]}
        zeroed = {t for t, moment in enumerate(layout.moments) if moment.like in closed}
        return [self.table.zero if t in zeroed else each for t, each in enumerate(handling)]

    def sampled(self, f: int, category: int, t: int, season: int, kind: str) -> int:
        """The share that is in the total, retained or discarded catch."""
        if category not in self.categories[f]:
            return self.table.zero
        selectivity, retention, _ = self.schedules(f, category, season)
        if kind == "total":
            return selectivity[t]
        kept = self._legal(f, category, t, retention[t]) if self._keeps(f, category) else retention[t]
        return self.table.product(selectivity[t], kept if kind == "retained" else self.table.complement(kept))

    def _keeps(self, f: int, category: int) -> bool:
        released = self.all[f].released
        return not (released and category in self.layout.pick(released, (*self.tree.key(self.all[f]), "released")))

    def _legal(self, f: int, category: int, t: int, retention: int, *, future: bool = False) -> int:
        """Retention under any minimum size that is in force."""
        since, moments = self._size_limit_since, self.layout.moments
        in_force = future or (since is not None and self.all[f].fishing and t != BASE and moments[t].year >= since)
        return self.size_limit.retention(f, category, retention) if self.size_limit and in_force else retention

    def effects(
        self, f: int, category: int, years: Sequence[int], season: int, *, mean_retention: bool, future: bool
    ) -> Effects:
        """The shares that a unit of F encounters, kills, lands and discards, as means over `years`.

        With `mean_retention`, as in ADMB, landings and discards come from mean selectivity times mean retention.
        In the `future`, any minimum size applies.
        """
        selectivity, retention, handling = self.schedules(f, category, season)
        keeps, none = self._keeps(f, category), self.table.zero
        yearly = [
            (selectivity[t], self._legal(f, category, t, retention[t], future=future) if keeps else none, handling[t])
            for t in years
        ]
        if len(yearly) > 1 and self.spec.seasons[season].future_deaths == "from_means":
            selectivities, retentions, handlings = (self.table.mean(each) for each in zip(*yearly, strict=True))
            yearly = [(selectivities, retentions, handlings)]
        key = (mean_retention and len(yearly) > 1, *(index for year in yearly for index in year))
        if key not in self._effects:
            table = self.table
            encountered = table.mean([caught for caught, _, _ in yearly])
            killed = table.mean([self._killed(*year) for year in yearly])
            catches = [(caught, retained) for caught, retained, _ in yearly]
            if mean_retention:
                catches = [(encountered, table.mean([retained for _, retained in catches]))]
            self._effects[key] = Effects(
                encountered,
                killed,
                table.mean([table.product(caught, retained) for caught, retained in catches]),
                table.mean([table.product(caught, table.complement(retained)) for caught, retained in catches]),
            )
        return self._effects[key]

    def _killed(self, selectivity: int, retention: int, handling: int) -> int:
        """The share killed, s (r + (1 - r) d), for selectivity s, retention r and discard mortality d."""
        table = self.table
        if handling in table.levels:
            rate = table.levels[handling]
            return table.product(selectivity, table.sum([(self.values.complement(rate), retention)], rate))
        spared = table.product(table.complement(retention), table.complement(handling))
        return table.product(selectivity, table.complement(spared))
