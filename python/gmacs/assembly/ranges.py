"""Warnings of rates and shares that are outside their valid range, such as a probability above one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from gmacs.assembly.layout import BASE
from gmacs.assembly.problem import Problem
from gmacs.core.evaluation import Evaluation
from gmacs.core.records.schedules import NONE
from gmacs.spec.parameters import Parameter

# The name of a process, its highest value, a category, and its curve in each year.
_Process = tuple[str, float, int, Sequence[int]]
_ROUNDING = 1e-6
# Many equations square these or divide by them, so a negative one can leave the objective finite.
_DISPERSIONS = (
    "sd", "gamma_scale", "asymptotic_size_sd", "rate_sd", "error_sd",
    "extra_cv", "extra_sd", "extra_variance", "variance_multiplier",
)  # fmt: skip


def out_of_range(problem: Problem, evaluation: Evaluation) -> list[str]:
    """One warning for each process that is out of range, since it can create animals or make numbers negative."""
    layout, found = problem.layout, {}
    seen: set[tuple[str, int]] = set()
    for name, highest, category, schedule in _processes(problem):
        for curve in dict.fromkeys(schedule[:BASE]):
            if name in found or (name, curve) in seen:
                continue
            seen.add((name, curve))
            for size, value in zip(layout.population.midpoints, evaluation.curve(curve).tolist(), strict=True):
                if value < -_ROUNDING or value > highest + _ROUNDING:
                    year = layout.moments[schedule.index(curve)].year
                    found[name] = (
                        f"{name} is {value:.4g} at size {size:g} ({layout.label(category)}, {year}); "
                        f"expected {'0 to 1' if highest == 1 else '0 or more'}"
                    )
                    break
    return [*found.values(), *_recruitment(problem, evaluation), *_dispersions(problem, evaluation)]


def _recruitment(problem: Problem, evaluation: Evaluation) -> Iterator[str]:
    shares = evaluation.values(problem.recruits.first_share[:BASE])
    if shares.min() < 0 or shares.max() > 1:
        yield f"recruitment.first_sex_share runs from {shares.min():.4g} to {shares.max():.4g}; expected 0 to 1"
    if (relation := problem.description.stock_recruitment).curve:
        yearly = evaluation.values([relation.steepness, *(each for each in relation.yearly_steepness if each != NONE)])
        capped = relation.curve == "beverton_holt"
        # At a steepness of 0.2, recruitment is in proportion to spawning biomass.
        if yearly.min() < 0.2 or (capped and yearly.max() > 1):
            found = (
                f"is {yearly[0]:.4g}"
                if len(set(yearly)) == 1
                else f"runs from {yearly.min():.4g} to {yearly.max():.4g}"
            )
            yield f"steepness {found}; expected {'0.2 to 1' if capped else '0.2 or more'}"


def _dispersions(problem: Problem, evaluation: Evaluation) -> Iterator[str]:
    """Any sd or variance that is negative, as a formula, a covariate or a loose bound can make it."""
    tree = problem.tree
    for node in tree.of_type(Parameter):
        if tree.key(node)[-1] in _DISPERSIONS:
            yearly = evaluation.values(problem.parameters.schedules[id(node)][:BASE])
            if yearly.min() < 0:
                year = problem.layout.moments[int(yearly.argmin())].year
                yield f"{tree.name(node)} is {yearly.min():.4g} in {year}; expected 0 or more"
    for growth in problem.life_cycle.transitions.entries:
        # Growth by density takes the absolute value on purpose, and the last class has nowhere to grow to.
        if growth.dispersion != NONE and not growth.by_density:
            at_size = evaluation.curve(growth.dispersion)[: growth.classes - (not growth.shrinks)]
            if (at_size < 0).any():
                size = problem.layout.population.midpoints[int(at_size.argmin())]
                name = "gamma_scale" if growth.dispersion_is_scale else "sd"
                yield f"growth.{name} is {at_size.min():.4g} at size {size:g}; expected 0 or more"
                return


def _processes(problem: Problem) -> Iterator[_Process]:
    spec, life_cycle, fleets = problem.spec, problem.life_cycle, problem.fleets
    for (c, _), sizes in zip(problem.recruits.streams, problem.recruits.sizes, strict=True):
        yield "recruitment.sizes", 1, c, sizes
    for c in problem.layout.everyone:
        yield "weight", math.inf, c, problem.sampling.weights[c]
        if spec.initial.numbers:
            yield "initial.numbers", math.inf, c, [problem.description.initial.numbers[c]] * 2
        yield "maturity", 1, c, problem.sampling.ogives[c]
        for s, season in enumerate(spec.seasons):
            if "survival" in season.processes:
                yield "natural_mortality", math.inf, c, problem.calendar.natural[s][c]
            if "growth" in season.processes:
                yield "molting", 1, c, life_cycle.molt(c, s)[0]
            if ("growth" if life_cycle.matures_at_molt else "maturation") in season.processes:
                molts = life_cycle.matures_at_molt
                yield "maturation", 1, c, life_cycle.molt(c, s)[2] if molts else life_cycle.maturing(c, s)
            for move in spec.movement if "movement" in season.processes else ():
                if shares := life_cycle.leaving(move, c, s):
                    yield f"movement from {move.source} to {move.destination}", 1, c, shares
        for f, name in enumerate(problem.layout.fleets):
            for s in (fleets.seasons_fished(f) or {fleets.usual_season(f)}) if c in fleets.categories[f] else ():
                selectivity, retention, deaths = fleets.schedules(f, c, s)
                yield f'selectivity of "{name}"', math.inf, c, selectivity
                yield f'retention of "{name}"', 1, c, retention
                yield f'discard mortality of "{name}"', 1, c, deaths
    for staying, (c, t) in life_cycle.staying.items():
        yield "the share that stays in an area", 1, c, [life_cycle.table.one] * t + [staying] * 2
