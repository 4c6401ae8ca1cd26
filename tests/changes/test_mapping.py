"""A map follows TMB, and whatever is made from the model inherits it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import gmacs
from admb_folder import Stock
from gmacs.analyses.study import Study
from gmacs.formats.admb.outputs import admb_files
from linear_stock import ERROR_VARIANCE, MEAN, SD, linear_stock, log_indices

DEVIATIONS = "recruitment.deviations"
LOGS = log_indices("independent", 6)
MAP = {DEVIATIONS: [1, 2, 1, None, 3, 3]}
NAMES = [f"{DEVIATIONS}[{year}]" for year in (1, 2, 5)]


@pytest.fixture(scope="module")
def model():
    return linear_stock(np.exp(LOGS), mean=2, sd=0.5, random=False)


@pytest.fixture(scope="module")
def fit(model):
    return model.fit(map=MAP)


@pytest.mark.parametrize(
    "entries",
    [MAP[DEVIATIONS], np.array([7, 5, 7, np.nan, 1, 1]), pd.Series([1, 2, 1, pd.NA, 3, 3], dtype="Int64")],
)
def test_a_sequence_has_an_entry_for_each_element(model, entries):
    objective = model.objective(map={DEVIATIONS: entries})
    assert objective.names == NAMES
    assert objective.fn([0.1, 0.2, 0.3]) == pytest.approx(model.objective().fn([0.1, 0.2, 0.1, 0, 0.3, 0.3]))


def test_a_fit_has_the_closed_form(fit):
    first, last = LOGS[[0, 2]].mean(), LOGS[4:].mean()
    expected = (np.array([first, LOGS[1], first, 2, last, last]) - 2) * 0.25 / (0.25 + ERROR_VARIANCE)
    assert_allclose(np.log(fit.recruits[:6]) - 2, expected, atol=1e-7)
    assert_allclose(fit.parameters.se[NAMES], (np.array([2, 1, 2]) * (1 / 0.25 + 1 / ERROR_VARIANCE)) ** -0.5)


def test_numbers_join_within_a_sequence_and_names_anywhere():
    model = linear_stock([5, 9], random=False).update({"natural_mortality.deviations": {"years": [1, 2], "sd": 1}})
    other = "natural_mortality.value.deviations"
    assert len(model.objective(map={DEVIATIONS: [1, 1], other: [1, 1]}).names) == 4
    assert model.objective(map={DEVIATIONS: ["a", "b"], other: ["b", None], MEAN: 1}).names == ["1", "a", "b", SD]


def test_nan_holds_and_random_effects_can_be_held_one_by_one():
    model = linear_stock(np.exp(LOGS))
    assert model.objective(map={MEAN: float("nan")}).names == [SD]
    objective = model.objective(map={DEVIATIONS: [1, 2, 3, 4, 5, None]})
    variances = [0.25 + ERROR_VARIANCE] * 5 + [ERROR_VARIANCE]
    of_data = sum((LOGS - 2) ** 2 / variances + np.log(2 * np.pi * np.array(variances))) / 2
    assert objective.fn() == pytest.approx(of_data + np.log(2 * np.pi * 0.25) / 2, rel=1e-10)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({DEVIATIONS: [1, 2]}, "has 6 elements"),
        ({f"{DEVIATIONS}[1]": 0.25}, "use model.fix"),
        ({f"{DEVIATIONS}[1]": False}, "expected None, a label"),
        ({f"{DEVIATIONS}[1]": f"{DEVIATIONS}[2]"}, "name of another parameter"),
        ({MEAN: "a"}, "is fixed already"),
    ],
)
def test_a_bad_map_is_refused(model, mapping, message):
    with pytest.raises(gmacs.InputError, match=message):
        model.objective(map=mapping)


def test_saved_fits_saved_models_and_simulations_inherit_it(model, fit, tmp_path):
    fit.save(tmp_path / "fit.gmacs")
    gmacs.load_fit(tmp_path / "fit.gmacs").model.save(tmp_path / "model")
    for each in (gmacs.load(tmp_path / "model"), model.objective(map=MAP).simulate(1)):
        assert each.objective().names == NAMES
    assert model.fit(start=fit).model.evaluate()["ssb"] == pytest.approx(fit.summary["ssb"])
    assert fit.model.free(NAMES[0]).objective().names == [f"{DEVIATIONS}[{year}]" for year in (1, 2, 3, 5)]


def test_analyses_inherit_it(model, fit):
    assert [peel["n_parameters"] for peel in gmacs.retro(fit, 3, workers=1).summary["peels"].values()] == [3, 3, 2]
    jittered = gmacs.jitter(model, 2, map=MAP, workers=1)
    assert jittered.summary["optima"][0]["objective"] == pytest.approx(fit.objective)
    at, se = fit.parameters.loc[NAMES[0], ["estimate", "se"]]
    profile = gmacs.profile(fit, f"{DEVIATIONS}[3]", [at + se], workers=1)
    assert profile.table("profile").objective[0] == pytest.approx(fit.objective + 0.5)
    assert gmacs.simulate(fit, 2, process_error=True, workers=1).converged


@pytest.mark.parametrize("random", [True, False])
def test_sdreport_gives_the_fit_at_the_users_optimum(random):
    model = linear_stock(np.exp(LOGS), random=random, **({} if random else {"sd": 0.5}))
    objective, fit = model.objective(), model.fit()
    found = optimize.minimize(objective.fn, objective.par, jac=objective.gr, tol=1e-8).x
    report = objective.sdreport(found)
    assert report.converged
    assert report.parameters.estimate[MEAN] == found[0]
    assert_allclose(report.table("time_series").se, fit.table("time_series").se, rtol=1e-3)
    elsewhere = objective.sdreport(found + 0.2)
    assert not elsewhere.converged
    assert elsewhere.objective == pytest.approx(objective.fn(found + 0.2))
    with pytest.raises(gmacs.InputError, match="outside its bounds"):
        objective.sdreport(found * np.nan)


def test_a_changed_admb_model_is_never_taken_for_its_files(tmp_path):
    model = gmacs.load(Stock().write(tmp_path))
    name = next(each for each in model._problem.names if each.startswith("natural_mortality"))
    series = model.data["indices"].series[0]
    for changed, mapping in ((model.fix(name), None), (model, {name: None}), (model.update({name: 0.3}), None)):
        study = Study(changed, None, map=mapping)
        assert name not in gmacs.Model._like(study.peels(1)[0])._problem.names
        assert admb_files(study.model._source, None) == {}
        assert study.model._provenance()["format"].endswith(", changed")
    assert series not in {row.series for row in Study(model.without(series), None).peels(1)[0].data.indices}
