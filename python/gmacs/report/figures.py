"""The report's figures. Each function returns a new matplotlib figure, which pyplot knows nothing of.

A function that takes `fits` draws one fit, or compares a list of them under `labels`. One that takes `series` draws
every series of its kind unless one is named. Where the model has nothing to show, it raises `InputError`.
With `ax`, it draws in those axes, a pair for each panel, and returns their figure.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmacs.errors import InputError
from gmacs.report import specifications as _specifications
from gmacs.report.analyses import warning_about
from gmacs.report.chart import Chart
from gmacs.report.charts import amounts as _amounts
from gmacs.report.charts import bridging as _bridging
from gmacs.report.charts import compositions as _compositions
from gmacs.report.charts import covariates as _covariates
from gmacs.report.charts import diagnostics as _diagnostics
from gmacs.report.charts import management as _management
from gmacs.report.charts import marked_animals as _marked_animals
from gmacs.report.charts import maturity as _maturity
from gmacs.report.charts import population as _population
from gmacs.report.charts import quantities as _quantities
from gmacs.report.charts import samples as _samples
from gmacs.report.charts import schedules as _schedules
from gmacs.report.charts import size_effects as _size_effects
from gmacs.report.charts import strategies as _strategies
from gmacs.report.charts import uncertainty as _uncertainty
from gmacs.report.drawing import draw_in, figure_of
from gmacs.report.names import Names
from gmacs.report.view import View, views_of, warning_of
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit

Ax = Axes | Iterable[Axes] | None

__all__ = [
    "at_size",
    "bridge",
    "bridge_biomass",
    "catch",
    "composition_residuals",
    "compositions",
    "data_coverage",
    "fishing_mortality",
    "growth",
    "growth_increments",
    "hindcasts",
    "index_residuals",
    "indices",
    "jitter",
    "latent_covariates",
    "maturity_at_size",
    "mean_size",
    "natural_mortality",
    "numbers_at_size",
    "observed_mortality",
    "past_biomass",
    "per_recruit",
    "pooled_compositions",
    "posterior",
    "posterior_quantities",
    "process_error",
    "profile",
    "projected_quantities",
    "projection",
    "quantities",
    "random_effects",
    "recruitment",
    "removals",
    "retrospective",
    "size_effects",
    "smoothed_survey",
    "spawning_biomass",
    "status",
    "strategy_trajectories",
    "tag_recaptures",
    "trade_offs",
]


def spawning_biomass(fits: Fit | Sequence[Fit], *, labels: Sequence[str] | None = None, ax: Ax = None) -> Figure:
    """Spawning biomass by year with its 95% interval and, for one fit, Bmsy."""
    return _of_fits(_population.spawning_biomass, ax, fits, labels)


def recruitment(fits: Fit | Sequence[Fit], *, labels: Sequence[str] | None = None, ax: Ax = None) -> Figure:
    """Recruits by year, with their 95% interval."""
    return _of_fits(_population.recruitment, ax, fits, labels)


def quantities(
    fits: Fit | Sequence[Fit], name: str | None = None, *, labels: Sequence[str] | None = None, ax: Ax = None
) -> Figure:
    """Every yearly named quantity, or one, with its 95% interval."""
    return _of_fits(_quantities.quantities, ax, fits, labels, name)


def fishing_mortality(fits: Fit | Sequence[Fit], *, labels: Sequence[str] | None = None, ax: Ax = None) -> Figure:
    """Each fleet's fully selected fishing mortality by year."""
    return _of_fits(_population.fishing_mortality, ax, fits, labels)


def natural_mortality(fits: Fit | Sequence[Fit], *, labels: Sequence[str] | None = None, ax: Ax = None) -> Figure:
    """Natural mortality by year, as a mean over size classes."""
    return _of_fits(_schedules.natural_mortality, ax, fits, labels)


def catch(
    fits: Fit | Sequence[Fit], series: str | None = None, *, labels: Sequence[str] | None = None, ax: Ax = None
) -> Figure:
    """Observed and predicted catch."""
    return _of_fits(_amounts.catch, ax, fits, labels, series)


def indices(
    fits: Fit | Sequence[Fit], series: str | None = None, *, labels: Sequence[str] | None = None, ax: Ax = None
) -> Figure:
    """Observed and predicted indices of abundance."""
    return _of_fits(_amounts.indices, ax, fits, labels, series)


