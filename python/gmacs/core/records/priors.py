"""Priors, penalties and the density of recruitment."""

from __future__ import annotations

from typing import NamedTuple

from gmacs.core.records.schedules import NONE, Arguments, FormulaSteps, Indices


class RecruitmentResidual(NamedTuple):
    year: int
    log_recruits: int
    log_expected: int
    log_previous: int = NONE
    from_spawners: bool = False
    bias_adjustment: float = 0


class RecruitmentPenalty(NamedTuple):
    term: int
    sd: int
    correlation: int
    rows: tuple[RecruitmentResidual, ...]


class Prior(NamedTuple):
    term: int
    kind: str
    values: Indices = ()
    curve: int = NONE
    of_log: bool = False
    differences: int = 0
    arguments: Arguments = ()
    formula: FormulaSteps = ()
