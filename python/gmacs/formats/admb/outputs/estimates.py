"""The tables of parameters, reference points and yearly results."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmacs.core.inputs import Array
from gmacs.estimation.optimiser import Point, held_at_bounds
from gmacs.formats.admb.outputs.names import report_names
from gmacs.formats.admb.outputs.quantities import Quantities
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import labelled, matrix, numbers, vector

_NEAR_BOUND = 0.01
_DETAILS = "%.10g %.10g %s %.10g %.6g %.8g %d"


class ParameterRow(NamedTuple):
    """`rank` is its number among those estimated, and zero for one that is fixed."""

    number: int
    label: str
    value: float
    phase: int
    rank: int = 0
    se: float = 0
    bounds: tuple[float, float] = (0, 0)
    side: int = 0
    prior: float = 0
    gradient: float = 0

    def details(self, statuses: tuple[str, str, str]) -> str:
        """The columns that only an estimated parameter has. `statuses` are for near each bound, and between."""
        if not self.rank:
            return ""
        status = statuses[self.side + 1]
        return _DETAILS % (*self.bounds, status, self.prior, self.gradient, self.se, self.rank)


def parameter_rows(run: Run, priors: Sequence[float]) -> Iterator[ParameterRow]:
    """Those that random effects add come after ADMB's own."""
    problem, parameters = run.state.problem, run.parameters
    # ADMB's gradient vanishes at a bound, and gmacsr judges convergence by the largest in this column.
    held = held_at_bounds(Point(run.record.x, run.objective, run.record.gradient), problem.lower, problem.upper)
    gradient, errors = np.where(held, 0, run.record.gradient).tolist(), run.standard_errors.tolist()

    def estimated(number: int, label: str, value: float, position: int, count: int, prior: float) -> ParameterRow:
        unknown = problem.unknowns[position]
        lower, upper = unknown.lower, unknown.upper
        margin = _NEAR_BOUND * (upper - lower) if math.isfinite(upper - lower) else 0
        side = (value > upper - margin) - (value < lower + margin)
        return ParameterRow(
            number,
            label,
            value,
            unknown.phase,
            count,
            errors[position],
            (lower, upper),
            side,
            prior,
            gradient[position],
        )

    counts = {each.setting: (k, each.position) for k, each in enumerate(parameters.estimated, 1)}
    names, fishing, number = report_names(run.data, run.control), run.control.fishing, 0
    # ADMB lists no deviation for a fleet without catches, and its count jumps after those of the females.
    unused = {fleet.deviations[0] for fleet in fishing if not fleet.events}
    unused |= {fleet.female_deviations[0] for fleet in fishing if not fleet.female_events}
    jump = sum(len(fleet.female_deviations) for fleet in fishing) - len(fishing[-1].female_events)
    for setting, value in run.values.items():
        if setting in unused and setting not in counts:
            continue
        number += 1 + jump * (setting is run.control.recruitment[0])
        if setting in counts:
            count, position = counts[setting]
            yield estimated(number, names[setting], value, position, count, priors[count - 1])
        else:
            yield ParameterRow(number, names[setting], value, setting.phase if setting.phase <= 0 else -1)
    for k, position in enumerate(parameters.added, 1):
        value = float(run.record.x[position])
        yield estimated(number + k, run.added_name(position), value, position, len(counts) + k, 0)


def reference_rows(run: Run, quantities: Quantities, names: Sequence[str], by_fleet: Sequence[str]) -> list[str]:
    """`by_fleet` are patterns for a fleet's number."""
    block, first = quantities.reference_points, len(run.parameters.estimated) + 1
    names = [*names, *(pattern.format(k) for pattern in by_fleet for k in range(1, run.data.fleet_count + 1))]
    return labelled(names, np.column_stack([block.estimate, block.se, first + np.arange(len(names))]))


def recruitment_sd(run: Run) -> float:
    if group := run.record.summary.get("random", {}).get("recruitment.deviations"):
        return float(group["sd"] or math.nan)
    return float(np.exp(run.values[run.control.leading[3 + 2 * run.data.sexes].setting]))


