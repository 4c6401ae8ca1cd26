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

from gmacs.analyses.chains import Chains, packed, unpacked
from gmacs.analyses.refits import POINTS, Parcel, about, troubles
from gmacs.analyses.runner import Runner
from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.mcmc import quietly, require_sampler
from gmacs.estimation.nuts import Statistics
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
_HEADLINES = ("objective", "final_ssb", *POINTS)
DRAWS, MOST_THIN = 1000, 6
_RELEARNING = 3  # chains that must be drawn on learn their coordinates again this many times at most
# Chains whose shares of draws near an optimum differ by more than this have stayed apart.
_APART = 0.5


@dataclass(frozen=True)
class Sampling:
    """With a `max_thin` above one, chains are drawn on until they meet `TARGET`, up to that many times `draws`."""

    draws: int = DRAWS
    chains: int = 4
    warmup: int = 400
    seed: int = 1
    acceptance: float = 0.85
    max_thin: int = 1


class Mixing(NamedTuple):
    """Each parameter's R-hat and effective draws (bulk), and the share of all draws that diverged."""

    r_hat: Array
    ess: Array
    divergent: float


class Standard(NamedTuple):
    """What chains must meet to have converged."""

    r_hat: float
    ess: int = 0
    divergent: float | None = None

    def __str__(self) -> str:
        draws = f" and {self.ess} effective draws" if self.ess else ""
        divergent = f", with under {self.divergent:.1%} of draws divergent" if self.divergent else ""
        return f"R-hat under {self.r_hat}{draws} for every parameter{divergent}"

    def shortfalls(self, mixing: Mixing, names: list[str]) -> list[str]:
        r_hat, ess = np.nan_to_num(mixing.r_hat, nan=np.inf, posinf=np.inf), np.nan_to_num(mixing.ess)
        found = []
        if r_hat.max() >= self.r_hat:
            found.append(f"R-hat is {r_hat.max():.3f} for {names[r_hat.argmax()]}")
        if ess.min() < self.ess:
            found.append(f"{names[ess.argmin()]} has {int(ess.min())} effective draws")
        if self.divergent and mixing.divergent >= self.divergent:
            found.append(f"{mixing.divergent:.1%} of draws diverged")
        return found


# The first is that of Vehtari and others (2021), with a limit on divergences. The second is for chains of a set length.
TARGET, ROUGH = Standard(1.01, 400, 0.005), Standard(1.05)


def _at_draw(state: State) -> dict[str, Array]:
    rule, points = state.control_rule, [np.nan] * len(POINTS)
    if rule:
        b_msy = rule.targets.b_msy
        points = [b_msy, rule.now.outcome.spawning_biomass / b_msy, rule.now.ofl]
    data = [
        -each.weight * each.nll if each.weight else np.zeros(len(each.nll)) for each in state.terms if each.term.rows
    ]
    return {
        "headlines": np.array([state.objective, state.ssb[-1], *points]),
        "ssb": state.ssb,
        "quantities": state.core.measures(state.problem.description.quantities.reported),
        "log_likelihood": np.concatenate([[], *data]),
    }


def _results(parcel: Parcel, x: Array) -> Json:
    problem = parcel.open()
    with np.errstate(all="ignore"):
        derived = [_at_draw(State(problem, each)) for each in x]
    return {name: packed(np.array([draw[name] for draw in derived])) for name in derived[0]}


def _with_results(base: Record, runner: Runner, x: Array) -> dict[str, Array]:
    """The draws `x` and what follows from each, by chain and draw."""
    parcel = Parcel.holding(base.state.problem)
    results = runner.run("results of draws", {k: partial(_results, parcel, each) for k, each in enumerate(x, 1)})
    if notes := troubles(results, "chains"):
        raise InputError(notes[0])
    return {"x": x} | {
        name: np.array([unpacked(each[name]).reshape(x.shape[1], -1) for each in results.values()])
        for name in results[1]
    }


def _of_each(diagnostic: str, x: Array, **options: str) -> Array:
    """One of ArviZ's diagnostics, for each parameter."""
    arviz = quietly("arviz")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return np.asarray(getattr(arviz, diagnostic)(arviz.convert_to_dataset(x), **options)["x"].to_numpy())


