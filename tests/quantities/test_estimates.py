"""Named quantities against plain numpy on a fit's numbers, and their errors against finite differences."""

import json

import numpy as np
import pytest

import gmacs
from gmacs import Model, figures
from gmacs.results.state import State
from models import SIZES, bare, fished, index_rows, logistic
from quantity_models import QUANTITIES, UNSTEADY, WEIGHT, M, above, at_size, estimates, partitioned
from stocks import ROOT


@pytest.fixture(scope="module")
def fit():
    found = Model.from_dict(partitioned()).fit("recruitment", bias_correct=True)
    assert found.converged
    assert found.summary["random"]["recruitment.deviations"]["sd"] > 0.3
    return found


def test_sums_are_those_of_the_numbers(fit):
    middle, q = fit.parameters.loc[["fleets.trawl.selectivity.size_50", "indices.survey.catchability"], "estimate"]
    expected = {
        "total_biomass": at_size(fit, "summer") @ WEIGHT,
        "female_biomass": at_size(fit, "summer", "female") @ WEIGHT,
        "legal": at_size(fit, "summer", "male") @ [0, 0, 0, 0.5, 1, 1],
        "mature_females": at_size(fit, "winter", "female", "mature") @ WEIGHT,
        "south": at_size(fit, "summer", "south") @ (WEIGHT * SIZES / 100 * (SIZES < 80)) * np.exp(-M * 0.3 * 0.4),
        "seen": q * at_size(fit, "summer") @ (WEIGHT * logistic(middle, 75)),
        "exploitable": at_size(fit, "winter") @ (WEIGHT * logistic(80, 95) * logistic(85, 92)),
        "recent": (at_size(fit, "summer", "male") @ WEIGHT)[4:].mean(),
    }
    for name, values in expected.items():
        assert estimates(fit, name) == pytest.approx(values, rel=1e-10), name


def test_a_catch_follows_baranovs_equation(fit):
    rates = fit.table("fishing_mortality").groupby("year")["fishing_mortality"].max().to_numpy()[:, None]
    selected, kept = logistic(80, 95), logistic(85, 92)
    killing = rates * selected * (kept + 0.2 * (1 - kept))
    exposed = (1 - np.exp(-0.7 * M - killing)) / (0.7 * M + killing)
    landed = at_size(fit, "winter", "north") * exposed * rates * selected * kept
    assert estimates(fit, "landed") == pytest.approx(landed @ above(90), rel=1e-10)
    deaths = (at_size(fit, "winter") * exposed * killing) @ WEIGHT
    assert estimates(fit, "exploitation_rate") == pytest.approx(deaths / (at_size(fit, "summer") @ WEIGHT), rel=1e-10)


def test_formulas_are_of_quantities_results_and_parameters(fit):
    legal, q = estimates(fit, "legal"), fit.parameters.loc["indices.survey.catchability", "estimate"]
    assert estimates(fit, "depletion") == pytest.approx(fit.ssb / fit.ssb[2001])
    assert estimates(fit, "change") == pytest.approx(legal - legal[3])
    coming = fit.table("numbers").query("year == 2009 and sex == 'male'").groupby("size")["numbers"].sum()
    assert estimates(fit, "coming") == pytest.approx([q * coming @ above(85)])
    removed = fit.table("removals").set_index("year")[["dead", "retained", "discarded"]].sum(axis=1)
    assert estimates(fit, "productivity") == pytest.approx([(fit.recruits / removed).loc[2002:2004].mean()])


def differences(fit):
    """Of every row of the table, by each parameter."""
    problem, x = fit._record.state.problem, fit._record.x

    def values(at):
        return State(problem, at).core.measures(problem.description.quantities.reported)

    return np.array([(values(x + step) - values(x - step)) / 2e-5 for step in 1e-5 * np.eye(len(x))]).T


def test_standard_errors_are_the_delta_methods(fit):
    slopes = differences(fit)
    expected = np.sqrt(np.diag(slopes @ fit.covariance.to_numpy() @ slopes.T))
    assert fit.table("quantities")["se"].to_numpy() == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_bias_correction_is_that_of_spawning_biomass():
    document = fished(quantities={"mature": {"where": {"maturity": "mature"}}, "twice": {"formula": "2 * mature"}})
    document["data"]["indices"] = index_rows(UNSTEADY, cv=0.05)
    fit = Model.from_dict(document).fit("recruitment", bias_correct=True)
    corrected = np.array(list(fit.summary["bias_corrected"]["ssb"].values()))
    assert np.abs(corrected / fit.ssb - 1).max() > 1e-4
    assert fit.quantity("mature")["bias_corrected"].to_numpy() == pytest.approx(corrected, rel=1e-9)
    assert fit.quantity("twice")["bias_corrected"].to_numpy() == pytest.approx(2 * corrected, rel=1e-9)


@pytest.mark.parametrize(
    "options",
    [{}, {"likelihood": "student_t"}, {"analytic_catchability": True, "catchability": {"start": 0.5, "phase": 0}}],
)
def test_a_surveys_view_with_an_analytic_catchability_is_its_prediction(options):
    if "catchability" in options:
        options = options | {"catchability": options["catchability"] | {"blocks": [{"from_year": 2005, "start": 0.6}]}}
    fit = Model.from_dict(fished(indices={"survey": options}, quantities={"seen": QUANTITIES["seen"]})).fit()
    assert estimates(fit, "seen") == pytest.approx(fit.table("index_fits")["predicted"].to_numpy(), rel=1e-10)


