"""Each change must give the model that one would have written by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gmacs
from gmacs import Model
from linear_stock import ERROR_VARIANCE, MEAN, SD, linear_stock, log_indices
from models import assert_same_model, fished

M, BLOCK = "natural_mortality.value", "natural_mortality.value.blocks[2005]"
ESTIMATED = {"start": 0.2, "bounds": [0.1, 0.5], "phase": 2, "scale": "log", "prior": {"lognormal": [0.2, 0.3]}}


def with_m(m, **others):
    return Model.from_dict(fished(natural_mortality=m, **others))


def test_fixing_is_on_the_natural_scale_and_drops_the_prior():
    model = with_m(ESTIMATED)
    assert_same_model(model.fix({M: 0.6}), with_m(0.6))
    assert_same_model(model.fix({"natural_mortality": np.float32(0.25)}), with_m(0.25))
    assert_same_model(model.fix(M), with_m(0.2))
    assert_same_model(model.fix({M: 0.3}).free([M]), with_m(ESTIMATED | {"start": 0.3, "phase": 1}))
    assert_same_model(model, with_m(ESTIMATED))


def test_a_parameter_and_its_blocks_are_fixed_and_freed_apart():
    model = with_m(ESTIMATED | {"blocks": [2005]})
    block = {"from_year": 2005, **ESTIMATED}
    assert_same_model(model.fix({M: 0.3}), with_m({"start": 0.3, "phase": 0, "scale": "log", "blocks": [block]}))
    assert_same_model(model.fix({BLOCK: 0.4}), with_m(ESTIMATED | {"blocks": [block | {"start": 0.4, "phase": 0}]}))
    assert_same_model(model.fix("natural_mortality"), with_m(0.2))
    kinds = model.fix([M, BLOCK]).free({M: 0.3}).parameters.loc[[M, BLOCK], ["kind", "start"]]
    assert kinds.to_numpy().tolist() == [["estimated", 0.3], ["fixed", 0.2]]


def test_mirrors_follow_what_is_fixed_until_they_are_fixed_or_freed_themselves():
    model = with_m({"value": "m"}, parameters={"m": ESTIMATED})
    assert_same_model(model.fix({"m": 0.3}), with_m(0.3))
    assert_same_model(model.fix({M: 0.3}), with_m(0.3, parameters={"m": ESTIMATED}))
    assert_same_model(model.free(M), with_m(ESTIMATED, parameters={"m": ESTIMATED}))
    with pytest.raises(gmacs.InputError, match="changes through time"):
        with_m({"value": "m"}, parameters={"m": ESTIMATED | {"blocks": [2005]}}).free(M)


def test_a_bare_number_is_freed_with_settings_or_a_warning():
    model = with_m(0.2)
    assert_same_model(model.free({M: ESTIMATED}), with_m(ESTIMATED))
    assert not model.free({M: {"bounds": [0, 1]}}).warnings
    assert "without bounds" in model.free(M).warnings[0]
    assert not model.free(M).fix(M).warnings


def test_one_deviation_is_fixed_and_the_rest_are_shrunk_as_before():
    logs = log_indices("independent", 5)
    model = linear_stock(np.exp(logs), mean=2, sd=0.5, random=False).fix({"recruitment.deviations[3]": 0.7})
    expected = (logs - 2) * 0.25 / (0.25 + ERROR_VARIANCE)
    expected[2] = 0.7
    for fit in (model.fit(), model.fix(SD).fit("recruitment")):
        assert_allclose(np.log(fit.recruits[:5]) - 2, expected, atol=1e-6)
        assert fit.parameters.kind[["recruitment.deviations[3]", SD]].tolist() == ["fixed", "fixed"]
    assert model.fit("recruitment:random_walk").parameters.estimate["recruitment.deviations[3]"] == 0.7
    assert len(model.free("recruitment.deviations[3]")._problem.names) == 5


@pytest.mark.parametrize("random", [True, False])
def test_a_whole_set_of_deviations_is_fixed_with_its_sd(random):
    model = linear_stock([5, 9, 7], random=random).fix({"recruitment.deviations": [0.1, 0.2, 0.3]})
    assert model._problem.names == [MEAN]
    assert_allclose(np.log(list(model.evaluate()["recruits"].values())), [2.1, 2.2, 2.3, 2])
    assert model.free("recruitment.deviations[2]")._problem.names == [MEAN, "recruitment.deviations[2]"]


@pytest.mark.parametrize(
    ("call", "request_", "message"),
    [
        ("fix", {"natural_mortality.valeu": 0.2}, f'did you mean "{M}"'),
        ("fix", {"recruitment.deviations[2009]": 0}, r"did you mean .recruitment.deviations\["),
        ("fix", {M: float("nan")}, "expected a finite number"),
        ("fix", {M: -1}, "impossible on the log scale"),
        ("fix", {"fleets.pot": 1}, "has several parameters"),
        ("fix", {"recruitment.deviations": [1, 2]}, "or 8 of them"),
        ("fix", 3, "expected names"),
        ("free", {M: 0.9}, "^changed model: .*above its upper bound"),
        ("free", {M: {"bound": [0, 1]}}, 'did you mean "bounds"'),
        ("free", {M: {"bounds": [1, 0]}}, "not below the upper bound"),
    ],
)
def test_a_bad_request_is_refused(call, request_, message):
    with pytest.raises(gmacs.InputError, match=message):
        getattr(with_m(ESTIMATED), call)(request_)
