"""Running a fit, and all that is kept of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.covariance import Covariance, FactoredCovariance
from gmacs.estimation.fitting import estimate, rough_fit, timed
from gmacs.estimation.settings import Settings
from gmacs.fit_tables import FIT_TABLES
from gmacs.observations.kinds import KINDS
from gmacs.results import correlations, fits_to_data, optima, size_effects, tables
from gmacs.results.derived import Quantity, derive, derive_named
from gmacs.results.quantities import quantity_table, with_quantities
from gmacs.results.state import State
from gmacs.results.summary import Json, finite, fit_summary
from gmacs.results.tables import Table
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations
from gmacs.spec.tree import Tree


@dataclass
class Record:
    """Everything that a fit found, and all that is saved of it."""

    spec: Spec
    names: list[str]
    x: Array
    gradient: Array
    summary: Json
    series: dict[str, Quantity]
    points: dict[str, Quantity]
    covariance: Covariance | None = None
    precision: Array | None = None
    known_state: State | None = field(default=None, repr=False)
    known_quantities: dict[str, Quantity] | None = field(default=None, repr=False)
    # The parameters at each distinct optimum that a search met, best first. Empty without a search.
    optima: list[Array] = field(default_factory=list, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"known_state": None}

    @property
    def state(self) -> State:
        if self.known_state is None:
            problem = Problem(self.spec)
            if problem.names != self.names:
                raise InputError("the saved parameters do not belong to the saved model")
            self.known_state = State(problem, self.x)
        return self.known_state

    def joint_precision(self) -> Array | None:
        """For a covariance that is kept in factors, it is made on request."""
        return self.covariance.precision() if isinstance(self.covariance, FactoredCovariance) else self.precision

    @property
    def quantities(self) -> dict[str, Quantity]:
        """The named quantities. For a fit that was saved without them, they are computed on first use."""
        if self.known_quantities is None:
            with np.errstate(all="ignore"):
                self.known_quantities = derive_named(self.state, self.covariance)
        return self.known_quantities

    def table_makers(self) -> dict[str, Callable[[], Table]]:
        state = self.state
        makers: dict[str, Callable[[], Table]] = {
            "parameters": lambda: tables.parameters(state, self.gradient, self.covariance, self.summary),
            "time_series": lambda: tables.time_series(state, self.series),
            "quantities": lambda: quantity_table(state.problem, self.quantities),
            "reference_points": lambda: tables.reference_points(self.points),
            "likelihood": lambda: tables.likelihood(state),
            "observations": lambda: fits_to_data.pointwise(state),
            "numbers": lambda: tables.numbers(state),
            "schedules": lambda: tables.schedules(state),
            "growth": lambda: tables.growth(state),
            "fishing_mortality": lambda: tables.fishing(state),
            "removals": lambda: tables.removals(state),
            "size_effects": lambda: size_effects.size_effects(state, self.covariance),
            "process_error": lambda: size_effects.process_error(state),
        }
        if self.covariance is not None:
            makers["correlations"] = partial(correlations.strongest, state.problem, self.covariance)
            makers["uninformed"] = partial(correlations.uninformed, state, self.covariance)
        if self.optima:
            makers |= optima.Optima(state, self.optima, self.summary["search"], self.covariance).table_makers()
        makers |= {each.kind.fits_table: partial(fits_to_data.fits, state, each) for each in KINDS.values()}
        absent = tables_absent(self.spec, points=bool(self.points))
        return {name: makers[name] for name in sorted(makers.keys() - absent, key=FIT_TABLES.index)}


def tables_absent(spec: Spec, *, points: bool) -> set[str]:
    """The tables that a fit of this model has nothing to put in. `points` is whether it has reference points."""
    contents: dict[str, object] = {each.kind.fits_table: getattr(spec.data, table) for table, each in KINDS.items()}
    contents |= {"reference_points": points, "growth": spec.growth, "process_error": spec.process_error}
    contents["size_effects"] = any(each.by_size and each.phase for each in Tree(spec).of_type(Deviations))
    contents |= dict.fromkeys(("fishing_mortality", "removals"), spec.data.catch)
    return {name for name, content in contents.items() if not content}


def values_of(record: Record) -> dict[str, float]:
    """The estimates by name, on their estimation scales."""
    return dict(zip(record.names, record.x.tolist(), strict=True))


def start_at(problem: Problem, values: Mapping[str, float]) -> Array:
    return np.array([values.get(name, own) for name, own in zip(problem.names, problem.start.tolist(), strict=True)])


def run_fit(
    problem: Problem,
    settings: Settings,
    start: Array | None = None,
    warnings: Sequence[str] = (),
    provenance: Json | None = None,
    plain: Problem | None = None,
) -> Record:
    """`plain` is the model before random effects were added to it. A fit from the start is compared with its."""
    try:
        optimum = estimate(problem, settings, start)
    except InputError as error:
        bad = State(problem, problem.start if start is None else start).not_finite()
        raise InputError(f"{error}: check {', '.join(bad[:4])}" if bad else str(error)) from None
    with timed(optimum.effort, "derived"), np.errstate(all="ignore"):
        state = State(problem, optimum.point.x)
        skew = optimum.effects if settings.bias_correct else None
        series, points = derive(state, optimum.covariance, skew, settings.threads)
        named = derive_named(state, optimum.covariance, skew, settings.threads)
        before = State(plain, rough_fit(plain, settings)) if plain and optimum.penalised is not None else None
    summary = fit_summary(state, optimum, series, points, warnings, before) | {"provenance": provenance or {}}
    if optimum.curvature:
        summary["log_determinant"] = optimum.curvature.log_determinant
    return Record(
        problem.spec,
        list(problem.names),
        optimum.point.x,
        optimum.point.gradient,
        finite(with_quantities(summary, problem, named)),
        series,
        points,
        optimum.covariance,
        optimum.precision,
        state,
        named,
    )
