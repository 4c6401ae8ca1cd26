"""Strategies in closed loop, on the example that compares three rules."""

import json
import math
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gmacs
from gmacs.analyses.closed_loop import evaluation, managers, operating_model
from gmacs.analyses.closed_loop.deviations import Luck
from gmacs.analyses.closed_loop.plan import completed
from gmacs.analyses.posterior import Draws
from gmacs.analyses.runner import Store
from gmacs.cli import main
from gmacs.estimation.warm import Warm, fit_again
from stocks import EXAMPLES, stock

EXAMPLE = EXAMPLES / "strategies"
LAST = 2024
TRUTH = {"knows": "truth"}
STEADY = {"process_error": False}
FEWER = {"of": "recruitment", "factor": 0.8}
PRECISE = {
    "catch": {"landings": {"cv": 0.002}, "bycatch": {"cv": 0.002}},
    "indices": {"survey": {"cv": 0.002}},
    "compositions": {"survey": {"sample_size": 1e5}, "observers": {"sample_size": 1e5}},
}


@cache
def fitted():
    return gmacs.load(EXAMPLE).fit()


def run(strategies, true=None, years=4, replicates=1, model=None, rules=None, schedule=None, **options):
    plan = {"strategies": strategies, "operating_models": {"true": true or {}}, **(schedule or {})}
    tables = {"mse": plan} | ({"management": {"rules": rules}} if rules else {})
    return gmacs.mse(model or fitted(), years=years, replicates=replicates, strategies=tables, **options)


def course(found, strategy):
    return found.table("replicates").query("strategy == @strategy").reset_index(drop=True)


def means(table, strategy, quantity):
    return table.query("strategy == @strategy and quantity == @quantity")["mean"].tolist()


@pytest.fixture
def seen(monkeypatch):
    """The rows that each year gives, in order."""
    drawn, usual = [], operating_model.Stock.new_data
    monkeypatch.setattr(operating_model.Stock, "new_data", lambda *own: drawn.append(usual(*own)) or drawn[-1])
    return drawn


@pytest.mark.parametrize(("rule", "draws"), [("harvest_rate", False), ("survey", False), ("abc", True)])
def test_knowing_the_truth_it_is_the_projection_future_by_future(rule, draws):
    model = gmacs.load(EXAMPLE).update({"management.rule": rule})
    fit = model.fit(start=fitted())
    counts = {"draws": 3, "replicates": 1} if draws else {"replicates": 3}
    projected = gmacs.project(fit, years=5, seed=4, **counts).table("projection")
    strategies = {"TAC": {"rule": rule} | TRUTH, "ABC": {"limit": "abc"} | TRUTH, "F = 0": {"fishing": 0} | TRUTH}
    found = run(strategies, years=5, replicates=3, model=fit, seed=4, draws=draws).table("trajectories")
    for strategy in strategies:
        for quantity in ("ssb", "catch", "retained", "fishing_mortality", "recruits", "legal_biomass", "b_over_bmsy"):
            assert means(found, strategy, quantity) == pytest.approx(means(projected, strategy, quantity), rel=1e-8)


def test_an_admb_folder_needs_no_plan_and_knowing_the_truth_is_its_projection():
    fit = gmacs.load(stock("smbkc")).fit()
    found = gmacs.mse(fit, years=2, replicates=1)
    model = gmacs.load(stock("smbkc")).update({"management.projection.fishing": []})
    projected = gmacs.project(model.fit(start=fit), years=2, replicates=1).table("projection")
    table = found.table("trajectories")
    assert means(table, "abc, knowing the truth", "ssb") == pytest.approx(means(projected, "ABC", "ssb"), rel=1e-6)
    assert course(found, "abc").catch[0] == pytest.approx(fit.reference_points["abc"])
    assert found.summary["counts"]["fitted"]["abc"] == {
        "replicates": 1, "fits": 2, "failed_fit": 0, "fallback": 0, "tac_not_landed": 0,
    }  # fmt: skip
    assert any("too few of its true discards die" in each for each in found.summary["warnings"])
    # The fishery has been closed for years. Its series start again when it opens.
    assert {"Pot_Fishery_retained", "Pot_Fishery"} <= set(found.table("schedule").series)


