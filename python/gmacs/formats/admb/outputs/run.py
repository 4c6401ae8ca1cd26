"""A fit together with the ADMB files that it came from."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

import gmacs
from gmacs.core.inputs import Array
from gmacs.formats.admb.assessment import Assessment
from gmacs.formats.admb.outputs.parameters import Parameters
from gmacs.formats.admb.outputs.population import Population
from gmacs.formats.admb.settings import Setting
from gmacs.results.record import Record

LAYOUT = "2.20.34"


class Run:
    def __init__(self, assessment: Assessment, record: Record) -> None:
        self.assessment = assessment
        self.record = record
        self.state = record.state
        self.data = assessment.translation.data
        self.control = assessment.translation.control
        self.parameters = Parameters(assessment, self.state.problem)
        self.values = self.parameters.values(record.x)
        self.population = Population(self.state, self.data)
        self.converged = bool(record.summary["converged"])
        self.objective = _number(record.summary["objective"])
        self.max_gradient = _number(record.summary["max_gradient"])
        # Scripts take standard errors as a sign of convergence, as ADMB gives them only at a minimum.
        self.covariance = record.covariance if self.converged else None

    def of(self, settings: list[Setting]) -> Array:
        return np.array([self.values[setting] for setting in settings])

    def by_year(self, settings: list[Setting]) -> Array:
        """Deviations of recruitment or of its sex ratio, with zero for the years that have none."""
        first, yearly = (
            self.control.general.recruitment_years[0] - self.data.first_year,
            np.zeros(len(self.population.years)),
        )
        yearly[first : first + len(settings)] = self.of(settings)
        return yearly

    def added_name(self, position: int) -> str:
        """A parameter that ADMB lacks, as one word that says which scale it is on."""
        unknown = self.state.problem.unknowns[position]
        name = "_".join(unknown.name.split())
        return name if unknown.scale == "natural" else f"{unknown.scale}({name})"

    @cached_property
    def standard_errors(self) -> Array:
        """In the native order; zero where there are none, as in ADMB."""
        if self.covariance is None:
            return np.zeros(len(self.record.x))
        variances = self.covariance.diagonal().copy()
        variances[self.parameters.listed] = self.listed_covariance.diagonal()
        return np.sqrt(np.maximum(variances, 0))

    @cached_property
    def listed_covariance(self) -> Array:
        assert self.covariance is not None
        return self.parameters.covariance_of(self.covariance)

    @cached_property
    def has_par(self) -> bool:
        return self.parameters.describe_fully(self.state)

    @property
    def remarks(self) -> str:
        """For the first line of a file. It has no numbers, which readers of gmacs.par would pick up."""
        summary = self.record.summary
        remarks = {
            "NOT CONVERGED": not self.converged,
            "SOME PARAMETERS ARE NOT IDENTIFIABLE": summary.get("not_identifiable"),
            "RANDOM EFFECTS, so the objective is not the one that ADMB computes": summary.get("random"),
        }
        return "".join(f"; {remark}" for remark, applies in remarks.items() if applies)

    @property
    def heading(self) -> str:
        return f"## GMACS Version {LAYOUT}; ** written by gmacs {gmacs.__version__} **{self.remarks}"


def _number(value: float | None) -> float:
    return math.nan if value is None else value
