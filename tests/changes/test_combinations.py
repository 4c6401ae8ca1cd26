"""Changes and formulas where they meet each other, random effects, start values and peels."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gmacs
from gmacs import InputError, Model
from gmacs.spec.peel import peeled
from linear_stock import MEAN, SD, linear_stock
from models import fished

DEVIATIONS, Q = "recruitment.deviations", "indices.survey.catchability"
X = [2.0, 1.0, 4.0, 5.0]


@pytest.fixture(scope="module")
def model():
    rows = [{"name": "x", "year": year, "value": x} for year, x in enumerate(X, 1)]
    rows += [{"name": "seasonal", "year": year, "season": "year", "value": x} for year, x in enumerate(X, 1)]
    return linear_stock([5, 9, 7], random=False).fix(SD).update({"data.covariates": rows})


@pytest.fixture(scope="module")
def fit(model):
    return model.fit(threads=1)


def objective(model):
    return model.evaluate()["objective"]


def test_a_formula_in_a_covariate_starts_from_the_equilibrium_of_the_built_in_one(model):
    own, written = (
        model.update({MEAN: mean, "recruitment.stock_recruitment": {"steepness": 0.6}}).evaluate()
        for mean in ({"start": 2, "covariates": [{"name": "x", "start": 0.3}]}, {"formula": "2 + 0.3 * x"})
    )
    assert written["ssb"] == pytest.approx(own["ssb"], rel=1e-12)
    assert any("takes x as 0" in each for each in written["warnings"])


@pytest.mark.parametrize(
    ("formula", "base", "taken"),
    [
        ("k * exp(x)", 2, "x as 0"),
        ("k + log(x + 1)", 2, "x as 0"),
        ("where(x > 0, k + log(x), k)", 2, "x as 0"),
        ("k + log(k * x)", 2 + np.log(6), "mean"),
        ("1 + log(-(-k * x))", 1 + np.log(6), "mean"),
        ("1 + x^k", 10, "mean"),
        ("k / x", 2 / 3, "mean"),
        ("k * x", 6, "mean"),
        ("k + year", 3, "year as the first"),
    ],
)
def test_what_a_formula_takes_where_no_year_is_meant(model, formula, base, taken):
    own = {"formula": formula, "k": {"start": 2}}
    written = model.update({"parameters": {"q": own}, Q: "q"} if "exp" in formula else {Q: own})
    assert not any("no year" in each for each in written.warnings)
    penalised = written.update({"penalties.p.nll": Q})
    assert objective(penalised) - objective(written) == pytest.approx(base)
    assert any(taken in each for each in penalised.warnings)


def test_a_survey_after_the_last_year_leaves_out_a_covariate_that_it_lacks(model):
    rows = model.to_dict()["data"]["indices"]
    ahead = model.update({"data.indices": [*rows, rows[0] | {"year": 5, "timing": 0}]})
    own = ahead.update({Q: {"start": 1, "phase": 0, "covariates": [{"name": "x", "start": 0.3}]}})
    written = ahead.update({Q: {"formula": "exp(0.3 * x)"}})
    assert objective(written) == pytest.approx(objective(own), rel=1e-12)
    assert sum("survey of 5, so it is taken as 0" in each for each in written.warnings) == 1


def test_a_seasonal_covariate_is_that_of_the_season_of_its_series(model):
    yearly, seasonal = (model.update({Q: {"formula": f"exp({name})"}}) for name in ("x", "seasonal"))
    assert objective(seasonal) == objective(yearly)


def test_random_does_not_undo_fix(model):
    idle = model.update({f"{DEVIATIONS}.phase": 0})
    for each in (model, idle):
        with pytest.raises(InputError, match=f"all of {DEVIATIONS} are fixed"):
            each.fix({DEVIATIONS: 0.2}).objective("recruitment")
    assert idle._with_random("recruitment")._problem.random.sum() == 3
    assert idle.fix({f"{DEVIATIONS}[2]": 0.2})._with_random("recruitment")._problem.random.sum() == 2
    assert model.fix(DEVIATIONS).free(DEVIATIONS)._with_random("recruitment")._problem.random.sum() == 3


def test_a_held_parameter_keeps_its_own_value(model, fit):
    for each in (model.fit(map={MEAN: None}, start=fit), model.update({"map.held": [MEAN]}).fit(start=fit)):
        assert each.parameters.estimate[MEAN] == 2
        assert any(f"{MEAN} at 2 (not" in note for note in each.summary["warnings"])


@pytest.mark.parametrize("name", [f"{DEVIATIONS}[3]", f"{Q}[3]", "ssb[4]", f"{Q}.blocks[3]", "priors.late.k"])
def test_a_peel_leaves_out_a_prior_on_a_later_year(model, name):
    priors = {"late": {"nll": f"k * {Q}[4]", "k": 1}, "p": {"nll": f"{name}^2"}, "early": {"nll": f"{DEVIATIONS}[2]^2"}}
    whole = model.update({f"{Q}.blocks": [3], "priors": priors})._problem
    assert list(Model._like(peeled(whole.spec, 2, list(whole.estimates.declared))).to_dict()["priors"]) == ["early"]


def test_a_retrospective_says_what_it_left_out(model):
    summary = gmacs.retro(model.update({"priors.p.nll": f"{Q}[4]^2"}), 1, workers=1).summary
    assert summary["peels"]["1"]["converged"]
    assert any(note.startswith("priors.p ") and note.endswith("peel 1") for note in summary["warnings"])


def test_a_series_goes_by_its_index(model):
    values, names = pd.Series([0.3, 0.2, 0.1], [3, 2, 1]), [f"{DEVIATIONS}[{year}]" for year in (1, 2, 3)]
    by_name = values.set_axis(names[::-1])
    changed = [model.fix({DEVIATIONS: values}), model.free({DEVIATIONS: by_name})]
    changed += [model.update({f"{DEVIATIONS}.start": values}), model.fix({DEVIATIONS: pd.Series([0.1, 0.2, 0.3])})]
    for each in changed:
        assert each.parameters.start[names].tolist() == [0.1, 0.2, 0.3]
    assert model.objective(map={DEVIATIONS: pd.Series([None, 1, 2], [3, 2, 1])}).names == [MEAN, *names[:2]]
    with pytest.raises(InputError, match='index of the series has "7"'):
        model.fix({DEVIATIONS: values.set_axis([1, 2, 7])})


def test_a_known_catch_has_no_likelihood():
    document = fished()
    row = document["data"]["catch"][0]
    document["fleets"][row["fleet"]]["fishing"] = {"method": "hybrid"}
    known, key = Model.from_dict(document), f"catch.{row['series']}"
    assert not any("taken as known" in each for each in known.warnings)
    assert any("no effect of weight" in each for each in known.update({f"{key}.weight": 2}).warnings)
    with pytest.raises(InputError, match="taken as known"):
        known.update({f"{key}.nll": "(observed - predicted)^2"})


def test_fixing_centred_deviations_warns_unless_their_mean_is_zero(model):
    centred = model.update({f"{DEVIATIONS}.centred": True})
    assert any("less the mean" in each for each in centred.fix({DEVIATIONS: 0.3}).warnings)
    assert centred.fix({DEVIATIONS: [-1, 0, 1]}).warnings == centred.warnings


def test_dropping_keeps_what_an_untaken_branch_names(model):
    rows = model.to_dict()["data"]["indices"]
    both = model.update(
        {
            "data.indices": rows + [row | {"series": "other"} for row in rows],
            "parameters": {"k": {"start": 0.5}, "j": {"start": 1}},
            Q: {"formula": "where(q > 1, k, q)", "q": {"start": 0.5}},
            "indices.other.catchability": {"formula": "where(k > 1, j, k)"},
        }
    )
    assert both.without("other").parameters.kind[["parameters.k", "parameters.j"]].tolist() == ["estimated", "fixed"]


def test_an_nll_takes_the_place_of_a_likelihood_and_can_be_removed(model):
    nll = {"indices.survey.nll": "k * (observed - predicted)^2", "indices.survey.k": 2}
    written = model.update({"indices.survey.likelihood": "normal"}).update(nll)
    assert objective(written) == objective(model.update(nll)) != objective(model)
    for undo in ({"indices.survey.nll": None}, {"indices.survey.likelihood": "lognormal"}):
        assert objective(written.update(undo)) == objective(model)


def test_an_unpickled_fit_has_its_model(fit):
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).model.name)"
    done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(fit), capture_output=True, check=True)
    assert done.stdout.decode().strip() == fit.summary["name"]