@pytest.mark.parametrize(
    "changes", [[], [{"of": "natural_mortality", "factor": 1.3}, {"of": "recruitment", "factor": 0.6}]]
)
def test_at_f_msy_it_settles_at_b_msy(changes):
    true = STEADY | {"changes": changes, "reference_points": "current"}
    last = course(run({"F": {"fishing": 1, "of_fmsy": True} | TRUTH}, true, years=60), "F").iloc[-1]
    assert last.ssb == pytest.approx(last.bmsy, rel=1e-6)
    assert last.catch == pytest.approx(last.ofl, rel=1e-5)
    points = fitted().reference_points
    if changes:
        # Per recruit, the reference points are those of a stock that always had this M.
        other = (
            gmacs.load(EXAMPLE)._started(fitted()).update({"natural_mortality": 0.26}).evaluate()["reference_points"]
        )
        assert (last.fishing_mortality, last.bmsy) == pytest.approx((other["fmsy"], 0.6 * other["bmsy"]))
    else:
        assert (last.fishing_mortality, last.bmsy) == pytest.approx((points["fmsy"], points["bmsy"]))


def test_with_precise_data_the_assessment_comes_close_to_the_truth_and_a_drift_leads_to_overfishing():
    strategies = {"assessed": {"limit": "abc"}, "true": {"limit": "abc"} | TRUTH}
    right = run(strategies, STEADY, years=8, schedule=PRECISE)
    assessed, true = course(right, "assessed"), course(right, "true")
    assert assessed.tac[0] == pytest.approx(fitted().summary["tac"]["value"])
    assert assessed.ssb.tolist() == pytest.approx(true.ssb.tolist(), rel=0.01)
    assert assessed.tac.tolist() == pytest.approx(true.tac.tolist(), rel=0.02)
    assert assessed.assessed_ssb.tolist() == pytest.approx(assessed.ssb.tolist(), rel=0.01)
    assert assessed.assessed_catch.tolist() == pytest.approx(assessed.catch.tolist(), rel=0.02)
    assert right.summary["performance"]["true"]["assessed"]["overfishing"] == 0

    drift = STEADY | {"changes": {"of": "indices.survey.catchability", "drift": 0.06}}
    found = run(strategies, drift, years=8, schedule={"indices": {"survey": {"cv": 0.05}}}).summary["performance"][
        "true"
    ]
    assert found["assessed"]["overfishing"] >= 0.5
    assert found["assessed"]["ssb_error"] > 0.15
    assert found["assessed"]["assessed_overfishing"] == found["true"]["overfishing"] == 0


def test_assessments_know_that_a_minimum_size_has_been_in_force():
    """The limit cuts the last class, so it would show if it were applied twice."""
    limited = gmacs.load(EXAMPLE).update({"management.minimum_size": 153})
    found = run({"a": {"limit": "abc"}}, STEADY, years=3, model=limited.fit(start=fitted()), schedule=PRECISE)
    own = course(found, "a")
    assert own.assessed_catch.tolist() == pytest.approx(own.catch.tolist(), rel=0.02)
    assert own.assessed_ssb.tolist() == pytest.approx(own.ssb.tolist(), rel=0.01)
    assert own.assessed_ofl.tolist() == pytest.approx(own.ofl.tolist(), rel=0.02)
    assert not any("minimum_size" in each for each in found.summary["warnings"])
    assert any("minimum_size: it acts only after 2025" in each for each in limited.advance().needs)


def test_a_change_in_bycatch_is_in_the_true_ofl_and_in_the_current_reference_points():
    """It is the same as a trawl that catches twice as much for each unit of F, which the core itself computes."""
    rules = {"b0": {"tac": "0.01 * unfished_ssb"}}
    strategies = {"ofl": {"limit": "ofl"} | TRUTH, "b0": {"rule": "b0"} | TRUTH}
    for points in ("initial", "current"):
        by_rate, by_gear = (
            run(
                strategies,
                STEADY | {"changes": [{"of": name, "factor": 2}, FEWER], "reference_points": points},
                years=2,
                rules=rules,
            )
            for name in ("fleets.trawl.fishing", "fleets.trawl.selectivity")
        )
        pd.testing.assert_frame_equal(by_rate.table("replicates"), by_gear.table("replicates"), rtol=1e-7)
        own, b0 = course(by_rate, "ofl"), course(by_rate, "b0")
        assert own.catch.tolist() == pytest.approx(own.ofl.tolist())
        assert b0.tac.tolist() == pytest.approx((0.01 * b0.bmsy / 0.35).tolist())


