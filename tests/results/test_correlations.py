import numpy as np
import pytest

import gmacs
from models import bare, fished, index_rows


def surveyed(catchability):
    document = bare(
        fleets={"trawl": {}}, indices={"survey": {"catchability": catchability}}, data={"indices": index_rows()}
    )
    document["recruitment"]["log_mean"] = {"start": 7}
    return gmacs.Model.from_dict(document).fit()


def test_a_product_that_the_data_inform_only_as_a_whole_is_put_in_words():
    (text,) = surveyed({"start": 1, "scale": "log"}).table("uninformed")["description"]
    raised, lowered = text.split("while lowering")
    assert {"recruitment.log_mean" in raised, "recruitment.log_mean" in lowered} == {True, False}
    assert ("catchability" in raised) == ("recruitment.log_mean" in lowered)


def test_the_correlation_under_a_prior_equals_the_closed_form():
    fit = surveyed({"start": 1, "scale": "log", "prior": {"nll": "log(value)^2 / (2 * 0.2^2)"}})
    (row,) = fit.table("correlations").itertuples()
    assert row.correlation == pytest.approx(-0.2 / np.sqrt(0.2**2 + np.log(1.04) / 8))
    assert fit.table("uninformed").empty


def test_a_group_that_shifts_against_its_mean_is_one_combination():
    document = fished()
    document["fleets"]["pot"]["fishing"]["deviations"] = {"sd": 20}
    (text,) = gmacs.Model.from_dict(document).fit().table("uninformed")["description"]
    assert "all of fleets.pot.fishing.deviations" in text
    assert "fleets.pot.fishing.log_mean" in text
