"""Results that version 0.1.0 stored, in format 1, open whole. Change neither the sample nor these values.

The sample is of the simulated king crab example: the summary of `gmacs fit`, and the folder of
`gmacs mcmc --chains 2 --draws 15 --warmup 60`, which is too short to converge. The paths of the
inputs in their provenance were made relative.
"""

import json
import shutil
import sys

import h5py
import pandas as pd
import pytest

import gmacs
from gmacs.cli import main
from report_cases import Page, value
from stocks import ROOT

SAMPLE = ROOT / "tests" / "samples" / "results_v1"
MCMC = SAMPLE / "mcmc"
QUANTILES = {"median": "Median", "lower": "2.5%", "upper": "97.5%"}


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = shutil.copytree(SAMPLE, tmp_path_factory.mktemp("stored") / "results")
    shutil.copy(MCMC / "fit.gmacs", folder)  # the fit wrote the same file, which the sample keeps once
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        patch.setattr(sys, "argv", ["gmacs", "report", str(folder)])
        with pytest.raises(SystemExit) as stop:
            main()
    assert stop.value.code == 0
    return Page((folder / "report.html").read_text(encoding="utf-8"))


def test_the_saved_fit_gives_the_stored_summary():
    stored, found = summary_in(SAMPLE), gmacs.load_fit(MCMC).summary
    assert {key: found[key] for key in stored} == stored


def test_a_new_summary_has_every_key_of_the_stored_one():
    stored, new = summary_in(SAMPLE), gmacs.load(SAMPLE.with_name("format_1")).fit().summary
    assert {key: type(new[key]) for key in stored} == {key: type(each) for key, each in stored.items()}
    for part in ("reference_points", "standard_errors", "effort", "provenance"):
        assert stored[part].keys() <= new[part].keys()


def test_the_report_shows_the_chains_and_their_warning(page):
    assert "2 chains of 15 draws, of which 0 diverged" in page.text
    assert "R-hat is 1.451 for fleets.pot.fishing.log_mean" in page.text
    shown = [value(row[1]) for row in page.tables["Posterior of the results"][1:]]
    assert shown == pytest.approx([each["median"] for each in summary_in(MCMC)["quantities"].values()], rel=5e-3)


def test_the_report_shows_the_posterior_of_every_parameter(page):
    stored = pd.read_csv(MCMC / "parameters.csv", index_col="name")
    assert [row[0] for row in page.tables["Posterior of each parameter"][1:]] == stored.index.tolist()
    for column, heading in QUANTILES.items():
        shown = [value(page.row("Posterior of each parameter", name)[heading]) for name in stored.index]
        assert shown == pytest.approx(stored[column].tolist(), rel=5e-3)


@pytest.mark.parametrize("posterior", [MCMC, MCMC / "posterior.nc"], ids=["folder", "file"])
def test_a_projection_finds_the_stored_ofl_at_every_draw(posterior):
    projected = gmacs.project(gmacs.load_fit(MCMC), posterior=posterior, years=1, replicates=1, workers=1)
    stored = pd.read_csv(MCMC / "draws.csv").sort_values(["draw", "chain"])
    assert projected.summary["draws"] == 30
    assert projected.table("ofl_draws")["ofl"].tolist() == pytest.approx(stored["ofl"].tolist(), rel=1e-6)


@pytest.mark.parametrize("group", ["/", "posterior"])
def test_a_posterior_of_an_unknown_version_is_refused(group, tmp_path):
    path = shutil.copy(MCMC / "posterior.nc", tmp_path)
    with h5py.File(path, "r+") as file:
        file[group].attrs["format_version"] = 99
        del file["posterior/objective"]
    with pytest.raises(gmacs.InputError, match="has format version 99"):
        gmacs.project(gmacs.load_fit(MCMC), posterior=path)


def test_an_analysis_of_an_unknown_version_is_refused(tmp_path):
    folder = shutil.copytree(MCMC, tmp_path / "mcmc")
    (folder / "summary.json").write_text(json.dumps(summary_in(MCMC) | {"format_version": 99}), encoding="utf-8")
    with pytest.raises(gmacs.InputError, match=r"summary\.json: has format version 99"):
        gmacs.write_report(folder)