def test_changes_that_do_nothing_or_take_a_share_past_one_get_a_warning():
    changes = [{"of": "recruitment"}, {"of": "fleets.pot.discard_mortality", "factor": 6, "from_year": 2026}]
    found = run({"a": {"limit": "abc"} | TRUTH}, {"changes": changes}, years=2)
    nothing, past_one, _ = found.summary["warnings"]
    assert "the change of recruitment has no effect" in nothing
    assert 'discard mortality of "pot" is 1.2 at size 82.5 (male, 2026)' in past_one


def test_a_warm_fit_is_the_fit_from_the_start(seen):
    found = course(run({"a": {"rule": "harvest_rate"}}, years=2), "a")
    model = gmacs.load(EXAMPLE)
    for rows in seen:
        model = model.advance().update(
            {f"data.{table}": [*getattr(model._source.spec.data, table), *own] for table, own in rows.items()}
        )
    fit = model.fit()
    assert found.assessed_ssb[1] == pytest.approx(fit.ssb.iloc[-1], rel=1e-6)
    assert found.assessed_bmsy[1] == pytest.approx(fit.reference_points["bmsy"], rel=1e-6)
    # From a start that is of no use, it is the model's own that is taken.
    warm = fit_again(model._problem, Warm(model._problem.names, np.full(len(model._problem.names), np.nan)))
    assert warm.x == pytest.approx(fit._record.x, abs=1e-4)


def test_an_empirical_rule_sees_the_survey_of_its_own_year_and_its_own_last_tac(seen):
    found = course(run({"a": {"rule": "survey"}}, years=6), "a")
    survey = gmacs.load(EXAMPLE).data["indices"].set_index("year").value.to_dict()
    survey |= {row.year: row.value for rows in seen for row in rows["indices"]}
    last = 870
    for year, tac in zip(found.year, found.tac, strict=True):
        last = np.clip(0.12 * np.mean([survey[each] for each in range(year - 2, year + 1)]), 0.8 * last, 1.2 * last)
        assert tac == pytest.approx(last)
    assert found.retained.tolist() == pytest.approx(found.tac.tolist())
    assert (found.catch > found.retained).all()
    assert found.assessed_ssb.isna().all()


def test_luck_is_the_same_whatever_the_strategy_the_closures_and_the_length(seen):
    rules = {"flat": {"tac": "400 + 0 * indices.survey"}, "shut": {"tac": "where(year == 2026, 0, 400)"}}
    true = {"implementation_cv": 0.2, "bycatch_cv": 0.3}
    # These rules ignore the data, so a survey's error is its ratio to the same survey made precisely.
    both = {name: {"rule": name} for name in rules}
    noisy = run(both, true, rules=rules)
    run(both, true, rules=rules, schedule=PRECISE | {"indices": {"survey": {"cv": 1e-9}}})
    errors = [a["indices"][0].value / b["indices"][0].value for a, b in zip(seen[:8], seen[8:], strict=True)]
    assert errors[:4] == pytest.approx(errors[4:])
    assert len(set(errors[:4])) == 4
    flat, shut = course(noisy, "flat"), course(noisy, "shut")
    assert flat.recruits.tolist() == shut.recruits.tolist()
    assert shut.retained.tolist() == pytest.approx((flat.retained * (flat.year != 2026)).tolist())
    assert flat.retained.nunique() == 4
    # In the closed year there is bycatch, but there are no landings and no observers.
    assert [row.series for table in ("catch", "compositions") for row in seen[5][table]] == ["bycatch", "survey"]
    alone = course(run({"shut": both["shut"]}, true, years=3, rules=rules), "shut")
    pd.testing.assert_frame_equal(alone, shut[:3])


def test_errors_have_the_conventions_of_the_likelihood_and_of_a_mean_of_one(seen):
    rules, count = {"flat": {"tac": "300"}}, 80
    true = STEADY | {"implementation_cv": 0.5, "implementation_mean": 1.1, "max_effort": 100}
    options = {"rules": rules, "years": count}
    schedule = {"compositions": {"survey": {"every": 0}, "observers": {"every": 0}}, "catch": {"landings": {"cv": 1}}}
    found = course(run({"a": {"rule": "flat"}}, true, schedule=schedule, **options), "a")
    sd = math.sqrt(math.log(1.25))
    assert stats.kstest(np.log(found.retained / 330), "norm", (-(sd**2) / 2, sd)).pvalue > 0.01
    reported = np.array([rows["catch"][0].value for rows in seen])
    assert stats.kstest(np.log(reported / found.retained), "norm", (0, math.sqrt(math.log(2)))).pvalue > 0.01
    assert Luck(1, 0).lognormal("any", 1000, 0.5).mean() == pytest.approx(1, abs=0.05)


