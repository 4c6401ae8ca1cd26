"""The search, on a stock whose two optima SciPy finds from their densities."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gmacs
from gmacs.analyses.runner import STORE_FOLDER, Runner, Store
from gmacs.cli import main
from gmacs.estimation.optimiser import Tolerance
from gmacs.estimation.settings import Settings
from gmacs.optima import causes, search
from models import fished
from stocks import stock
from two_optima import HIGH, LOW, document, losses, optimum

(BEST, AT_BEST), (OTHER, AT_OTHER) = optimum(HIGH), optimum(LOW)


@pytest.fixture(scope="module")
def model():
    return gmacs.Model.from_dict(document(LOW))


@pytest.fixture(scope="module")
def trapped(model):
    """A fit that stays where it starts."""
    return model._fit(Settings(first_phase=2))


@pytest.fixture(scope="module")
def found(model, trapped):
    return gmacs.Fit(model._searched(trapped, Settings(), Runner(Store(None, ""), workers=1), 1))


def command(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", ["gmacs", *map(str, words)])
    with pytest.raises(SystemExit) as stop:
        main()
    return stop.value.code or 0


def test_it_leaves_the_worse_optimum_and_reports_both(trapped, found):
    assert trapped.x == pytest.approx([OTHER])
    assert found.converged
    assert found.parameters.loc["recruitment.log_mean", "estimate"] == pytest.approx(BEST)
    optima = found.table("optima")
    assert optima["above_best"].tolist() == pytest.approx([0, AT_OTHER - AT_BEST])
    assert optima["final_ssb"][1] / optima["final_ssb"][0] == pytest.approx(np.exp(OTHER - BEST))
    assert found.summary["search"]["range"]["final_ssb"]["share"] == pytest.approx(1 - np.exp(OTHER - BEST))
    warnings = " ".join(found.summary["warnings"])
    assert "2 optima lie within 10" in warnings
    assert f"worse optimum, by {AT_OTHER - AT_BEST:.2f}" in warnings


def test_it_says_what_separates_them_and_which_observations_prefer_each(found):
    (row,) = found.table("optima_parameters").itertuples()
    assert (row.parameter, row.at_best, row.at_this) == (
        "recruitment.log_mean",
        pytest.approx(BEST),
        pytest.approx(OTHER),
    )
    rows = found.table("optima_observations")
    by_year = rows.dropna(subset="year").set_index("year")
    assert by_year["difference"].to_dict() == pytest.approx({y: v - losses(BEST)[y] for y, v in losses(OTHER).items()})
    assert sorted(by_year.index[by_year["prefers"] == "this"]) == [2002, 2005, 2007]
    assert rows["difference"].sum() == pytest.approx(AT_OTHER - AT_BEST)


def test_slight_preferences_are_summed_by_series_and_slight_differences_are_left_out():
    """A vague survey tells the best optimum's story. `other` is tied to the mean, but is alike at both optima."""
    made = document(LOW)
    high = document(LOW, np.full(8, HIGH))["data"]["indices"]
    made["data"]["indices"] += [row | {"series": "vague", "cv": 2} for row in high]
    made["indices"]["vague"] = {"catchability": 1, "weight": 0.2}
    made["parameters"] = {"other": {"start": 0}}
    made["priors"] = {
        "tied": {"nll": f"(other - sin(2 * pi * (recruitment.log_mean - {BEST}) / {BEST - OTHER}))^2 / 2"}
    }
    fit = gmacs.Model.from_dict(made).fit(search=True, workers=1)
    (row,) = fit.table("optima_parameters").query("parameter == 'recruitment.log_mean'").itertuples()
    expected = 0.2 * 8 * ((row.at_this - HIGH) ** 2 - (row.at_best - HIGH) ** 2) / 2 / np.log(5)
    assert fit.table("optima_observations").query("series == 'vague'")["difference"].tolist() == pytest.approx(
        [expected]
    )
    assert fit.table("optima_parameters")["parameter"].tolist() == ["recruitment.log_mean"]


