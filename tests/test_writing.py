import csv
import errno
import io
import math
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gmacs
from gmacs.authorship import LIST_FILE
from gmacs.formats.folders import analysis_folders
from gmacs.writing import csv_text, write_files
from models import fished
from stocks import EXAMPLES, ROOT

OLD = {"a.csv": b"old a", "b.csv": b"old b", "stale.csv": b"old", "summary.json": b"old summary"}
NEW = {"a.csv": b"new a", "b.csv": b"new b", "summary.json": b"new summary"}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX's limits, signals and links")


def contents(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in folder.glob(pattern) if path.is_file() and path.name != LIST_FILE}


def fail_at(monkeypatch, method, call, error):
    real, calls = getattr(Path, method), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == call:
            raise error
        return real(*arguments)

    monkeypatch.setattr(Path, method, failing)


def fit(document, folder, first=""):
    """Runs `gmacs fit model --out out` there, after the code `first`."""
    gmacs.Model.from_dict(document).save(folder / "model")
    script = f"{first}\nfrom gmacs.cli import main\nmain()"
    command = [sys.executable, "-B", "-c", script, "fit", "model", "--out", "out", "--no-report"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120, check=False)


@pytest.fixture
def results(tmp_path):
    write_files(tmp_path, OLD)
    return tmp_path


def test_new_results_replace_the_old_and_leave_other_files(results):
    (results / "notes.txt").write_bytes(b"mine")
    write_files(results, NEW, stale=["stale.csv", "b.csv", "absent.csv"])
    assert contents(results) == NEW | {"notes.txt": b"mine"}