def test_the_schedule_says_when_each_series_comes(seen):
    schedule = {"indices": {"survey": {"every": 2, "early": False}}, "compositions": {"observers": {"every": 0}}}
    run({"a": {"rule": "flat"}}, rules={"flat": {"tac": "300"}}, years=5, schedule=schedule)
    assert [[row.year for row in rows.get("indices", ())] for rows in seen] == [[], [], [2027], [], [2029]]
    assert {row.series for rows in seen for row in rows["compositions"]} == {"survey"}


def test_a_fleet_that_has_stopped_fishing_gives_no_more_data(seen):
    model = gmacs.load(EXAMPLE)
    catch, sizes = model.data["catch"], model.data["compositions"]
    old = sizes.query("series == 'observers' and year < 2012").assign(series="trawl", fleet="trawl", season="winter")
    tables = {"data.catch": catch.query("fleet == 'pot' or year < 2012"), "data.compositions": pd.concat([sizes, old])}
    found = run({"a": {"rule": "survey"}}, years=1, model=model.update(tables))
    assert set(found.table("schedule").fleet) == {"pot", "survey"}
    assert {row.fleet for rows in seen[0].values() for row in rows} == {"pot", "survey"}


def test_failed_fits_and_tacs_that_cannot_be_landed_fall_back_and_are_counted(monkeypatch):
    usual = managers.fit_again
    monkeypatch.setattr(
        managers,
        "fit_again",
        lambda problem, *a, **k: None if problem.spec.years[1] == 2025 else usual(problem, *a, **k),
    )
    strategies = {
        "keep": {"limit": "abc"},
        "close": {"limit": "abc", "fallback": "close"},
        "greedy": {"rule": "greedy"},
        "seldom": {"limit": "abc", "every": 2},
    }
    found = run(strategies, {"max_effort": 3}, years=3, rules={"greedy": {"tac": "1e5"}})
    keep, close, greedy, seldom = (course(found, name) for name in strategies)
    assert (keep.failed_fit.tolist(), keep.fallback.tolist()) == ([1, 0, 0], [0, 1, 0])
    assert keep.tac[1] == keep.tac[0] != keep.tac[2]
    assert (close.tac[1], close.retained[1], close.tac[2] > 0) == (0, 0, True)
    assert greedy.fishing_mortality.tolist() == pytest.approx([3 * fitted().reference_points["fmsy"]] * 3)
    assert seldom.tac.tolist()[:2] == keep.tac.tolist()[:2]
    counts = found.summary["counts"]["true"]
    assert (counts["keep"]["failed_fit"], counts["close"]["fallback"], counts["greedy"]["tac_not_landed"]) == (1, 1, 3)
    assert (counts["seldom"]["fits"], counts["seldom"]["failed_fit"]) == (1, 0)
    assert sum("1 of 3 assessments FAILED; first after 2025" in each for each in found.summary["warnings"]) == 2


def test_the_measures_are_those_of_the_replicates():
    rules = {"pulse": {"tac": "where(year < 2027, 1400, where(year < 2030, 0, 500))"}}
    strategies = {"first": {"limit": "ofl"} | TRUTH, "pulse": {"rule": "pulse"}}
    found = run(strategies, years=8, replicates=6, rules=rules)
    rows = course(found, "pulse").assign(status=lambda each: each.ssb / each.bmsy).groupby("replicate")
    expected = {
        "retained": rows.retained.mean(),
        "retained_variability": rows.retained.agg(lambda c: c.diff().abs().sum() / c.rolling(2).mean().sum()),
        "closed": rows.tac.agg(lambda tac: (tac == 0).mean()),
        "overfished": rows.status.agg(lambda status: (status <= 0.5).mean()),
        "overfishing": rows.apply(lambda own: (own.catch > own.ofl).mean(), include_groups=False),
        "years_to_rebuild": rows.status.agg(lambda s: np.argmax(s >= 1) + 1 if (s >= 1).any() else np.nan).dropna(),
    }
    table = found.table("performance").query("strategy == 'pulse'").set_index("measure")
    for name, values in expected.items():
        assert table.value[name] == found.summary["performance"]["true"]["pulse"][name] == pytest.approx(values.mean())
        assert table.value[name] > 0
        assert (table.simulation_error[name], table.replicates[name]) == pytest.approx((values.sem(), len(values)))
    gain = expected["retained"] - course(found, "first").groupby("replicate").retained.mean()
    assert (table.difference["retained"], table.difference_error["retained"]) == pytest.approx(
        (gain.mean(), gain.sem())
    )