@pytest.mark.parametrize("random", [False, True])
def test_a_plain_fit_that_ends_lower_without_converging_lowers_the_confidence(random, monkeypatch):
    made = document(LOW)
    made["recruitment"]["deviations"] = {"sd": 0.05, "random": random}
    model = gmacs.Model.from_dict(made)
    other = model._fit(Settings(first_phase=2))
    lower = other.summary["objective"] - 1
    first = replace(other, summary=other.summary | {"converged": False, "objective": lower})
    end = {"objective": other.state.objective, "converged": True, "x": other.x.tolist()}
    monkeypatch.setattr(search, "from_afar", lambda *_: {"ends": [end]})
    monkeypatch.setattr(search, "from_the_best", lambda *_: {"ends": []})
    found = model._searched(first, Settings(), Runner(Store(None, ""), workers=1), 1).summary["search"]
    assert (found["confidence"], found["unconverged_objective"]) == ("low", lower)


def in_three_phases():
    made = document(LOW)
    made["recruitment"]["log_mean"]["phase"] = 2
    made["maturity"]["size_50"] = {"start": 75, "phase": 1, "prior": {"normal": [76, 1]}}
    made["weight"]["exponent"] = {"start": 3, "phase": 3, "prior": {"normal": [3, 1e-3]}}
    return gmacs.Model.from_dict(made).fit(search=True, workers=1)


def test_it_names_the_phase_and_the_parameter_that_bring_the_second_optimum():
    rival = in_three_phases().summary["search"]["optima"][1]
    assert (rival["phase"], rival["needs"]) == (2, ["recruitment.log_mean"])


def test_a_descent_that_does_not_settle_is_not_taken_for_a_return_to_the_best(monkeypatch):
    monkeypatch.setattr(causes, "_ROUNDS", 1)
    monkeypatch.setattr(causes, "_SETTLED", Tolerance(-1))
    rival = in_three_phases().summary["search"]["optima"][1]
    # Holding the parameter that separates them still leads to the best optimum, settled or not.
    assert (rival["phase"], rival["needs"]) == (None, ["recruitment.log_mean"])


def test_a_descent_that_cannot_start_shows_nothing(monkeypatch):
    stays_apart = causes._stays_apart
    monkeypatch.setattr(causes, "_stays_apart", lambda joint, x, *rest: stays_apart(joint, x * np.nan, *rest))
    rival = in_three_phases().table("optima").iloc[1]
    assert (pd.isna(rival["phase"]), rival["needs"]) == (True, "unknown")