@pytest.mark.parametrize("options", [{"weight": 2}, {"likelihood": "normal"}, {"likelihood": "student_t"}])
def test_an_analytic_catchability_gives_the_standard_errors_of_an_estimated_one(options):
    quantities = {"seen": QUANTITIES["seen"], "squared": {"formula": "seen^2 / ssb", "years": [2003, 2005]}}
    analytic, estimated = (
        Model.from_dict(fished(indices={"survey": options | own}, quantities=quantities)).fit().table("quantities")
        for own in ({}, {"catchability": {"start": 1, "scale": "log"}})
    )
    assert analytic["se"].to_numpy() == pytest.approx(estimated["se"].to_numpy(), rel=1e-4)


def test_only_what_must_be_positive_has_a_lognormal_interval():
    quantities = {
        "share": {"formula": "catch / ssb^2"},
        "surplus": {"formula": "total_biomass - ssb"},
        "lately": {"formula": "where(year > 2004, ssb, 0)"},
        "below": {"curve": -1},
    }
    fit = Model.from_dict(fished(quantities=quantities)).fit()
    assert estimates(fit, "surplus").min() > 0
    for name in quantities:
        estimate, se, lower, upper = fit.quantity(name)[["estimate", "se", "lower", "upper"]].to_numpy().T
        ends = np.outer([-1.96, 1.96], se)
        expected = estimate * np.exp(ends / estimate) if name == "share" else estimate + ends
        assert np.array([lower, upper]) == pytest.approx(expected, rel=1e-3), name


def test_a_quantity_that_is_not_a_number_is_warned_of_and_spoils_no_other():
    quantities = {"bad": {"formula": "lgamma(sqrt(ssb - ssb[2004] - 1)) / (year - 2004)"}}
    fit, plain = (Model.from_dict(fished(quantities=each)).fit() for each in (quantities, {}))
    assert any("quantities.bad is not a finite number" in note for note in fit.summary["warnings"])
    assert fit.summary["quantities"]["bad"]["estimate"]["2004"] is None
    assert fit.quantity("total_biomass")["se"].to_numpy() == pytest.approx(plain.quantity("total_biomass")["se"])
    assert np.isfinite(fit.quantity("bad")["se"][2001])


def test_the_usual_ones_are_those_that_the_model_can_have_and_can_be_redefined():
    assert list(Model.from_dict(bare()).evaluate()["quantities"]) == ["total_biomass"]
    found = Model.from_dict(fished(quantities={"exploitation_rate": {"formula": "2 * ssb"}})).evaluate()
    assert set(found["quantities"]) == {"total_biomass", "exploitation_rate"}
    assert found["quantities"]["exploitation_rate"]["estimate"]["2003"] == pytest.approx(2 * found["ssb"]["2003"])


def test_they_are_in_the_summary_the_saved_fit_and_the_report(fit, tmp_path):
    summary = json.loads(json.dumps(fit.summary))["quantities"]
    assert summary["legal"]["se"]["2003"] == fit.quantity("legal").loc[2003, "se"]
    assert summary["recent"]["bias_corrected"] == fit.quantity("recent")["bias_corrected"].item()
    fit.save(tmp_path)
    assert gmacs.load_fit(tmp_path).table("quantities").equals(fit.table("quantities"))
    (axes,) = figures.quantities(fit, "legal").axes
    assert axes.lines[0].get_ydata() == pytest.approx(estimates(fit, "legal"))
    assert axes.get_ylabel() == "Legal (animals)"
    with pytest.raises(gmacs.InputError, match="legal"):
        fit.quantity("legel")


def test_a_fit_that_was_saved_without_them_gets_the_usual_ones():
    old = gmacs.load_fit(ROOT / "tests" / "samples" / "fit_v1.gmacs")
    weights = old.table("schedules").query("process == 'weight'").groupby("size")["value"].first()
    assert estimates(old, "total_biomass") == pytest.approx(old.numbers[:, 0].sum("category").to_numpy() @ weights)
    assert (old.quantity("total_biomass")["se"] > 0).all()


def test_each_posterior_draw_has_them():
    quantities = {name: QUANTITIES[name] for name in ("depletion", "productivity")}
    drawn = gmacs.mcmc(Model.from_dict(fished(quantities=quantities)), 12, chains=2, warmup=20, workers=1)
    posterior = drawn.posterior.posterior
    depletion = (posterior["ssb"] / posterior["ssb"].sel(year=2001)).to_numpy()
    assert posterior["depletion"].to_numpy() == pytest.approx(depletion)
    table = drawn.table("quantities").set_index("quantity")
    assert table.loc["depletion", "mean"].to_numpy() == pytest.approx(depletion.mean(axis=(0, 1)))
    assert drawn.summary["named_quantities"]["depletion"]["median"] == pytest.approx(np.median(depletion[:, :, -1]))
    assert table.loc["productivity", "mean"] == pytest.approx(float(posterior["productivity"].mean()))
    assert len(figures.posterior_quantities(drawn).axes) == 3