def observed_mortality(
    fits: Fit | Sequence[Fit], series: str | None = None, *, labels: Sequence[str] | None = None, ax: Ax = None
) -> Figure:
    """Observed and predicted mortality rates."""
    return _of_fits(_amounts.observed_mortality, ax, fits, labels, series)


def data_coverage(fit: Fit, *, ax: Ax = None) -> Figure:
    """The years in which each series has data."""
    return _of_fit(_amounts.data_coverage, ax, fit)


def index_residuals(fit: Fit, series: str | None = None, *, ax: Ax = None) -> Figure:
    """Standardised residuals of indices by year."""
    return _of_fit(_amounts.index_residuals, ax, fit, series)


def compositions(fit: Fit, series: str | None = None, *, ax: Ax = None) -> Figure:
    """Each observed composition beside its prediction."""
    return _of_fit(_samples.compositions, ax, fit, series)


def pooled_compositions(fit: Fit, series: str | None = None, *, ax: Ax = None) -> Figure:
    """Observed and predicted compositions, averaged over years."""
    return _of_fit(_compositions.pooled_compositions, ax, fit, series)


def mean_size(fit: Fit, series: str | None = None, *, ax: Ax = None) -> Figure:
    """The observed and predicted mean of each composition."""
    return _of_fit(_compositions.mean_size, ax, fit, series)


def composition_residuals(fit: Fit, series: str | None = None, *, ax: Ax = None) -> Figure:
    """Pearson residuals by year and size, as bubbles."""
    return _of_fit(_compositions.composition_residuals, ax, fit, series)


def growth_increments(fit: Fit, series: str | None = None, *, ax: Ax = None) -> Figure:
    """Observed and predicted growth against size."""
    return _of_fit(_marked_animals.growth_increments, ax, fit, series)


def tag_recaptures(fit: Fit, *, ax: Ax = None) -> Figure:
    """Observed and predicted recaptures, by size or by area."""
    return _of_fit(_marked_animals.tag_recaptures, ax, fit)


def maturity_at_size(fit: Fit, series: str | None = None, *, ax: Ax = None) -> Figure:
    """Observed and predicted shares that are mature, by size and year."""
    return _of_fit(_maturity.maturity_at_size, ax, fit, series)


def latent_covariates(fit: Fit, series: str | None = None, *, ax: Ax = None) -> Figure:
    """The readings of each covariate that is observed with error, and its latent values with their interval."""
    return _of_fit(_covariates.latent_covariates, ax, fit, series)


def removals(fit: Fit, *, ax: Ax = None) -> Figure:
    """Retained catch and all deaths from fishing, by year."""
    return _of_fit(_population.removals, ax, fit)


def numbers_at_size(fit: Fit, *, ax: Ax = None) -> Figure:
    """Numbers by year and size."""
    return _of_fit(_population.numbers_at_size, ax, fit)


def size_effects(fit: Fit, *, ax: Ax = None) -> Figure:
    """A map of each set of effects by size and year."""
    return _of_fit(_size_effects.size_effects, ax, fit)


def process_error(fit: Fit, *, ax: Ax = None) -> Figure:
    """The animals that process error adds or removes each year."""
    return _of_fit(_size_effects.process_error, ax, fit)


def random_effects(fit: Fit, *, ax: Ax = None) -> Figure:
    """Each group of random effects, with 95% intervals."""
    return _of_fit(_population.random_effects, ax, fit)


def growth(fit: Fit, *, ax: Ax = None) -> Figure:
    """Mean molt increments and growth matrices."""
    return _of_fit(_schedules.growth, ax, fit)


def status(fit: Fit, *, ax: Ax = None) -> Figure:
    """Past biomass and fishing mortality against the control rule."""
    return _of_fit(_management.status, ax, fit)


def per_recruit(fit: Fit, *, ax: Ax = None) -> Figure:
    """Spawning biomass and yield per recruit against fishing mortality."""
    return _of_fit(_management.per_recruit, ax, fit)


def at_size(fit: Fit, process: str, *, ax: Ax = None) -> Figure:
    """A process against size: selectivity, retention, discard_mortality, natural_mortality, molting, maturation,
    maturity, movement, recruit_sizes or weight."""
    return _of_fit(_schedules.schedule, ax, fit, process)