def test_a_saved_fit_keeps_the_optima_and_its_report_shows_their_range_first(found, tmp_path):
    found.save(tmp_path)
    again = gmacs.load_fit(tmp_path)
    assert all(again.table(name).equals(found.table(name)) for name in found.table_names if "optima" in name)
    page = gmacs.write_report(again, tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.index("Optima within 10 of the best") < page.index("What prefers each optimum")
    assert f"They differ by up to {1 - np.exp(OTHER - BEST):.2%} in final biomass" in page


def test_a_fit_from_the_best_optimum_stays_there(model, found):
    assert model.fit(start=found).objective == pytest.approx(found.objective)


def test_a_model_with_one_optimum_is_left_as_it_was():
    model = gmacs.Model.from_dict(fished())
    plain, searched = model.fit(), model.fit(search=True, workers=1)
    assert searched.parameters.equals(plain.parameters)
    assert searched.summary["warnings"] == plain.summary["warnings"]
    assert (searched.summary["search"]["near"], searched.summary["search"]["confidence"]) == (1, "high")


def test_with_random_effects_the_optima_are_of_the_marginal_likelihood():
    def marginal(start):
        made = document(start)
        made["recruitment"]["deviations"] = {"sd": 0.05, "random": True}
        return gmacs.Model.from_dict(made)

    ends = [marginal(start)._fit(Settings(first_phase=2)).summary["objective"] for start in (HIGH, LOW)]
    assert ends[1] > ends[0] + 1
    assert marginal(LOW).fit(search=True, workers=1).table("optima")["objective"].tolist() == pytest.approx(ends)


def test_with_random_effects_the_part_of_integration_has_its_own_row():
    def marginal(start):
        made = document(start)
        made["recruitment"]["deviations"] = {"sd": 0.3, "random": True}
        return gmacs.Model.from_dict(made)

    best, other = (marginal(start)._fit(Settings(first_phase=2)).summary["components"] for start in (HIGH, LOW))
    rows = marginal(LOW).fit(search=True, workers=1).table("optima_observations")
    found = rows.query("optimum == 2 and series == 'laplace'")["difference"].tolist()
    assert found == pytest.approx([other["laplace"] - best["laplace"]], abs=1e-4)


def test_the_result_depends_on_the_seed_alone(model, trapped, found):
    with ThreadPoolExecutor(3) as threads:
        again = model._searched(trapped, Settings(), Runner(Store(None, ""), threads), 1)
    assert again.summary["search"] == found.summary["search"]


def test_the_command_resumes_without_repeating_a_job(model, monkeypatch, tmp_path):
    model.save(tmp_path / "model")
    words = ("fit", tmp_path / "model", "--search", "--no-report", "--workers", 1, "--out")
    assert command(monkeypatch, *words, tmp_path / "whole") == 0

    def interrupted(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(search, "from_the_best", interrupted)
        assert command(monkeypatch, *words, tmp_path / "out") != 0
    assert list((tmp_path / "out" / STORE_FOLDER).glob("search*.json"))
    monkeypatch.setattr(search, "from_afar", interrupted)
    assert command(monkeypatch, *words, tmp_path / "out") == 0
    whole, resumed = (json.loads((tmp_path / each / "summary.json").read_text()) for each in ("whole", "out"))
    assert resumed["search"] == whole["search"]
    assert not (tmp_path / "out" / STORE_FOLDER).exists()
    # A later plain fit takes away the tables that would no longer be its own.
    assert (tmp_path / "out" / "optima.csv").exists()
    assert command(monkeypatch, "fit", tmp_path / "model", "--no-report", "--out", tmp_path / "out") == 0
    assert not list((tmp_path / "out").glob("optima*"))


def test_a_searchs_options_are_refused_without_one(model, monkeypatch, tmp_path, capsys):
    with pytest.raises(gmacs.InputError, match="search=True"):
        model.fit(seed=2)
    model.save(tmp_path)
    assert command(monkeypatch, "fit", tmp_path, "--workers", 2, "--out", tmp_path / "out") == 2
    assert "add --search" in capsys.readouterr().err


def test_failed_jobs_leave_the_plain_fit_with_low_confidence(model, trapped, monkeypatch):
    monkeypatch.setattr(search, "from_the_best", lambda *_: 1 / 0)
    monkeypatch.setattr(search, "from_afar", lambda *_: 1 / 0)
    summary = model._searched(trapped, Settings(), Runner(Store(None, ""), workers=1), 1).summary
    assert (summary["objective"], summary["search"]["confidence"]) == (trapped.summary["objective"], "low")
    assert "jobs failed" in summary["warnings"][0]


def test_jitters_can_each_be_a_search(model):
    assert gmacs.jitter(model, 3, search=True, workers=1).summary["share_at_best"] == 1


def test_it_finds_the_best_known_optimum_of_norton_sound_red_king_crab():
    fit = gmacs.load(stock("nsrkc")).fit(search=True, workers=1, standard_errors=False)
    assert fit.objective == pytest.approx(4185.93, abs=0.01)
    assert "Winter_Com.retention" in fit.table("optima_parameters")["parameter"][0]
