"""Analyses that are left in a folder from before the model was changed."""

import shutil

import pytest

import gmacs
from gmacs import Model
from gmacs.report import headline, publishing
from gmacs.report.belonging import analyses_beside
from gmacs.report.view import View
from report_cases import managed, plain


def project(fit, out=None):
    return gmacs.project(fit, years=2, replicates=2, workers=1, out=out)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("base")
    project(plain(), folder / "project")
    gmacs.retro(plain(), peels=1, workers=1, out=folder / "retro")
    return folder


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("management.abc_share", 0.5),
        ("management.beta", 0.3),
        ("management.projection.bycatch", False),
        ("spawning.timing", 0.5),
        ("units.weight", "kg"),
    ],
)
def test_a_change_that_leaves_the_objective_is_noticed(home, key, value):
    fit = plain().model.update({key: value}).fit()
    assert fit.objective == pytest.approx(plain().objective, abs=1e-9)
    found, notes = analyses_beside(home, fit)
    assert not found
    assert [about for about, note in notes if f"differs in {key};" in note] == ["Projections", "Retrospective"]


def test_other_data_are_noticed_and_the_page_is_told(home, tmp_path, monkeypatch):
    document = managed()
    document["data"]["indices"][0]["value"] *= 1.1
    shutil.copytree(home, tmp_path, dirs_exist_ok=True)
    Model.from_dict(document).fit().save(tmp_path)
    monkeypatch.setattr(publishing, "report_html", lambda _fits, found, _labels, notes: f"{found} {notes}")
    page = gmacs.write_report(tmp_path).read_text(encoding="utf-8")
    assert page.startswith("{}")
    assert "run gmacs project again" in page


def test_another_name_or_start_is_the_same_model(home):
    found, notes = analyses_beside(home, plain().model.update({"name": "Renamed"}).fit(start=plain()))
    assert (list(found), notes) == (["project", "retro"], [])


def test_an_old_folder_does_not_hide_a_current_one(home, tmp_path):
    fit = plain().model.update({"management.spr_target": 0.5}).fit()
    shutil.copytree(home / "project", tmp_path / "project_old")
    # Without its saved fit, a folder is still told by its reference points.
    (tmp_path / "project_old" / "fit.gmacs").unlink()
    project(fit, tmp_path / "project")
    shutil.copytree(tmp_path / "project", tmp_path / "copy")
    found, notes = analyses_beside(tmp_path, fit)
    assert found["project"].summary["fit"]["bmsy"] == fit.reference_points["bmsy"]
    assert [note.split('"')[1] for _, note in notes] == ["copy", "project_old"]


def test_an_analysis_that_is_asked_for_is_shown_with_a_warning():
    fit = plain().model.update({"management.abc_share": 0.5}).fit()
    notes = headline.attention([View(fit)], {"project": project(plain())})
    assert any("another fit than this, one whose model differs in management.abc_share" in note for _, note in notes)
