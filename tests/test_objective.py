import numpy as np
import pytest
from scipy import optimize

import gmacs
from gmacs.results import consistency
from gmacs.results.state import State
from linear_stock import ERROR_VARIANCE, MEAN, SD, differences, linear_stock, log_indices
from stocks import EXAMPLES

POT, SURVEY = "fleets.pot.selectivity.size_50", "fleets.survey.selectivity.size_50"


@pytest.fixture(scope="module")
def twin():
    return gmacs.load(EXAMPLES / "tmb" / "twin")


@pytest.mark.parametrize("method", ["L-BFGS-B", "SLSQP", "trust-exact"])
def test_scipy_finds_the_fit(twin, method):
    objective, fit = twin.objective(), twin.fit()
    options = {"hess": objective.he} if method == "trust-exact" else {"bounds": objective.bounds, "tol": 1e-12}
    found = optimize.minimize(objective.fn, objective.par, jac=objective.gr, method=method, **options)
    assert found.fun == pytest.approx(fit.objective, abs=1e-6)
    report = objective.report(found.x)
    np.testing.assert_allclose(report["ssb"], fit.ssb, rtol=1e-3)
    np.testing.assert_allclose(report["recruits"], fit.recruits, rtol=1e-3)
    np.testing.assert_allclose(list(report["parameters"].values()), fit._record.x, atol=5e-3)


@pytest.mark.parametrize("random", [True, False])
def test_derivatives_match_differences(random):
    model = linear_stock(np.exp(log_indices("ar1", 8)), process="ar1", random=random, series={"likelihood": "normal"})
    objective = model.objective()
    x = objective.par + 0.1
    assert len(x) == (3 if random else 11)
    np.testing.assert_allclose(objective.gr(x), differences(objective.fn, x), rtol=1e-6)
    np.testing.assert_allclose(objective.he(x), differences(objective.gr, x), rtol=1e-6, atol=0.01 * random + 1e-6)


def test_map_holds_and_joins_parameters(twin):
    whole = twin.objective()
    mapped = twin.objective(map={"growth": None, POT: "size", SURVEY: "size"})
    assert mapped.names == [*(name for name in whole.names[:-2] if not name.startswith("growth")), "size"]
    own = dict(zip(mapped.names, mapped.par, strict=True))
    assert own["size"] == (105 + 70) / 2
    own |= {POT: own["size"], SURVEY: own["size"], "growth.increment.value": 12}
    x = [own[name] for name in whole.names]
    assert mapped.fn() == pytest.approx(whole.fn(x), rel=1e-10)
    assert mapped.gr()[-1] == pytest.approx(whole.gr(x)[-2:].sum(), rel=1e-7)
    assert mapped.he()[-1, -1] == pytest.approx(whole.he(x)[-2:, -2:].sum(), rel=0.01)


def test_map_can_hold_random_effects_or_every_fixed_one():
    logs = log_indices("independent", 6)
    model = linear_stock(np.exp(logs))
    held = model.objective(map={"recruitment.deviations": None})
    assert held.names == [MEAN]
    assert held.gr()[0] == pytest.approx((2 - logs).sum() / ERROR_VARIANCE)
    nothing = model.objective(map={MEAN: None, SD: None})
    assert nothing.fn() == pytest.approx(model.objective().fn())
    assert (nothing.gr().shape, nothing.he().shape) == ((0,), (0, 0))


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"recruitment.logmean": None}, "recruitment.log_mean"),
        ({"recruitment.deviations": 1}, "held but not joined"),
        ({MEAN: "one", SD: "one"}, "no value is within the bounds"),
    ],
)
def test_a_bad_map_is_refused(mapping, message):
    model = linear_stock([5, 9], mean={"start": 2, "bounds": [1.5, 3]}, sd={"start": 0.5, "bounds": [0.1, 1]})
    with pytest.raises(gmacs.InputError, match=message):
        model.objective(map=mapping)


def test_impossible_parameters_give_no_numbers_and_do_no_harm():
    objective = linear_stock([5, 9], sd={"start": 0.5}).objective()
    before = objective.fn()
    for x in ([2, -1], [np.nan, 1], [1e6, 1]):
        assert objective.fn(x) == np.inf
        assert np.isnan(objective.gr(x)).all()
        assert np.isnan(objective.he(x)).all()
        with pytest.raises(gmacs.InputError, match="no mode"):
            objective.report(x)
    with pytest.raises(gmacs.InputError, match="expected 2 parameters"):
        objective.fn([1])
    assert objective.fn() == before


def test_simulated_data_have_the_marginal_distribution():
    objective = linear_stock(np.full(300, 7.0)).objective()
    x = [3, np.log(0.8)]
    first, again, other = (objective.simulate(seed, x) for seed in (1, 1, 2))
    assert first.objective().fn() == again.objective().fn() != other.objective().fn()
    logs = np.log([row.value for row in first._source.spec.data.indices])
    variance = 0.8**2 + ERROR_VARIANCE
    assert logs.mean() == pytest.approx(3, abs=3 * np.sqrt(variance / 300))
    assert logs.var() == pytest.approx(variance, rel=3 * np.sqrt(2 / 300))


def test_an_exact_approximation_passes_its_check_whatever_the_priors():
    prior = {"start": 2, "prior": {"normal": [0, 0.5]}}
    check = linear_stock(np.exp(log_indices("independent", 20)), mean=prior).objective().check_consistency(n=60)
    assert check["failed"] == 0
    assert min(check["joint_p_value"], check["marginal_p_value"]) > 0.01
    table = check["parameters"]
    assert list(table.index) == [MEAN, SD]
    assert (table["bias"].abs() < 3 * table["bias_se"]).all()


def test_a_poor_approximation_fails_its_check():
    """With one Cauchy observation for each, the effects are far from normal."""
    series = {"likelihood": "student_t", "degrees_of_freedom": 1, "variance_multiplier": {"start": 1, "scale": "log"}}
    objective = linear_stock(np.exp(log_indices("independent", 100)), series=series, cv=0.1).objective()
    check = objective.check_consistency(n=30)
    assert check["joint_p_value"] > 0.01
    assert check["marginal_p_value"] < 1e-3


def test_data_that_are_not_simulated_as_they_are_fitted_fail_the_joint_check(monkeypatch):
    def from_another_mean(state, rng, simulated=consistency.simulated):
        spec, truth = simulated(State(state.problem, state.x + 0.3 * np.eye(len(state.x))[0]), rng)
        return spec, State(state.problem, np.where(state.problem.random, truth.x, state.x))

    monkeypatch.setattr(consistency, "simulated", from_another_mean)
    check = linear_stock(np.exp(log_indices("independent", 20)), sd=0.5).objective().check_consistency(n=30)
    assert check["joint_p_value"] < 1e-6
    bias, error, _ = check["parameters"].loc[MEAN]
    assert bias == pytest.approx(0.3, abs=3 * error)


def test_the_check_needs_random_effects_and_simulations():
    with pytest.raises(gmacs.InputError, match="without random effects"):
        linear_stock([5, 9], random=False).objective().check_consistency()
    with pytest.raises(gmacs.InputError, match="two or more"):
        linear_stock([5, 9]).objective().check_consistency(n=1)
