"""Priors and penalties that are formulas."""

import numpy as np
import pytest
from scipy import stats

from formula_models import assert_same_objective
from gmacs import InputError, Model
from gmacs.estimation.mcmc import Target
from models import fished, index_rows, state, term


def with_catchability(**settings):
    return fished(indices={"survey": {"catchability": {"start": 0.9, "scale": "log", **settings}}})


@pytest.mark.parametrize(
    ("prior", "nll"),
    [
        ({"normal": [0.8, 0.1]}, "-dnorm(value, 0.8, 0.1, log = TRUE)"),
        ({"lognormal": [0.8, 0.1]}, "-dlnorm(value, log(0.8), 0.1, log = TRUE)"),
        ({"gamma": [20, 25]}, "-dgamma(value, 20, rate = 25, log = TRUE)"),
    ],
)
def test_a_prior_equals_the_built_in_one(prior, nll):
    assert_same_objective(
        with_catchability(prior=prior, blocks=[2005]), with_catchability(prior={"nll": nll}, blocks=[2005])
    )
    named = {"priors": {"q": {"nll": nll.replace("value", "indices.survey.catchability")}}}
    assert_same_objective(with_catchability(prior=prior), with_catchability() | named)


def test_a_parameter_s_own_prior_has_the_same_posterior_density():
    densities = []
    for prior in ({"normal": [0.8, 0.1]}, {"nll": "-dnorm(value, 0.8, 0.1, log = TRUE)"}):
        problem = Model.from_dict(with_catchability(prior=prior))._problem
        target = Target(problem, problem.lower, problem.upper)
        densities.append(target(target.bounds.unbounded(problem.start) + 0.01)[0])
    assert densities[1] == pytest.approx(densities[0], rel=1e-12)


def test_a_penalty_on_deviations_equals_the_built_in_one():
    built_in, written = fished(), fished()
    built_in["fleets"]["pot"]["fishing"]["deviations"] = {"sd": {"start": 0.4}, "weight": 2}
    written["fleets"]["pot"]["fishing"]["deviations"] = {}
    nll = "-sum(dnorm(fleets.pot.fishing.deviations, 0, sd, log = TRUE))"
    written["penalties"] = {"f": {"nll": nll, "sd": {"start": 0.4}, "weight": 2}}
    values = {"fleets.pot.fishing.deviations[2003]": 0.3}
    ours, theirs = state(written, values), state(built_in, values)
    assert ours.components == pytest.approx(theirs.components, rel=1e-12)
    assert "penalties.f.sd" in ours.problem.names


def test_a_penalty_on_random_effects_is_integrated_with_them():
    """Two normal densities of sd 0.5 sqrt(2) multiply to one of sd 0.5, and a constant."""
    sd = 0.5 * np.sqrt(2)
    built_in, written = fished(parameters={"sd": 0.5}), fished(parameters={"sd": sd})
    for document in (built_in, written):
        document["recruitment"]["deviations"] = {"sd": "sd", "random": True}
    written["priors"] = {"r": {"nll": "-sum(dnorm(recruitment.deviations, 0, sd, log = TRUE))"}}
    assert_same_objective(built_in, written, offset=8 * stats.norm.logpdf(0, 0, 1))


def test_linked_catchabilities_blocks_years_and_single_deviations():
    document = with_catchability(blocks=[{"from_year": 2005, "start": 0.7}])
    document["indices"]["NMFS trawl"] = {"catchability": {"start": 0.5}}
    document["data"]["indices"] += index_rows(series="NMFS trawl")
    document["priors"] = {
        "linked": {"nll": "-dnorm(log(indices.survey.catchability / `indices.NMFS trawl.catchability`), 0, 0.3, TRUE)"},
        "block": {"nll": "indices.survey.catchability.blocks[2005]"},
        "years": {"nll": "indices.survey.catchability[2004] - indices.survey.catchability[2006]"},
        "step": {"nll": "(recruitment.deviations[2003] - recruitment.deviations[2002])^2", "weight": 10},
    }
    result = state(document, {"recruitment.deviations[2003]": -0.5, "recruitment.deviations[2002]": 0.1})
    expected = {"linked": -stats.norm.logpdf(np.log(1.8), 0, 0.3), "block": 0.7, "years": 0.2, "step": 3.6}
    assert {name: term(result, f"priors.{name}") for name in expected} == pytest.approx(expected)
    assert result.components["priors"] == pytest.approx(sum(expected.values()))


@pytest.mark.parametrize(
    ("nll", "message"),
    [
        ("dnorm(q, 1, 0.1, log = TRUE)", "column 1 of the formula: nll is a negative log density: put a minus"),
        ("-dnorm(q, 1, 1, TRUE) + dnorm(q, 2, 1, TRUE)", "column 25 .* put a minus"),
        ("-(-2 * q * dnorm(q, 1, 1, TRUE))", "put a minus"),
        ("where(q > 1, sum(dnorm(recruitment.deviations, log = TRUE)) / 2, 0)", "put a minus"),
        ("log(0.9 * dnorm(q, 1, 1, FALSE) + 0.1 * dnorm(q, 1, 3, FALSE))", "put a minus"),
        ("-dnorm(q, 1, 0.1, log = FALSE)", "but this is a density"),
        ("-dnorm(q, 1, 0.1)", "needs log = TRUE"),
        ("recruitment.deviations^2", "put it inside sum"),
        ("sum(q)", "needs a list"),
        ("sum(recruitment.deviations * fleets.pot.fishing.deviations)", "this has 7 deviations, and .* has 8"),
        ("recruitment.deviation[2003]", r'did you mean "recruitment.deviations\[2003\]"'),
        ("recruitment.deviations[2009]", "outside the model's years"),
        ("q[1999]", "outside the model's years"),
    ],
)
def test_refusals(nll, message):
    document = fished(parameters={"q": {"start": 1}}, priors={"mine": {"nll": nll}})
    document["data"]["catch"].pop()
    with pytest.raises(InputError, match=rf"priors\.mine\.nll: .*{message}"):
        Model.from_dict(document)


@pytest.mark.parametrize(
    "nll",
    [
        "-log(0.9 * dnorm(q, 1, 1, FALSE) + 0.1 * dnorm(q, 1, 3, FALSE))",
        "dnorm(q, 1, 1, TRUE) * -2",
        "-dnorm(q, 1, 1, TRUE) + log(dnorm(q, 1, 3, FALSE))",
        "-dnorm(q, 1, 1, TRUE) + log(pnorm(q))",
    ],
)
def test_mixtures_and_ratios_of_densities_are_allowed(nll):
    assert np.isfinite(term(state(fished(parameters={"q": {"start": 1}}, priors={"a": {"nll": nll}})), "priors.a"))


def test_a_parameter_s_own_prior_names_only_its_value():
    with pytest.raises(InputError, match='the parameter is "value"'):
        Model.from_dict(with_catchability(prior={"nll": "x^2"}))
