"""What effects by size do to the stock, their densities and their draws, against plain numpy."""

import numpy as np
import pytest
from scipy import linalg, stats

import gmacs
from gmacs.results.process_error import redrawn
from gmacs.results.size_effects import process_error
from gmacs.results.state import State
from models import logistic, state, term
from state_space_models import BY_SIZE, LOG_SD, SEPARABLE, ar1, effects_on, stock

SEXES = ("male", "female")


def shaken(document, seed=0):
    """The state with arbitrary random effects."""
    problem = gmacs.Model.from_dict(document)._problem
    return State(
        problem, problem.start + problem.random * np.random.default_rng(seed).normal(0, 0.3, len(problem.start))
    )


def effects(found, *labels, path="process_error"):
    """An array with an axis for each list of labels."""
    names = [
        f"{path}[{','.join(map(str, each))}]"
        for each in np.stack(np.meshgrid(*labels, indexing="ij"), -1).reshape(-1, len(labels))
    ]
    return np.array([found.x[found.problem.position[name]] for name in names]).reshape(*map(len, labels))


def nll(values, covariance):
    return -stats.multivariate_normal(cov=covariance).logpdf(values.ravel())


def correlated_sexes():
    sd = LOG_SD | {"blocks": [{"from_year": 2003, "start": 0.5}]}
    error = {"sd": sd, "classes": [2, 4], "years": [[2001, 2003], [2005, 2006]]} | SEPARABLE
    document = stock(6, SEXES, process_error=error, correlated={"sexes": {"of": ["process_error"], "correlation": 0.4}})
    sds = np.array([0.2, 0.2, 0.5, 0.5, 0.5])
    by_year = linalg.block_diag(ar1(3, 0.5), ar1(2, 0.5)) * np.outer(sds, sds)
    labels = [2001, 2002, 2003, 2005, 2006], SEXES, [2, 3, 4]
    return document, labels, np.kron(by_year, np.kron(ar1(2, 0.4), ar1(3, 0.6)))


def test_the_density_is_a_kronecker_product_over_years_sexes_and_sizes():
    document, labels, covariance = correlated_sexes()
    found = shaken(document)
    assert term(found, "process_error") + term(found, "correlated.sexes") == pytest.approx(
        nll(effects(found, *labels), covariance)
    )


def test_draws_have_that_covariance():
    document, labels, covariance = correlated_sexes()
    start, rng = state(document), np.random.default_rng(1)
    draws = np.array([effects(redrawn(start, rng, penalised=False), *labels).ravel() for _ in range(500)])
    whitened = linalg.solve_triangular(np.linalg.cholesky(covariance), draws.T, lower=True)
    np.testing.assert_allclose(np.cov(whitened), np.eye(len(covariance)), atol=0.22)
    assert whitened.var() == pytest.approx(1, abs=0.04)


def test_sets_by_size_with_other_classes_are_correlated_where_they_overlap():
    document = effects_on(stock(3), "fleets", "pot", "selectivity", **BY_SIZE, classes=[1, 3])
    effects_on(document, "fleets", "trawl", "selectivity", **BY_SIZE | {"sd": 0.7}, classes=[3, 4], years=[2002, 2003])
    paths = ["fleets.pot.selectivity.deviations", "fleets.trawl.selectivity.deviations"]
    found = shaken(document | {"correlated": {"gears": {"of": paths, "correlation": -0.5}}})
    pot = effects(found, [2001, 2002, 2003], [1, 2, 3], path=paths[0]) / 0.2
    trawl = effects(found, [2002, 2003], [3, 4], path=paths[1]) / 0.7
    pairs = np.column_stack([pot[1:, 2], trawl[:, 0]])
    expected = -stats.multivariate_normal(cov=ar1(2, -0.5)).logpdf(pairs).sum() + stats.norm.logpdf(pairs).sum()
    assert term(found, "correlated.gears") == pytest.approx(expected)


