import json
import tracemalloc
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


def repacked(path, members, method=zipfile.ZIP_DEFLATED, claimed=None):
    """With these members replaced. `claimed` is the size that the archive states for them."""
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(path, "w", method, compresslevel=1) as new:
        for name in old.namelist():
            new.writestr(name, members[name] if name in members else old.read(name))
            if name in members and claimed:
                new.getinfo(name).file_size = claimed
    return path


@pytest.mark.parametrize(
    ("member", "claimed", "message"),
    [
        ("covariance.f64", None, "covariance.f64 unpacks to 40,000,000 bytes"),
        ("fit.json", None, "fit.json unpacks to"),
        ("model.json", None, "model.json unpacks to"),
        ("precision.f64", 8, "damaged"),
    ],
)
def test_a_member_larger_than_its_model_needs_is_refused_unread(member, claimed, message, tmp_path):
    gmacs.load_fit(repacked(tmp_path / "whole.gmacs", {}))
    path = repacked(tmp_path / "a.gmacs", {member: bytes(40_000_000)}, claimed=claimed)
    tracemalloc.start()
    try:
        with pytest.raises(gmacs.InputError, match=message):
            gmacs.load_fit(path)
        assert tracemalloc.get_traced_memory()[1] < 4_000_000
    finally:
        tracemalloc.stop()


def test_a_long_list_of_names_does_not_make_room_for_its_matrices(tmp_path):
    path = rewritten(
        tmp_path / "a.gmacs", lambda fit: fit | dict.fromkeys(("names", "estimates", "gradient"), [0] * 9000)
    )
    with pytest.raises(gmacs.InputError, match="do not belong to the saved model"):
        gmacs.load_fit(path)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_corrupt_member_is_refused_however_it_is_packed(method, tmp_path):
    path = repacked(tmp_path / "a.gmacs", {}, method)
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        middles = [member.header_offset + 60 + member.compress_size // 2 for member in archive.infolist()]
    for middle in middles:
        path.write_bytes(whole[:middle] + b"damage" + whole[middle + 6 :])
        with pytest.raises(gmacs.InputError, match=r"a\.gmacs: is not a saved fit"):
            gmacs.load_fit(path)