def _draw_on(chains: Chains, sampling: Sampling, names: list[str]) -> tuple[int, Array, Mixing]:
    """Lengthen the chains until they meet the target or the limit, keeping `draws` of each, evenly spaced.

    Returns that spacing, the parameters on their estimation scales, and how well they have mixed.
    """
    thin = 0
    for count in range(1, sampling.max_thin + 1):
        chains.draw(sampling.draws)
        thin += 1
        x = chains.parameters(thin)
        mixing = Mixing(_of_each("rhat", x), _of_each("ess", x), float(chains.statistics()["diverging"].mean()))
        # Longer chains cure neither divergences nor the want of a second chain.
        if len(x) == 1 or not TARGET._replace(divergent=None).shortfalls(mixing, names):
            break
        # Warm-up can miss a long tail, in which chains then stick. These draws are likelier to have met it.
        if count <= min(_RELEARNING, sampling.max_thin - 1):
            chains.learn()
            # Draws in which a chain stuck would spoil R-hat for long after the new coordinates had freed it.
            if count < sampling.max_thin - 1 and not mixing.ess.min() >= TARGET.ess:
                chains.discard()
                thin = 0
    return thin, x, mixing


def _verdict(mixing: Mixing, sampling: Sampling, names: list[str], shares: Array) -> tuple[Standard, bool, list[str]]:
    """The standard that applies, whether the chains meet it, and the warnings."""
    standard = TARGET if sampling.max_thin > 1 else ROUGH
    faults = standard.shortfalls(mixing, names) if len(shares) > 1 else ["R-hat needs two chains"]
    if np.ptp(shares, axis=0).max() > _APART:
        faults.append(
            "the chains stay apart in different optima, so the draws do not weigh them rightly (see optima.csv)"
        )
    notes = []
    if faults:
        limit = f". The chains stopped at their limit of {sampling.max_thin * sampling.draws:,} draws; raise --max-thin"
        at_limit = standard is TARGET and len(shares) > 1 and TARGET._replace(divergent=None).shortfalls(mixing, names)
        notes.append(f"NOT CONVERGED: {'; '.join(faults)}. The target is {standard}{limit if at_limit else ''}")
    elif short := TARGET.shortfalls(mixing, names):
        notes.append(f"the chains have {standard}, but {'; '.join(short)}. Published intervals need {TARGET}")
    return standard, not faults, notes


def _plateau_notes(base: Record, chains: Chains, x: Array) -> list[str]:
    notes = []
    for k, start, limit in chains.plateaus:
        unknown, rising = base.state.problem.unknowns[k], limit > start
        if share := float(((x[:, :, k] > start) == rising).mean()):
            notes.append(
                f"{unknown.name} has no proper posterior: the objective is level {'above' if rising else 'below'} "
                f"{natural(start, unknown.scale):.3g}, where {share:.0%} of the draws lie. They were stopped at "
                f"{natural(limit, unknown.scale):.3g}, and the results depend on that; give it bounds or a prior"
            )
    return notes


