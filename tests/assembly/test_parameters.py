"""Priors, blocks, covariates, deviations and sharing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import expit

from gmacs.core.inputs import Stage
from models import YEARS, bare, state, term

COLD = np.array([0.3, -1, 0.5, 1.2, 0, -0.4, 2, 0.8])
WIND = np.arange(8.0)
STEPS = np.array([0.1, -0.2, 0.3, 0.05, -0.1, 0.2, 0, 0.15])


def with_parameter(parameter, **others):
    covariates = [
        {"name": name, "year": year, "value": value}
        for name, series in (("cold", COLD), ("wind", WIND))
        for year, value in zip(YEARS, series, strict=True)
    ]
    return state(bare(parameters={"it": parameter, **others}, data={"covariates": covariates}))


def yearly(parameter, **others):
    result = with_parameter(parameter, **others)
    return result.core.values(result.problem.parameters.schedule(result.spec.parameters["it"])[:8])


@pytest.mark.parametrize(
    ("prior", "log_density"),
    [
        ({"normal": [0.5, 0.2]}, stats.norm(0.5, 0.2).logpdf(0.7)),
        ({"lognormal": [0.5, 0.2]}, stats.lognorm(0.2, scale=0.5).logpdf(0.7)),
        ({"gamma": [3, 4]}, stats.gamma(3, scale=1 / 4).logpdf(0.7)),
        ({"beta": [3, 4]}, stats.beta(3, 4).logpdf(0.5 / 0.8)),
        ({"uniform": True}, -np.log(0.8)),
        ({"normal": [-1, 0.5], "on_estimation_scale": True}, stats.norm(-1, 0.5).logpdf(np.log(0.7))),
    ],
)
def test_prior(prior, log_density):
    result = with_parameter({"start": 0.7, "bounds": [0.2, 1], "scale": "log", "prior": prior})
    assert_allclose(result.components["priors"], -log_density, rtol=1e-12)


def test_the_bounded_beta_is_a_density_with_the_mean_and_sd_asked_for():
    problem = with_parameter({"start": 0.7, "bounds": [0.2, 1], "prior": {"bounded_beta": [0.7, 0.1]}}).problem

    def moment(x, power):
        return x**power * np.exp(-problem.core.objective(np.array([x])))

    moments = [integrate.quad(moment, 0.2, 1, args=(power,))[0] for power in range(3)]
    assert_allclose(moments, [1, 0.7, 0.7**2 + 0.1**2], rtol=1e-8)


@pytest.mark.parametrize(
    ("prior", "label"),
    [
        ({"gamma": [3, 4.5]}, "gamma(3, 4.5)"),
        ({"uniform": True, "on_estimation_scale": True}, "uniform on the log scale"),
    ],
)
def test_a_prior_is_labelled_with_its_arguments(prior, label):
    result = with_parameter({"start": 0.7, "bounds": [0.2, 1], "scale": "log", "prior": prior})
    assert result.problem.unknowns[0].prior == label


def test_a_fixed_parameter_has_no_prior():
    assert with_parameter({"start": 0.7, "phase": 0, "prior": {"normal": [0, 1]}}).objective == 0


def test_a_prior_has_its_early_weight_before_the_last_phase():
    problem = with_parameter({"start": 1, "prior": {"normal": [0, 1], "early_weight": 0.1}}).problem
    values = [problem.core.objective(np.ones(1), Stage(last_phase=last)) for last in (0, 1)]
    assert_allclose(values, -stats.norm.logpdf(1) * np.array([0.1, 1]))


def test_scales_and_square_penalty():
    result = with_parameter({"start": 0.2, "bounds": [0.1, 0.5], "scale": "logit", "square_penalty": 3})
    problem = result.problem
    assert_allclose(expit([problem.start[0], problem.lower[0], problem.upper[0]]), [0.2, 0.1, 0.5])
    assert_allclose(result.objective, 3 * np.log(0.25) ** 2)


@pytest.mark.parametrize(
    ("scale", "effect", "changed"),
    [
        ("natural", "replace", 0.3),
        ("natural", "add", 2.3),
        ("natural", "multiply", 0.6),
        ("natural", "exponential", 2 * np.exp(0.3)),
        ("log", "replace", 0.3),
        ("log", "add", 2 * np.exp(0.3)),
        ("log", "multiply", 2**0.3),
    ],
)
def test_block(scale, effect, changed):
    parameter = {"start": 2, "scale": scale, "blocks": [{"years": [2003, 2005], "effect": effect, "start": 0.3}]}
    assert_allclose(yearly(parameter), [2, 2, changed, changed, changed, 2, 2, 2])
    warnings = with_parameter(parameter).problem.warnings
    assert bool(warnings) == ((scale, effect) == ("log", "multiply"))


def test_blocks_from_a_year_last_until_the_next_and_inherit_the_rest():
    parameter = {"start": 2, "bounds": [1, 9], "phase": 3, "blocks": [{"from_year": 2007, "start": 5}, 2003]}
    assert_allclose(yearly(parameter), [2] * 6 + [5, 5])
    problem = with_parameter(parameter).problem
    assert problem.names == ["parameters.it", "parameters.it.blocks[2007]", "parameters.it.blocks[2003]"]
    assert (problem.upper.tolist(), problem.phases.tolist()) == ([9] * 3, [3] * 3)


def test_a_block_inherits_its_prior_unless_that_is_false():
    blocks = [2003, {"from_year": 2006, "prior": False}]
    result = with_parameter({"start": 1, "prior": {"normal": [0, 1]}, "blocks": blocks})
    assert_allclose(result.objective, -2 * stats.norm.logpdf(1))


def test_several_covariates():
    covariates = [
        {"name": "cold", "start": 0.2},
        {"name": "cold", "start": -0.1, "power": 2},
        {"name": "wind", "start": 0.3, "standardise": [2001, 2004]},
    ]
    effect = 0.2 * COLD - 0.1 * COLD**2 + 0.3 * (WIND - 1.5) / WIND[:4].std()
    parameter = {"start": 2, "covariates": covariates}
    assert_allclose(yearly(parameter), 2 * np.exp(effect))
    assert_allclose(yearly(parameter | {"scale": "log"}), 2 * np.exp(effect))
    assert_allclose(yearly(parameter | {"covariate_effect": "add"}), 2 + effect)
    limited = parameter | {"covariate_effect": "multiply", "covariate_years": [2002, 2003]}
    assert_allclose(yearly(limited), [2, *2 * effect[1:3], 2, 2, 2, 2, 2])


def test_independent_deviations_over_a_range_of_years():
    parameter = {"start": 2, "deviations": {"years": [2003, 2005], "start": [*STEPS[:3]], "sd": 0.4, "weight": 2}}
    assert_allclose(yearly(parameter), 2 * np.exp([0, 0, *STEPS[:3], 0, 0, 0]))
    assert_allclose(with_parameter(parameter).objective, -2 * stats.norm(0, 0.4).logpdf(STEPS[:3]).sum())


def test_a_random_walk_starts_from_the_first_year():
    parameter = {"start": 2, "deviations": {"process": "random_walk", "start": [*STEPS[1:]], "sd": 0.4}}
    assert_allclose(yearly(parameter), 2 * np.exp(np.cumsum([0, *STEPS[1:]])))
    assert_allclose(with_parameter(parameter).objective, -stats.norm(0, 0.4).logpdf(STEPS[1:]).sum())


def test_autoregressive_deviations_have_the_stationary_density():
    deviations = {"process": "ar1", "start": [*STEPS], "sd": 0.4, "correlation": 0.6}
    covariance = 0.16 * 0.6 ** abs(WIND[:, None] - WIND)
    expected = -stats.multivariate_normal(cov=covariance).logpdf(STEPS)
    assert_allclose(with_parameter({"start": 2, "deviations": deviations}).objective, expected)


def test_deviations_of_a_share_stay_on_the_logit_scale():
    assert_allclose(yearly({"start": 0.5, "scale": "logit", "deviations": {"start": [*STEPS]}}), expit(STEPS))


def test_centring_and_the_other_penalties():
    deviations = {"start": [*STEPS], "centred": True, "mean_penalty": 3, "square_penalty": 2, "smoothness": 5}
    parameter, centred = {"start": 2, "deviations": deviations}, STEPS - STEPS.mean()
    assert_allclose(yearly(parameter), 2 * np.exp(centred))
    result, name = with_parameter(parameter), "parameters.it.deviations"
    assert_allclose(term(result, f"{name} (mean)"), 3 * STEPS.mean() ** 2)
    assert_allclose(term(result, f"{name} (centring)"), 1e4 * STEPS.mean() ** 2)
    assert_allclose(term(result, f"{name} (squared)"), 2 * centred @ centred)
    assert_allclose(term(result, f"{name} (smoothness)"), -5 * stats.norm.logpdf(np.diff(STEPS)).sum())


def test_the_mortality_spline_of_the_2015_paper_with_both_its_penalties():
    deviations = {"process": "random_walk", "knots": [2002, 2008], "start": [0.1, -0.2], "sd": 0.3, "smoothness": 4}
    result = state(bare(natural_mortality={"start": 0.25, "phase": 0, "deviations": deviations}))
    along = np.arange(7) / 6
    steps = 0.1 - 0.3 * (3 * along**2 - 2 * along**3)
    assert_allclose(result.curves(result.problem.calendar.natural[0][0])[:, 0], 0.25 * np.exp(np.cumsum([0, *steps])))
    expected = -stats.norm(0, 0.3).logpdf(steps).sum() - 4 * stats.norm.logpdf(np.diff(steps)).sum()
    assert_allclose(result.objective, expected)
    assert len(result.x) == 2


def test_a_mirror_follows_its_original_and_adds_no_parameter():
    other = {"start": 2, "scale": "log", "blocks": [{"from_year": 2005, "start": 3}]}
    assert_allclose(yearly("other", other=other), np.repeat([2, 3], 4))
    assert len(with_parameter("other", other=other).x) == 2
    own = {"same_as": "other", "blocks": [{"years": 2008, "effect": "add", "start": 1}]}
    assert_allclose(yearly(own, other=other), [2, 2, 2, 2, 3, 3, 3, 4])


def test_changes_to_an_offset_are_changes_to_its_logarithm():
    offset = {"start": 0.1, "offset_from": "other", "deviations": {"start": [*STEPS]}}
    assert_allclose(yearly(offset, other=5), 5 * np.exp(0.1 + STEPS))
    assert_allclose(yearly({"start": 0, "offset_from": "other", "blocks": [2005]}, other=5), [5] * 8)
