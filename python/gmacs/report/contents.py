"""What a report holds, in order."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from gmacs.report import listings
from gmacs.report.blocks import Items
from gmacs.report.charts import amounts, compositions, management, marked_animals, population, samples, schedules
from gmacs.report.charts.covariates import latent_covariates
from gmacs.report.charts.maturity import maturity_at_size
from gmacs.report.charts.quantities import quantities
from gmacs.report.charts.size_effects import process_error, size_effects
from gmacs.report.harvest_rule import tac_working
from gmacs.report.optima import confounding, optima
from gmacs.report.view import View
from gmacs.results.analysis import Analysis

Contents = Iterator[tuple[str, Items]]


def sections(view: View, analyses: Mapping[str, Analysis]) -> Contents:
    """Those of analyses need pandas, which the report of a plain fit does without."""
    if analyses:
        from gmacs.report import analyses as of_analyses

        yield from of_analyses.sections(view, analyses)


def of_one(view: View, analyses: Mapping[str, Analysis]) -> Contents:
    one = [view]
    yield from sections(view, {kind: each for kind, each in analyses.items() if kind == "status"})
    tables = [listings.management(view), listings.limits_by_fleet(view), *tac_working(view)]
    yield "Status", [population.spawning_biomass(one), *tables, management.status(view), management.per_recruit(view)]
    stock = [population.recruitment(one), population.fishing_mortality(one), population.removals(view)]
    stock += [schedules.natural_mortality(one), population.numbers_at_size(view)]
    yield "Population", [*stock, listings.time_series(view)]
    yield "Process error", [size_effects(view), process_error(view)]
    yield "Quantities", [quantities(one), listings.latest_quantities(view)]
    yield "Data", [amounts.data_coverage(view), listings.fit_by_series(view)]
    fits = [amounts.catch(one), amounts.indices(one), amounts.index_residuals(view), amounts.observed_mortality(one)]
    yield "Catch and indices", fits
    overall = (compositions.pooled_compositions, compositions.mean_size, compositions.composition_residuals)
    by_year = [samples.compositions(view, series) for series, _ in view.series("composition_fits", None)]
    yield "Compositions", [*(chart(view) for chart in overall), *by_year]
    yield "Tags and increments", [marked_animals.growth_increments(view), marked_animals.tag_recaptures(view)]
    yield "Maturity at size", [maturity_at_size(view)]
    yield "Covariates", [latent_covariates(view)]
    yield "Fleets", [schedules.schedule(view, process) for process in ("selectivity", "retention")]
    yield "Biology", [schedules.growth(view), schedules.life_history(view), schedules.schedule(view, "movement")]
    yield from sections(view, {kind: each for kind, each in analyses.items() if kind != "status"})
    yield "Optima", optima(view)
    yield "Objective", [listings.components(one), listings.terms(view)]
    yield (
        "Parameters",
        [*confounding(view), listings.random_groups(view), population.random_effects(view), *listings.parameters(view)],
    )
    yield "Provenance", listings.provenance(view, named=False)


def of_several(views: Sequence[View], analyses: Mapping[str, Analysis]) -> Contents:
    trajectories = (population.spawning_biomass, population.recruitment, population.fishing_mortality)
    yield "Population", [*(chart(views) for chart in trajectories), schedules.natural_mortality(views)]
    yield "Quantities", [quantities(views)]
    yield "Catch and indices", [amounts.indices(views), amounts.catch(views), amounts.observed_mortality(views)]
    yield "Fleets", [schedules.final_selectivity(views)]
    yield from ((f"{title}: {views[0].label}", blocks) for title, blocks in sections(views[0], analyses))
    yield "Objective", [listings.estimation(views), listings.components(views)]
    yield "Provenance", [listing for view in views for listing in listings.provenance(view, named=True)]