def summary_rows(run: Run, quantities: Quantities) -> list[str]:
    series, population, years = run.record.series, run.population, len(run.population.years)
    dead, retained = run.state.removals.dead, run.state.removals.retained
    ssb, unfished, recruits = quantities.log_ssb, quantities.log_dynamic_b0, quantities.log_recruits
    by_sex = zip(population.recruits, recruits.estimate.reshape(-1, years), recruits.se.reshape(-1, years), strict=True)
    deviations = run.by_year(run.control.recruitment)
    columns = [
        *(series["ssb"].estimate, ssb.estimate, ssb.se, population.spawners),
        *(series["dynamic_b0"].estimate, unfished.estimate, unfished.se),
        *(column for columns in by_sex for column in columns),
        # ADMB heads this column log(f), but takes no logarithm.
        *(quantities.mean_f.estimate, quantities.mean_f.se),
        *(retained.sum(axis=1), dead.sum(axis=1), dead),
        *(deviations, run.by_year(run.control.sex_ratio), _recruitment_residuals(run, deviations)),
    ]
    return labelled(list(map(str, population.years)), np.column_stack(columns))


def _recruitment_residuals(run: Run, deviations: Array) -> Array:
    for penalty in run.state.problem.description.recruitment_penalties:
        result, residuals = run.state.terms[penalty.term], np.zeros(len(deviations))
        residuals[[row.year for row in penalty.rows]] = result.observed - result.predicted
        return residuals
    return deviations


def seasons_fished(run: Run) -> list[str]:
    fished = run.population.fishing_rates.sum(axis=(0, 2)).T > 0
    return matrix("fhitfut", np.column_stack([np.arange(1, len(fished) + 1), fished]))


def forecast_vectors(run: Run) -> dict[str, ArrayLike]:
    """The settings and results of the control rule, by ADMB's names."""
    population = run.population
    prospects = run.state.problem.prospects
    years, future = prospects["reference"].years, prospects.get("projection", prospects["reference"]).years
    recruits = np.vstack([population.recruits, np.zeros(len(population.years))])[:2]
    points = {name: float(each.estimate[0]) for name, each in run.record.points.items()}
    return {
        "spr_syr": [population.years[years.recruitment[0]]],
        "spr_nyr": [population.years[years.recruitment[-1]]],
        "spr_rbar": recruits[:, years.recruitment].mean(axis=1),
        "proj_rbar": recruits[:, future.recruitment].mean(axis=1),
        "spr_sexr": [(recruits[0] / recruits.sum(axis=0))[years.sex_ratio].mean()],
        "spr_fofl": [points["fofl"] / points["fmsy"] if points.get("fmsy") else 0],
        "spr_cofl_ret": [points.get("retained_ofl", 0)],
    }


def vectors(named: dict[str, ArrayLike]) -> list[str]:
    return [line for name, values in named.items() for line in vector(name, values)]


def dimensions(run: Run) -> list[str]:
    starter, data, years = run.assessment.starter, run.data, run.population.years
    entries = {
        "Weight unit": starter.weight_unit,
        "Numbers unit": starter.numbers_unit,
        "Year_range": f"{years[0]} {years[-1]} # actual data file end year is {data.last_year}",
        "Number of seasons": data.seasons,
        "Number_of_fleets": data.fleet_count,
        "Fleets": " ".join(data.fleets),
        "Number of sexes": data.sexes,
        "Number of shell conditions": data.shells,
        "Number of maturity states": data.maturities,
        "Number of size classes": data.classes,
        "Max size classes": numbers(data.classes_by_sex),
        "size_breaks": numbers(data.size_breaks),
        "size_midpoints": numbers(run.population.sizes),
    }
    lines = [f"{name + ':':<28}\t {value}" for name, value in entries.items()]
    return [f"Stock being assessed: {starter.stock}", "", "#--General information", *lines, ""]