@pytest.mark.parametrize("process", ["ar1", "random_walk", "centred"])
def test_random_effects_go_on_as_their_process(process):
    own = {"ar1": {"process": "ar1", "correlation": 0.7}, "centred": {"centred": True}}.get(
        process, {"process": process}
    )
    starts = {"2023": 0.1, "2024": 0.3}
    varying = {"start": 0.2, "phase": 0, "deviations": {"sd": 0.2, "random": True, "start": starts, **own}}
    bycatch = {"sd": 0.4, "random": True}
    model = gmacs.load(EXAMPLE)._started(fitted())
    model = model.update(
        {"natural_mortality": [{"curve": "constant", "value": varying}], "fleets.trawl.fishing.deviations": None}
    )
    problem = model.update({"fleets.trawl.fishing.deviations": bycatch})._problem
    plan = completed(problem.spec.model_copy(update={"mse": None}), None, years=2)
    plan = plan.model_copy(update={"strategies": {"truth": plan.strategies["abc, knowing the truth"]}})
    true = operating_model.OperatingModel(problem, plan, "fitted")
    past = problem.core.compute("time_series", problem.start)["ssb"]
    logs, fishing = [], []
    for replicate in range(40):
        future = operating_model.Future(true, problem.start, Luck(1, replicate), np.random.default_rng(1))
        fishing += np.log(future.bycatch[:, 1]).tolist()
        future.bycatch[:], future.recruit_luck = 0, 0 * future.recruit_luck
        own = operating_model.Stock(future)
        totals = [own.numbers.sum(), *(own.fish(0, [0]).outcome.numbers.sum() for _ in range(2))]
        logs.append(np.log(-np.diff(np.log(totals)) / 0.2))
    assert future.core.spawning_biomass().sum(axis=1) == pytest.approx(past)
    first, second = np.transpose(logs)
    last, kept, sd = {"ar1": (0.3, 0.7, 0.2 * math.sqrt(0.51)), "random_walk": (0.4, 1, 0.2), "centred": (0, 0, 0.2)}[
        process
    ]
    surprises = np.array([first - kept * last, second - kept * first]) / sd
    expected = [Luck(1, replicate).normal("natural_mortality.value.deviations", 2) for replicate in range(40)]
    assert pytest.approx(np.array(expected), abs=1e-6) == surprises.T
    assert stats.kstest(surprises.ravel(), "norm").pvalue > 0.01
    assert stats.kstest(fishing, "norm", (0, 0.4)).pvalue > 0.01


def test_a_limit_that_needs_far_more_fishing_than_the_assessment_thought_is_still_caught():
    """The true stock's gear is that of early years, which caught a fifth as much."""
    gear = {"curve": "constant", "value": {"start": 1, "phase": 0, "blocks": [{"years": 2005, "start": 0.2}]}}
    model = gmacs.load(EXAMPLE).to_dict()
    model["fleets"]["pot"]["selectivity"] = [*np.atleast_1d(model["fleets"]["pot"]["selectivity"]), gear]
    fit = gmacs.Model.from_dict(model).update({"management.projection.averages.selectivity": 2005}).fit()
    found = run({"a": {"limit": "abc"} | TRUTH}, STEADY, years=1, model=fit)
    assert course(found, "a").catch[0] == pytest.approx(fit.reference_points["abc"])
    assert course(found, "a").ofl[0] < 0.5 * fit.reference_points["ofl"]
    assert any("follows management.projection.averages" in each for each in found.summary["warnings"])


