from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, stats

import gmacs
from gmacs.analyses import chains
from gmacs.estimation.plateaus import find_plateaus
from models import bare, fished, index_rows
from stocks import EXAMPLES, ROOT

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


def with_density(nll, start):
    return gmacs.Model.from_dict(bare(parameters={"a": {"start": start}}, priors={"own": {"nll": nll}}))


def two_modes(nll, second):
    """The fit at one optimum, knowing of both, as after a search."""
    fit = with_density(nll, -second).fit()
    fit._record.optima = [fit._record.x, with_density(nll, second).fit()._record.x]
    return fit


def test_chains_start_at_each_optimum_and_weigh_them_rightly():
    fit = two_modes("-log(0.7 * dnorm(a, -6, 0.5, log = FALSE) + 0.3 * dnorm(a, 6, 0.8, log = FALSE))", 6)
    analysis = gmacs.mcmc(fit, 1000, chains=2, warmup=100, workers=1)
    draws, optima = analysis.posterior.posterior["parameters"].to_numpy().ravel(), analysis.table("optima")
    grid = np.linspace(-10, 12, 2001)
    density = 0.7 * stats.norm.pdf(grid, -6, 0.5) + 0.3 * stats.norm.pdf(grid, 6, 0.8)
    cumulative = integrate.cumulative_trapezoid(density, grid, initial=0)
    assert stats.kstest(draws[::8], lambda x: np.interp(x, grid, cumulative)).pvalue > 0.005
    assert analysis.converged
    assert optima[optima["started_here"]]["optimum"].tolist() == [1, 2]
    assert optima[optima["optimum"] == 2]["share"].mean() == pytest.approx((draws > 0).mean(), abs=0.005)


def test_chains_that_stay_apart_say_so(monkeypatch):
    monkeypatch.setattr("gmacs.estimation.nuts.Sampler.jump", lambda _, at, moves: at)
    monkeypatch.setattr(chains, "learnt", lambda earlier, *_: earlier)
    fit = two_modes("-log(0.7 * dnorm(a, -9, 0.5, log = FALSE) + 0.3 * dnorm(a, 9, 0.5, log = FALSE))", 9)
    analysis = gmacs.mcmc(fit, 30, chains=2, warmup=20, workers=1)
    assert not analysis.converged
    assert "stay apart in different optima" in analysis.summary["warnings"][0]


def test_an_optimum_far_above_the_best_starts_no_chain():
    fit = two_modes("-log(dnorm(a, -6, 0.5, log = FALSE) + 1e-7 * dnorm(a, 6, 0.5, log = FALSE))", 6)
    analysis = gmacs.mcmc(fit, 10, chains=2, warmup=20, workers=1)
    assert analysis.posterior.posterior["parameters"].max() < 0


def test_chains_are_drawn_on_to_the_target_or_the_limit_and_keep_their_shape():
    model = with_density("a^2 / 2", 1)
    met = gmacs.mcmc(model, 300, chains=2, warmup=40, max_thin=20, workers=1)
    assert met.converged
    assert 1 < met.summary["thin"] < 20
    assert met.summary["min_ess"] >= 400
    assert met.posterior.posterior["parameters"].shape == (2, 300, 1)
    short = gmacs.mcmc(model, 20, chains=2, warmup=40, max_thin=2, workers=1)
    assert not short.converged
    assert "target is R-hat under 1.01 and 400 effective draws" in short.summary["warnings"][0]
    assert "limit of 40 draws" in short.summary["warnings"][0]


def test_draws_depend_on_the_seed_alone_and_a_killed_run_resumes(monkeypatch, tmp_path):
    fit, options = with_density("a^2 / 2", 1).fit(), {"chains": 2, "warmup": 20, "max_thin": 2}
    real, calls = chains.run_leg, []

    def counted(*arguments):
        calls.append(1)
        if len(calls) == 8:
            raise KeyboardInterrupt
        return real(*arguments)

    with ThreadPoolExecutor(2) as pool:
        whole = gmacs.mcmc(fit, 10, executor=pool, **options).table("draws")
    assert not gmacs.mcmc(fit, 10, seed=2, workers=1, **options).table("draws").equals(whole)
    monkeypatch.setattr(chains, "run_leg", counted)
    with pytest.raises(KeyboardInterrupt):
        gmacs.mcmc(fit, 10, out=tmp_path, workers=1, **options)
    assert gmacs.mcmc(fit, 10, out=tmp_path, workers=1, **options).table("draws").equals(whole)
    assert len(calls) == 2 * 7 + 1


def test_a_multiplier_with_no_proper_posterior_is_stopped_and_named():
    analysis = gmacs.mcmc(ROOT / "tests" / "samples" / "format_1", 30, chains=1, warmup=60, workers=1)
    assert analysis.posterior.sample_stats["step_size"].min() > 0.02
    assert any(
        "compositions.survey.multiplier has no proper posterior" in note for note in analysis.summary["warnings"]
    )


@pytest.mark.parametrize(("nll", "sides"), [("exp(-a)", [1]), ("0 * a", [-1, 1]), ("(a / 1000)^2", []), ("a^2", [])])
def test_a_plateau_is_told_from_a_wide_prior(nll, sides):
    found = find_plateaus(with_density(nll, 0)._problem, np.zeros(1))
    assert [np.sign(each.limit) for each in found] == sides


def test_a_projection_starts_from_the_draws(tmp_path):
    fit = gmacs.load(EXAMPLES / "king_crab").fit("recruitment")
    drawn = gmacs.mcmc(fit, 10, chains=1, warmup=30, out=tmp_path)
    projected = gmacs.project(fit, years=1, posterior=tmp_path, workers=1)
    assert projected.table("ofl_draws")["ofl"].tolist() == pytest.approx(drawn.table("draws")["ofl"].tolist())
    with pytest.raises(gmacs.InputError, match="other parameters"):
        gmacs.project(EXAMPLES / "lobster", posterior=tmp_path)
