"""A model as a dictionary and as data frames, and as something that cannot be assigned to."""

import json
import tomllib

import pytest
import tomlkit

import gmacs
from admb_folder import Stock
from gmacs import Model
from models import fished
from random_models import random_model
from stocks import EXAMPLES, ROOT, stock


def assert_reads_back(model):
    document = model.to_dict()
    assert json.loads(json.dumps(document)) == document
    assert Model.from_dict(document)._source.spec == model._source.spec


@pytest.mark.parametrize("seed", range(8))
def test_a_model_of_any_options_reads_back_exactly(seed):
    assert_reads_back(Model.from_dict(random_model(seed)))


@pytest.mark.parametrize("name", ["bbrkc", "snow"])
def test_an_assessment_reads_back_exactly(name):
    assert_reads_back(gmacs.load(stock(name)))


def test_a_dictionary_is_toml_and_a_copy(tmp_path):
    for model in (gmacs.load(ROOT / "tests" / "samples" / "format_1"), gmacs.load(Stock().write(tmp_path))):
        document = model.to_dict()
        assert Model.from_dict(tomllib.loads(tomlkit.dumps(document))).evaluate()["ssb"] == model.evaluate()["ssb"]
        document["data"]["catch"][0]["value"] = document["population"]["size_breaks"][0] = -1
        assert_reads_back(model)


def test_a_block_that_inherits_no_prior_still_has_none():
    m = {"start": 0.2, "prior": {"normal": [0.2, 0.1]}, "blocks": [{"from_year": 2004, "prior": False}]}
    again = Model.from_dict(Model.from_dict(fished(natural_mortality=m)).to_dict())
    assert again.parameters.prior.filter(like="natural_mortality").tolist() == ["normal(0.2, 0.1)", ""]


def test_parameters_are_on_the_natural_scale():
    m = {"start": 0.3, "bounds": [0.1, 0.7], "scale": "log", "phase": 2}
    frame = Model.from_dict(fished(natural_mortality={"value": "m"}, parameters={"m": m})).parameters
    assert frame.loc["parameters.m"].tolist() == ["estimated", 0.3, 0.1, 0.7, 2, "log", "", ""]
    assert frame.loc["natural_mortality.value", ["kind", "same_as"]].tolist() == ["mirror", "parameters.m"]
    assert frame.loc["growth.sd.value", ["kind", "start"]].tolist() == ["fixed", 4]


@pytest.mark.parametrize("path", [EXAMPLES / "two_area", ROOT / "tests" / "samples" / "format_1"])
def test_data_frames_go_back_in_unchanged(path):
    model = gmacs.load(path)
    assert model.data["indices"].value.tolist() == [row["value"] for row in model.to_dict()["data"]["indices"]]
    assert model.update({"data": model.data})._source.spec.data == model._source.spec.data


def test_nothing_can_be_assigned_to_but_what_an_objective_uses():
    model = gmacs.load(EXAMPLES / "tmb" / "twin")
    objective = model.objective()
    for thing in (model, objective, objective.sdreport()):
        for name in ("natural_mortality", "parameters", "fn"):
            with pytest.raises(AttributeError, match=f'cannot change "{name}"'):
                setattr(thing, name, 0.3)
    with pytest.raises(TypeError, match=r"use model\.update"):
        model.data["indices"] = model.data["indices"].head()
    moved = objective.par + 0.01
    objective.par = moved
    assert objective.fn() == pytest.approx(model.objective().fn(moved), rel=1e-12)
