"""Likelihoods that are formulas."""

import numpy as np
import pytest
from scipy import stats

import gmacs
from formula_models import assert_same_objective
from gmacs import InputError, Model
from gmacs.analyses.diagnostics.residuals import conditional_residuals
from gmacs.core.tape import ObjectiveTape
from gmacs.results.simulation import simulated
from models import YEARS, composition_rows, fished, index_rows, state, term

LOGNORMAL = "-dnorm(log(observed), log(predicted), sd, log = TRUE)"
COUNTS = "sum(where(observed > 0, lgamma(sample_size * observed), 0)) - lgamma(sample_size)"
Q = {"catchability": {"start": 0.9}}


def with_series(table, **options):
    document = fished()
    document["data"]["mortality"] = [{"series": "z", "year": 2003, "value": 0.4, "cv": 0.2}]
    document[table] = {{"catch": "landings", "mortality": "z"}.get(table, "survey"): options}
    return document


@pytest.mark.parametrize(
    ("table", "shared", "built_in", "nll"),
    [
        ("indices", Q | {"extra_cv": {"start": 0.1, "blocks": [2005]}, "weight": 2}, {}, LOGNORMAL),
        ("indices", Q, {"likelihood": "student_t"}, "-dt(log(observed / predicted), 4, scale = sd, log = TRUE)"),
        ("catch", {}, {"likelihood": "normal"}, "-dnorm(observed, predicted, cv * observed, log = TRUE)"),
        ("mortality", {"constant": 3}, {}, LOGNORMAL),
    ],
)
def test_a_likelihood_of_amounts_equals_the_built_in_one(table, shared, built_in, nll):
    assert_same_objective(with_series(table, **shared, **built_in), with_series(table, **shared, nll=nll))


@pytest.mark.parametrize(
    ("likelihood", "nll"),
    [
        ("multinomial", f"{COUNTS} - sample_size * sum(observed * log(predicted + 1e-8))"),
        # `max` of the prediction is not a vector step, so each bin is a scalar on the tape.
        ("multinomial", f"{COUNTS} - sample_size * sum(observed * log(max(predicted, 0) + 1e-8))"),
        ("dirichlet", "-ddirichlet(observed + 1e-10, sample_size * predicted, log = TRUE)"),
        (
            "multivariate_logistic",
            "(bins - 1) / 2 * log(2 * pi / sample_size) + sample_size / 2 * ("
            "sum(log((observed + 1e-4) / (predicted + 1e-4))^2)"
            " - sum(-log(exp(log(predicted + 1e-4)) / (observed + 1e-4)))^2 / bins)",
        ),
    ],
)
@pytest.mark.parametrize("tail", [None, 0.2])
def test_a_likelihood_of_compositions_equals_the_built_in_one(likelihood, nll, tail):
    shared = {"multiplier": {"start": 0.8, "scale": "log"}, "sample_size_weight": 0.7, "tail": tail}
    documents = [with_series("compositions", **shared, **own) for own in ({"likelihood": likelihood}, {"nll": nll})]
    for document in documents:
        document["data"]["compositions"][2]["sample_size"] = 0
    assert_same_objective(*documents)
    problem = Model.from_dict(documents[1])._problem
    plain = ObjectiveTape(problem.core, problem.start, fused=False).value(problem.start)
    assert [plain, problem.core.objective(problem.start)] == pytest.approx([state(documents[0]).core.objective()] * 2)


def test_its_own_parameters_covariates_and_year():
    nll = "-dgamma(observed, shape * tows / (year - 2000), scale = predicted / shape, log = TRUE)"
    shape = {"start": 20, "blocks": [{"from_year": 2004, "start": 30}]}
    document = with_series("indices", **Q, nll=nll, shape=shape)
    # A covariate is needed only in the years that have data.
    document["data"]["indices"] = rows = index_rows()[1:5]
    document["data"]["covariates"] = [{"name": "tows", "year": year, "value": year - 1999} for year in YEARS[1:5]]
    result = state(document)
    predicted, shapes = result.series("indices")["survey"].predicted, np.array([20, 20, 30, 30])
    ratios = np.arange(3, 7) / np.arange(2, 6)
    expected = -stats.gamma.logpdf([row["value"] for row in rows], shapes * ratios, scale=predicted / shapes)
    assert term(result, "indices.survey") == pytest.approx(expected.sum(), rel=1e-12)
    assert "indices.survey.shape.blocks[2004]" in result.problem.names


def quantiles(result, table):
    found = conditional_residuals(result, 1)
    return np.concatenate([each.residuals.quantile for each in found if each.series.kind.table == table])