def test_each_replicate_has_a_draw_of_its_own_from_a_posterior(monkeypatch):
    record = fitted()._record
    draws = np.tile(record.x, (3, 1))
    draws[:, record.names.index("recruitment.log_mean")] += np.log([1, 2, 3])
    monkeypatch.setattr(
        evaluation, "posterior_draws", lambda _: Draws(record.names, draws, np.array([fitted().objective]))
    )
    found = course(run({"a": {"limit": "abc"}}, years=1, replicates=3, posterior="chain"), "a")
    assert sorted(found.bmsy / fitted().reference_points["bmsy"]) == pytest.approx([1, 2, 3])
    assert found.tac.nunique() == 1


def test_the_true_stock_can_be_another_fit():
    true = STEADY | {"update": {"natural_mortality": 0.3}}
    found = run({"a": {"limit": "abc"}}, true, years=1)
    other = gmacs.load(EXAMPLE).update(true["update"]).fit().reference_points
    first = course(found, "a").iloc[0]
    assert (first.ofl, first.bmsy) == pytest.approx((other["ofl"], other["bmsy"]))
    assert first.assessed_ofl == pytest.approx(fitted().reference_points["ofl"])


def test_a_run_that_is_stopped_resumes_to_the_same_tables_and_its_report_is_written(tmp_path, monkeypatch, capsys):
    plan = tmp_path / "plan.toml"
    plan.write_text(
        '[mse]\nyears = 2\nreplicates = 3\nstrategies = { "<b>" = { rule = "abc" }, s = { rule = "survey" } }\n'
    )
    usual = gmacs.mse(EXAMPLE, strategies=plan, draws=True, workers=1, out=tmp_path / "whole")

    def stop(store, name, content, put=Store.put):
        put(store, name, content)
        if name == "replicates_2.json":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "put", stop)
        gmacs.mse(EXAMPLE, strategies=plan, draws=True, workers=1, out=tmp_path / "resumed")
    assert len(list((tmp_path / "resumed" / "unfinished").glob("replicates_*"))) == 2
    arguments = ["mse", EXAMPLE, "--strategies", plan, "--draws", "--out", tmp_path / "resumed"]
    monkeypatch.setattr(sys, "argv", ["gmacs", *map(str, arguments)])
    with pytest.raises(SystemExit) as exited:
        main()
    assert exited.value.code == 0
    assert "<b>, in the operating model fitted" in capsys.readouterr().out
    page = (tmp_path / "resumed" / "report.html").read_text(encoding="utf-8")
    assert all(title in page for title in ("Trade-offs between", "Trajectories under", "Assessments that failed"))
    assert "&lt;b&gt;</th>" in page
    for name in usual.table_names:
        assert (tmp_path / "resumed" / f"{name}.csv").read_text() == (tmp_path / "whole" / f"{name}.csv").read_text()
    assert (
        json.loads((tmp_path / "resumed" / "summary.json").read_text())["performance"] == usual.summary["performance"]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[mse.strategies.a]\nrule = "surveys"', 'line 2: mse.strategies.a.rule: .*did you mean "survey"'),
        ('[mse.strategies.a]\nrule = "abc"\nlimit = "abc"', "exactly one of"),
        ('[mse.strategies.a]\nrule = "abc"\nknows = "data"', "line 3: .*reads estimates"),
        ("[mse.indices.servey]\ncv = 0.1", 'line 1: mse.indices.servey: .*did you mean "survey"'),
        ("[mse.compositions.observers]\nearly = true", "line 2: .*very start of the first season"),
        ('[mse.operating_models.a]\nchanges = { of = "fleets.pot.fishing", factor = 2 }', "unknown thing to change"),
        ('[mse.operating_models.a]\nchanges = { of = "recruitment", from_year = 2020 }', "2025 or later"),
        ('[mse.operating_models.a]\nparameters = "posterior"', "needs --posterior"),
        ("[mse.operating_models.a]\nupdate = { years = [2005, 2023] }", "the assessment's years and data"),
        ('[mse.operating_models.a.update]\n"management.directed" = ["pot", "trawl"]', "assessment's directed fleets"),
        (
            '[management.rules.abc]\ntac = "tac[-2]"',
            "gives no TAC for 2025: management.past_tacs has no value for 2023",
        ),
        ("[recruitment]\nlog_mean = 3", "line 1: unknown table of a file of strategies"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_place(text, message, tmp_path):
    (tmp_path / "plan.toml").write_text(text)
    with pytest.raises(gmacs.InputError, match=message):
        gmacs.mse(fitted(), years=1, replicates=1, strategies=tmp_path / "plan.toml")
