"""One replicate of one operating model, under each strategy in turn. This is the job that a worker runs."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gmacs.analyses.closed_loop.deviations import Luck
from gmacs.analyses.closed_loop.managers import Assesses, KnowsTheData, KnowsTheTruth, Manager, NoAdviceError
from gmacs.analyses.closed_loop.operating_model import Future, OperatingModel, Stock
from gmacs.analyses.refits import Parcel, stream
from gmacs.estimation.settings import one_blas_thread
from gmacs.management.control_rule import UnreachableError
from gmacs.results.summary import Json
from gmacs.spec.strategies import Strategy


class YearResult(NamedTuple):
    """`assessed_ofl` was set before the year. The other assessed values are from the assessment that followed it."""

    ssb: float
    bmsy: float
    recruits: float
    fishing_mortality: float
    tac: float
    retained: float
    discarded: float
    catch: float
    ofl: float
    assessed_ofl: float
    assessed_ssb: float
    assessed_bmsy: float
    assessed_catch: float
    tac_not_landed: float
    fallback: float
    failed_fit: float


class Assessment(NamedTuple):
    """The fit to the real data. Its model holds the whole plan of the evaluation."""

    model: Parcel
    x: list[float]
    reml: bool


class Truth(NamedTuple):
    """An operating model's name, its fitted model, and the parameters of this replicate."""

    name: str
    model: Parcel
    x: list[float]
    is_drawn: bool


@lru_cache(maxsize=2)
def operating_model(assessed: Parcel, fitted: Parcel, name: str) -> OperatingModel:
    plan = assessed.open().spec.mse
    assert plan is not None
    return OperatingModel(fitted.open(), plan, name)


def future_of(assessment: Assessment, truth: Truth, seed: int, replicate: int) -> Future:
    # These are the numbers that `gmacs project` gives to the recruits of the same future.
    for_recruits = stream(seed, replicate + 1, 0) if truth.is_drawn else stream(seed, 1, replicate)
    model = operating_model(assessment.model, truth.model, truth.name)
    return Future(model, np.array(truth.x), Luck(seed, replicate), for_recruits)


def manager_of(node: Strategy, assessment: Assessment, stock: Stock) -> Manager:
    if node.knows == "truth":
        return KnowsTheTruth(node, stock)
    if node.knows == "data":
        return KnowsTheData(node, assessment.model.open())
    return Assesses(node, assessment.model.open(), np.array(assessment.x), reml=assessment.reml)


def course(stock: Stock, manager: Manager, troubles: dict[str, str]) -> Iterator[list[float]]:
    """Each year's result and then its named quantities. `troubles` gets the first reason for each kind of trouble."""
    node, set_ofl = manager.node, math.nan
    for t, year in enumerate(stock.future.model.years):
        ahead, limit = stock.outlook()
        tac, fell_back = manager.tacs.get(year - 1, 0.0), False
        set_ofl = set_ofl if t % node.every else manager.assessed.ofl
        try:
            tac = tac if t % node.every else manager.tac(ahead, limit)
        except NoAdviceError as error:
            tac, fell_back = tac * (node.fallback == "last_tac"), True
            troubles.setdefault("fallback", f"in {year}, {error}")
        manager.tacs[year] = tac
        fished = stock.fish(tac, manager.fleets)
        assess = not (t + 1) % node.every
        manager.learn(stock, fished, assess=assess)
        if manager.failure:
            troubles.setdefault("failed_fit", f"after {year}, {manager.failure}")
        outcome, assessed = fished.outcome, manager.assessed
        result = YearResult(
            ssb=outcome.spawning_biomass,
            bmsy=ahead.rule.targets.b_msy,
            recruits=fished.ahead.recruits.sum(),
            fishing_mortality=fished.rate,
            tac=tac,
            retained=outcome.retained.sum(),
            discarded=outcome.discarded.sum(),
            catch=outcome.dead.sum(),
            ofl=limit.ofl,
            assessed_ofl=set_ofl,
            assessed_ssb=assessed.ssb,
            assessed_bmsy=assessed.bmsy,
            assessed_catch=assessed.catch,
            tac_not_landed=fished.fell_short,
            fallback=fell_back,
            failed_fit=bool(manager.failure) if assess and isinstance(manager, Assesses) else math.nan,
        )
        yield [*map(float, result), *outcome.quantities.tolist()]


def replicate(assessment: Assessment, truth: Truth, seed: int, number: int) -> Json:
    plan = assessment.model.open().spec.mse
    assert plan is not None
    found: Json = {}
    with one_blas_thread(), np.errstate(all="ignore"):
        try:
            future = future_of(assessment, truth, seed, number)
            for name, node in plan.strategies.items():
                stock, troubles = Stock(future), dict[str, str]()
                values = list(course(stock, manager_of(node, assessment, stock), troubles))
                found[name] = {"values": values, "troubles": troubles}
        except UnreachableError as error:
            return {"error": f"the true stock has no reference points: {error}"}
    if any(node.knows == "assessment" for node in plan.strategies.values()):
        # Past assessments hold circular references, and the command seldom looks for those by itself.
        gc.collect()
    return {"strategies": found}
