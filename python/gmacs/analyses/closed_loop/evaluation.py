"""`gmacs mse`: every strategy in every operating model, over many replicates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from gmacs.analyses.advice.plans import FEW_FUTURES, cautions
from gmacs.analyses.advice.projections import normal_draws
from gmacs.analyses.closed_loop import performance
from gmacs.analyses.closed_loop.managers import NoAdviceError
from gmacs.analyses.closed_loop.operating_model import Future, Stock
from gmacs.analyses.closed_loop.performance import Case
from gmacs.analyses.closed_loop.plan import Strategies, completed, conditioned, remarks, with_strategies
from gmacs.analyses.closed_loop.replicate import Assessment, Truth, future_of, manager_of, operating_model, replicate
from gmacs.analyses.posterior import Draws, posterior_draws
from gmacs.analyses.refits import Parcel, about, stream
from gmacs.analyses.runner import Runner
from gmacs.analyses.study import Running, Study, Subject, as_model, opened
from gmacs.core.inputs import Array
from gmacs.errors import InputError, SpecError
from gmacs.estimation.settings import Settings, default_threads
from gmacs.formats.source import located
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.model import Model
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record
from gmacs.results.saved_fit import spec_json
from gmacs.results.state import State
from gmacs.results.summary import Json
from gmacs.results.tables import Row, Table
from gmacs.spec import limits
from gmacs.spec.limits import whole
from gmacs.spec.strategies import Mse


def mse(
    model: Subject,
    *,
    years: int | None = None,
    replicates: int | None = None,
    strategies: Strategies | None = None,
    draws: bool = False,
    posterior: Analysis | str | PathLike[str] | None = None,
    seed: int = 1,
    **running: Unpack[Running],
) -> Analysis:
    """Test harvest strategies in closed loop, as the model's `[mse]` or a file of `strategies` sets out.

    The true stock has the estimated parameters, or normal `draws` of them, or those of a `posterior`.
    """
    counts = {"years": (years, limits.YEARS - 1), "replicates": (replicates, limits.ROWS)}
    asked = {name: whole(name, value, 1, most) for name, (value, most) in counts.items() if value is not None}
    if not isinstance(draws, bool) or (draws and posterior is not None):
        raise InputError("draws: expected true or false, and false with a posterior; each replicate has one draw")
    seed, subject = whole("seed", seed, 0, 2**63), opened(model)
    chain = (
        None
        if posterior is None
        else posterior_draws(posterior if isinstance(posterior, Analysis) else Path(posterior))
    )
    planned = as_model(subject)._with_random(running.get("random", ()))._with_map(running.get("map"))
    planned = planned if strategies is None else with_strategies(planned, strategies)
    try:
        plan = completed(planned._source.spec, "posterior" if chain else "normal" if draws else None, **asked)
        spec = planned._source.spec.model_copy(update={"mse": plan})
        with Study(subject, ("mse", spec_json(spec), seed, chain and chain.x.tobytes()), **running) as study:
            study.inputs |= {*planned._source.inputs.hashes}
            if planned._problem.names != study.model._problem.names:
                raise InputError("the file of strategies adds parameters to estimate: put those in the model")
            base, reml = study.base, study.base.summary.get("method") == "REML"
            assessment = Assessment(Parcel.of(spec), base.x.tolist(), reml)
            evaluation = _Evaluation(base, planned, plan, assessment, seed)
            return study.finished(evaluation.run(study.runner, chain))
    except SpecError as error:
        raise InputError(located(error, planned._source.locate)) from None
    finally:
        operating_model.cache_clear()


class _Prepared(NamedTuple):
    """An operating model, with the parameters of each replicate and one future at its estimate."""

    truth: Truth
    sets: Array | None
    in_chain: NDArray[np.int_] | None
    example: Future


class _Evaluation:
    def __init__(self, base: Record, model: Model, plan: Mse, assessment: Assessment, seed: int) -> None:
        self.base, self.model, self.plan, self.assessment, self.seed = base, model, plan, assessment, seed
        self.notes: list[str] = []

    def _fitted(self, name: str) -> tuple[Record, Parcel]:
        node = self.plan.operating_models[name]
        if not (node.update or node.random):
            return self.base, self.assessment.model
        record = conditioned(self.model, name, node)._fit(Settings(default_threads()))
        if not record.summary["converged"]:
            raise SpecError(("mse", "operating_models", name), "its fit to the real data did NOT CONVERGE")
        return record, Parcel.of(record.spec)

    def _prepared(self, name: str, chain: Draws | None) -> _Prepared:
        node, count, key = self.plan.operating_models[name], self.plan.replicates, ("mse", "operating_models", name)
        (record, parcel), sets, in_chain = self._fitted(name), None, None
        if node.parameters == "normal":
            sets = normal_draws(record, count, self.seed)
        elif node.parameters == "posterior":
            if chain is None or not chain.are_of(record.state.problem):
                raise SpecError(key, "needs --posterior, with the results of gmacs mcmc on this model and its data")
            in_chain = np.resize(stream(self.seed, 0).permutation(len(chain.x)), count)
            sets = chain.x[in_chain]
        truth = Truth(name, parcel, record.x.tolist(), sets is not None)
        try:
            example = future_of(self.assessment, truth, self.seed, 0)
            self._try_the_first_year(example)
        except UnreachableError as error:
            raise InputError(
                f'the operating model "{name}" or the assessment has no reference points: {error}'
            ) from None
        self.notes += [f"{name}: {note}" for note in remarks(example, self.assessment.model.open().spec)]
        return _Prepared(truth, sets, in_chain, example)

    def _try_the_first_year(self, future: Future) -> None:
        """A strategy that has no TAC from the real data is wrongly set up, and is not merely unlucky."""
        for name, node in self.plan.strategies.items():
            stock, key = Stock(future), ("mse", "strategies", name)
            manager = manager_of(node, self.assessment, stock)
            inputs = manager.inputs
            if inputs and node.knows == "truth" and inputs.refusal:
                raise SpecError(key, f"cannot know the truth: {inputs.refusal}")
            going_on = {each.name for each in future.model.schedule.entries}
            for source, series in inputs.series.items() if inputs and node.knows != "truth" else ():
                if f"{source.partition('.')[0]}.{series.rows[0].series}" not in going_on:
                    self.notes.append(f"{name} reads {source}, which gets no new values: name it in [mse]")
            try:
                manager.tac(*stock.outlook())
            except NoAdviceError as error:
                raise SpecError(key, f"gives no TAC for {stock.year}: {error}") from None

    def run(self, runner: Runner, chain: Draws | None) -> Analysis:
        plan, count = self.plan, self.plan.replicates
        prepared = [self._prepared(name, chain) for name in plan.operating_models]
        problem = self.assessment.model.open()
        self.notes += cautions(ControlRule(problem, State(problem, self.base.x).core))
        jobs = {
            k * count + number + 1: partial(
                replicate,
                self.assessment,
                each.truth if each.sets is None else each.truth._replace(x=each.sets[number].tolist()),
                self.seed,
                number,
            )
            for k, each in enumerate(prepared)
            for number in range(count)
        }
        results = list(runner.run("replicates", jobs).values())
        cases = [
            case for k, each in enumerate(prepared) for case in self._cases(each, results[k * count : (k + 1) * count])
        ]
        if count < FEW_FUTURES:
            self.notes.append(f"chances from {count} replicates are rough: see their simulation errors")
        years = prepared[0].example.model.years
        tables = {
            "performance": performance.performance(cases),
            "trajectories": performance.trajectories(cases, years),
            "replicates": performance.every_replicate(cases, years),
            "schedule": _schedule(prepared[0].example),
        }
        summary = about(self.base, list(dict.fromkeys(self.notes))) | {
            "seed": self.seed,
            "years": [years[0], years[-1]],
            "replicates": count,
            "operating_models": {each.truth.name: _described(each.example) for each in prepared},
            "strategies": {name: each.model_dump(exclude_none=True) for name, each in plan.strategies.items()},
            **_headline(cases, tables["performance"]),
        }
        return Analysis("mse", summary, tables, Fit(self.base))

    def _cases(self, prepared: _Prepared, results: list[Json]) -> Iterator[Case]:
        """A replicate that failed is left out of every strategy, so that they are still compared on the same luck."""
        name, kept = prepared.truth.name, [k for k, each in enumerate(results) if "error" not in each]
        if len(kept) < len(results):
            reason = next(each["error"] for each in results if "error" in each)
            if not kept:
                raise InputError(f'every replicate of "{name}" failed: {reason}')
            self.notes.append(f"{name}: {len(results) - len(kept)} of {len(results)} replicates are left out: {reason}")
        named, in_chain = prepared.example.model.problem.quantities.yearly, prepared.in_chain
        for strategy, node in self.plan.strategies.items():
            own = [results[k]["strategies"][strategy] for k in kept]
            yearly = performance.by_year(np.array([each["values"] for each in own], dtype=float), named)
            most = prepared.example.model.node.max_effort
            instead = "the last TAC was kept" if node.fallback == "last_tac" else "the fishery was closed"
            for kind, what in (
                ("failed_fit", "assessments FAILED"),
                ("fallback", f"years had no advice, so {instead}"),
                ("tac_not_landed", f"TACs could not be landed at {most:g} times F_MSY"),
            ):
                if times := int(np.nansum(yearly[kind])):
                    first = next((f"; first {each['troubles'][kind]}" for each in own if kind in each["troubles"]), "")
                    self.notes.append(f"{name}, {strategy}: {times} of {np.isfinite(yearly[kind]).sum()} {what}{first}")
            yield Case(name, strategy, kept, yearly, None if in_chain is None else in_chain[kept])


def _described(future: Future) -> Json:
    model, targets = future.model, future.rule.targets
    groups = [*model.groups.of_parameters, *model.groups.of_fleets.values()]
    return model.node.model_dump(exclude_none=True) | {
        "fmsy": targets.f_msy,
        "bmsy": targets.b_msy,
        "recruitment_method": future.recruitment.method,
        "random_effects": [group.path for group in groups],
    }


def _schedule(future: Future) -> Table:
    rows: list[Row] = []
    for entry in future.model.schedule.entries if future.model.sampled else ():
        first = next((year for year in future.model.sampled_years if entry.is_due(year)), None)
        for row in entry.rows:
            described = [getattr(row, name, None) for name in ("fleet", "season", "sex", "area", "kind")]
            precision = 0.0 if entry.exact else getattr(row, "cv", None), getattr(row, "sample_size", None)
            rows.append((entry.table, entry.series, *described, first, entry.every, entry.early, *precision))
    columns = ("fleet", "season", "sex", "area", "kind", "first_year", "every", "early", "cv", "sample_size")
    return Table(("table", "series", *columns), rows)


def _headline(cases: list[Case], table: Table) -> Json:
    """By operating model and strategy: each measure and its simulation error, and the counts of troubles."""
    found: Json = {"performance": {}, "simulation_error": {}, "counts": {}}
    for model, strategy, measure, value, error, *_ in table.rows:
        for part, number in (("performance", value), ("simulation_error", error)):
            found[part].setdefault(model, {}).setdefault(strategy, {})[measure] = number
    for case in cases:
        counts = {name: int(np.nansum(case.yearly[name])) for name in performance.COUNTED}
        fits = int(np.isfinite(case.yearly["failed_fit"]).sum())
        own = {"replicates": len(case.replicates), "fits": fits, **counts}
        found["counts"].setdefault(case.operating_model, {})[case.strategy] = own
    return found
