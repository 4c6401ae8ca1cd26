import numpy as np
import pytest
from scipy import stats

import gmacs
from models import bare, fished, index_rows
from stocks import EXAMPLES

VARIANCE = np.log(1.04)
KNOWN = {
    "free": ({"start": 0, "prior": {"normal": [3, 2]}}, stats.norm(3, 2)),
    "cut": ({"start": 1, "bounds": [0, 4], "prior": {"normal": [-1, 2]}}, stats.truncnorm(0.5, 2.5, -1, 2)),
    "above": ({"start": 1, "bounds": [0, np.inf], "prior": {"normal": [0.5, 1]}}, stats.truncnorm(-0.5, np.inf, 0.5)),
    "below": ({"start": -1, "bounds": [-np.inf, 0], "prior": {"normal": [0, 1]}}, stats.truncnorm(-np.inf, 0)),
    "flat": ({"start": 3, "bounds": [2, 7], "prior": {"uniform": True}}, stats.uniform(2, 5)),
    "logged": ({"start": 1, "scale": "log", "prior": {"lognormal": [2, 0.7]}}, stats.lognorm(0.7, scale=2)),
    "share": ({"start": 0.5, "scale": "logit", "bounds": [0, 1], "prior": {"beta": [2, 5]}}, stats.beta(2, 5)),
}


@pytest.fixture(scope="module")
def known():
    document = bare(fleets={"trawl": {}}, indices={"survey": {"catchability": 1}}, data={"indices": index_rows()})
    document["recruitment"]["log_mean"] = {"start": 7}
    document["parameters"] = {name: parameter for name, (parameter, _) in KNOWN.items()}
    return gmacs.mcmc(gmacs.Model.from_dict(document), 1200, chains=2, warmup=200, workers=1)


@pytest.mark.parametrize("name", KNOWN)
def test_known_posteriors_are_recovered(known, name):
    draws = known.posterior.posterior["parameters"].sel(parameter=f"parameters.{name}").to_numpy().ravel()
    assert stats.kstest(draws[::3], KNOWN[name][1].cdf).pvalue > 0.005


def test_biomass_and_pointwise_likelihood_go_with_each_draw(known):
    assert known.converged
    biomass = known.posterior.posterior["ssb"].to_numpy()[:, :, -1]
    assert np.log(biomass).std() == pytest.approx(np.sqrt(VARIANCE / 8), rel=0.08)
    predicted = known.fit.table("index_fits")["predicted"][0] * biomass / known.fit.ssb.iloc[-1]
    wanted = stats.norm.logpdf(np.log(2500 / predicted), scale=np.sqrt(VARIANCE))
    assert known.posterior.log_likelihood["observations"].to_numpy()[:, :, 0] == pytest.approx(wanted)


def test_too_few_draws_are_not_convergence():
    analysis = gmacs.mcmc(gmacs.Model.from_dict(fished()), 5, chains=2, warmup=20, workers=1)
    assert not analysis.converged
    assert analysis.summary["warnings"][0].startswith("NOT CONVERGED")


def test_a_projection_starts_from_the_draws(tmp_path):
    fit = gmacs.load(EXAMPLES / "king_crab").fit("recruitment")
    drawn = gmacs.mcmc(fit, 10, chains=1, warmup=30, out=tmp_path)
    projected = gmacs.project(fit, years=1, posterior=tmp_path, workers=1)
    assert projected.table("ofl_draws")["ofl"].tolist() == pytest.approx(drawn.table("draws")["ofl"].tolist())
    with pytest.raises(gmacs.InputError, match="other parameters"):
        gmacs.project(EXAMPLES / "lobster", posterior=tmp_path)
