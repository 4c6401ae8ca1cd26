"""Every kind of group can be made random, with a proper density and nothing else."""

import functools

import numpy as np
import pytest
from scipy import stats

import gmacs
from gmacs.core.tape import Laplace, ObjectiveTape
from gmacs.results.state import State
from linear_stock import linear_stock, process_covariance
from stocks import EXAMPLES, stock

CASES = [
    ("king_crab", "recruitment", "random_walk"),
    ("king_crab", "sex_ratio", "ar1"),
    ("king_crab", "fishing_mortality", "ar1"),
    ("king_crab", "natural_mortality", "random_walk"),
    ("king_crab", "catchability", "independent"),
    ("king_crab", "initial_numbers", "independent"),
    ("king_crab", "selectivity", "random_walk"),
    ("king_crab", "retention", "independent"),
    ("king_crab", "growth", "ar1"),
    ("king_crab", "recruitment.sizes.mean", "independent"),
    ("lobster", "molting", "independent"),
    ("snow_crab", "maturation", "ar1"),
    ("two_area", "movement", "random_walk"),
]


@functools.cache
def example(name):
    return gmacs.load(EXAMPLES / name)


@pytest.mark.parametrize(("name", "group", "process"), CASES)
def test_a_group_has_its_density_and_an_exact_marginal_gradient(name, group, process):
    model = example(name)
    # Near the optimum, so that the effects have one clear mode.
    estimates = fitted(name)
    objective = model.objective(f"{group}:{process}")
    problem = objective._problem
    chosen = [each for each in problem.groups if each.node.random]
    assert chosen
    assert all(each.node.process == process for each in chosen)
    x = np.array([estimates.get(label, start) for label, start in zip(objective.names, objective.par, strict=True)])
    for k, label in enumerate(objective.names):
        if label not in estimates and label.endswith((".sd", ".correlation")):
            x[k] = np.log(0.05) if label.endswith(".sd") else 0.4

    state = objective._state(x)
    for each in chosen:
        effects = state.x[each.positions]
        # A walk's parameters are its steps.
        covariance = process_covariance("ar1", len(effects), 0.05, 0.4 * (process == "ar1"))
        terms = [term.value for term in state.terms if term.term.name.split(" (")[0] == each.path]
        assert sum(terms) == pytest.approx(-stats.multivariate_normal(cov=covariance).logpdf(effects))
    assert max(np.abs(state.x[each.positions]).max() for each in chosen) > 1e-4, "the data do not feel them"

    # The value against the whole Hessian, which takes none of the short cuts; the gradient against the value.
    random = np.flatnonzero(problem.random)
    hessian = objective._joint.hessian(state.x, random)[random]
    assert objective.fn(x) == pytest.approx(state.objective + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2, abs=1e-7)
    gradient, step = objective.gr(x), 1e-5 * np.random.default_rng(0).standard_normal(len(x))
    assert gradient @ step == pytest.approx((objective.fn(x + step) - objective.fn(x - step)) / 2, rel=1e-5)


@functools.cache
def fitted(name):
    record = example(name).fit(standard_errors=False)._record
    return dict(zip(record.names, record.x, strict=True))


def test_several_groups_have_the_gradient_of_the_plain_tape():
    problem = gmacs.load(EXAMPLES / "tmb" / "twin").objective(["natural_mortality", "growth", "selectivity"])._problem
    tapes = [ObjectiveTape(problem.core, problem.start, fused=fused) for fused in (True, False)]
    random = np.flatnonzero(problem.random)
    mode = Laplace(tapes[0], random).mode(problem.start).x
    fused, plain = (Laplace(tape, random).gradient(mode) for tape in tapes)
    np.testing.assert_allclose(fused, plain, rtol=1e-7, atol=1e-7)


def test_devices_of_penalised_likelihood_are_dropped_and_named():
    devices = {"centred": True, "mean_penalty": 5, "square_penalty": 2, "smoothness": 3, "weight": 2, "bounds": [-1, 1]}
    indices = [5, 90, 14, 3]
    fit = linear_stock(indices, random=False, sd=0.5, **devices).fit("recruitment")
    assert fit.objective == pytest.approx(linear_stock(indices).fit().objective)
    (note,) = [each for each in fit.summary["warnings"] if "dropped" in each]
    for words in ("centring", "sum-to-zero", "squares", "smoothness", "weight", "bounds"):
        assert words in note


def test_an_imported_model_keeps_one_density_of_recruitment():
    problem = gmacs.load(stock("bbrkc")).objective("recruitment")._problem
    x = problem.start.copy()
    x[problem.random] = effects = np.random.default_rng(0).normal(0, 0.1, problem.random.sum())
    sd = np.exp(x[problem.position["recruitment.deviations.sd"]])
    terms = {term.term.name: term.value for term in State(problem, x).terms}
    assert "recruitment.penalty" not in terms
    own = sum(value for name, value in terms.items() if name.startswith("recruitment.deviations"))
    assert own == pytest.approx(-stats.norm.logpdf(effects, 0, sd).sum())


@pytest.mark.parametrize(
    ("asked", "message"),
    [("recruitmnet", "recruitment"), ("recruitment:ar2", "ar1"), ("sex_ratio", "group"), ("", "group")],
)
def test_a_request_that_cannot_be_met_is_refused(asked, message):
    with pytest.raises(gmacs.InputError, match=message):
        linear_stock([5, 9], random=False).objective([asked])
