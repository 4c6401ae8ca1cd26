"""The search for the best optimum: fits from afar, and then rounds of trials from the best until they bring no gain."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gmacs.analyses.refits import Parcel, converged_by_optimum, outline
from gmacs.analyses.runner import Job, Runner
from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.basins import SAME_OPTIMUM, WORTH_KEEPING, by_optimum
from gmacs.estimation.marginal import variance_parameters
from gmacs.estimation.phases import Run
from gmacs.estimation.settings import Settings
from gmacs.optima.causes import cause
from gmacs.optima.expeditions import Ground, from_afar, from_the_best
from gmacs.optima.verdict import Evidence, with_verdict
from gmacs.results.record import Record, run_fit
from gmacs.results.summary import Json
from gmacs.spec import limits

# Rules of thumb. None depends on the number of workers, so neither does the result.
_STARTS = 2  # beside the plain fit; and as many again, while no two have ended at the same lowest optimum
_MOST_STARTS = 6
_PARTS = 4  # the jobs of a round
_MANY = 6  # optima near the best; with so many, the search ends only after two rounds without gain
_MOST_COST = 22  # in plain fits; no round is begun that would probably go beyond it
_LEAST_PLAIN_COST = 1000  # gradients; a quicker fit's time goes mostly on other things
_MOST_LISTED = 30
_MOST_INTEGRATED = 4  # optima from which random effects are integrated
_MOST_EXPLAINED = 3


@dataclass
class _Met:
    objective: float
    x: Array
    starts: int = 0  # fits from afar that ended here, the plain one among them


class _Search:
    def __init__(self, ground: Ground, first: Record, runner: Runner) -> None:
        self.ground, self.runner, self.first = ground, runner, first
        self.met: list[_Met] = []
        self.evidence = Evidence(seed=ground.seed, first_objective=first.summary["objective"])
        self.failures: list[str] = []
        # At the end of any fit, converged or not. With random effects it is the marginal objective.
        self.lowest: float = first.summary["objective"]
        self._covariance: tuple[Array, Array] | None = None
        effort = first.summary["effort"]
        self.unit = max(effort["gradients"] + effort["hessian_columns"], _LEAST_PLAIN_COST)
        self.spent = self.unit
        if first.summary["converged"]:
            self.met.append(_Met(first.state.objective, first.x, 1))

    @property
    def best(self) -> Array:
        return self.met[0].x if self.met else self.first.x

    @property
    def near(self) -> list[_Met]:
        return [each for each in self.met if each.objective < self.met[0].objective + WORTH_KEEPING]

    def run(self, label: str, jobs: Iterable[Job]) -> list[Json]:
        results = list(self.runner.run(label, dict(enumerate(jobs, 1))).values())
        self.failures += [each["error"] for each in results if "error" in each]
        return results

    def gather(self, results: list[Json], *, from_afar: bool) -> bool:
        """Take in what some jobs found, and say whether the best improved."""
        before = self.met[0].objective if self.met else np.inf
        self.spent += sum(result.get("spent", 0) for result in results)
        ends = [each for result in results for each in result.get("ends", ())]
        if not self.first.state.problem.random.any():
            self.lowest = min([self.lowest, *(each["objective"] for each in ends)])
        new = (_Met(each["objective"], np.array(each["x"]), int(from_afar)) for each in ends if each["converged"])
        self.met = [
            replace(group[0], starts=sum(each.starts for each in group))
            for group in by_optimum([*self.met, *new], lambda each: each.objective)
        ]
        return bool(self.met) and self.met[0].objective < before

    def start_afresh(self) -> None:
        tried = 0
        while tried < _MOST_STARTS:
            jobs = (partial(from_afar, self.ground, tried + k + 1) for k in range(_STARTS))
            self.gather(self.run(f"search from afar {tried // _STARTS + 1}", jobs), from_afar=True)
            tried += _STARTS
            if sum(each.starts for each in self.near) > 1:
                break
        self.evidence.starts = tried + 1

    def go_round(self) -> None:
        evidence, fruitless, cost = self.evidence, 0, 0
        while fruitless < (2 if len(self.near) >= _MANY else 1):
            if self.spent + cost > _MOST_COST * self.unit:
                evidence.cut_short = not fruitless
                return
            evidence.rounds, before = evidence.rounds + 1, self.spent
            known = [each.x for each in self.near] or [self.best]
            job = partial(from_the_best, self.ground, known, self.covariance(), evidence.rounds)
            results = self.run(f"search round {evidence.rounds}", (partial(job, k, _PARTS) for k in range(_PARTS)))
            gained, trials = self.gather(results, from_afar=False), sum(each.get("trials", 0) for each in results)
            fruitless, cost = 0 if gained else fruitless + 1, self.spent - before
            evidence.trials += trials
            evidence.trials_without_gain = 0 if gained else evidence.trials_without_gain + trials

    def covariance(self) -> Array:
        """At the best optimum, from its exact Hessian."""
        if self._covariance is None or self._covariance[0] is not self.best:
            with self.ground.joint() as joint:
                self._covariance = self.best, Run(joint, self.best, self.ground.free).basins(0).covariance
                self.spent += joint.effort.spent
        return self._covariance[1]


def _judged(parcel: Parcel, settings: Settings, starts: list[Array]) -> Json:
    problem = parcel.open()
    records = (run_fit(problem, settings, start) for start in starts)
    return {"fits": [outline(record.summary) | {"x": record.x.tolist()} for record in records]}


def _described(search: _Search, settings: Settings, *, mixed: bool) -> list[Json]:
    """Each optimum with its biomass and reference points, best first. Random effects are integrated out from it."""
    met = search.near[:_MOST_INTEGRATED] if mixed else search.met[:_MOST_LISTED]
    met += [each for each in search.met[len(met) :] if each.x is search.first.x]
    own = Settings(standard_errors=False, reml=settings.reml, optimise=mixed, first_phase=limits.PHASES)
    batches = [met[k::_PARTS] for k in range(min(_PARTS, len(met)))]
    jobs = (partial(_judged, search.ground.parcel, own, [each.x for each in batch]) for batch in batches)
    fits = [
        fit | {"starts": each.starts}
        for batch, result in zip(batches, search.run("optima", jobs), strict=True)
        for each, fit in zip(batch, result.get("fits", ()), strict=False)
    ]
    search.lowest = min([search.lowest, *(each["objective"] for each in fits if each["objective"] is not None)])
    return [group[0] | {"starts": sum(each["starts"] for each in group)} for group in converged_by_optimum(fits)]


def searched(
    first: Record,
    problem: Problem,
    fit: Callable[[Settings, Array], Record],
    settings: Settings,
    runner: Runner,
    seed: int,
    *,
    explain: bool = True,
) -> Record:
    """The best fit that a search from the plain fit `first` finds, with all the optima that it met.

    With random effects the joint objective is searched, their sds and correlations staying as in the plain fit. So
    do any effects by size.
    """
    if first.summary["objective"] is None:
        raise InputError("there is nothing to search from, as the plain fit's objective is not finite")
    free = ~variance_parameters(problem) & ~problem.by_size
    if not free.any():
        return first
    ground = Ground(Parcel.holding(problem), np.where(free, problem.start, first.x), free, seed)
    search, mixed = _Search(ground, first, runner), bool(problem.random.any())
    with runner:
        search.start_afresh()
        search.go_round()
        optima, record = _described(search, settings, mixed=mixed), first
        # A point where the gradient vanishes may yet be a saddle, which only the Hessian of a whole fit shows.
        while optima and (
            not first.summary["converged"] or optima[0]["objective"] < first.summary["objective"] - SAME_OPTIMUM
        ):
            found = fit(replace(settings, first_phase=limits.PHASES), np.array(optima[0]["x"]))
            if found.summary["converged"]:
                record = found
                break
            del optima[0]
        if explain and not mixed and len(search.near) > 1 and optima:
            rivals = [each for each in optima[1:] if each["objective"] < optima[0]["objective"] + WORTH_KEEPING]
            job = partial(cause, ground, record.x, covariance=search.covariance())
            causes = search.run(
                "causes of optima", (partial(job, np.array(each["x"])) for each in rivals[:_MOST_EXPLAINED])
            )
            for each, found_cause in zip(rivals, causes, strict=False):
                each.update(dict.fromkeys(("phase", "needs")) if "error" in found_cause else found_cause)
    if search.lowest < record.summary["objective"] - SAME_OPTIMUM:
        search.evidence.unconverged_objective = search.lowest
    search.evidence.cost = search.spent / search.unit
    places = [np.array(each.pop("x")) for each in optima]
    summary = with_verdict(record.summary, optima, search.evidence, search.failures)
    return replace(record, summary=summary, optima=[record.x, *places[1:]] if places else [])
