import itertools

import numpy as np
import pytest
from scipy import stats

import gmacs
from gmacs.analyses.diagnostics.residuals import one_step_ahead, runs_test
from gmacs.assembly.problem import Problem
from gmacs.results.simulation import simulated
from gmacs.results.state import State
from models import bare, fished, index_rows, state
from stocks import EXAMPLES


def assert_standard_normal(values):
    values = values[np.isfinite(values)]
    assert len(values) > 400
    assert stats.kstest(values, "norm").pvalue > 0.005
    assert abs(values.std() - 1) < 3.5 / np.sqrt(2 * len(values))
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 3.5 / np.sqrt(len(values))


def at_truth(truth, sets):
    specs = (simulated(truth, np.random.default_rng(k))[0] for k in range(sets))
    return np.concatenate([one_step_ahead(State(Problem(spec), truth.x), 1000 + k)[1] for k, spec in enumerate(specs)])


@pytest.mark.parametrize(
    "likelihood", ["multinomial", "robust_multinomial", "dirichlet", "dirichlet_multinomial", "multivariate_logistic"]
)
def test_residuals_of_simulated_data_are_standard_normal(likelihood):
    document = fished(
        compositions={"survey": {"likelihood": likelihood}},
        indices={"survey": {"catchability": 1, "likelihood": "student_t"}},
    )
    assert_standard_normal(at_truth(state(document), 25))


@pytest.mark.parametrize("example", ["two_area", "king_crab"])
def test_so_are_those_of_tags_and_growth(example):
    assert_standard_normal(at_truth(gmacs.load(EXAMPLES / example).fit()._record.state, 2))


def test_a_wrong_model_is_seen_to_be():
    spec = simulated(state(fished()), np.random.default_rng(1))[0]
    wrong = state(fished(), {"fleets.trawl.selectivity.size_50": 72}).x
    assert np.nanstd(one_step_ahead(State(Problem(spec), wrong), 1)[1]) > 1.5


def test_with_random_effects_they_equal_the_gaussian_closed_form():
    walk = {"start": 1, "phase": 0, "scale": "log", "deviations": {"process": "random_walk", "sd": 0.3, "random": True}}
    model = gmacs.Model.from_dict(
        bare(fleets={"trawl": {}}, indices={"survey": {"catchability": walk}}, data={"indices": index_rows()})
    )
    misses = np.log(
        [row["value"] for row in index_rows()]
        / model.objective(map={"indices": None}).report()["predicted"]["indices.survey"]
    )
    covariance = 0.3**2 * np.minimum.outer(np.arange(8), np.arange(8)) + np.log(1.04) * np.eye(8)
    found = gmacs.residuals(model).table("residuals")["one_step_ahead"].to_numpy()
    assert found == pytest.approx(np.linalg.solve(np.linalg.cholesky(covariance), misses), abs=1e-6)


def test_with_random_recruitment_they_are_standard_normal():
    document = fished()
    document["fleets"] = {"trawl": {}}
    del document["data"]["catch"]
    document["recruitment"] |= {"log_mean": 7, "deviations": {"sd": 0.6, "random": True}}
    objective = gmacs.Model.from_dict(document).objective()
    tables = [gmacs.residuals(objective.simulate(k), seed=1000 + k).table("residuals") for k in range(25)]
    assert_standard_normal(np.concatenate([table["one_step_ahead"] for table in tables]))


@pytest.mark.parametrize("signs", [(1, 1, 1, -1, -1, -1, -1), (1, -1, 1, 1, -1, -1, -1), (-1, 1, -1, 1, -1, 1, -1)])
def test_the_runs_test_equals_an_enumeration(signs):
    def runs(order):
        return len(list(itertools.groupby(order)))

    chance = np.mean([runs(order) <= runs(signs) for order in set(itertools.permutations(signs))])
    assert runs_test(signs) == (runs(signs), pytest.approx(chance))
