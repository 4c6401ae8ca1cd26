"""Comparisons and bridges, against plain fits of models that are written out by hand."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import gmacs
from gmacs import InputError, Model
from gmacs.analyses import bridging
from gmacs.changes.differences.steps import Route
from gmacs.cli import main
from models import catch_rows, fished, index_rows, seasons
from random_models import random_model
from stocks import stock


def at_step(k):
    """A revised catch, another year, its catch, its survey, and another natural mortality, in that order."""
    document = fished(
        years=[2001, 2008 + (k >= 2)],
        natural_mortality=0.3 if k >= 5 else 0.25,
        management={"averages": {"fishing": [2005 + (k >= 2), 2008 + (k >= 2)]}},
    )
    data = document["data"]
    data["catch"][-1]["value"] += 40 * (k >= 1)
    data["catch"] += catch_rows([250], year=2009) * (k >= 3)
    data["indices"] += index_rows([1200], year=2009) * (k >= 4)
    return Model.from_dict(document)


@pytest.fixture(scope="module")
def fits():
    return [at_step(k).fit() for k in range(6)]


@pytest.fixture(scope="module")
def bridge():
    return gmacs.bridge(at_step(0), at_step(5), workers=1)


def route(old, new):
    return Route(
        *(each._source.spec if isinstance(each, Model) else Model.from_dict(each)._source.spec for each in (old, new))
    )


def test_each_step_is_the_plain_fit_of_its_model(fits, bridge):
    steps = bridge.table("steps")
    assert steps["label"].tolist() == [
        "old model",
        'revised catch "landings"',
        "2009 added",
        'new catch "landings"',
        'new index "survey"',
        "natural mortality",
    ]
    assert steps["objective"].tolist() == pytest.approx([fit.objective for fit in fits], rel=1e-9)
    assert steps["ofl"].tolist() == pytest.approx([fit.reference_points["ofl"] for fit in fits], rel=1e-6)
    assert steps["shared_ssb"].tolist() == pytest.approx([fit.ssb[2008] for fit in fits], rel=1e-6)
    assert (1 + steps["ofl_change"][1:]).prod() == pytest.approx(steps["ofl"][5] / steps["ofl"][0])
    assert steps["objective_comparable"][1:].tolist() == [False] * 4 + [True]
    assert steps["description"][5] == "natural mortality: was fixed at 0.25, is fixed at 0.3"


def test_its_chart(bridge):
    ofl, _ = gmacs.figures.bridge(bridge).axes
    assert ofl.lines[-1].get_xdata() == pytest.approx(bridge.table("steps")["ofl"].to_numpy())
    assert len(gmacs.figures.bridge_biomass(bridge).axes[0].lines) == 6


def test_a_killed_bridge_resumes_and_a_failed_step_is_marked(fits, tmp_path, monkeypatch):
    calls = []

    def fit(parcel):
        calls.append(parcel)
        if len(calls) == 3:
            raise KeyboardInterrupt
        if len(calls) == 4:
            raise InputError("no optimum")
        return bridging._kept(fits[1].summary)

    monkeypatch.setattr(bridging, "_fit", fit)
    with pytest.raises(KeyboardInterrupt):
        gmacs.bridge(fits[0], fits[5], out=tmp_path, workers=1)
    with ThreadPoolExecutor(1) as pool:
        result = gmacs.bridge(fits[0], fits[5], out=tmp_path, executor=pool)
    assert len(calls) == 5
    assert not result.converged
    assert result.summary["warnings"] == ['step 3 (new catch "landings") failed: no optimum']
    assert pd.read_csv(tmp_path / "steps.csv")["converged"].tolist() == [True] * 3 + [False] + [True] * 2


def test_differences_that_are_valid_only_together_are_one_step():
    def in_seasons(first, **changes):
        return fished(
            seasons=seasons(("year", first, "survival"), ("b", 1 - first, "survival growth recruitment")), **changes
        )

    old, new = in_seasons(0.5), in_seasons(0.25, natural_mortality={"value": "m"}, parameters={"m": {"start": 0.2}})
    new["fleets"]["divers"] = {"selectivity": {"start": 0.5}}
    new["data"]["indices"] += index_rows(series="dives", fleet="divers")
    expected = [
        ["data.indices.dives", "fleets.divers"],
        ["seasons[1].duration", "seasons[2].duration"],
        ["natural_mortality", "parameters.m"],
    ]
    for ends in ((old, new), (new, old)):
        assert [[each.key for each in step.differences] for step in route(*ends).steps()] == expected


def test_going_back_a_year():
    steps = route(at_step(4), at_step(1)).steps()
    assert [step.spec.years[1] for step in steps] == [2009, 2009, 2009, 2008]


@pytest.mark.parametrize("seed", range(6))
def test_a_saved_model_has_no_differences_and_any_two_have_a_route(seed, tmp_path):
    model, other = (Model.from_dict(random_model(each)) for each in (seed, seed + 1))
    model.save(tmp_path)
    assert route(model, gmacs.load(tmp_path)).differences == []
    found = route(model, other)
    arrived = Model._like(found._with([each for each in found.differences if each.kind != "start values"]))
    assert sorted(arrived._problem.names) == sorted(other._problem.names)
    assert {each.kind for each in route(arrived, other).differences} <= {"start values"}


def test_admb_folders_against_each_other_and_a_converted_one(tmp_path):
    model = gmacs.load(stock("smbkc"))
    model.save(tmp_path)
    assert route(model, gmacs.load(tmp_path)).differences == []
    found = route(model, gmacs.load(stock("smbkc_multinomial"))).differences
    assert 'likelihood of size compositions "NMFS_Trawl": was robust_multinomial, is multinomial' in [
        each.text for each in found
    ]
    assert {each.obstacle for each in found} == {"likelihoods"}
    (step,) = route(model, gmacs.load(stock("smbkc_covariate_m"))).steps()
    assert [each.subject for each in step.differences] == [
        "natural mortality",
        *(f'covariate "covariate_{k}"' for k in "12"),
    ]
    assert step.differences[0].description.startswith("covariates[covariate_1] added: (estimated from phase 4")


def test_a_forgotten_span_and_other_starts_are_differences():
    new = at_step(2).update({"management.averages.fishing": [2005, 2008], "recruitment.log_mean.start": 7.5})
    assert [each.text for each in route(at_step(1), new).differences[1:]] == [
        "averaging years for fishing: was 2006-2009, is 2005-2008",
        "start values: some estimated parameters start elsewhere",
    ]


def test_compare(fits):
    result = gmacs.compare({"base": fits[4], "high M": fits[5], "old": fits[0]})
    management, likelihoods = (
        result.table(name).set_index(key) for name, key in (("management", "quantity"), ("likelihoods", "component"))
    )
    assert management.loc["ofl"].tolist() == [fits[k].reference_points["ofl"] for k in (4, 5, 0)]
    objectives = [fits[k].objective for k in (4, 5, 0)]
    assert likelihoods.drop("total").sum().tolist() == pytest.approx(objectives)
    assert result.table("likelihood_terms").set_index("term").sum().tolist() == pytest.approx(objectives)
    last = result.table("parameters").set_index("name").loc["recruitment.deviations[2009]"]
    assert last["high M"] == fits[5].parameters.estimate["recruitment.deviations[2009]"]
    assert pd.isna(last["old"])
    assert result.summary["warnings"] == ['the objectives of "base" and "old" are not comparable: they have other data']
    with pytest.raises(InputError, match="labels: expected 2 that differ"):
        gmacs.compare(fits[0], fits[1], labels=["a", "a"])


@pytest.mark.parametrize(
    ("changes", "obstacle"),
    [
        ({"indices.survey.weight": 2}, "likelihoods"),
        ({"compositions.survey.sample_size_weight": 0.5}, "likelihoods"),
        ({"recruitment.deviations.sd": 0.7}, "priors"),
        ({"indices.survey.catchability": {"start": 1, "prior": {"normal": [1, 0.1]}}}, "priors"),
        ({"indices.survey.catchability": {"start": 1}}, None),
        ({"indices.survey.extra_cv": {"start": 0.1}}, None),
        ({"weight.exponent": 3.1}, None),
    ],
)
def test_what_keeps_objectives_from_being_compared(changes, obstacle):
    model = at_step(0)
    assert [each.obstacle for each in route(model, model.update(changes)).differences] == [obstacle]


def test_the_commands(fits, tmp_path, monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gmacs", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    fits[4].save("old.gmacs")
    at_step(5).save("new")
    status, printed, _ = run("bridge", "old.gmacs", "new", "--out", "bridge", "--no-report")
    assert status == 0
    assert f"{fits[5].reference_points['ofl'] / fits[4].reference_points['ofl'] - 1:+.1%}" in printed
    unsettled = gmacs.load_fit("bridge")
    unsettled.summary["converged"] = False
    unsettled.save("rough.gmacs")
    status, printed, warned = run("compare", "old.gmacs", "rough.gmacs", "--out", "compared")
    assert status == 3
    assert 'NOT CONVERGED: "rough"' in warned
    assert "natural mortality: was fixed at 0.25" in printed
    assert json.loads((tmp_path / "compared" / "summary.json").read_text())["fits"]["rough"]["converged"] is False
    assert run("compare", "old.gmacs", "bridge", "--out", "bridge")[0] == 2