@pytest.mark.parametrize("call", [1, 2, 3])
def test_a_full_disk_at_any_file_changes_nothing(results, monkeypatch, call):
    fail_at(monkeypatch, "write_bytes", call, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(gmacs.InputError, match="No space left"):
        write_files(results, NEW, stale=["stale.csv"])
    assert contents(results) == OLD


@pytest.mark.parametrize("call", [1, 2, 3])
@pytest.mark.parametrize(("method", "left"), [("write_bytes", OLD), ("replace", NEW)])
def test_ctrl_c_leaves_the_results_of_one_run(results, monkeypatch, method, left, call):
    fail_at(monkeypatch, method, call, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_files(results, NEW, stale=["stale.csv"])
    assert contents(results) == left


@pytest.mark.parametrize("sample", ["results_v1/mcmc", "format_1"])
def test_files_of_two_runs_are_refused_until_the_run_is_repeated(tmp_path, monkeypatch, sample):
    """Nothing that runs after SystemExit touches the files in place, so they are left as by a kill."""
    files = contents(ROOT / "tests" / "samples" / sample)
    readers = [gmacs.load] if "model.toml" in files else [gmacs.load_fit, analysis_folders]
    write_files(tmp_path, files)
    fail_at(monkeypatch, "replace", 3, SystemExit())
    with pytest.raises(SystemExit):
        write_files(tmp_path, files)
    for read in readers:
        with pytest.raises(gmacs.InputError, match="may hold files of two runs"):
            read(tmp_path)
    assert "model.toml" in files or gmacs.load_fit(tmp_path / "fit.gmacs").converged
    write_files(tmp_path, files)
    assert all(read(tmp_path) for read in readers)


@posix
def test_every_file_is_on_the_disk_before_any_is_renamed(results, monkeypatch):
    forced = []
    monkeypatch.setattr(os, "fsync", lambda file: forced.append((os.fstat(file).st_ino, contents(results, "[!.]*"))))
    write_files(results, NEW, stale=["stale.csv"])
    paths = [*(results / name for name in NEW), results]
    assert forced == [*((path.stat().st_ino, OLD) for path in paths), (results.stat().st_ino, NEW)]


def test_a_table_that_is_open_in_a_spreadsheet_changes_nothing(results, monkeypatch):
    real = Path.open

    def locked(path, mode="r", *arguments, **options):
        if (path.name, mode) == ("b.csv", "r+b"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(gmacs.InputError, match=r"b\.csv: it is read-only, or open in another program"):
        write_files(results, NEW, stale=["stale.csv"])
    monkeypatch.undo()
    assert contents(results) == OLD


@posix
@pytest.mark.parametrize(("action", "status"), [("SIG_IGN", 2), ("SIG_DFL", "SIGXFSZ")], ids=["full", "killed"])
def test_a_fit_that_is_stopped_in_the_middle_of_a_file_leaves_the_earlier_one(tmp_path, action, status):
    """At a limit on the size of files, the system refuses the write or kills the process."""
    fit(fished(natural_mortality=0.3), tmp_path)
    before = contents(tmp_path / "out")
    limit = f"""
import resource, signal
signal.signal(signal.SIGXFSZ, signal.{action})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, ({max(map(len, before.values())) // 2},) * 2)
"""
    run = fit(fished(), tmp_path, limit)
    assert run.returncode == (status if status == 2 else -getattr(signal, status)), run.stderr
    assert "Traceback" not in run.stderr
    assert contents(tmp_path / "out", "[!.]*") == before
    # Only the killed process leaves its hidden drafts behind.
    assert bool(contents(tmp_path / "out", ".*")) == (status != 2)


@posix
@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_known_under_any_name(results, link):
    link(results / "input.csv", results / "b.csv")
    with pytest.raises(gmacs.InputError, match="is an input of this run"):
        write_files(results, NEW, inputs=[results / "input.csv"])
    assert contents(results) == OLD | {"input.csv": OLD["b.csv"]}


def test_an_input_is_never_stale(results):
    write_files(results, NEW, inputs=[results / "stale.csv"], stale=["stale.csv"])
    assert contents(results) == OLD | NEW


def test_a_model_is_not_saved_over_its_own_files(tmp_path):
    shutil.copytree(EXAMPLES / "king_crab", tmp_path / "crab")
    before = contents(tmp_path / "crab")
    with pytest.raises(gmacs.InputError, match="is an input of this run"):
        gmacs.load(tmp_path / "crab").save(tmp_path / "crab" / ".." / "crab")
    assert contents(tmp_path / "crab") == before


@pytest.mark.parametrize("folder", ["a.csv", "a.csv/inside", "x" * 5000], ids=["file", "in a file", "long"])
def test_a_folder_that_cannot_be_made_is_bad_input(results, folder):
    with pytest.raises(gmacs.InputError, match="cannot write"):
        write_files(results / folder, NEW)
    assert contents(results) == OLD


def rows_of(text):
    return list(csv.reader(io.StringIO(text.removeprefix("\ufeff"), newline="")))


def test_text_stays_text_and_numbers_stay_numbers():
    text = csv_text(["=name", "value"], [["=1+1", -1.5], ["@SUM(A1)", math.nan], ["-2+3", None], ["pot", 1]])
    assert text == "'=name,value\n'=1+1,-1.5\n'@SUM(A1),\n'-2+3,\npot,1\n"


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.text("=+-@\t\r\n ',\"aé"))
def test_no_name_makes_a_formula_or_another_cell(name):
    _, (cell, number) = rows_of(csv_text(["name", "value"], [[name, 1]]))
    assert number == "1"
    assert not cell.lstrip(" ").startswith(tuple("=+-@\t\r"))


def test_a_fleet_named_like_a_formula_is_text_in_every_table(tmp_path):
    document = fished()
    document["fleets"]["=1+1"] = document["fleets"].pop("pot")
    for row in document["data"]["catch"]:
        row["fleet"] = row["series"] = "=1+1"
    assert fit(document, tmp_path).returncode == 0
    assert "'=1+1" in (tmp_path / "out" / "catch_fits.csv").read_text("utf-8")
    cells = {cell for path in tmp_path.glob("*/*.csv") for row in rows_of(path.read_text("utf-8")) for cell in row}
    assert not any(cell.startswith("=") for cell in cells)
