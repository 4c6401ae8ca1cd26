import numpy as np
import pytest

import gmacs
from models import bare, fished, index_rows


def test_a_quadratic_objective_gives_the_normal_interval():
    document = bare(fleets={"trawl": {}}, indices={"survey": {"catchability": 1}}, data={"indices": index_rows()})
    document["recruitment"]["log_mean"] = {"start": 7}
    summary = gmacs.profile(gmacs.Model.from_dict(document), "log_mean", workers=1).summary
    se = np.sqrt(np.log(1 + 0.2**2) / 8)
    assert summary["interval"] == pytest.approx(summary["estimate"] + 1.959964 * se * np.array([-1, 1]))


@pytest.mark.parametrize("random", [(), "recruitment"])
@pytest.mark.parametrize("mortality", [0.25, {"start": 0.25, "scale": "log", "bounds": [0.01, 2]}])
def test_each_point_is_the_fit_with_that_value_fixed(mortality, random):
    analysis = gmacs.profile(
        gmacs.Model.from_dict(fished(natural_mortality=mortality)), "M", [0.2, 0.4], random=random, workers=1
    )
    wanted = [gmacs.Model.from_dict(fished(natural_mortality=value)).fit(random).objective for value in (0.2, 0.4)]
    assert analysis.table("profile")["objective"].tolist() == pytest.approx(wanted, abs=1e-4)
    parts = analysis.table("components")
    assert parts.groupby("value")["nll"].sum().tolist() == pytest.approx(wanted, abs=1e-4)
    assert set(parts["fleet"].dropna()) == {"pot", "trawl"}


def test_natural_mortality_means_its_level_not_a_block():
    document = fished(natural_mortality={"value": 0.25, "blocks": [{"years": [2003, 2004], "effect": "multiply"}]})
    assert gmacs.profile(gmacs.Model.from_dict(document), steps=2, workers=1).summary["estimate"] == 0.25


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("recruitment.log_maen", None, "did you mean"),
        ("log_mean", None, "part of 2 names"),
        ("trawl.selectivity.size_50", [99], "30 to 74"),
    ],
)
def test_bad_requests_leave_nothing_in_the_way(name, values, message, tmp_path):
    with pytest.raises(gmacs.InputError, match=message):
        gmacs.profile(gmacs.Model.from_dict(fished()), name, values, out=tmp_path)
    assert not list(tmp_path.iterdir())
