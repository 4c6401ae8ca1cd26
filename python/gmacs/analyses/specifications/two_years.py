"""The chance that biomass falls below the MSST within two years, if the ABC is caught."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gmacs.analyses.advice.plans import planned, remarks
from gmacs.analyses.advice.projections import normal_draws
from gmacs.analyses.refits import stream
from gmacs.errors import InputError
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.determinations import MSST_SHARE
from gmacs.management.projection import Projector
from gmacs.results.record import Record
from gmacs.results.state import State
from gmacs.results.tables import DRAW_SUMMARY, Table, summarise_draws

_MOST_LOST = 0.1  # of the futures


class TwoYears(NamedTuple):
    chance: float
    simulation_error: float
    futures: int
    table: Table


def two_years(base: Record, count: int, seed: int) -> TwoYears:
    """Each future has its own draw of the parameters, and so its own MSST, and its own recruits.

    Recruits add little to spawning biomass so soon, so without the draws the chance would be none or all.
    """
    problem, ratios = base.state.problem, []
    # The whole ABC is caught, by every fleet, whatever else the model's own plan has.
    plan = planned(base.spec, years=2, bycatch=True).model_copy(update={"bmsy": None, "state_harvest": None})
    try:
        rule = ControlRule(problem, base.state.core)
        remarks(base, rule, Projector(rule, plan))  # refuses what cannot be projected
    except UnreachableError as error:
        raise InputError(str(error)) from None
    for draw, x in enumerate(normal_draws(base, count, seed), 1):
        try:
            projector = Projector(ControlRule(problem, State(problem, x).core), plan)
        except UnreachableError:
            continue
        course = projector.run("abc", projector.recruitment.draw(stream(seed, draw, 0)))
        ratios.append([year.outcome.spawning_biomass / projector.b_msy for year in course])
    status = np.array([each for each in ratios if np.isfinite(each).all()])
    if len(status) < (1 - _MOST_LOST) * count:
        raise InputError(f"{count - len(status)} of {count} draws of the parameters could not be projected")
    by_then = np.logical_or.accumulate(status < MSST_SHARE, axis=1).mean(axis=0).tolist()
    first = base.spec.years[1] + 1
    rows = [(first + t, *each, by_then[t]) for t, each in enumerate(summarise_draws(status))]
    table = Table(("year", *DRAW_SUMMARY, "probability_below_msst_by_then"), rows)
    # The error that the chance would have if it were one half, which is the case to be told apart.
    return TwoYears(by_then[-1], 0.5 / math.sqrt(len(status)), len(status), table)