def test_yearly_sets_of_different_processes_are_correlated():
    document = effects_on(stock(5), "recruitment", random=True, sd=0.6, process="ar1", correlation=0.5)
    effects_on(document, "fleets", "pot", "fishing", random=True, sd=0.3, process="ar1", correlation=0.5)
    paths = ["recruitment.deviations", "fleets.pot.fishing.deviations"]
    found = shaken(document | {"correlated": {"both": {"of": ["recruitment", paths[1]], "correlation": 0.7}}})
    values = np.array([effects(found, range(2001, 2006), path=path) for path in paths])
    covariance = np.kron(ar1(2, 0.7) * np.outer([0.6, 0.3], [0.6, 0.3]), ar1(5, 0.5))
    assert sum(term(found, name) for name in (*paths, "correlated.both")) == pytest.approx(nll(values, covariance))


@pytest.mark.parametrize("mean_of_one", [False, True])
def test_process_error_multiplies_each_years_last_numbers_and_is_tabulated(mean_of_one):
    error = {"where": {"sex": "female"}, "sd": LOG_SD, "classes": [2, 6], "mean_of_one": mean_of_one}
    found, plain = shaken(stock(2, SEXES, process_error=error)), state(stock(2, SEXES))
    own = effects(found, [2001], ["female"], range(2, 7), path="process_error[female]").ravel()
    factors = np.array([np.ones(6), [1, *np.exp(own - mean_of_one * 0.2**2 / 2)]])
    np.testing.assert_allclose(found.numbers[0], plain.numbers[0])
    np.testing.assert_allclose(found.numbers[1, 0], plain.numbers[1, 0] * factors)
    rows = np.array([row[3:] for row in process_error(found).rows if row[:2] == (2001, "female")])
    added = plain.numbers[1, 0, 1] * (factors[1] - 1)
    weights = 1e-6 * np.array(found.layout.population.midpoints) ** 3
    np.testing.assert_allclose(rows.T, [plain.numbers[1, 0, 1], added, added * weights], atol=1e-9)


def test_an_empty_class_stays_empty_and_its_effects_change_no_likelihood():
    def objective(**error):
        document = stock(8, process_error={"sd": LOG_SD} | error)
        document["recruitment"]["sizes"] = [0, 0.7, 0.3, 0, 0, 0]
        return gmacs.Model.from_dict(document).objective()

    whole, without = objective(), objective(classes=[2, 6])
    assert whole.fn() == pytest.approx(without.fn(), rel=1e-10)
    assert not whole.report()["numbers"][..., 0].any()


def test_effects_multiply_a_curve_or_its_odds_and_may_leave_its_level():
    document = effects_on(stock(2), "fleets", "pot", "selectivity", **BY_SIZE, shape_only=True, classes=[2, 5])
    found = shaken(effects_on(document, "fleets", "pot", "retention", **BY_SIZE))
    selectivity, retention = (found.curves(each) for each in found.problem.fleets.schedules(0, 0, 1)[:2])
    own = effects(found, [2001, 2002], range(2, 6), path="fleets.pot.selectivity.deviations")
    np.testing.assert_allclose(
        selectivity, logistic(80, 95) * np.exp(np.pad(own - own.mean(1, keepdims=True), [(0, 0), (1, 1)]))
    )
    odds = logistic(70, 85) / (1 - logistic(70, 85))
    own = effects(found, [2001, 2002], range(1, 7), path="fleets.pot.retention.deviations")
    np.testing.assert_allclose(retention / (1 - retention), odds * np.exp(own))


def test_a_fixed_catchability_is_the_mean_of_its_walk_over_the_years_of_its_index():
    document = stock(10)
    document["data"]["indices"] = document["data"]["indices"][3:8]
    document["indices"]["survey stock"]["catchability"] = 0.6
    problem = gmacs.Model.from_dict(document)._with_random("catchability")._problem
    found = State(problem, problem.start + problem.random * np.linspace(0.1, 0.5, len(problem.start)))
    logs = np.log(found.series("indices")["survey stock"].catchability)
    assert np.ptp(logs) > 0.5
    assert logs.mean() == pytest.approx(np.log(0.6))


