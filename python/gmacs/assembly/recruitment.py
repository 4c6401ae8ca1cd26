"""The number of recruits in each year, season and category, and the penalties on them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gmacs.assembly.curves import Curves
from gmacs.assembly.layout import BASE, Category
from gmacs.core.records.calendar import Arrival
from gmacs.core.records.priors import RecruitmentPenalty, RecruitmentResidual
from gmacs.errors import SpecError
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations
from gmacs.spec.population import StockRecruitment


def curve_years(relation: StockRecruitment, curves: Curves) -> range:
    """The years, counted from zero, to whose recruits a stock-recruitment curve is applied."""
    if relation.years is None:
        return range(len(curves.layout.years))
    years = curves.layout.span(relation.years, (*curves.tree.key(relation), "years"))
    if years[-1] < relation.lag:
        raise curves.tree.error(relation, "these years' recruits were all spawned before the model begins", "years")
    return years


class Recruits:
    """Recruitment by stream, which is one category in one season. `log_mean` is for each area and season."""

    def __init__(self, spec: Spec, curves: Curves) -> None:
        self.node = node = spec.recruitment
        self.curves = curves
        self.layout = layout = curves.layout
        self.parameters = parameters = curves.parameters
        self.values = values = curves.values
        self.sexes = spec.population.sexes
        if len(self.sexes) == 1 and (node.first_sex_share or node.sex_ratio_penalty):
            raise SpecError(("recruitment",), "first_sex_share and sex_ratio_penalty need two sexes")
        self.streams = self._streams(spec)
        self.log_mean = parameters.schedule(node.log_mean)
        self.deviations = parameters.yearly(node.deviations, density=not node.penalty) if node.deviations else {}
        self.first_share = parameters.schedule(node.first_sex_share, 1 / len(self.sexes))
        self.sizes = [
            [*map(curves.table.proportions, curves.required("recruitment.sizes", node.sizes, c, s))]
            for c, s in self.streams
        ]
        self.parts = [[part.log_offset for part in node.parts if curves.applies(part, c, s)] for c, s in self.streams]
        self.log_sexes = values.constant(math.log(len(self.sexes)) if node.per_sex else 0)
        self.bias = self._bias_shares()
        self.amounts = [[self._amount(t, k) for k in range(len(self.streams))] for t in range(len(layout.years))]
        self._balance_sexes()

    def _streams(self, spec: Spec) -> list[tuple[int, int]]:
        population = spec.population
        young = "immature" if population.maturity else "any"
        homes = [
            Category(sex, young, population.shells[0], area) for sex in population.sexes for area in population.areas
        ]
        streams = [
            (self.layout.index[home], s)
            for s, season in enumerate(spec.seasons)
            if "recruitment" in season.processes
            for home in homes
            if home in self.layout.index
        ]
        if not streams:
            raise SpecError(("seasons",), 'no season has "recruitment" among its processes, or no category can recruit')
        return streams

    def _bias_shares(self) -> list[list[float]]:
        """The share of the lognormal bias that is removed, by stream and year, from the last ramp that covers it."""
        ramps, years = self.node.bias_ramp, self.layout.years
        chosen = [next((r for r in reversed(ramps) if self.curves.applies(r, c, s)), None) for c, s in self.streams]
        for ramp in ramps:
            streams = [k for k, each in enumerate(chosen) if each is ramp]
            if not streams:
                raise self.curves.tree.error(ramp, "has no effect: it selects no recruits that a later ramp does not")
            if not (self.node.penalty or any(map(self._deviations_with_sd, streams))):
                raise self.curves.tree.error(
                    ramp, "a bias ramp needs deviations with an sd, and these recruits have none"
                )
        return [np.interp(years, r.years, r.shares).tolist() if r else [0.0] * len(years) for r in chosen]

    def _deviations_with_sd(self, stream: int) -> list[Deviations]:
        own = (each for part in self.parts[stream] for each in part.deviations)
        return [each for each in (self.node.deviations, *own) if each and each.sd]

    def _share(self, stream: int, t: int) -> int:
        first = self.layout.categories[self.streams[stream][0]].sex == self.sexes[0]
        return self.first_share[t] if first else self.values.complement(self.first_share[t])

    def log_total(self, t: int) -> int:
        return self.values.sum(self.log_mean[t], self.deviations.get(t, self.values.zero))

    def _amount(self, t: int, stream: int) -> int:
        values, parts = self.values, self.parts[stream]
        terms = [(1.0, self.log_total(t)), (1.0, self.log_sexes)]
        terms += [(1.0, self.parameters.schedule(part)[t]) for part in parts]
        if (bias := self.bias[stream][t]) and not self.node.penalty:
            sds = [self.parameters.schedule(each.sd)[t] for each in self._deviations_with_sd(stream) if not each.random]
            terms += [(-bias / 2, values.product(sd, sd)) for sd in sds]
        return values.product(values.exp(values.linear(terms)), self._share(stream, t))

    def expected(self, stream: int, t: int) -> int:
        """A stream's recruits at place `t` of a schedule, before `recruitment.deviations` and stock-recruitment.

        The bias correction for those deviations is left out too.
        """
        values, schedule = self.values, self.parameters.schedule
        terms = [
            (1.0, self.log_mean[t]),
            (1.0, self.log_sexes),
            *((1.0, schedule(part)[t]) for part in self.parts[stream]),
        ]
        if (bias := self.bias[stream][self.layout.moments[t].like - self.layout.years[0]]) and not self.node.penalty:
            own = (each for each in self._deviations_with_sd(stream) if each is not self.node.deviations)
            sds = [schedule(each.sd)[t] for each in own if not each.random]
            terms += [(-bias / 2, values.product(sd, sd)) for sd in sds]
        return values.product(values.exp(values.linear(terms)), self._share(stream, t))

    def steady(self, log_total: int | None = None, share_year: int = BASE) -> list[int]:
        """Recruits by stream for an equilibrium, without deviations: at the mean, or at `log_total` for both sexes."""
        values = self.values
        level = values.sum(self.log_mean[BASE], self.log_sexes) if log_total is None else log_total
        amounts = [
            values.product(
                values.exp(values.sum(level, *(self.parameters.schedule(part)[BASE] for part in parts))),
                self._share(stream, share_year),
            )
            for stream, parts in enumerate(self.parts)
        ]
        sources = [part for parts in self.parts for part in parts]
        mean = self.node.log_mean if log_total is None else None
        share = self.node.first_sex_share if share_year == BASE else None
        self.parameters.base_values.used([mean, share, *sources], "recruitment at equilibrium")
        return amounts

    def arrivals(self, amounts: Sequence[int], t: int, season: int) -> tuple[Arrival, ...]:
        return tuple(
            Arrival(k, c, amounts[k], self.sizes[k][t]) for k, (c, s) in enumerate(self.streams) if s == season
        )

    def _balance_sexes(self) -> None:
        if not self.node.sex_ratio_penalty:
            return
        values, categories = self.values, self.layout.categories
        logs = [
            values.log(
                values.sum(
                    *(
                        year[k]
                        for year in self.amounts
                        for k, (c, _) in enumerate(self.streams)
                        if categories[c].sex == sex
                    )
                )
            )
            for sex in self.sexes
        ]
        difference = values.linear(zip((1, -1), logs, strict=True))
        self.parameters.terms.prior(
            "recruitment.sex_ratio_penalty", "penalties", "squares", [difference], weight=self.node.sex_ratio_penalty
        )

    def penalties(self) -> tuple[RecruitmentPenalty, ...]:
        """ADMB's recruitment penalty, as one record for each run of years that has the same sd."""
        penalty = self.node.penalty
        if penalty is None:
            return ()
        relation = penalty.stock_recruitment
        steady, deviations = self.parameters.steady, self.node.deviations
        sds = [self.values.exp(each) for each in self.parameters.schedule(penalty.log_sd)]
        correlation = steady(penalty.correlation)
        # Random deviations bring their own sd, and have a density in their own years alone.
        random = deviations is not None and deviations.random
        if deviations and random:
            sds, correlation = list(self.parameters.schedule(deviations.sd)), steady(deviations.correlation)
        rows = []
        for t in range(len(self.layout.years)):
            if random and t not in self.deviations:
                continue
            row = RecruitmentResidual(t, self.log_total(t), self.log_mean[t], bias_adjustment=self.bias[0][t])
            follows = relation if relation and t in curve_years(relation, self.curves) else None
            if follows and t < follows.lag:
                row = row if random else row._replace(log_expected=self.log_total(t), bias_adjustment=0)
            else:
                row = row._replace(from_spawners=bool(follows))
                if t:
                    row = row._replace(log_previous=self.log_total(t - 1))
                if follows and follows.log_unfished:
                    row = row._replace(log_expected=self.parameters.steady(follows.log_unfished))
            rows.append(row)
        runs = [(sd, tuple(run)) for sd, run in itertools.groupby(rows, lambda row: sds[row.year])]
        return tuple(
            RecruitmentPenalty(self.parameters.terms.add("recruitment.penalty", "recruitment", 1), sd, correlation, run)
            for sd, run in runs or [(sds[BASE], ())]
        )
