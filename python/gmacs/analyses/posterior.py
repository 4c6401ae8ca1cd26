"""Chains of draws from the posterior, with biomass and catch limits at each."""

from __future__ import annotations

import itertools
import math
import tempfile
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gmacs.analyses.refits import POINTS, Parcel, about, stream, troubles
from gmacs.analyses.runner import Runner, Store
from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.mcmc import STATISTICS, Mode, quietly, require_sampler, run_chain
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.fits_to_data import pointwise
from gmacs.results.quantities import years_of
from gmacs.results.record import Record
from gmacs.results.state import State
from gmacs.results.summary import Json
from gmacs.results.tables import DRAW_SUMMARY, Table, natural, summarise_draws

POSTERIOR_FILE = "posterior.nc"
POSTERIOR_VERSION = 1
R_HAT_LIMIT = 1.05
_HEADLINES = ("objective", "final_ssb", *POINTS)


@dataclass(frozen=True)
class Sampling:
    draws: int = 1000
    chains: int = 4
    warmup: int = 400
    seed: int = 1
    acceptance: float = 0.85


def _at_draw(state: State) -> Json:
    rule, points = state.control_rule, [np.nan] * len(POINTS)
    if rule:
        b_msy = rule.targets.b_msy
        points = [b_msy, rule.now.outcome.spawning_biomass / b_msy, rule.now.ofl]
    data = [
        -each.weight * each.nll if each.weight else np.zeros(len(each.nll)) for each in state.terms if each.term.rows
    ]
    return {
        "headlines": [state.objective, float(state.ssb[-1]), *points],
        "ssb": state.ssb.tolist(),
        "quantities": state.core.measures(state.problem.description.quantities.reported).tolist(),
        "log_likelihood": np.concatenate([[], *data]).tolist(),
    }


def _chain(parcel: Parcel, mode: Mode, sampling: Sampling, chain: int) -> Json:
    problem, seed = parcel.open(), int(stream(sampling.seed, chain).integers(2**31))
    x, statistics = run_chain(problem, mode, sampling.draws, sampling.warmup, seed, sampling.acceptance)
    derived = [_at_draw(State(problem, each)) for each in x]
    return {"x": x.tolist(), **{name: [draw[name] for draw in derived] for name in derived[0]}, **statistics}


def sample(base: Record, sampling: Sampling, runner: Runner | None = None) -> tuple[dict[str, Array], list[str]]:
    """Arrays by chain and draw (`x` has the parameters, on their estimation scales), and what went wrong."""
    require_sampler()
    if base.precision is None or not len(base.x):
        raise InputError("MCMC needs a fit that has parameters and their standard errors")
    job = partial(_chain, Parcel.of(base.spec), Mode(base.x, np.nan_to_num(base.gradient), base.precision), sampling)
    results = (runner or Runner(Store(None, ""))).run(
        "chain", {k: partial(job, k) for k in range(1, sampling.chains + 1)}
    )
    chains, notes = [each for each in results.values() if "error" not in each], troubles(results, "chains")
    if not chains:
        raise InputError(notes[0])
    return {name: np.array([chain[name] for chain in chains]) for name in chains[0]}, notes


def _for_arviz(base: Record, drawn: dict[str, Array], values: Array, named: dict[str, Array]) -> Any:
    yearly = base.state.problem.quantities.yearly
    headlines = dict(zip(_HEADLINES, np.moveaxis(drawn["headlines"], 2, 0), strict=True))
    observations = [f"{row[0]}.{row[1]}[{row[2]}]" for row in pointwise(base.state).rows]
    return quietly("arviz").from_dict(
        posterior={"parameters": values, "estimation_scale": drawn["x"], "ssb": drawn["ssb"]}
        | {name: each if name in yearly else each[:, :, 0] for name, each in named.items()}
        | {name: each for name, each in headlines.items() if not np.isnan(each).all()},
        sample_stats={name: drawn[name] for name in STATISTICS},
        log_likelihood={"observations": drawn["log_likelihood"]} if observations else None,
        coords={"parameter": base.names, "year": list(base.spec.year_range), "observation": observations},
        dims={
            "parameters": ["parameter"],
            "estimation_scale": ["parameter"],
            **{name: ["year"] for name in ("ssb", *yearly)},
            "observations": ["observation"],
        },
        attrs={"format_version": POSTERIOR_VERSION},
    )


class Draws(NamedTuple):
    """The draws of an earlier MCMC run, with the chains interleaved, and the objective at each."""

    names: list[str]
    x: Array
    objectives: Array

    def are_of(self, problem: Problem) -> bool:
        """Whether the draws come from this model and these data.

        Matching names are not enough to show that, so the objective at the first draw must match too.
        """
        if self.names != problem.names:
            return False
        return math.isclose(problem.core.objective(self.x[0]), self.objectives[0], rel_tol=1e-8, abs_tol=1e-6)


