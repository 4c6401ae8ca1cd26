"""Blocks and covariates for the years ahead, and recruitment that follows the model's own curve."""

import numpy as np
import pytest

import gmacs
import stock_by_hand as hand
from stock_by_hand import course, projected

YEARS = range(2009, 2015)


def by_hand(monkeypatch, mortality=lambda year: hand.M, recruits=lambda year: hand.RECRUITS, bycatch=lambda year: 1):
    numbers, rows = hand.history()[0][-1], []
    for year in YEARS:
        monkeypatch.setattr(hand, "M", mortality(year))
        numbers, *outcome = hand.year(numbers, 0.7, recruits(year), hand.BYCATCH_F * bycatch(year))
        rows.append(outcome)
    return np.array(rows).T


def fixed(value, **variation):
    return {"start": value, "phase": 0, **variation}


def at_fixed_f(document):
    analysis = projected({"fishing": [0.7]}, document)
    return np.array([course(analysis, quantity) for quantity in ("ssb", "catch", "retained")])


@pytest.mark.parametrize(
    ("block", "years"),
    [
        ({"years": [2010, 2012], "start": 0.4}, range(2010, 2013)),
        ({"from_year": 2011, "start": 0.4}, range(2011, 2100)),
        ({"years": [2009, 2030], "start": 1.6, "effect": "multiply"}, range(2009, 2031)),
    ],
)
def test_a_block_of_mortality(block, years, monkeypatch):
    document = hand.document() | {"natural_mortality": fixed(0.25, blocks=[block])}
    assert at_fixed_f(document) == pytest.approx(by_hand(monkeypatch, lambda year: 0.4 if year in years else 0.25))


def test_a_covariate_acts_in_the_years_that_have_a_value(monkeypatch):
    warmth = dict.fromkeys(range(2001, 2009), 0) | {2009: 1, 2010: -1, 2012: 2}
    document = hand.document() | {"natural_mortality": fixed(0.25, covariates=[fixed(0.3, name="warmth")])}
    document["data"]["covariates"] = [{"name": "warmth", "year": year, "value": x} for year, x in warmth.items()]
    wanted = by_hand(monkeypatch, lambda year: 0.25 * np.exp(0.3 * warmth.get(year, 0)))
    assert at_fixed_f(document) == pytest.approx(wanted)


def test_blocks_of_recruitment_and_of_bycatch(monkeypatch):
    poor = fixed(np.log(hand.RECRUITS), blocks=[{"from_year": 2010, "start": np.log(300)}])
    document = hand.document(recruitment={"log_mean": poor})
    tripled = {"years": [2009, 2011], "effect": "add", "start": np.log(3)}
    document["fleets"]["trawl"]["fishing"]["log_mean"] = fixed(np.log(hand.BYCATCH_F), blocks=[tripled])
    wanted = by_hand(monkeypatch, recruits=lambda y: 1000 if y < 2010 else 300, bycatch=lambda y: 3 if y < 2012 else 1)
    assert at_fixed_f(document) == pytest.approx(wanted)


def test_the_ofl_has_the_coming_years_block_and_the_targets_do_not(monkeypatch):
    document = hand.document() | {"natural_mortality": fixed(0.25, blocks=[{"years": [2009, 2015], "start": 0.4}])}
    found, numbers = gmacs.Model.from_dict(document).evaluate()["reference_points"], hand.history()[0][-1]
    monkeypatch.setattr(hand, "M", 0.4)
    wanted = [hand.F_35, 0.35 * hand.UNFISHED, hand.year(numbers, hand.f_ofl(numbers))[2]]
    assert [found[name] for name in ("fmsy", "bmsy", "ofl")] == pytest.approx(wanted)


def test_a_future_block_leaves_the_fit_as_it_is():
    smooth = {"given": hand.SELECTED.tolist(), "smoothing": {"second_difference": 1}}
    objectives = []
    for by_year in ([], [{"years": [2012, 2015], "given": [1, 0.2, 1, 0.2, 1, 1]}]):
        document = hand.document()
        document["fleets"]["pot"]["selectivity"] = smooth | {"by_year": by_year}
        objectives.append(gmacs.Model.from_dict(document).evaluate()["objective"])
    assert objectives[0] == objectives[1]


def test_admbs_conventions_refuse_a_future_block():
    document = hand.document({"conventions": "admb"})
    document["natural_mortality"] = fixed(0.25, blocks=[{"years": [2009, 2015], "start": 0.4}])
    with pytest.raises(gmacs.InputError, match=r"natural_mortality.*blocks\[2009\].*conventions"):
        projected({}, document)


def with_curve(**recruitment):
    return hand.document(recruitment={"stock_recruitment": {"steepness": 0.5, "lag": 2}, **recruitment})


def on_the_curve(document, analysis):
    """Recruits without deviations, from the spawners of two years before."""
    past = list(gmacs.Model.from_dict(document).evaluate()["ssb"].values())
    parents = np.array([*past[-2:], *course(analysis, "ssb")[:-2]]) / hand.UNFISHED
    return hand.RECRUITS * 4 * parents / (1 + 3 * parents)


