"""What a mixed fit's summary says of its random effects: their processes, how much they explain, and what to doubt."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gmacs.assembly.deviations import Group
from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.core.tape import Conditional, ObjectiveTape
from gmacs.estimation.fitting import Optimum
from gmacs.estimation.phases import has_many_minima
from gmacs.results.state import State
from gmacs.spec.random import SMALLEST_SD

Json = dict[str, Any]

# Rules of thumb for the warnings.
_MOVED = 1.5  # the factor by which biomass or the OFL may differ from the penalised fit's
_LARGE = 0.5  # an sd of effects on the log scale: a third of them then change the process by over 65%


def densities(problem: Problem) -> set[str]:
    """The names of the terms that are the random effects' own density."""
    names = {group.path for group in problem.groups if group.node.random}
    names |= {each.path for each in problem.correlations}
    return names | ({"recruitment.penalty"} if "recruitment.deviations" in names else set())


def only(problem: Problem, wanted: set[str], *, data: bool = False) -> Problem:
    """The problem with no terms but those named, and perhaps the data's."""
    nothing = problem.terms.values.zero
    kept = (term.weight if term.name in wanted or (data and term.table) else nothing for term in problem.terms.all)
    return problem.reweighted(tuple(kept))


def degrees_of_freedom(state: State, effects: Conditional) -> Array:
    """How far the data determine each effect: the diagonal of I - H^-1 Q, where Q is the Hessian of their density."""
    tape = ObjectiveTape(only(state.problem, densities(state.problem)).core, state.x)
    of_density = sum(each * tape.hessian_times(state.x, each) for each in effects.directions().T)
    return np.asarray(state.problem.random - of_density)


def add_random_effects(summary: Json, state: State, optimum: Optimum, plain: State | None) -> list[str]:
    """Complete a mixed fit's summary, and return its warnings. `plain` is the model before any effects were added."""
    problem, value = state.problem, optimum.point.value
    reml = bool((optimum.integrated & ~problem.random).any())
    summary["components"]["laplace"] = value - state.objective
    summary |= {
        "objective": value,
        "method": "REML" if reml else "marginal likelihood",
        "n_random": int(problem.random.sum()),
    }
    freedom = None if reml or optimum.effects is None else degrees_of_freedom(state, optimum.effects)
    # Restricted likelihoods cannot be compared between models, so they get no AIC.
    summary["aic"] = None if reml else 2 * value + 2 * summary["n_parameters"]
    summary["conditional_aic"] = None
    if freedom is not None:
        own = densities(problem)
        conditional = sum(each.value for each in state.terms if each.term.name not in own)
        summary["conditional_aic"] = 2 * conditional + 2 * (summary["n_parameters"] + freedom.sum())
    groups = [group for group in problem.groups if group.node.random and group.positions]
    summary["random"] = {group.path: _described(group, state, freedom) for group in groups}
    if problem.correlations:
        summary["correlated"] = {
            each.path.removeprefix("correlated."): state.core.value(each.value) for each in problem.correlations
        }
    attention = [
        f"the variance of {path} is estimated as zero: the data show no such variation"
        for path, entry in summary["random"].items()
        if entry["variance_is_zero"]
    ]
    if not optimum.converged and has_many_minima(problem):
        attention.append(
            "under a robust likelihood the random effects can have several modes, and the marginal likelihood then "
            "jumps; try one that is not robust, such as the multinomial"
        )
    if optimum.penalised is not None and math.isfinite(value):
        before = State(problem, optimum.penalised)
        attention += [*_absorbing(groups, state, before), *_rescaling(state, plain or before)]
    return attention


def _described(group: Group, state: State, freedom: Array | None) -> Json:
    members = [each for each in group.members if each.sd is not None]
    sds = state.core.values([each.sd or 0 for each in members]).tolist()
    entry = {
        "group": group.name,
        "process": group.node.process,
        "count": len(group.positions),
        "sd": 0.0 if group.sd is None else state.core.value(group.sd),
        "variance_is_zero": max(sds) <= 2 * SMALLEST_SD,
    }
    if group.sds != [group.sd]:
        entry["sd_by_year"] = {
            str(each.year) if group.grids else each.label: sd for each, sd in zip(members, sds, strict=True)
        }
    for name, index in (("correlation", group.correlation), ("size_correlation", group.size_correlation)):
        if index is not None:
            entry[name] = state.core.value(index)
    if freedom is not None:
        entry["degrees_of_freedom"] = float(freedom[group.positions].sum())
    return entry


def _size_of_effects(group: Group, state: State) -> float:
    """The root mean square of a set's effects; of a walk, about its mean."""
    runs = [state.core.values([each.value for each in stretch]) for stretch in group.stretches]
    if group.node.process == "random_walk":
        runs = [np.cumsum(run) - np.cumsum(run).mean() for run in runs]
    return float(np.sqrt(np.mean(np.concatenate(runs) ** 2)))


def _absorbing(groups: list[Group], state: State, before: State) -> Iterator[str]:
    gains = {
        now.term.name: was.value - now.value
        for was, now in zip(before.terms, state.terms, strict=True)
        if now.term.table
    }
    most = max(gains, key=lambda name: gains[name], default="")
    doubtful = (each for each in groups if each.node.effect != "add" and _of_process(each))
    for name, members in itertools.groupby(sorted(doubtful, key=lambda each: each.name), lambda each: each.name):
        size, path = max((_size_of_effects(group, state), group.path) for group in members)
        if size > _LARGE and most and gains[most] > 0:
            yield (
                f"random {name} may be absorbing misfit: the effects of {path} typically change it "
                f"{math.exp(min(size, 50)):.2g}-fold, which improves the fit to {most} most, by {gains[most]:.0f}; "
                "check that series' variances or sample sizes before believing them"
            )


def _of_process(group: Group) -> bool:
    """Whether its effects are on a log scale, and of a process that should change little from year to year."""
    return bool(group.grids) or group.name in ("natural_mortality", "catchability")


def _rescaling(state: State, before: State) -> Iterator[str]:
    with np.errstate(all="ignore"):
        yearly = state.ssb / before.ssb
        ratios = {"mean spawning biomass": np.exp(np.log(yearly).mean()), "final spawning biomass": yearly[-1]}
        if state.control_rule and before.control_rule:
            ratios["the OFL"] = np.divide(state.control_rule.now.ofl, before.control_rule.now.ofl)
    if any(np.isfinite(ratio) and not 1 / _MOVED < ratio < _MOVED for ratio in ratios.values()):
        listed = ", ".join(f"{name} by {ratio:.2g}" for name, ratio in ratios.items() if np.isfinite(ratio))
        yield f"the random effects move the scale of the stock: against the penalised fit they multiply {listed}"
