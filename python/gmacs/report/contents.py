"""What a report holds, in order."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from gmacs.report import listings
from gmacs.report.blocks import Listing
from gmacs.report.chart import Chart
from gmacs.report.charts import (
    amounts,
    compositions,
    diagnostics,
    management,
    marked_animals,
    population,
    samples,
    schedules,
    uncertainty,
)
from gmacs.report.view import View
from gmacs.report.wording import with_units
from gmacs.results.analysis import Analysis

Contents = Iterator[tuple[str, Sequence[Chart | Listing]]]


def of_one(view: View, analyses: Mapping[str, Analysis]) -> Contents:
    one = [view]
    status = [population.spawning_biomass(one), listings.management(view), listings.limits_by_fleet(view)]
    yield "Status", [*status, management.status(view), management.per_recruit(view)]
    stock = [population.recruitment(one), population.fishing_mortality(one), population.removals(view)]
    stock += [schedules.natural_mortality(one), population.numbers_at_size(view)]
    yield "Population", [*stock, listings.time_series(view)]
    yield "Data", [amounts.data_coverage(view), listings.fit_by_series(view)]
    fits = [amounts.catch(one), amounts.indices(one), amounts.index_residuals(view), amounts.observed_mortality(one)]
    yield "Catch and indices", fits
    overall = (compositions.pooled_compositions, compositions.mean_size, compositions.composition_residuals)
    by_year = [samples.compositions(view, series) for series, _ in view.series("composition_fits", None)]
    yield "Compositions", [*(chart(view) for chart in overall), *by_year]
    yield "Tags and increments", [marked_animals.growth_increments(view), marked_animals.tag_recaptures(view)]
    yield "Fleets", [schedules.schedule(view, process) for process in ("selectivity", "retention")]
    yield "Biology", [schedules.growth(view), schedules.life_history(view), schedules.schedule(view, "movement")]
    yield from _of_analyses(view, analyses)
    yield "Objective", [listings.components(one), listings.terms(view)]
    yield "Parameters", [listings.random_groups(view), population.random_effects(view), *listings.parameters(view)]
    yield "Provenance", listings.provenance(view, named=False)


def of_several(views: Sequence[View], analyses: Mapping[str, Analysis]) -> Contents:
    trajectories = (population.spawning_biomass, population.recruitment, population.fishing_mortality)
    yield "Population", [*(chart(views) for chart in trajectories), schedules.natural_mortality(views)]
    yield "Catch and indices", [amounts.indices(views), amounts.catch(views), amounts.observed_mortality(views)]
    yield "Fleets", [schedules.final_selectivity(views)]
    yield from ((f"{title}: {views[0].label}", blocks) for title, blocks in _of_analyses(views[0], analyses))
    yield "Objective", [listings.estimation(views), listings.components(views)]
    yield "Provenance", [listing for view in views for listing in listings.provenance(view, named=True)]


def _of_analyses(view: View, analyses: Mapping[str, Analysis]) -> Contents:
    weight = view.units.weight
    outcomes = {
        "objective": "Objective",
        "final_ssb": with_units(f"B in {view.spec.years[1]}", weight),
        "bmsy": with_units("Bmsy", weight),
        "b_over_bmsy": "B / Bmsy",
        "ofl": with_units("OFL", weight),
    }
    if retro := analyses.get("retro"):
        yield "Retrospective", [diagnostics.retrospective(view, retro), diagnostics.hindcasts(view, retro)]
    if jitter := analyses.get("jitter"):
        headings = {"optimum": "Optimum", "runs": "Runs"} | outcomes
        optima = listings.of_analysis("Distinct optima", diagnostics.table_of(jitter, "optima"), headings)
        yield "Jitter", [diagnostics.jitter(view, jitter), optima]
    if profile := analyses.get("profile"):
        headings = {"value": "Value", "converged": "Converged"} | outcomes
        runs = listings.of_analysis("Fits along the profile", profile.table("profile"), headings)
        yield "Profile", [diagnostics.profile(view, profile), runs]
    if project := analyses.get("project"):
        yield "Projections", [uncertainty.projection(view, project)]
    if mcmc := analyses.get("mcmc"):
        headings = {"name": "Parameter", "median": "Median", "lower": "2.5%", "upper": "97.5%", "sd": "SD"}
        headings |= {"r_hat": "R-hat", "ess": "Effective draws"}
        table = listings.of_analysis("Posterior of each parameter", mcmc.table("parameters"), headings, folded=True)
        yield "Posterior", [uncertainty.posterior(view, mcmc), table]
