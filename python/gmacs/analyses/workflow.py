"""The assessment workflow, one function to a command.

Each takes a model, which it fits first, or a fit, or the path of either; and the keywords of `Running`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from gmacs.analyses import posterior as _posterior
from gmacs.analyses.advice import per_recruit, projections
from gmacs.analyses.advice.plans import planned, thinned
from gmacs.analyses.diagnostics import retrospective, reweighting, self_test
from gmacs.analyses.diagnostics.jitter import jitter as jittered_fits
from gmacs.analyses.diagnostics.profile import STEPS, find_parameter, profile_result
from gmacs.analyses.diagnostics.profile import profile as profiled_fits
from gmacs.analyses.refits import about
from gmacs.analyses.study import Running, Study, Subject, as_model, between, opened
from gmacs.errors import InputError, not_one_of
from gmacs.estimation.mcmc import require_sampler
from gmacs.formats.folders import write_fit
from gmacs.model import Groups
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.saved_fit import spec_json
from gmacs.results.simulation import require_distributions
from gmacs.results.summary import SEVERAL_OPTIMA
from gmacs.spec import limits
from gmacs.spec.limits import whole

_JITTER_SD = 0.1


def _seed(seed: int) -> int:
    return whole("seed", seed, 0, 2**63)


def _numbers(name: str, values: Sequence[float] | None, lowest: float, highest: float = math.inf) -> list[float] | None:
    return None if values is None else [between(name, value, lowest, highest) for value in _listed(values)]


def _listed(values: Sequence[float] | float) -> Iterable[float]:
    return values if isinstance(values, Iterable) else [values]


def _rates(values: Sequence[float] | None) -> list[float] | None:
    """Fishing mortalities, which may be zero."""
    return (
        None if values is None else [between("fishing", each, 0, 1e4) if each != 0 else 0.0 for each in _listed(values)]
    )


def retro(model: Subject, peels: int = 5, **running: Unpack[Running]) -> Analysis:
    """Fit without the last 1 to `peels` years: Mohn's rho, and the skill of hindcasts of the indices."""
    with Study(model, ("retro", peels), **running) as study:
        specs = study.peels(peels)
        return study.finished(retrospective.retrospective(study.base, specs, study.runner))


def jitter(
    model: Subject,
    runs: int = 20,
    *,
    seed: int = 1,
    sd: float = _JITTER_SD,
    search: bool = False,
    **running: Unpack[Running],
) -> Analysis:
    """Fit, or `search`, from scattered start values. The result's `fit` is the best that was found."""
    choices = whole("runs", runs, 1), _seed(seed), between("sd", sd, 0, 100), bool(search)
    with Study(model, ("jitter", choices), **running) as study:
        return study.finished(jittered_fits(study.base, study.model._problem, study.runner, *choices))


def profile(
    model: Subject,
    parameter: str | None = None,
    values: Sequence[float] | None = None,
    *,
    quantity: str | None = None,
    year: int | None = None,
    steps: int | None = None,
    search: bool | None = None,
    **running: Unpack[Running],
) -> Analysis:
    """Fit with a parameter, or a `quantity` such as "ofl", held at each of `values`, or at `steps` around its estimate.

    The default is natural mortality. The result's `fit` is a better optimum, if the profile finds one.
    A `search` first finds the optima whose branches the profile must follow. By default there is one for a quantity,
    and for a parameter only if the fit has warned of several optima.
    """
    if quantity is not None and parameter is not None:
        raise InputError("a profile is of a parameter or of a quantity, not both")
    if quantity is None and year is not None:
        raise InputError("year: only the profile of a quantity takes one")
    year = None if year is None else whole("year", year, -limits.ROWS)
    grid = _numbers("values", values, -math.inf), None if steps is None else whole("steps", steps, 2, 10_000)
    with Study(model, ("profile", parameter, quantity, year, grid, search), **running) as study:
        name = "natural_mortality" if parameter is None else parameter
        if quantity is None:
            find_parameter(study.model._problem, name)
        if search is None:
            search = quantity is not None or SEVERAL_OPTIMA in study.base.summary["warnings"]
        searching = partial(study.searched, 1) if search else None
        if quantity is not None:
            return study.finished(profile_result(study.base, study.runner, str(quantity), year, *grid, searching))
        return study.finished(profiled_fits(study.base, study.runner, name, *grid, searching))


