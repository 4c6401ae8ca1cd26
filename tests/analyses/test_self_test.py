import numpy as np
import pytest

import gmacs
from models import bare, fished, index_rows


def surveyed(catchability=1):
    """The estimate of log recruitment is a mean of eight normals, so its behaviour is known."""
    document = bare(
        fleets={"trawl": {}}, indices={"survey": {"catchability": catchability}}, data={"indices": index_rows()}
    )
    document["recruitment"]["log_mean"] = {"start": 7}
    return gmacs.Model.from_dict(document)


def test_a_self_test_finds_the_known_error_and_coverage():
    found = gmacs.simulate(surveyed(), 200, workers=1).summary["performance"]["final_ssb"]
    se = np.sqrt(np.log(1.04) / 8)
    assert abs(found["relative_bias"]) < 3 * se / np.sqrt(200)
    assert found["relative_rmse"] == pytest.approx(se, rel=0.15)
    assert found["coverage"] == pytest.approx(0.95, abs=0.045)


def test_a_cross_test_finds_the_bias_of_a_wrong_catchability():
    own, wrong = (gmacs.simulate(surveyed(), 5, estimator=other, workers=1) for other in (None, surveyed(0.5)))
    assert (own.summary["test"], wrong.summary["test"]) == ("self", "cross")
    ratios = [1 + each.summary["performance"]["final_ssb"]["relative_bias"] for each in (own, wrong)]
    assert ratios[1] == pytest.approx(2 * ratios[0], rel=1e-5)
    assert wrong.summary["performance"]["final_ssb"]["coverage"] == 0


def test_written_data_are_the_data_that_were_fitted(tmp_path):
    runs = gmacs.simulate(surveyed(), 2, workers=1, out=tmp_path).table("runs")
    again = gmacs.load(tmp_path / "simulated" / "2")
    assert "simulated" in again.name
    assert again.fit().objective == pytest.approx(runs["objective"][1], abs=1e-8)


def test_an_estimator_of_other_years_is_refused():
    with pytest.raises(gmacs.InputError, match="estimator's years"):
        gmacs.simulate(surveyed(), estimator=gmacs.Model.from_dict(bare(years=[2001, 2005])))


def test_written_compositions_have_a_row_for_each_size(tmp_path):
    gmacs.simulate(gmacs.Model.from_dict(fished()), 1, refit=False, out=tmp_path)
    header = (tmp_path / "simulated" / "1" / "compositions.csv").read_text().splitlines()[0]
    assert header.split(",")[-2:] == ["size", "value"]
