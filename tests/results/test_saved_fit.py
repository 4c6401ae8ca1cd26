import json
import zipfile

import numpy as np
import pytest

import gmacs
from models import fished
from stocks import ROOT

SAMPLE = ROOT / "tests" / "samples" / "fit_v1.gmacs"


@pytest.mark.parametrize("random", [(), "recruitment"])
def test_a_fit_comes_back_whole(random, tmp_path):
    fit = gmacs.Model.from_dict(fished(management={})).fit(random, bias_correct=bool(random))
    fit.save(tmp_path / "a.gmacs")
    again = gmacs.load_fit(tmp_path / "a.gmacs")
    assert again.summary == fit.summary
    assert again.covariance.equals(fit.covariance)
    assert again.joint_precision.equals(fit.joint_precision)
    assert again.numbers.identical(fit.numbers)
    assert [name for name in fit.table_names if not again.table(name).equals(fit.table(name))] == []


def test_version_1_still_opens_and_means_the_same():
    fit = gmacs.load_fit(SAMPLE)
    parts = fit.table("likelihood")
    assert parts["value"].sum() + fit.summary["components"]["laplace"] == pytest.approx(fit.objective, rel=1e-10)
    assert fit._record.state.ssb == pytest.approx(np.array(list(fit.summary["ssb"].values())), rel=1e-10)
    assert gmacs.project(fit, years=1, replicates=1).summary["ofl"]["estimate"] == pytest.approx(
        fit.reference_points["ofl"]
    )
    assert [name for name in fit.table_names if fit.table(name).empty] == ["uninformed"]


def rewritten(path, change):
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, json.dumps(change(json.loads(old.read(name)))) if name == "fit.json" else old.read(name))
    return path


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda fit: fit | {"format_version": 2}, "format version 2"),
        (lambda fit: fit | {"estimates": [1]}, "damaged"),
        (lambda fit: fit | {"summary": {}}, "damaged"),
        (lambda fit: fit | {"series": {}}, "damaged"),
        (lambda fit: [], "damaged"),
    ],
)
def test_another_version_or_damage_is_refused(change, message, tmp_path):
    with pytest.raises(gmacs.InputError, match=message):
        gmacs.load_fit(rewritten(tmp_path / "a.gmacs", change))


@pytest.mark.parametrize("share", [0, 0.3, 0.99])
def test_a_truncated_file_is_refused(share, tmp_path):
    whole = SAMPLE.read_bytes()
    (tmp_path / "a.gmacs").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(gmacs.InputError, match=r"a\.gmacs: is not a saved fit"):
        gmacs.load_fit(tmp_path / "a.gmacs")