@pytest.mark.parametrize(
    ("requests", "expected"),
    [
        (["numbers"], {"process_error.sd"}),
        (["numbers:ar1"], {"process_error.sd", "process_error.correlation"}),
        (
            ["numbers:ar1_by_size:correlated"],
            {f"process_error.{each}" for each in ("sd", "correlation", "size_correlation")}
            | {"correlated.numbers.correlation"},
        ),
        (
            ["selectivity:ar1_by_size"],
            {f"fleets.pot.selectivity.deviations.{each}" for each in ("sd", "correlation", "size_correlation")}
            | {"fleets.trawl.selectivity.deviations.sd"},
        ),
        (["natural_mortality:independent_by_size"], {"natural_mortality.deviations.sd"}),
        (["growth:independent_by_size"], {"growth.increment.deviations.sd"}),
    ],
)
def test_a_request_adds_these_parameters_and_an_extra_cv(requests, expected):
    model = gmacs.Model.from_dict(stock(4, SEXES))
    objective = model.objective(requests)
    assert set(objective.names) - set(model.objective().names) == expected | {"indices.survey stock.extra_cv"}
    assert np.isfinite(objective.gr()).all()


def test_a_request_for_effects_by_size_replaces_a_robust_likelihood_and_says_so():
    robust = stock(4, compositions={"landings": {"likelihood": "robust_multinomial"}})
    model, plain = (gmacs.Model.from_dict(each) for each in (robust, stock(4, compositions={})))
    assert model.objective("numbers").fn() == plain.objective("numbers").fn()
    assert model.objective("recruitment").fn() != plain.objective("recruitment").fn()
    assert any("compositions are multinomial" in note for note in model._with_random("numbers").check())


def test_an_analytic_catchability_becomes_a_parameter_at_its_value():
    model = gmacs.Model.from_dict(stock(4, indices={}))
    mixed = model._with_random("numbers")._problem
    predicted = [
        State(each, each.start).series("indices")["survey stock"].predicted for each in (model._problem, mixed)
    ]
    np.testing.assert_allclose(*predicted)
    assert "indices.survey stock.catchability" in mixed.names


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"process_error": {"sd": 0.1, "process": "random_walk"}}, 'are "independent" or "ar1"'),
        ({"process_error": {}}, "need an sd"),
        ({"process_error": {"sd": 0.1, "classes": [2, 9]}}, "only 6 size classes"),
        ({"process_error": {"sd": 0.1, "effect": "add"}}, "effect is not for process error"),
        ({"process_error": {"sd": 0.1, "smoothness": 1}}, "smoothness is not for deviations by size"),
        ({"process_error": [{"sd": 0.1}, {"sd": 0.2, "where": {"sex": "male"}}]}, "already covers male"),
        ({"process_error": {"sd": 0.1}, "map": {"held": ["process_error[2002,1]"]}}, "cannot be held"),
        ({"natural_mortality": {"start": 0.2, "deviations": BY_SIZE}}, "by_size is for the deviations of a curve"),
        ({"natural_mortality": {"value": 0.2, "deviations": {"size_correlation": 0.2}}}, "goes with by_size"),
        ({"correlated": {"x": {"of": ["recruitment"], "correlation": 0}}}, "set of deviations"),
        (
            {"process_error": {"sd": 0.1}, "correlated": {"x": {"of": ["process_error"], "correlation": 0}}},
            "nothing can be correlated",
        ),
    ],
)
def test_what_cannot_be_computed_is_refused(changes, message):
    with pytest.raises(gmacs.InputError, match=message):
        gmacs.Model.from_dict(stock(4, **changes))


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ("numbers:random_walk", "independent, ar1 or ar1_by_size"),
        ("recruitment:ar1_by_size", "group with effects by size"),
        ("recruitment:correlated", "nothing to correlate it with"),
    ],
)
def test_requests_that_cannot_be_met_are_refused(request_, message):
    with pytest.raises(gmacs.InputError, match=message):
        gmacs.Model.from_dict(stock(4)).objective(request_)
