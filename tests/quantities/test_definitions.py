"""Quantities in priors, in changed and stored models, and the definitions that are refused."""

import re

import numpy as np
import pytest
from scipy import stats

import gmacs
from gmacs import Model
from gmacs.assembly.problem import Problem
from gmacs.spec.peel import peeled
from models import fished, index_rows, seasons, state, term
from quantity_models import QUANTITIES, partitioned

PRIORS = {
    "status": {"nll": "-dlnorm(depletion[last], log(0.5), 0.1, log = TRUE)"},
    "level": {"nll": "-dnorm(recent / indices.survey.catchability, 900, 200, log = TRUE)", "weight": 2},
    "steady": {"nll": "sum((log(seen) - 7 - recruitment.deviations)^2)"},
}


def test_a_prior_can_name_them():
    result, summary = state(partitioned(priors=PRIORS)), Model.from_dict(partitioned()).evaluate()
    depletion, recent, seen = (summary["quantities"][name]["estimate"] for name in ("depletion", "recent", "seen"))
    assert term(result, "priors.status") == pytest.approx(-stats.lognorm.logpdf(depletion["2008"], 0.1, scale=0.5))
    assert term(result, "priors.level") == pytest.approx(-2 * stats.norm.logpdf(recent / 0.9, 900, 200))
    assert term(result, "priors.steady") == pytest.approx(((np.log(list(seen.values())) - 7) ** 2).sum())
    assert result.objective - summary["objective"] == pytest.approx(sum(term(result, f"priors.{n}") for n in PRIORS))


@pytest.mark.parametrize("random", [(), ("recruitment",)])
def test_a_prior_on_a_quantity_is_the_same_as_an_observation_of_it(random):
    """With its derivatives, to the third, which the gradient of the marginal likelihood needs."""
    observed = partitioned()
    observed["fleets"]["census"] = {}
    observed["indices"]["census"] = {"catchability": 1}
    row = {"series": "census", "fleet": "census", "season": "summer", "sex": "male", "units": "numbers"}
    observed["data"]["indices"] += index_rows([500], year=2006, min_size=85, **row)
    written = partitioned(priors={"census": {"nll": "-dnorm(log(legal[2006]), log(500), sqrt(log(1.04)), log = TRUE)"}})
    ours, theirs = (Model.from_dict(each).objective(random) for each in (written, observed))
    x = np.asarray(theirs.par) + 0.03
    assert ours.fn(x) == pytest.approx(theirs.fn(x), rel=1e-10)
    assert np.asarray(ours.gr(x)) == pytest.approx(np.asarray(theirs.gr(x)), rel=1e-7, abs=1e-8)


def test_quantities_add_nothing_to_the_objective_or_its_tape():
    from gmacs.core.tape import ObjectiveTape

    ours, plain = (state(partitioned(quantities=each)) for each in (QUANTITIES, {}))
    assert (ours.objective, ours.problem.names) == (plain.objective, plain.problem.names)
    sizes = [ObjectiveTape(each.problem.core, each.x).native.size() for each in (ours, plain)]
    assert sizes[0] == sizes[1]


def test_they_are_written_and_read_back(tmp_path):
    own = {"scaled": {"formula": "k * ssb", "k": 0.5, "label": "Half"}, "once": {"years": 2003, "curve": 2}}
    document = partitioned(priors=PRIORS, spawning={"quantity": "mature_females"})
    model = Model.from_dict(document | {"quantities": QUANTITIES | own})
    model.save(tmp_path)
    assert gmacs.load(tmp_path).evaluate() == model.evaluate() == Model.from_dict(model.to_dict()).evaluate()


def test_a_peel_keeps_what_its_years_can_give():
    later = {"late": {"years": 2008}, "twice": {"formula": "2 * late"}, "ratio": {"formula": "ssb / ssb[2007]"}}
    priors = PRIORS | {"late": {"nll": "twice"}, "final": {"nll": "ssb[2008] / 1000"}}
    whole = state(partitioned(quantities=QUANTITIES | later, priors=priors)).problem
    peel = Problem(peeled(whole.spec, 2, whole.names)).spec
    assert list(peel.quantities) == list(QUANTITIES)
    assert list(peel.priors) == list(PRIORS)
    assert peel.quantities["recent"].years == (2005, 2006)