def _for_arviz(base: Record, drawn: dict[str, Array], values: Array, named: dict[str, Array]) -> Any:
    yearly = base.state.problem.quantities.yearly
    headlines = dict(zip(_HEADLINES, np.moveaxis(drawn["headlines"], 2, 0), strict=True))
    observations = [f"{row[0]}.{row[1]}[{row[2]}]" for row in pointwise(base.state).rows]
    return quietly("arviz").from_dict(
        posterior={"parameters": values, "estimation_scale": drawn["x"], "ssb": drawn["ssb"]}
        | {name: each if name in yearly else each[:, :, 0] for name, each in named.items()}
        | {name: each for name, each in headlines.items() if not np.isnan(each).all()},
        sample_stats={name: drawn[name] for name in Statistics._fields},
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


def _check_version(data: Any, source: Analysis | Path) -> None:
    """Wherever the file states it, and before anything else is read: another version may be laid out otherwise."""
    for part in (data, *data.values()):
        version = part.attrs.get("format_version", POSTERIOR_VERSION)
        if np.ravel(version).tolist() != [POSTERIOR_VERSION]:
            raise InputError(
                f"{source}: has format version {version}; this gmacs reads {POSTERIOR_VERSION}, so upgrade it"
            )


def posterior_draws(source: Analysis | Path) -> Draws:
    require_sampler()
    arviz = quietly("arviz")
    try:
        data = (
            source.posterior
            if isinstance(source, Analysis)
            else arviz.from_netcdf(source / POSTERIOR_FILE if source.is_dir() else source)
        )
        _check_version(data, source)
        drawn, objectives = data.posterior["estimation_scale"], data.posterior["objective"].to_numpy()
        names = drawn["parameter"].to_numpy().tolist()
    except InputError:
        raise
    except (OSError, AttributeError, KeyError, ValueError):
        raise InputError(f"{source}: expected the results of gmacs mcmc") from None
    return Draws(names, np.asarray(drawn.to_numpy().swapaxes(0, 1).reshape(-1, len(names))), objectives.T.ravel())


def posterior(base: Record, runner: Runner, sampling: Sampling) -> Analysis:
    require_sampler()
    run = Chains(base, runner, sampling.chains, sampling.seed)
    run.warm_up(sampling.warmup, sampling.acceptance)
    thin, x, mixing = _draw_on(run, sampling, base.names)
    drawn, every = _with_results(base, runner, x) | run.statistics(thin), run.statistics()
    tail_ess, shares = _of_each("ess", x, method="tail"), run.shares_by_optimum(thin)
    scales = [each.scale for each in base.state.problem.unknowns]
    values = np.vectorize(natural)(drawn["x"], scales)
    named = base.state.problem.quantities.split(drawn["quantities"])
    with warnings.catch_warnings(), np.errstate(all="ignore"), tempfile.TemporaryDirectory() as scratch:
        # ArviZ warns of quantities that never vary.
        warnings.simplefilter("ignore")
        arviz = quietly("arviz")
        data = _for_arviz(base, drawn, values, named)
        checked = data.posterior.drop_vars(["parameters", "estimation_scale"]).isel(year=-1)
        r_hat, ess = arviz.rhat(checked), arviz.ess(checked)
        stored = Path(data.to_netcdf(str(Path(scratch, POSTERIOR_FILE)), compress=False)).read_bytes()
    chains, draws, _ = values.shape
    flat = {name: each.reshape(chains * draws, *each.shape[2:]) for name, each in (drawn | {"values": values}).items()}
    standard, mixed, notes = _verdict(mixing, sampling, base.names, shares)
    notes += [*run.notes, *_plateau_notes(base, run, x)]
    if diverged := int(every["diverging"].sum()):
        notes.append(
            f"{diverged} of {chains * draws * thin} draws diverged, so the posterior may be biased; raise --acceptance"
        )
    with np.errstate(all="ignore"):
        by_quantity = {name: summarise_draws(each.reshape(chains * draws, -1)) for name, each in named.items()}
    summary = about(base, notes) | {
        "converged": mixed and chains == sampling.chains,
        "target": str(standard),
        "seed": sampling.seed,
        "chains": chains,
        "draws": draws,
        "thin": thin,
        "divergences": int(drawn["diverging"].sum()),
        "divergent_share": mixing.divergent,
        "gradients": int(every["n_steps"].sum()),
        "warmup_gradients": run.warmup_gradients,
        "max_r_hat": float(mixing.r_hat.max()),
        "min_ess": float(mixing.ess.min()),
        "min_tail_ess": float(tail_ess.min()),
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
        *(each.tolist() for each in (mixing.r_hat, mixing.ess, tail_ess)),
        strict=True,
    )
    years = base.spec.year_range
    tables = {
        "parameters": Table(
            ("name", *DRAW_SUMMARY, "sd", "r_hat", "ess", "tail_ess"),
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
    if len(run.objectives) > 1:
        tables["optima"] = Table(
            ("chain", "optimum", "objective", "started_here", "share"),
            [
                (chain, k + 1, run.objectives[k], run.started_at[number] == k, share)
                for chain, (number, row) in enumerate(zip(run.numbers, shares.tolist(), strict=True), 1)
                for k, share in enumerate(row)
            ],
        )
    return Analysis("mcmc", summary, tables, Fit(base), {POSTERIOR_FILE: stored}, data)
