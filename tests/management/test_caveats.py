"""Advice that follows the definitions, but is not what was meant."""

import numpy as np
import pytest

import gmacs
import stock_by_hand as hand
from models import population
from stocks import EXAMPLES


def warnings_of(document):
    return gmacs.Model.from_dict(document).evaluate()["warnings"]


def test_a_fleet_that_barely_fishes_the_spawning_sex():
    document = hand.document({"tier": 4}) | {"population": population(sexes=["male", "female"])}
    document["fleets"]["pot"]["fishing"]["offsets"] = [{"where": {"sex": "female"}, "log_offset": np.log(0.01)}]
    assert warnings_of(document) == []
    document["spawning"]["sexes"] = {"female": 1}
    (note,) = warnings_of(document)
    assert "F_MSY of 0.25 on the spawning sex, at which the directed fleets fish male at 25" in note


def test_a_closed_fishery_whose_part_goes_to_the_bycatch():
    document = hand.document({"directed": []})
    document["data"]["catch"] = [
        row for row in document["data"]["catch"] if row["fleet"] != "pot" or row["year"] < 2003
    ]
    (note,) = warnings_of(document)
    assert 'gives no part to "pot"' in note


def test_a_share_that_cannot_be_taken():
    document = hand.document({"tier": 4, "gamma": 6})
    document["seasons"][0]["fishing"] = "exploitation"
    (note,) = warnings_of(document)
    assert "a share of 1.52" in note


def test_draws_of_a_model_with_the_same_parameters_and_other_data_are_refused():
    model = gmacs.load(EXAMPLES / "king_crab")
    posterior = gmacs.mcmc(model, 4, chains=1, warmup=20, workers=1)
    assert gmacs.project(posterior.fit, years=1, fishing=0, posterior=posterior, replicates=1).summary["draws"] == 4
    with pytest.raises(gmacs.InputError, match="for other data"):
        gmacs.project(model.objective().simulate(1), years=1, posterior=posterior)
