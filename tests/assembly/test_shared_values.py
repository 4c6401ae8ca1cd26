"""One value in separate blocks, covariates by season, and an sd that changes through time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gmacs
from gmacs.assembly.problem import Problem
from gmacs.results.process_error import redrawn
from gmacs.spec.peel import peeled
from linear_stock import ERROR_VARIANCE, linear_stock, log_indices
from models import YEARS, bare, seasons, state, term

STEPS = np.array([0.1, -0.2, 0.3, 0.05, -0.1, 0.2, 0, 0.15])
SD = {"start": 0.3, "phase": 0, "blocks": [{"years": [2003, 2005], "start": 0.9}]}
SDS = np.array([0.3, 0.3, 0.9, 0.9, 0.9, 0.3, 0.3, 0.3])
LAGS = np.abs(np.subtract.outer(YEARS, YEARS))
HEAT = {"summer": np.linspace(1, 3, 8), "winter": np.cos(np.arange(8))}


def yearly(result):
    return result.core.values(result.problem.parameters.schedule(result.spec.parameters["it"])[:8])


@pytest.mark.parametrize("scale", ["natural", "log", "logit"])
def test_separate_blocks_share_one_value_and_one_prior(scale):
    blocks = [{"years": 2002, "same_as": 2006}, {"years": [2006, 2007], "start": 0.6}, {"years": 2004, "same_as": "k"}]
    it = {"start": 0.2, "scale": scale, "prior": {"normal": [0.3, 0.1]}, "blocks": blocks}
    result = state(bare(parameters={"it": it, "k": {"start": 0.4}}))
    assert_allclose(yearly(result), [0.2, 0.6, 0.2, 0.4, 0.2, 0.6, 0.6, 0.2])
    assert result.problem.names == ["parameters.it", "parameters.it.blocks[2006]", "parameters.k"]
    assert_allclose(result.components["priors"], -stats.norm(0.3, 0.1).logpdf([0.2, 0.6]).sum())


def test_a_peel_still_estimates_a_late_block_that_an_early_one_shares():
    blocks = [{"years": 2002, "same_as": 2007}, {"years": 2007}, {"years": 2008}]
    spec = state(bare(parameters={"it": {"start": 0.2, "blocks": blocks}})).spec
    assert Problem(peeled(spec, 3, [])).names == ["parameters.it", "parameters.it.blocks[2007]"]


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"same_as": 2006}, 'expected effect = "add"'),
        ({"same_as": 2002}, "refers back to itself"),
        ({"same_as": 2005}, r"did you mean .it.blocks\[200"),
        ({"same_as": 2006, "effect": "add", "phase": 2}, "a mirror has no phase"),
    ],
)
def test_a_block_that_cannot_share_is_refused(block, message):
    blocks = [{"years": 2002, **block}, {"years": 2006, "effect": "add"}]
    with pytest.raises(gmacs.InputError, match=message):
        state(bare(parameters={"it": {"start": 0.2, "blocks": blocks}}))


def seasonal(mortality, **changes):
    rows = [
        {"name": "heat", "year": year, "season": season, "value": value}
        for season, values in HEAT.items()
        for year, value in zip(YEARS, values, strict=True)
    ]
    year = seasons(("summer", 0.4, "survival"), ("winter", 0.6, "survival growth recruitment"))
    return bare(seasons=year, natural_mortality=mortality, data={"covariates": rows}, **changes)


def test_a_covariate_acts_season_by_season_with_one_coefficient(tmp_path):
    heat = {"name": "heat", "same_as": "slope", "standardise": [2001, 2008]}
    mortality = [{"where": {"season": season}, "value": 0.25, "covariates": [heat]} for season in HEAT]
    document = seasonal(mortality, parameters={"slope": {"start": 0.3}})
    result = state(document)
    totals = result.numbers.sum(axis=(2, 3))
    summer, winter = stats.zscore(list(HEAT.values()), axis=None)
    assert_allclose(totals[:8, 1] / totals[:8, 0], np.exp(-0.4 * 0.25 * np.exp(0.3 * summer)))
    assert_allclose((totals[1:, 0] - np.exp(7)) / totals[:8, 1], np.exp(-0.6 * 0.25 * np.exp(0.3 * winter)))
    assert result.problem.names == ["parameters.slope"]
    gmacs.Model.from_dict(document).save(tmp_path)
    assert_allclose(list(gmacs.load(tmp_path).evaluate()["ssb"].values()), result.ssb)


def test_a_yearly_parameter_names_the_seasons_whose_values_it_takes():
    covariates = [{"name": "heat", "season": "winter", "start": 0.2}, {"name": "heat", "season": 1, "start": -0.1}]
    result = state(seasonal(0.2, parameters={"it": {"start": 2, "covariates": covariates}}))
    assert_allclose(yearly(result), 2 * np.exp(0.2 * HEAT["winter"] - 0.1 * HEAT["summer"]))
    with pytest.raises(gmacs.InputError, match="differs by season"):
        state(seasonal({"start": 0.2, "covariates": [{"name": "heat"}]}))


def process(kind, **more):
    own = {"process": kind, "years": [2001, 2008], "sd": SD, "start": STEPS.tolist()}
    return own | ({"correlation": 0.6} if kind == "ar1" else {}) | more


def covariance(kind, sds=SDS):
    """Of the parameters: for a walk these are its steps."""
    return np.outer(sds, sds) * (0.6 if kind == "ar1" else 0.0) ** LAGS


@pytest.mark.parametrize("kind", ["independent", "random_walk", "ar1"])
def test_the_density_has_each_years_sd(kind):
    result = state(bare(parameters={"it": {"start": 1, "deviations": process(kind, weight=2)}}))
    expected = -2 * stats.multivariate_normal(cov=covariance(kind)).logpdf(STEPS)
    assert_allclose(term(result, "parameters.it.deviations"), expected, rtol=1e-12)


def drawn(document):
    result, rng = state(document), np.random.default_rng(1)
    return np.array([redrawn(result, rng, penalised=True).x for _ in range(800)])


def assert_white(values, expected):
    white = np.linalg.solve(np.linalg.cholesky(expected), values.T)
    assert np.abs(white @ white.T / len(values) - np.eye(len(expected))).max() < 5 / np.sqrt(len(values))


def test_draws_have_each_years_sd():
    assert_white(
        drawn(bare(parameters={"it": {"start": 1, "phase": 0, "deviations": process("ar1")}})), covariance("ar1")
    )


def test_draws_are_conditional_on_a_deviation_that_is_held():
    it = {"start": 1, "phase": 0, "deviations": process("ar1", start={2004: 2.0})}
    values = drawn(bare(parameters={"it": it}, map={"held": ["parameters.it.deviations[2004]"]}))
    whole, others = covariance("ar1"), np.arange(8) != 3
    slope = whole[others, 3] / whole[3, 3]
    assert_white(values - 2 * slope, whole[np.ix_(others, others)] - np.outer(slope, whole[3, others]))


@pytest.mark.parametrize("kind", ["independent", "random_walk", "ar1"])
def test_the_marginal_likelihood_has_each_years_sd(kind):
    logs = log_indices(kind, 8)
    sd = {"start": 0.3, "scale": "log", "blocks": [{"years": [3, 5], "start": 0.9}]}
    options = {"process": kind, "sd": sd} | ({"correlation": 0.6} if kind == "ar1" else {})
    summed = np.tri(8) if kind == "random_walk" else np.eye(8)
    variance = summed @ covariance(kind) @ summed.T + ERROR_VARIANCE * np.eye(8)
    expected = -stats.multivariate_normal(np.full(8, 2), variance).logpdf(logs)
    assert linear_stock(np.exp(logs), **options).objective().fn() == pytest.approx(expected, rel=1e-10)


def test_a_group_that_is_made_random_keeps_the_changes_in_its_sd():
    logs = np.random.default_rng(1).normal(2, np.repeat([0.5, 1.5], 10))
    sd = {"start": 0.5, "phase": 0, "blocks": [11]}
    fit = linear_stock(np.exp(logs), mean=2, random=False, sd=sd).fit("recruitment")
    early, late = np.sqrt(np.mean((logs.reshape(2, 10) - 2) ** 2, axis=1) - ERROR_VARIANCE)
    by_year = fit.summary["random"]["recruitment.deviations"]["sd_by_year"]
    assert_allclose(list(by_year.values()), np.repeat([early, late], 10), rtol=1e-4)


def recruiting(**recruitment):
    document = bare()
    document["recruitment"] |= {"bias_ramp": {"years": [2001], "shares": [1]}} | recruitment
    return state(document)


def test_the_bias_ramp_removes_each_years_own_bias():
    result = recruiting(deviations=process("independent"))
    assert_allclose(np.log(result.core.recruits().sum(axis=1)), 7 + STEPS - SDS**2 / 2)


def test_admbs_form_of_the_density_has_each_years_sd():
    log_sd = {"start": np.log(0.3), "phase": 0, "blocks": [{"years": [2003, 2005], "start": np.log(0.9)}]}
    result = recruiting(deviations={"start": STEPS.tolist()}, penalty={"log_sd": log_sd})
    assert_allclose(term(result, "recruitment.penalty"), -stats.norm(-(SDS**2) / 2, SDS).logpdf(STEPS).sum())
    standard = np.random.default_rng(1).standard_normal(8)
    assert_allclose(redrawn(result, np.random.default_rng(1), penalised=True).x, SDS * standard - SDS**2 / 2)


def test_an_sd_cannot_vary_where_deviations_have_no_year_of_the_model():
    for initial in ({"deviations": {"sd": SD}}, {"early_recruitment": {"years": [1998, 2000], "sd": SD}}):
        with pytest.raises(gmacs.InputError, match="sd: cannot vary through time"):
            state(bare(initial=initial))
