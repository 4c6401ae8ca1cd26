"""Small made-up models for tests. Each function returns new documents, which a test may change."""

import numpy as np

from gmacs import Model
from gmacs.results.state import State

BREAKS = np.array([50.0, 60, 70, 80, 90, 100, 110])
SIZES = (BREAKS[:-1] + BREAKS[1:]) / 2
YEARS = range(2001, 2009)


def bare(**changes):
    """One sex, one season, no fleets, no data and nothing to estimate. `changes` replace top-level keys."""
    return {
        "years": [YEARS[0], YEARS[-1]],
        "population": {"size_breaks": BREAKS.tolist()},
        "seasons": [{"name": "year", "duration": 1, "processes": ["survival", "growth", "recruitment"]}],
        "weight": {"curve": "allometric", "coefficient": 1e-6, "exponent": 3},
        "maturity": {"curve": "logistic", "size_50": 75, "size_95": 90},
        "natural_mortality": 0.25,
        "growth": {"distribution": "gamma", "increment": 12, "sd": 4},
        "recruitment": {
            "log_mean": 7,
            "sizes": {"curve": "gamma", "mean": 60, "sd": 6, "bins": "accumulated"},
        },
    } | changes


def catch_rows(values=None, **fields):
    row = {"series": "landings", "fleet": "pot", "season": "year", "cv": 0.05}
    values = [210, 260, 240, 190, 170, 200, 230, 220] if values is None else values
    return [row | {"year": year, "value": value} | fields for year, value in zip(YEARS, values, strict=False)]


def index_rows(values=None, **fields):
    row = {"series": "survey", "fleet": "trawl", "season": "year", "cv": 0.2}
    values = [2500, 2100, 2200, 1700, 1800, 1500, 1750, 1600] if values is None else values
    return [row | {"year": year, "value": value} | fields for year, value in zip(YEARS, values, strict=False)]


def composition_rows(sizes=BREAKS[:-1], seed=1, **fields):
    rng = np.random.default_rng(seed)
    row = {"series": "survey", "fleet": "trawl", "season": "year", "sample_size": 50, "sizes": list(map(float, sizes))}
    return [row | {"year": year, "values": rng.dirichlet([12] * len(sizes)).tolist()} | fields for year in YEARS]


def fished(**changes):
    """`bare` with a fishery, a survey, their data, and parameters to estimate."""
    document = bare(
        fleets={
            "pot": {
                "selectivity": {"curve": "logistic", "size_50": 80, "size_95": 95},
                "retention": {"curve": "logistic", "size_50": 85, "size_95": 92},
                "discard_mortality": 0.2,
                "fishing": {"log_mean": {"start": -1.6}, "deviations": {"centred": True}},
            },
            "trawl": {
                "selectivity": {"curve": "logistic", "size_50": {"start": 60, "bounds": [30, 74]}, "size_95": 75}
            },
        },
        indices={"survey": {"catchability": 1}},
        data={"catch": catch_rows(), "indices": index_rows(), "compositions": composition_rows()},
    )
    document["recruitment"] |= {"log_mean": {"start": 7}, "deviations": {"sd": 0.5}}
    return document | changes


def state(document, values=None):
    """The model at its start values, or with some parameters at `values`: by name, on their estimation scales."""
    problem = Model.from_dict(document)._problem
    x = problem.start.copy()
    for name, value in (values or {}).items():
        x[problem.position[name]] = value
    return State(problem, x)


def assert_same_model(one, other):
    """They estimate the same parameters, and agree at the start values and away from them."""
    first, second = one._problem, other._problem
    assert first.unknowns == second.unknowns
    for x in (first.start, first.start + np.random.default_rng(1).normal(0, 0.01, len(first.start))):
        np.testing.assert_allclose(State(first, x).objective, State(second, x).objective, rtol=1e-12, equal_nan=False)
        np.testing.assert_allclose(State(first, x).numbers, State(second, x).numbers, rtol=1e-12)


def term(result, name):
    """The weighted sum of the objective's terms of that name."""
    values = [each.value for each in result.terms if each.term.name == name]
    assert values, f"no term is named {name}"
    return sum(values)


def logistic(size_50, size_95, sizes=SIZES):
    return 1 / (1 + 19.0 ** (-(sizes - size_50) / (size_95 - size_50)))


def seasons(*names_and_processes, **settings):
    """Seasons as ("name", duration, "survival growth"). `settings` are for the first."""
    listed = [
        {"name": name, "duration": duration, "processes": processes.split()}
        for name, duration, processes in names_and_processes
    ]
    return [listed[0] | settings, *listed[1:]]


def population(**partitions):
    return {"size_breaks": BREAKS.tolist(), **partitions}