def test_a_model_with_a_curve_is_projected_with_it_unless_it_asks_otherwise():
    document = with_curve()
    analysis = projected({"fishing": [1]}, document)
    assert course(analysis, "recruits") == pytest.approx(on_the_curve(document, analysis))
    assert np.ptp(course(projected({"fishing": [1], "recruitment": {"method": "mean"}}, document), "recruits")) == 0
    with pytest.raises(gmacs.InputError, match="needs a model that has such a curve"):
        projected({"recruitment": {"method": "stock_recruitment"}})


@pytest.mark.parametrize("ramp", [False, True])
def test_its_deviations_go_on_as_their_process(ramp):
    deviations = {"process": "ar1", "sd": 0.5, "correlation": 0.6, "start": [0] * 7 + [1.0], "phase": 0}
    document = with_curve(deviations=deviations, **({"bias_ramp": {"years": [2001], "shares": [1]}} if ramp else {}))
    analysis = projected({"years": 2, "fishing": [0]}, document, replicates=3000)
    past = np.array(list(gmacs.Model.from_dict(document).evaluate()["ssb"].values())[-2:]) / hand.UNFISHED
    centre, sd = 0.6 ** np.arange(1, 3) - ramp * 0.125, 0.5 * np.sqrt(1 - 0.36 ** np.arange(1, 3))
    for column, z in (("median", 0), ("upper", 1.96)):
        wanted = hand.RECRUITS * 4 * past / (1 + 3 * past) * np.exp(centre + z * sd)
        assert course(analysis, "recruits", column=column) == pytest.approx(wanted, rel=0.05)


def test_equilibria_are_on_the_fitted_curve_when_mortality_has_changed():
    document = with_curve() | {"natural_mortality": fixed(0.25, blocks=[{"from_year": 2004, "start": 0.28}])}
    settled = course(projected({"years": 300, "fishing": [0.05]}, document), "ssb")[-1]
    curves = gmacs.equilibrium(gmacs.Model.from_dict(document), fishing=[0.05]).table("curves")
    assert curves["spawning_biomass"][0] == pytest.approx(settled)


def test_a_setting_that_the_method_does_not_use_is_named():
    (note,) = projected({"fishing": [0], "recruitment": {"method": "resample", "sd": 0.5}}).summary["warnings"]
    assert 'sd has no effect with the method "resample"' in note


@pytest.mark.parametrize("years", [[2001, 2004], [2005, 2008], [2003, 2008]])
@pytest.mark.parametrize("method", ["mean", "resample"])
def test_a_future_regime_is_the_same_whichever_years_are_drawn_from(years, method):
    poor = fixed(np.log(1000), blocks=[{"years": [2005, 2030], "start": np.log(400)}])
    plan = {"years": 1, "fishing": [0], "recruitment": {"method": method, "years": years}}
    analysis = projected(plan, hand.document(recruitment={"log_mean": poor}))
    error = course(analysis, "recruits", column="simulation_error")[0]
    assert course(analysis, "recruits")[0] == pytest.approx(400, abs=3 * error + 1e-6)


def test_a_future_block_on_the_sd_of_recruitment():
    sd = fixed(0.1, blocks=[{"years": [2010, 2012], "start": 0.8}])
    analysis = projected({"years": 2, "fishing": [0]}, with_curve(deviations={"sd": sd, "phase": 0}), replicates=2000)
    lower, upper = (course(analysis, "recruits", column=name) for name in ("lower", "upper"))
    assert np.log(upper / lower) / (2 * 1.96) == pytest.approx([0.1, 0.8], rel=0.07)


def test_deviations_of_the_mean_are_drawn_again():
    mean = fixed(np.log(1000), deviations={"start": [np.log(3), 0] * 4, "phase": 0})
    analysis = projected({"years": 1, "fishing": [0]}, with_curve(log_mean=mean))
    lower, upper = (course(analysis, "recruits", column=name) for name in ("lower", "upper"))
    assert upper / lower == pytest.approx(3)


def test_the_noise_of_a_penalty_has_its_sd_and_goes_on_from_the_last_surprise():
    penalty = {"log_sd": np.log(0.4), "correlation": 0.5, "stock_recruitment": {"steepness": 0.99999999}}
    document = hand.document(recruitment={"penalty": penalty, "deviations": {"start": [0] * 7 + [1.0], "phase": 0}})
    analysis = projected({"years": 1, "fishing": [0]}, document, replicates=2000)
    found = [course(analysis, "recruits", column=name)[0] for name in ("median", "upper")]
    assert found == pytest.approx(1000 * np.exp(0.5 + np.array([0, 1.96 * 0.4])), rel=0.05)


def test_a_future_block_that_would_be_estimated_is_named():
    document = hand.document() | {"natural_mortality": {"start": 0.25, "blocks": [{"from_year": 2010, "start": 0.4}]}}
    (note,) = gmacs.Model.from_dict(document).warnings
    assert "no data inform future years" in note
