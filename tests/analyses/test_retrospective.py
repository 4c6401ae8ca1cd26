import json

import numpy as np
import pytest

import gmacs
from models import catch_rows, composition_rows, fished, index_rows
from stocks import EXAMPLES, stock


def until(last):
    document = fished(years=[2001, last])
    rows = {"catch": catch_rows(), "indices": index_rows(), "compositions": composition_rows()}
    document["data"] = {table: [row for row in listed if row["year"] <= last] for table, listed in rows.items()}
    return document


def test_a_peel_is_the_model_written_without_those_years():
    analysis = gmacs.retro(gmacs.Model.from_dict(fished()), 2, workers=1)
    whole, *peels = (gmacs.Model.from_dict(until(last)).fit() for last in (2008, 2007, 2006))
    for k, peel in enumerate(peels, 1):
        assert analysis.summary["peels"][str(k)]["objective"] == pytest.approx(peel.objective, abs=1e-7)
    rho = np.mean([peel.ssb.iloc[-1] / whole.ssb[peel.ssb.index[-1]] - 1 for peel in peels])
    assert analysis.summary["mohns_rho"]["ssb"] == pytest.approx(rho, abs=1e-6)


@pytest.mark.parametrize("options", [{"catchability": 1}, {}])
def test_a_hindcast_does_not_see_what_it_predicts(options):
    def hindcast(last_value):
        document = fished(indices={"survey": options})
        document["data"]["indices"][-1]["value"] = last_value
        return gmacs.retro(gmacs.Model.from_dict(document), 1, workers=1)

    usual, surprising = hindcast(1600), hindcast(9000)
    (row,) = usual.table("hindcasts").to_dict("records")
    assert (row["year"], row["observed"], row["naive"]) == (2008, 1600, 1750)
    assert surprising.table("hindcasts")["predicted"][0] == pytest.approx(row["predicted"], rel=1e-4)
    assert usual.summary["mase"]["survey"] == pytest.approx(abs(np.log(1600 / row["predicted"]) / np.log(1600 / 1750)))


def test_late_blocks_and_dated_deviations_are_peeled():
    document = fished()
    document["fleets"]["trawl"]["selectivity"]["size_50"]["blocks"] = [2008]
    document["recruitment"]["deviations"] |= {"years": [2003, 2008], "start": [0.1] * 6}
    document["seasons"][0]["duration"] = [1] * 8
    peels = gmacs.retro(gmacs.Model.from_dict(document), 2, workers=1).summary["peels"]
    whole = gmacs.Model.from_dict(document).evaluate()["n_parameters"]
    assert [peels[k]["n_parameters"] for k in "12"] == [whole - 3, whole - 5]
    assert [peels[k]["not_identifiable"] for k in "12"] == [[], []]


def test_random_effects_stay_random():
    analysis = gmacs.retro(EXAMPLES / "king_crab", 1, random="recruitment", workers=1)
    assert analysis.converged
    assert analysis.summary["peels"]["1"]["n_random"] == analysis.fit.summary["n_random"] - 1


def test_peels_equal_admbs_from_its_files_or_converted(tmp_path):
    folder = stock("smbkc")
    wanted = json.loads((folder / "reference" / "expected.json").read_text())["retro"]["1"]
    gmacs.load(folder).save(tmp_path)
    for path in (folder, tmp_path):
        found = gmacs.retro(path, 1, workers=1).summary["peels"]["1"]
        assert found["n_parameters"] == wanted["n_parameters"]
        assert found["ssb"] == pytest.approx(wanted["ssb"], rel=2e-3)


def test_more_peels_than_years_are_refused():
    with pytest.raises(gmacs.InputError, match="peels: expected a whole number from 1 to 6"):
        gmacs.retro(gmacs.Model.from_dict(fished()), 7)