def posterior_draws(source: Analysis | Path) -> Draws:
    require_sampler()
    arviz = quietly("arviz")
    try:
        data = (
            source.posterior
            if isinstance(source, Analysis)
            else arviz.from_netcdf(source / POSTERIOR_FILE if source.is_dir() else source)
        )
        drawn, objectives = data.posterior["estimation_scale"], data.posterior["objective"].to_numpy()
        names, version = drawn["parameter"].to_numpy().tolist(), data.attrs.get("format_version", POSTERIOR_VERSION)
    except (OSError, AttributeError, KeyError, ValueError):
        raise InputError(f"{source}: expected the results of gmacs mcmc") from None
    if version != POSTERIOR_VERSION:
        raise InputError(f"{source}: has format version {version}; this gmacs reads {POSTERIOR_VERSION}, so upgrade it")
    return Draws(names, np.asarray(drawn.to_numpy().swapaxes(0, 1).reshape(-1, len(names))), objectives.T.ravel())


def posterior(base: Record, runner: Runner, sampling: Sampling) -> Analysis:
    drawn, notes = sample(base, sampling, runner)
    scales = [each.scale for each in base.state.problem.unknowns]
    values = np.vectorize(natural)(drawn["x"], scales)
    named = base.state.problem.quantities.split(drawn["quantities"])
    with warnings.catch_warnings(), np.errstate(all="ignore"), tempfile.TemporaryDirectory() as scratch:
        # ArviZ warns of quantities that never vary.
        warnings.simplefilter("ignore")
        arviz = quietly("arviz")
        data = _for_arviz(base, drawn, values, named)
        checked = data.posterior.drop_vars("estimation_scale").isel(year=-1)
        r_hat, ess = arviz.rhat(checked), arviz.ess(checked)
        stored = Path(data.to_netcdf(str(Path(scratch, POSTERIOR_FILE)), compress=False)).read_bytes()
    chains, draws, _ = values.shape
    flat = {name: each.reshape(chains * draws, *each.shape[2:]) for name, each in (drawn | {"values": values}).items()}
    worst, divergences = float(r_hat["parameters"].to_numpy().max()), int(drawn["diverging"].sum())
    mixed = worst <= R_HAT_LIMIT
    if not mixed:
        name = base.names[int(np.nan_to_num(r_hat["parameters"].to_numpy(), nan=np.inf).argmax())]
        found = f"R-hat is {worst:.3f} for {name}, above {R_HAT_LIMIT}" if chains > 1 else "R-hat needs two chains"
        notes.insert(0, f"NOT CONVERGED: {found}")
    if divergences:
        notes.append(
            f"{divergences} of {chains * draws} draws diverged, so the posterior may be biased; raise --acceptance"
        )
    with np.errstate(all="ignore"):
        by_quantity = {name: summarise_draws(each.reshape(chains * draws, -1)) for name, each in named.items()}
    summary = about(base, notes) | {
        "converged": mixed and chains == sampling.chains,
        "seed": sampling.seed,
        "chains": chains,
        "draws": draws,
        "divergences": divergences,
        "gradients": int(drawn["n_steps"].sum()),
        "max_r_hat": worst,
        "min_ess": float(ess["parameters"].min()),
        "quantities": {
            name: dict(zip(DRAW_SUMMARY, summarised, strict=True))
            | {"r_hat": float(r_hat[name]), "ess": float(ess[name])}
            for name, summarised in zip(_HEADLINES, summarise_draws(flat["headlines"]), strict=True)
            if name in r_hat
        },
        # Each in the last year, unless it is a single number.
        "named_quantities": {
            name: dict(zip(DRAW_SUMMARY, rows[-1], strict=True))
            | {"r_hat": float(r_hat[name]), "ess": float(ess[name])}
            for name, rows in by_quantity.items()
        },
    }
    places = list(itertools.product(range(1, chains + 1), range(1, draws + 1)))
    by_draw = zip(places, flat["diverging"].tolist(), flat["headlines"].tolist(), strict=True)
    by_parameter = zip(
        base.names,
        summarise_draws(flat["values"]),
        flat["values"].std(axis=0).tolist(),
        *(each["parameters"].to_numpy().tolist() for each in (r_hat, ess)),
        strict=True,
    )
    years = base.spec.year_range
    tables = {
        "parameters": Table(
            ("name", *DRAW_SUMMARY, "sd", "r_hat", "ess"),
            [(name, *summarised, *rest) for name, summarised, *rest in by_parameter],
        ),
        "ssb": Table(
            ("year", *DRAW_SUMMARY),
            [(year, *summarised) for year, summarised in zip(years, summarise_draws(flat["ssb"]), strict=True)],
        ),
        "quantities": Table(
            ("quantity", "year", *DRAW_SUMMARY),
            [
                (name, year, *summarised)
                for name, rows in by_quantity.items()
                for year, summarised in zip(years_of(base.state.problem, name), rows, strict=True)
            ],
        ),
        "draws": Table(
            ("chain", "draw", "divergent", *_HEADLINES),
            [(*place, divergent, *row) for place, divergent, row in by_draw],
        ),
        "ssb_draws": Table(
            ("chain", "draw", "year", "ssb"),
            [
                (*place, *each)
                for place, row in zip(places, flat["ssb"].tolist(), strict=True)
                for each in zip(years, row, strict=True)
            ],
        ),
    }
    return Analysis("mcmc", summary, tables, Fit(base), {POSTERIOR_FILE: stored}, data)
