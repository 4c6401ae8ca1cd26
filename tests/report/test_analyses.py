"""Each analysis in the report and as a figure, from memory and from its folder."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import gmacs
from gmacs import Analysis, InputError, figures
from gmacs.formats.folders import write_analysis
from gmacs.report import analyses as sections
from gmacs.report import headline
from gmacs.report.page import report_html
from gmacs.report.view import View
from gmacs.results.tables import Table
from report_cases import Page, analyses_in, awkward, history_of, managed, plain, value


@cache
def run(kind):
    choices = {
        "retro": {"peels": 2},
        "jitter": {"runs": 3},
        "profile": {"parameter": "recruitment.log_mean", "steps": 5},
        "project": {"years": 4, "fishing": [0, 0.3], "draws": 10, "replicates": 2, "p_star": 0.4},
        "simulate": {"runs": 2},
        "mcmc": {"draws": 10, "warmup": 20, "chains": 1},
    }
    if kind == "status":
        return gmacs.status(plain(), history_of(plain()), past={"21.10": plain()}, draws=10)
    if kind == "fallback":
        survey = pd.DataFrame({"year": range(2006, 2010), "biomass": [900, 400, 700, 300], "cv": 0.1})
        return gmacs.fallback(survey, natural_mortality=0.2)
    if kind == "bridge":
        return gmacs.bridge(gmacs.Model.from_dict(managed(natural_mortality=0.3)), plain(), workers=1)
    return getattr(gmacs, kind)(plain(), workers=1, **choices.get(kind, {}))


def changed(analysis, tables=None, **summary):
    tables = analysis._tables if tables is None else tables
    return Analysis(analysis.summary["analysis"], analysis.summary | summary, tables, analysis.fit)


def test_every_kind_has_its_section_after_being_saved(tmp_path):
    for kind in sections.KINDS:
        write_analysis(run(kind), tmp_path / kind)
    page = Page(report_html([plain()], analyses_in(tmp_path)))
    assert f"Mohn's rho {run('retro').summary['mohns_rho']['ssb']:.3f}" in page.words_in("Retrospective pattern")
    assert f"survey: MASE {run('retro').summary['mase']['survey']:.2f}" in page.words_in("Hindcasts")
    assert value(page.row("Distinct optima", "1")["Objective"]) == pytest.approx(plain().objective, abs=1e-3)
    assert len(page.tables["Fits along the profile"]) == 1 + 5
    assert {"F = 0", "F = 0.3"} <= set(page.words_in("Projections"))
    last = run("project").table("projection").query("strategy == 'F = 0.3' and quantity == 'b_over_bmsy'").iloc[-1]
    assert value(page.row("B / Bmsy in 2012", "F = 0.3")["97.5%"]) == pytest.approx(last["upper"], rel=5e-4)
    assert value(page.row("Equilibrium points", "spr_35")["SPR"]) == 0.35
    assert {"One-step-ahead residuals", "Recovery of the truth", "Weights on sample sizes"} <= set(page.tables)
    assert page.row("Basis of the OFL (1000 t)", "2006/07")["Tier"] == "3b"
    assert "21.10" in page.words_in("past assessments")
    assert "Smoothed" in page.words_in("Survey biomass")
    # One chain cannot show that it has mixed.
    assert "Posterior: NOT CONVERGED" in page.header
    assert "NOT CONVERGED" in page.words_in("Posterior distribution")
    assert "another fit" not in page.header


def test_the_ends_of_the_peels_average_to_mohns_rho():
    ends = [line.get_ydata()[-1] for line in figures.retrospective(run("retro")).axes[1].lines[1:]]
    assert len(ends) == 2
    assert np.mean(ends) / 100 == pytest.approx(run("retro").summary["mohns_rho"]["ssb"])


def test_the_profile_is_measured_from_the_fit():
    line = figures.profile(run("profile")).axes[0].lines[0]
    assert line.get_ydata() == pytest.approx(run("profile").table("profile")["objective"] - plain().objective, abs=1e-6)


@pytest.mark.parametrize(("kind", "table"), [("jitter", "runs"), ("profile", "profile")])
@pytest.mark.parametrize("failures", [1, 99])
def test_runs_that_failed_leave_gaps(kind, table, failures):
    columns, rows = run(kind)._tables[table]
    failed = [(row[0], False, *[None] * (len(columns) - 3), "it failed") for row in rows[:failures]]
    broken = changed(run(kind), run(kind)._tables | {table: Table(columns, [*failed, *rows[failures:]])})
    figure = getattr(figures, kind)(broken)
    drawn = [line for line in figure.axes[0].lines if line.get_marker() == "o"]
    assert sum(np.isfinite(line.get_ydata()).sum() for line in drawn) == len(rows[failures:])
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_what_needs_attention_in_an_analysis_is_on_the_first_screen():
    def notes(analysis, fit=None):
        found = headline.attention([View(fit or plain())], {"retro": analysis})
        return " ".join(note for about, note in found if about == "Retrospective")

    assert "Mohn's rho for biomass is 0.31" in notes(changed(run("retro"), mohns_rho={"ssb": 0.31}))
    assert notes(changed(run("retro"), mohns_rho={"ssb": 0.05})) == ""
    assert "another fit" in notes(run("retro"), awkward())
    not_run = changed(run("retro"), {}, warnings=["not run: too few years"])
    assert "not run: too few years" in notes(not_run)
    assert not list(sections.sections(View(plain()), {"retro": not_run}))
    with pytest.raises(InputError, match="too few years"):
        figures.retrospective(not_run)


def test_a_figure_refuses_another_kind_of_analysis():
    with pytest.raises(InputError, match=r"expected the result of gmacs\.project"):
        figures.projection(run("retro"))