def simulate(
    model: Subject,
    runs: int = 20,
    *,
    seed: int = 1,
    process_error: bool = False,
    refit: bool = True,
    estimator: Subject | None = None,
    estimator_random: Groups = (),
    **running: Unpack[Running],
) -> Analysis:
    """Simulate data from a fit, and fit them with the same model or with `estimator`."""
    if not refit and (estimator is not None or estimator_random or running.get("out") is None):
        raise InputError("without refitting there is no estimator, and the data need a folder to be written to")
    model, other = opened(model), None
    if estimator is not None or estimator_random:
        fitting = as_model(model if estimator is None else opened(estimator))._with_random(estimator_random)
        other = fitting._with_map(running.get("map") if estimator is None else None)._source.spec
    choices = whole("runs", runs, 1), _seed(seed), process_error, refit, other and spec_json(other)
    with Study(model, ("simulate", choices), **running) as study:
        require_distributions(study.model._problem)
        if other:
            self_test.check_estimator(other, study.model._source.spec)
        fitted = (other or study.base.spec) if refit else None
        return study.finished(
            self_test.self_test(
                study.base,
                study.runner,
                runs,
                fitted,
                seed=seed,
                process_error=process_error,
                keep_data=bool(study.out),
            )
        )


def reweight(model: Subject, method: str = "francis", *, iterations: int = 30, **running: Unpack[Running]) -> Analysis:
    """Scale the compositions' sample sizes until they settle. The result's `fit` is the reweighted one."""
    method = str(method).lower().replace("_", "-")
    if method not in reweighting.METHODS:
        raise InputError(not_one_of(method, reweighting.METHODS, "method"))
    choices = method, whole("iterations", iterations, 1, 1000)
    with Study(model, ("reweight", choices), **running) as study:
        return study.finished(reweighting.reweight(study.base, *choices))


def residuals(model: Subject, *, seed: int = 1, **running: Unpack[Running]) -> Analysis:
    """Pearson and one-step-ahead residuals, runs tests, and the likelihood of each observation."""
    from gmacs.analyses.diagnostics.residuals import residuals as of_fit

    with Study(model, ("residuals", _seed(seed)), **running) as study:
        return study.finished(of_fit(study.base, seed))


def equilibrium(
    model: Subject,
    spr: Sequence[float] | None = None,
    *,
    fishing: Sequence[float] | None = None,
    yields: str | Sequence[str] | None = None,
    **running: Unpack[Running],
) -> Analysis:
    """Per-recruit and equilibrium quantities at each target `spr`, at MSY and F0.1, and against fishing mortality.

    Each named quantity in `yields` gets an F0.1 and a peak of its own.
    """
    named = [yields] if isinstance(yields, str) else list(yields or ())
    choices = _numbers("spr", spr, 0, 1), _rates(fishing), named
    with Study(model, ("equilibrium", choices), **running) as study:
        return study.finished(per_recruit.per_recruit(study.base, *choices))


