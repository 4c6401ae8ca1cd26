import numpy as np
import pytest
from numpy.testing import assert_allclose

import gmacs
from gmacs import Model
from linear_stock import MEAN, SD, linear_stock, log_indices
from models import fished

M = "natural_mortality.value"
INDICES = np.exp(log_indices("random_walk", 6))


def with_m(**m):
    return Model.from_dict(fished(natural_mortality={"start": 0.25, "prior": {"normal": [0.3, 0.02]}} | m))


@pytest.fixture(scope="module")
def fit():
    return with_m(scale="log").fit()


def started(model, fit, tmp_path):
    model.save(tmp_path / "model")
    fit.save(tmp_path / "fit.gmacs")
    return gmacs.load(tmp_path / "model", par=tmp_path / "fit.gmacs")


def test_a_started_model_is_saved_with_its_start_values(fit, tmp_path):
    started(with_m(scale="logit"), fit, tmp_path).save(tmp_path / "again")
    again = gmacs.load(tmp_path / "again")
    assert again.evaluate()["objective"] == pytest.approx(fit.objective, rel=1e-10)
    assert again.parameters.start[M] == pytest.approx(fit.parameters.estimate[M], rel=1e-12)


def test_what_the_fit_lacks_or_the_model_fixes_keeps_its_own_value(fit):
    model = with_m(blocks=[2004, {"from_year": 2007, "phase": 0}]).fix({"recruitment.log_mean": 7.5})
    refit = model.fit(start=fit, standard_errors=False)
    starts = refit.model.parameters.start
    assert starts[[f"{M}.blocks[2004]", f"{M}.blocks[2007]", "recruitment.log_mean"]].tolist() == [0.25, 0.25, 7.5]
    assert starts[M] == pytest.approx(fit.parameters.estimate[M]) != 0.25
    assert not refit.model.warnings
    assert refit.objective == pytest.approx(model.fit(standard_errors=False).objective, abs=1e-6)


def test_a_start_outside_the_bounds_is_moved_in_and_few_matches_are_warned_of(fit, tmp_path):
    model = started(with_m(bounds=[0.24, 0.26]), fit, tmp_path / "a")
    assert model.parameters.start[M] == 0.26
    assert model.warnings == [f"the fit to start from is outside this model's bounds, so these start within them: {M}"]
    assert "has only 1 of this model's 8 parameters" in started(linear_stock(INDICES), fit, tmp_path / "b").warnings[0]


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"process": "random_walk"}, {}),
        ({}, {"process": "random_walk"}),
        ({"centred": True}, {}),
        ({"centred": True, "process": "random_walk"}, {"process": "random_walk"}),
    ],
)
def test_deviations_keep_their_effects(theirs, ours, tmp_path):
    fit = linear_stock(INDICES, random=False, sd=0.5, **theirs).fit(standard_errors=False)
    model = started(linear_stock(INDICES, random=False, sd=0.5, **ours), fit, tmp_path)
    assert_allclose(list(model.evaluate()["recruits"].values()), fit.recruits, rtol=1e-12)


def test_groups_made_random_later_start_from_the_fit_too(tmp_path):
    model = linear_stock(INDICES, random=False, sd=0.5, bounds=[-0.1, 0.1])
    fit = model.fit("recruitment:random_walk")
    objective = started(model, fit, tmp_path).objective("recruitment:random_walk")
    assert objective.names == [MEAN, SD]
    assert_allclose(objective._problem.start, fit._record.x, rtol=1e-12)
