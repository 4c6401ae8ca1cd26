"""The tables of gmacs.rep1 that show the share of new-shell males that are mature."""

from __future__ import annotations

import itertools

import numpy as np

from gmacs.core.inputs import Array
from gmacs.formats.admb.data_file import MaturitySample
from gmacs.formats.admb.outputs.amounts import fitted_rows
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import frame, labelled, labels, numbers


def maturity_tables(run: Run) -> list[str]:
    """By size class, and with a P in their names by the data's bins. There are none without maturity data."""
    if not run.data.maturity_samples:
        return []
    population, edges = run.population, np.array(run.data.maturity_edges)
    middles = (edges[:-1] + edges[1:]) / 2
    overlap = np.array([run.state.layout.overlap(*pair) for pair in itertools.pairwise(edges)]).T
    pairs = labels(numbers(population.sizes).split(), numbers(middles).split())
    names = labels([*population.years, population.years[-1] + 1], ("matN", "totN", "prMat"))
    lines = frame("zbRemapper", "mdlZB obsZB val", labelled(pairs, overlap.reshape(-1, 1)))
    for name, animals in (("PredictedMMOs", population.numbers(1)[0, :, 0]), ("PredictedSurveyMMOs", _surveyed(run))):
        for suffix, sizes, (mature, immature) in (("", population.sizes, animals), ("P", middles, animals @ overlap)):
            # ADMB's small constant makes the share zero where there are no animals.
            table = np.stack([mature, mature + immature, mature / (mature + immature + 1e-10)], axis=1)
            lines += frame(name + suffix, f"year type {numbers(sizes)}", labelled(names, table))
    # The name is spelt as ADMB spells it, since scripts look it up.
    return lines + frame("likeSuumaryMMOsP", "year zb ss obs prd res zscr nll", _fits(run))


def _surveyed(run: Run) -> Array:
    """What each year's first row samples, by maturity, year and size; zero in a year without maturity data."""
    population = run.population
    seen = np.zeros((2, len(population.years) + 1, len(population.sizes)))
    firsts = {row.who.year: row for _, row, _, _ in reversed(list(fitted_rows(run, "maturity_at_size")))}
    for year, row in firsts.items():
        t = year - population.years[0]
        selectivity = population.gear[0, t, 0, row.who.fleet - 1]
        seen[:, t] = _catchability(run, row, t) * selectivity * population.numbers(row.who.season)[0, :, 0, t]
    return seen


def _catchability(run: Run, row: MaturitySample, t: int) -> float:
    """That of the index that the row names; one if there is no such index."""
    name = run.assessment.observations.names["indices"].get(row.index_series)
    factors = run.state.spec.indices[name].catchability if name else ()
    return float(run.state.core.values([run.state.problem.parameters.schedule(each)[t] for each in factors]).prod())


def _fits(run: Run) -> list[str]:
    lines = []
    for _, row, result, k in fitted_rows(run, "maturity_at_size"):
        predicted = result.predicted[2 * k]  # each row has two bins: the mature, then the immature
        residual, variance = row.mature - predicted, predicted * (1 - predicted)
        pearson = residual * np.sqrt(row.sample_size / variance) if variance > 0 else 0
        described = row.who.year, row.size, row.sample_size, row.mature
        lines.append(numbers([*described, predicted, residual, pearson, result.nll[k]]))
    return lines
