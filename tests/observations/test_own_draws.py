"""At the truth, residuals of simulated data are standard normal, for every likelihood and whatever its options.

GMACS_MODELS sets how many models are drawn in all.
"""

import os

import numpy as np
import pytest
from scipy import stats

from gmacs.analyses.diagnostics.residuals import conditional_residuals
from gmacs.assembly.problem import Problem
from gmacs.core.tape import ObjectiveTape
from gmacs.results.simulation import simulated
from gmacs.results.state import State
from models import state
from observation_cases import CASES, Case

MODELS = int(os.environ.get("GMACS_MODELS", len(CASES)))
RESIDUALS = 1200 if "GMACS_MODELS" in os.environ else 600
# Each of the four checks fails by chance about once in 100,000 models.
Z = 4.4


def residuals_at(truth, seed):
    rng, found = np.random.default_rng([seed, 1]), []
    while len(found) < RESIDUALS:
        again = State(Problem(simulated(truth, rng)[0]), truth.x)
        own = [each for each in conditional_residuals(again, rng.integers(2**32)) if each.series.name == "tested"]
        # Only a bin that the others determine goes without.
        assert all(np.isnan(each.residuals.quantile).sum() <= (len(each.residuals.sizes) > 1) for each in own)
        found += [value for each in own for value in each.residuals.quantile if np.isfinite(value)]
    return np.array(found)


@pytest.mark.parametrize(("table", "likelihood"), CASES)
def test_the_tape_has_the_objective_and_its_gradient(table, likelihood):
    document = Case(table, likelihood, 2, everything=True).document | {"natural_mortality": {"start": 0.25}}
    options = document[table]["tested"]
    options |= {name: {"start": options[name]} for name in ("extra_variance", "tag_loss") if name in options}
    problem = state(document).problem
    x, step = problem.start * 1.1, problem.start * 1e-5
    value, gradient = ObjectiveTape(problem.core, problem.start).slope(x)
    assert value == pytest.approx(State(problem, x).objective, rel=1e-10)
    assert gradient @ step == pytest.approx(
        (State(problem, x + step).objective - State(problem, x - step).objective) / 2, rel=1e-5
    )


@pytest.mark.parametrize(("table", "likelihood", "seed"), [(*CASES[seed % len(CASES)], seed) for seed in range(MODELS)])
def test_residuals_of_simulated_data_are_standard_normal(table, likelihood, seed):
    document = Case(table, likelihood, seed, everything=seed < len(CASES)).document
    values = residuals_at(state(document), seed)
    error = 1 / np.sqrt(len(values))
    assert abs(values.mean()) < Z * error, document[table]
    assert abs(values.std() - 1) < Z * error / np.sqrt(2), document[table]
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < Z * error, document[table]
    assert stats.kstest(values, "norm").pvalue > 1e-5, document[table]
