"""No command replaces a file that gmacs did not write, or that has changed since."""

import os
import shutil
import time

import pytest
from typer.testing import CliRunner

import gmacs
from gmacs.authorship import LIST_FILE
from gmacs.cli.commands import app
from gmacs.formats.folders import write_fit
from gmacs.writing import write_files
from models import fished


@pytest.fixture(scope="module")
def model():
    return gmacs.Model.from_dict(fished())


@pytest.fixture(scope="module")
def fit(model):
    return model.fit()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit(path):
    path.write_bytes(path.read_bytes() + b"# checked\n")
    os.utime(path, (time.time() + 1,) * 2)


def unlist(folder):
    for path in folder.rglob(LIST_FILE):
        path.unlink()


WRITERS = {
    "fit": (lambda model, fit, out: write_fit(fit._record, out, model._source), "numbers.csv"),
    "save": (lambda model, fit, out: model.save(out), "catch.csv"),
    "analysis": (
        lambda model, fit, out: gmacs.simulate(fit, 1, refit=False, workers=1, out=out),
        "simulated/1/catch.csv",
    ),
}
writers = pytest.mark.parametrize(("write", "name"), WRITERS.values(), ids=WRITERS)


@writers
def test_a_users_file_of_an_outputs_name_stops_everything(model, fit, tmp_path, write, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(gmacs.InputError, match=r"\.csv is not a file that gmacs wrote"):
        write(model, fit, tmp_path)
    assert [text for path, text in contents(tmp_path).items() if "unfinished" not in path.parts] == [b"mine"]


@writers
@pytest.mark.parametrize("listed", [True, False])
def test_results_are_replaced_until_they_are_edited(model, fit, tmp_path, write, name, listed):
    for _ in range(2):
        write(model, fit, tmp_path)
        if not listed:
            unlist(tmp_path)
    edit(tmp_path / name)
    with pytest.raises(gmacs.InputError, match="Nothing is overwritten"):
        write(model, fit, tmp_path)
    assert (tmp_path / name).read_text().endswith("# checked\n")


@pytest.mark.parametrize("copy", [shutil.copy, shutil.copy2])
def test_another_fit_replaces_a_copy_of_results_that_have_no_list(model, fit, tmp_path, copy):
    write_fit(fit._record, tmp_path / "first", model._source)
    out = shutil.copytree(tmp_path / "first", tmp_path / "out", ignore=lambda *_: [LIST_FILE], copy_function=copy)
    os.utime(out)
    other = gmacs.Model.from_dict(fished(natural_mortality=0.3))
    write_fit(other.fit()._record, out, other._source)
    assert (out / "numbers.csv").read_bytes() != (tmp_path / "first" / "numbers.csv").read_bytes()


def test_a_model_without_a_list_is_replaced_only_by_the_same_model(model, tmp_path):
    model.save(tmp_path)
    unlist(tmp_path)
    (tmp_path / "catch.csv").write_text((tmp_path / "catch.csv").read_text().replace(",", ";"))
    os.utime(tmp_path)
    with pytest.raises(gmacs.InputError, match=r"model\.toml is not a file that gmacs wrote"):
        model.update({"natural_mortality": 0.3}).save(tmp_path)
    model.save(tmp_path)
    assert ";" not in (tmp_path / "catch.csv").read_text()


def test_a_saved_fit_replaces_only_a_saved_fit_and_leaves_no_list(fit, tmp_path):
    fit.save(tmp_path / "a.gmacs")
    fit.save(tmp_path / "a.gmacs")
    assert [path.name for path in tmp_path.iterdir()] == ["a.gmacs"]
    (tmp_path / "b.gmacs").write_text("mine")
    with pytest.raises(gmacs.InputError, match="is not a file that gmacs wrote"):
        fit.save(tmp_path / "b.gmacs")


def test_an_edited_file_is_never_stale(tmp_path):
    write_files(tmp_path, {"a.csv": "a", "b.csv": "b"})
    edit(tmp_path / "a.csv")
    write_files(tmp_path, {"c.csv": "c"}, stale=["a.csv", "b.csv"])
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["a.csv", "c.csv"]


def test_the_list_stays_short_and_right(tmp_path):
    write_files(tmp_path, {"kept.csv": "kept"})
    with (tmp_path / LIST_FILE).open("a") as file:
        file.writelines(f"{k}  old.csv\n" for k in range(3000))
    write_files(tmp_path, {"a.csv": "a"})
    assert len((tmp_path / LIST_FILE).read_text().splitlines()) == 2
    write_files(tmp_path, {"kept.csv": "again", "a.csv": "again"})


@pytest.mark.parametrize("name", ["report.html", "summary.json", "catch_fits.csv"])
def test_a_fit_is_refused_before_it_starts(model, tmp_path, monkeypatch, name):
    model.save(tmp_path)
    (tmp_path / name).write_text("{}")
    monkeypatch.setattr(gmacs.Model, "_fit", None)
    assert name in str(CliRunner().invoke(app, ["fit", str(tmp_path), "--out", str(tmp_path)]).exception)
