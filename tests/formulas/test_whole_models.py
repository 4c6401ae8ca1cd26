"""Formulas with every other option, and in everything that is done with a model."""

import re
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from scipy import stats

import gmacs
from formula_models import curves
from gmacs import Model
from gmacs.core.tape import ObjectiveTape
from models import YEARS, bare, fished, index_rows
from random_models import random_model
from stocks import EXAMPLES, ROOT

MANUAL = (ROOT / "docs" / "formulas.md").read_text(encoding="utf-8")

# Each names its parameters in the order of the built-in curve's, which is their order in the model.
REWRITTEN = {
    "logistic": "1 / (1 + 19^((size_50 - size) / (size_95 - size_50)))",
    "logistic_spread": "logistic((size - size_50) / spread)",
    "logistic_cv": "plogis(size / size_50, 1, cv)",
    "allometric": "coefficient * size^exponent",
    "linear": "intercept + slope * size",
    "linear_decline": "intercept - slope * size",
    "power_growth": "exp(log_coefficient) * size^exponent - size",
}


def rewritten(node):
    if isinstance(node, list):
        return [rewritten(each) for each in node]
    if not isinstance(node, dict):
        return node
    own = {"curve": "formula", "formula": REWRITTEN[node["curve"]]} if node.get("curve") in REWRITTEN else {}
    return {key: rewritten(each) for key, each in node.items()} | own


@pytest.mark.parametrize("seed", range(8))
def test_random_models_are_the_same_with_their_curves_rewritten(seed):
    document = random_model(seed)
    # Compositions by weight need the inverse of the weight curve, which a formula does not have.
    written = rewritten(document) | {"weight": document["weight"]}
    theirs, ours = (Model.from_dict(each)._problem for each in (document, written))
    assert ours.names == theirs.names
    assert any(curve.kind == "formula" for curve in ours.description.curves)
    found, expected = (ObjectiveTape(each.core, each.start).slope(each.start) for each in (ours, theirs))
    assert found.value == pytest.approx(expected.value, rel=1e-10)
    assert np.linalg.norm(found.gradient - expected.gradient) < 1e-10 * np.linalg.norm(expected.gradient)


@pytest.fixture(scope="module")
def fits():
    documents = curves({"start": 62, "bounds": [30, 90]})
    for document in documents:
        document["natural_mortality"] = {"start": 0.25, "bounds": [0.05, 1]}
    documents[0]["natural_mortality"]["prior"] = {"lognormal": [0.25, 0.1]}
    documents[1]["priors"] = {"m": {"nll": "-dlnorm(natural_mortality, log(0.25), 0.1, log = TRUE)"}}
    return [Model.from_dict(document).fit() for document in documents]


def test_a_fit_is_the_same_and_is_saved_and_reported(fits, tmp_path):
    theirs, ours = fits
    assert ours.converged
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-10)
    np.testing.assert_allclose(ours._record.series["ssb"].se, theirs._record.series["ssb"].se, rtol=1e-5)
    ours.save(tmp_path / "fit.gmacs")
    loaded = gmacs.load_fit(tmp_path / "fit.gmacs")
    assert loaded._record.state.problem.description == ours._record.state.problem.description
    assert "fleets.trawl.selectivity.middle" in loaded._record.names


def test_workers_refit_it(fits):
    theirs, ours = (gmacs.retro(fit, 1, workers=workers).summary for fit, workers in zip(fits, (1, 2), strict=True))
    assert ours["mohns_rho"] == pytest.approx(theirs["mohns_rho"], rel=1e-4)


def test_mcmc_recovers_known_posteriors():
    """A parameter's own prior is of its natural value. A joint one multiplies a flat one on the estimation scale."""
    own = {"start": 1, "scale": "log", "prior": {"nll": "-dweibull(value, 2, 3, log = TRUE)"}}
    document = bare(
        parameters={"own": own, "a": {"start": 1, "scale": "log"}, "b": {"start": 0}},
        priors={"linked": {"nll": "-dnorm(log(a), 1, 0.6, log = TRUE) - dnorm(b, log(a), 0.8, log = TRUE)"}},
    )
    draws = gmacs.mcmc(Model.from_dict(document), 1200, chains=1, warmup=200, workers=1).posterior.posterior[
        "parameters"
    ]
    known = {"own": stats.weibull_min(2, scale=3), "a": stats.lognorm(0.6, scale=np.e), "b": stats.norm(1, 1)}
    for name, distribution in known.items():
        assert (
            stats.kstest(draws.sel(parameter=f"parameters.{name}").to_numpy()[0, ::3], distribution.cdf).pvalue > 0.005
        )


def test_a_model_without_a_formula_does_not_import_the_language():
    code = f"import gmacs, sys; gmacs.load({str(EXAMPLES / 'king_crab')!r}); sys.exit('gmacs.formulas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("text", re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL))
def test_the_manual_s_examples_are_models(text):
    document = fished(indices={name: {"catchability": {"start": 1}} for name in ("summer", "winter")})
    document["data"]["indices"] += index_rows(series="summer") + index_rows(series="winter")
    document["data"]["covariates"] = [{"name": "temperature", "year": year, "value": 2} for year in YEARS]
    for key, table in tomllib.loads(text).items():
        if key == "fleets":
            document["fleets"]["pot"] |= table["pot"]
        else:
            document[key] = document[key] | table if key == "indices" else table
    assert np.isfinite(Model.from_dict(document).evaluate()["objective"])