@pytest.mark.parametrize(
    "nll",
    [
        LOGNORMAL,
        "-dlnorm(observed, log(predicted) - 1, 3 * sd, log = TRUE)",
        "-dgamma(observed, shape, rate = shape / predicted, log = TRUE)",
        "-dt(log(observed / predicted), shape, scale = sd, log = TRUE)",
        "-dcauchy(log(observed) - log(predicted), 0.1, sd, log = TRUE)",
        "-dlogis(log(observed), log(predicted), cv, log = TRUE)",
        "-dweibull(observed, shape, predicted, log = TRUE)",
        "-dexp(observed, 1 / predicted, log = TRUE)",
        "-dunif(observed, predicted / 9, 9 * predicted, log = TRUE)",
        "-dbeta(observed, shape, predicted / 1000, log = TRUE)",
    ],
)
def test_a_known_density_is_simulated_and_has_quantile_residuals(nll):
    """The residuals of its draws are normal, and the slope of their distribution function is the core's density."""
    document = with_series("indices", **Q, nll=nll, **{"shape": 3} if "shape" in nll else {})
    document["data"] = {"catch": document["data"]["catch"], "indices": index_rows([0.5] * 8) * 40}
    spec = simulated(state(document), np.random.default_rng(1))[0]
    values = np.array([row.value for row in spec.data.indices])

    def at(factor):
        rows = [row.model_dump() | {"value": row.value * factor} for row in spec.data.indices]
        return state(document | {"data": document["data"] | {"indices": rows}})

    # One chance in a hundred that any of the ten fails.
    assert stats.kstest(quantiles(at(1), "indices"), "norm").pvalue > 0.001
    order = np.argsort([row.year for row in spec.data.indices], kind="stable")
    rise = (
        stats.norm.cdf(quantiles(at(1 + 1e-7), "indices")) - stats.norm.cdf(quantiles(at(1 - 1e-7), "indices"))
    ) / 2e-7
    density = np.exp(-at(1).series("indices")["survey"].nll) * (1 if "log(observed" in nll else values)
    assert np.median(np.abs(rise / density[order] - 1)) < 1e-6


@pytest.mark.parametrize(
    ("likelihood", "nll"),
    [
        ("multinomial", "-dmultinom(observed * sample_size, prob = predicted, log = TRUE)"),
        ("dirichlet", "-ddirichlet(observed, sample_size * predicted, log = TRUE)"),
    ],
)
def test_a_known_density_of_compositions_is_simulated_as_the_built_in_one(likelihood, nll):
    theirs, ours = (state(with_series("compositions", **own)) for own in ({"likelihood": likelihood}, {"nll": nll}))
    drawn = [simulated(each, np.random.default_rng(1))[0].data.compositions for each in (ours, theirs)]
    assert drawn[0] == drawn[1] != ours.spec.data.compositions
    np.testing.assert_array_equal(quantiles(ours, "compositions"), quantiles(theirs, "compositions"))


def test_any_other_is_fitted_and_reported_but_refused_or_left_out_by_name(tmp_path):
    document = with_series("indices", **Q, nll="log(observed / predicted)^2 / (2 * sd^2)")
    document["compositions"] = {"survey": {"nll": "-sample_size * sum(observed * log(predicted))"}}
    document["data"]["compositions"] += composition_rows(series="other", seed=2)
    fit = Model.from_dict(document).fit()
    assert fit.converged
    assert set(fit.table("index_fits")["likelihood"]) == {"formula"}
    with pytest.raises(InputError, match=r"indices\.survey: .*cannot be simulated"):
        gmacs.simulate(fit, 1, workers=1)
    residuals = gmacs.residuals(fit).summary
    assert [warning.split()[0] for warning in residuals["warnings"]] == ["indices.survey", "compositions.survey"]
    assert set(residuals["series"]) == {"catch.landings", "compositions.other"}
    weights = gmacs.reweight(fit, iterations=1).summary
    assert list(weights["sample_size_weights"]) == ["other"]
    assert any(warning.startswith("survey is left as it is") for warning in weights["warnings"])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("indices", Q | {"likelihood": "formula"}, "needs nll"),
        ("indices", Q | {"likelihood": "normal", "nll": LOGNORMAL}, "nll belongs to the formula likelihood"),
        ("indices", {"nll": LOGNORMAL}, "needs a catchability"),
        ("indices", Q | {"nll": LOGNORMAL, "analytic_catchability": True}, "needs a catchability"),
        ("indices", Q | {"nll": LOGNORMAL, "analytic_variance": True}, "analytic_variance does not go with"),
        ("indices", Q | {"nll": LOGNORMAL, "normalised": False}, "normalised does not go with"),
        ("indices", Q | {"nll": "(observed - predicted)^2", "extra_cv": 0.1}, "extra_cv acts through sd"),
        ("indices", Q | {"nll": LOGNORMAL[1:]}, "put a minus"),
        ("indices", Q | {"nll": LOGNORMAL, "sd": 0.2}, "needs another name"),
        ("catch", {"nll": "(observed - predictd)^2"}, 'did you mean "predicted"'),
        ("catch", {"nll": "observed^2"}, "does not use predicted"),
        ("catch", {"nll": "sum((observed - predicted)^2)"}, "sum needs a list"),
        ("compositions", {"nll": "(observed - predicted)^2"}, "put it inside sum"),
        ("compositions", {"nll": "sum((observed - predicted)^2)", "multiplier": 2}, "acts through sample_size"),
        ("compositions", {"nll": "sum((observed - predicted)^2)", "floor": 0.1}, "floor belongs to"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(InputError, match=rf"{table}\.\w+.*{message}"):
        Model.from_dict(with_series(table, **options))