def bridge(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """The OFL and biomass at each step, from `gmacs.bridge`."""
    return _of_analysis(_bridging.bridge, ax, analysis, "bridge")


def bridge_biomass(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """Biomass by year at each step, from `gmacs.bridge`."""
    return _of_analysis(_bridging.bridge_biomass, ax, analysis, "bridge")


def retrospective(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """Biomass and recruitment of each peel, from `gmacs.retro`."""
    return _of_analysis(_diagnostics.retrospective, ax, analysis, "retro")


def hindcasts(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """Forecasts of left-out indices, from `gmacs.retro`."""
    return _of_analysis(_diagnostics.hindcasts, ax, analysis, "retro")


def jitter(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """The objective and results of each run, from `gmacs.jitter`."""
    return _of_analysis(_diagnostics.jitter, ax, analysis, "jitter")


def profile(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """The objective and its parts against a parameter, from `gmacs.profile`."""
    return _of_analysis(_diagnostics.profile, ax, analysis, "profile")


def projection(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """Biomass, catch and rebuilding under each strategy, from `gmacs.project`."""
    return _of_analysis(_uncertainty.projection, ax, analysis, "project")


def posterior(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """Posterior distributions and the mixing of chains, from `gmacs.mcmc`."""
    return _of_analysis(_uncertainty.posterior, ax, analysis, "mcmc")


def strategy_trajectories(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """The true stock, the catch and the risks by year under each strategy, from `gmacs.mse`."""
    return _of_analysis(_strategies.strategy_trajectories, ax, analysis, "mse")


def trade_offs(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """Each strategy's mean catch against the stock, the catch's variability and the risks, from `gmacs.mse`."""
    return _of_analysis(_strategies.trade_offs, ax, analysis, "mse")


def projected_quantities(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """Named quantities under each strategy, from `gmacs.project`."""
    return _of_analysis(_quantities.projected_quantities, ax, analysis, "project")


def posterior_quantities(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """Named quantities by year, from `gmacs.mcmc`."""
    return _of_analysis(_quantities.posterior_quantities, ax, analysis, "mcmc")


def past_biomass(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """Biomass in this assessment and in past ones, from `gmacs.status`."""
    return _of_analysis(_specifications.past_biomass, ax, analysis, "status")


def smoothed_survey(analysis: Analysis, *, ax: Ax = None) -> Figure:
    """The survey and its random walk, from `gmacs.fallback`."""
    if not isinstance(analysis, Analysis) or analysis.summary["analysis"] != "fallback":
        raise InputError(f"expected the result of gmacs.fallback, found {analysis!r}")
    return _drawn(_specifications.smoothed_survey, ax, [], "", analysis)


def _of_fits(
    make: Callable[..., Chart], ax: Ax, fits: Fit | Sequence[Fit], labels: Sequence[str] | None, *more: Any
) -> Figure:
    views = views_of(fits, labels)
    return _drawn(make, ax, views, warning_of(views), views, *more)


def _of_fit(make: Callable[..., Chart], ax: Ax, fit: Fit, *more: Any) -> Figure:
    if not isinstance(fit, Fit):
        raise InputError(f"expected one fit, found {type(fit).__name__}")
    view = View(fit)
    return _drawn(make, ax, [view], warning_of([view]), view, *more)


def _of_analysis(make: Callable[..., Chart], ax: Ax, analysis: Analysis, kind: str) -> Figure:
    if not isinstance(analysis, Analysis) or analysis.summary["analysis"] != kind or analysis.fit is None:
        raise InputError(f"expected the result of gmacs.{kind}, found {analysis!r}")
    if not analysis.table_names:
        raise InputError("; ".join(analysis.summary["warnings"]))
    view = View(analysis.fit)
    return _drawn(make, ax, [view], warning_about(analysis), view, analysis)


def _drawn(make: Callable[..., Chart], ax: Ax, views: Sequence[View], warning: str, *arguments: Any) -> Figure:
    with np.errstate(all="ignore"):
        chart = make(*arguments)
        if not chart.panels:
            raise InputError(f'the model has nothing for the figure "{chart.title}"')
        chart = Names(views).in_chart(replace(chart, warning=warning))
        return figure_of(chart) if ax is None else draw_in(chart, ax)