def test_a_retrospective_runs_where_a_peel_loses_an_index():
    document = fished(quantities={"new": {"fleet": "trawl", "catchability": "new"}, "big": {"min_size": 80}})
    document["data"]["indices"] += index_rows([1500], series="new", year=2008)
    analysis = gmacs.retro(Model.from_dict(document | {"spawning": {"quantity": "big"}}), 1, workers=1)
    peel = analysis.summary["peels"]["1"]
    (note,) = analysis.summary["warnings"]
    assert note.startswith("quantities.new needs years or data")
    assert "new" not in peel["quantities"]
    assert peel["quantities"]["big"]["estimate"] == pytest.approx(peel["ssb"])


def one(**quantity):
    return {"quantities": {"x": quantity}}


def spawning(**quantity):
    return one(**quantity) | {"spawning": {"quantity": "x"}}


TWO_SEASONS = {"seasons": seasons(("year", 1, "survival"), ("end", 0, "growth recruitment"))}
REFUSED = [
    ({"quantities": {"ssb": {}}}, "already has a meaning"),
    ({"quantities": {"legal males": {}}}, "letters, digits and underscores"),
    (one(min_sise=3), "min_size"),
    (one(formula="ssb", min_size=80), "min_size belongs to a sum"),
    (one(formula="ssb", where={"sex": "male"}), "where belongs to a sum"),
    (one(catch="dead", timing=0.5), "timing is for animals that are present"),
    (one(catchability="survey"), "catchability goes with a fleet"),
    (one(fleet="trawl", catchability="surveys"), "survey"),
    (one(fleet="trawl", catchability="survey") | {"indices": {"survey": {"power": 0.9}}}, "has a power"),
    (one(fleet="trawls"), "trawl"),
    (one(where={"sex": "female"}), "quantities.x.where.sex"),
    (one(min_size=200), "no size class"),
    (one(season="end", timing=0.5) | TWO_SEASONS, "has no survival"),
    (one(season="end", catch="dead") | TWO_SEASONS, "has no survival"),
    (one(years=[1999, 2003]), "outside the model's years"),
    (one(years=2009, catch="dead"), "only the animals present"),
    (one(formula="ssb[next]"), "only the animals present"),
    (one(formula="exploitation_rate[2009]"), "only the animals present"),
    (one(formula="ssb[1990]"), "expected a year from 2001 to 2009"),
    (one(formula="2 * total_biomas"), "total_biomass"),
    (one(formula="x[2003] + 1"), "refers back to itself"),
    (one(formula="recruitment.deviations"), "one of these deviations at a time"),
    (one(formula="ssb") | {"parameters": {"ssb": 2}}, "rename one"),
    (one(years=2003) | {"priors": {"p": {"nll": "x[2003]"}}}, "takes no year"),
    ({"priors": {"p": {"nll": "ssb^2"}}}, "put it inside sum"),
    ({"spawning": {"quantity": "x"}}, "spawning.quantity"),
    (one() | {"spawning": {"quantity": "x", "sexes": {"male": 1}}}, "sexes"),
    (one() | {"spawning": {"quantity": "x", "season": "end"}} | TWO_SEASONS, 'give the quantity season = "end"'),
    (one() | {"spawning": {"quantity": "x", "timing": 0.5}}, "give the quantity timing = 0.5"),
    *(
        (spawning(**{key: value}), f"quantities.x.{key}")
        for key, value in {"formula": "2", "catch": "dead", "fleet": "pot", "units": "numbers"}.items()
    ),
]


def test_an_index_that_a_quantity_names_is_not_dropped_in_silence():
    with pytest.raises(gmacs.InputError, match=re.escape("quantities.seen.catchability")):
        Model.from_dict(partitioned()).without("indices.survey")


@pytest.mark.parametrize(("changes", "message"), REFUSED)
def test_what_cannot_be_computed_is_refused_by_name(changes, message):
    with pytest.raises(gmacs.InputError, match=re.escape(message)):
        Model.from_dict(fished(**changes))