def project(
    model: Subject,
    *,
    years: int | None = None,
    fishing: Sequence[float] | None = None,
    of_fmsy: bool = False,
    control_rule: bool | None = None,
    replicates: int | None = None,
    draws: int | None = None,
    posterior: Analysis | str | PathLike[str] | None = None,
    p_star: float | None = None,
    seed: int = 1,
    **running: Unpack[Running],
) -> Analysis:
    """Project under the model's own plan, with any changes given here.

    From the estimate; or from `draws` of the fit's normal approximation; or from a `posterior`.
    """
    changes: dict[str, Any] = {"control_rule": control_rule}
    changes |= {
        name: whole(name, value, 1, most)
        for name, value, most in (
            ("years", years, limits.YEARS),
            ("replicates", replicates, limits.ROWS),
            ("draws", draws, limits.ROWS),
        )
        if value is not None
    }
    if levels := _rates(fishing):
        changes |= {"fishing": tuple(levels), "relative": False, "of_fmsy": False}
    if of_fmsy:
        changes |= {"relative": False, "of_fmsy": True}
    if count := changes.pop("draws", None):
        changes["most_draws"] = count
    p_star = None if p_star is None else between("p_star", p_star, 0, 0.5 + 1e-12)
    source = posterior if posterior is None or isinstance(posterior, Analysis) else Path(posterior)
    earlier = None if source is None else _posterior.posterior_draws(source)
    drawn = None if earlier is None else earlier.x
    with Study(
        model, ("project", changes, _seed(seed), p_star, drawn is not None and drawn.tobytes()), **running
    ) as study:
        if earlier and not earlier.are_of(study.model._problem):
            raise InputError(f"{posterior}: holds draws of other parameters, or for other data, than this model's")
        plan = planned(study.model._source.spec, **changes)
        if drawn is None and count:
            drawn = projections.normal_draws(study.base, count, seed)
        drawn = None if drawn is None else thinned(drawn, plan.most_draws)
        if drawn is not None and replicates is None:
            plan = plan.model_copy(update={"replicates": math.ceil(plan.replicates / len(drawn))})
        return study.finished(projections.forecast(study.base, study.runner, plan, drawn, seed, p_star))


def mcmc(
    model: Subject,
    draws: int | None = None,
    *,
    chains: int = 4,
    warmup: int = 400,
    acceptance: float = 0.85,
    seed: int = 1,
    max_thin: int | None = None,
    **running: Unpack[Running],
) -> Analysis:
    """Draw from the posterior by NUTS. The result's `posterior` is for ArviZ.

    Each chain keeps `draws`, by default 1000. It runs on, up to `max_thin` times as long, until the chains converge.
    `max_thin` is by default 6, or 1 if `draws` is given.
    """
    require_sampler()
    if max_thin is None:
        max_thin = _posterior.MOST_THIN if draws is None else 1
    draws, max_thin = _posterior.DRAWS if draws is None else draws, whole("max_thin", max_thin, 1, 1000)
    counts = whole("draws", draws, 4), whole("chains", chains, 1, 1000), whole("warmup", warmup, 20)
    sampling = _posterior.Sampling(*counts, _seed(seed), between("acceptance", acceptance, 0, 1), max_thin)
    with Study(model, sampling, **running) as study:
        return study.finished(_posterior.posterior(study.base, study.runner, sampling))


def assess(
    model: Subject, *, peels: int = 5, runs: int = 20, seed: int = 1, search: bool = True, **running: Unpack[Running]
) -> dict[str, Analysis]:
    """The standard set: a `search` for the best optimum, then retro, jitter, profile of natural mortality, and project.

    Each holds the fit.
    One that the model does not allow, such as a profile where mortality has no parameter, has a warning and no tables.
    """
    with Study(model, ("assess", peels, whole("runs", runs, 1), _seed(seed), search), **running) as study:
        specs, base, runner = study.peels(peels), study.searched(seed) if search else study.base, study.runner
        if study.out:
            write_fit(base, study.out, study.model._source)
        steps: dict[str, Callable[[], Analysis]] = {
            "retro": lambda: retrospective.retrospective(base, specs, runner),
            "jitter": lambda: jittered_fits(base, study.model._problem, runner, runs, seed, _JITTER_SD),
            "profile": lambda: profiled_fits(base, runner, "natural_mortality", None, STEPS),
            "project": lambda: projections.forecast(base, runner, planned(base.spec), None, seed, None),
        }
        found = {}
        for kind, step in steps.items():
            try:
                found[kind] = step()
            except InputError as error:
                found[kind] = Analysis(kind, about(base, [f"not run: {error}"]), {}, Fit(base))
            study.write(found[kind], kind)
        return found
