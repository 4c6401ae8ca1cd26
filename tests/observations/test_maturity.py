"""Maturity at size against SciPy's binomial, and the floors of the likelihoods that it is made from."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import gammaln

import gmacs
from gmacs import InputError, Model, figures
from gmacs.results.simulation import simulated
from models import BREAKS, YEARS, bare, composition_rows, logistic, population, seasons, state

SEXES, AREAS, SHELLS = ["male", "female"], ["east", "west"], ["new", "old"]
# Each row's sizes, and the share of each class that is among them.
BINS = {(55, 75): [0.5, 1, 0.5, 0, 0, 0], (75, 80): [0, 0, 0.5, 0, 0, 0], (80, None): [0, 0, 0, 1, 1, 1]}


def rows(years=(2002, 2007, 2009), **fields):
    row = {"series": "chelae", "fleet": "trawl", "season": "spring", "sample_size": 40, "value": 0.25}
    return [row | {"year": year, "min_size": a, "max_size": b} | fields for year in years for a, b in BINS]


def staged(data, size_50=80):
    selectivity = {"start": 60, "phase": 0, "blocks": [{"from_year": 2005, "start": 70}]}
    document = bare(
        population=population(sexes=SEXES, areas=AREAS, maturity=True, shells=SHELLS),
        seasons=seasons(("spring", 0.4, "survival"), ("autumn", 0.6, "survival growth movement recruitment")),
        movement=[{"source": "east", "destination": "west", "share": 0.2}],
        natural_mortality=[
            {"where": {"maturity": "mature"}, "curve": "constant", "value": 0.5},
            {"where": {"maturity": "immature"}, "curve": "constant", "value": 0.2},
        ],
        molting=0.7,
        maturation=[
            {"where": {"sex": "male"}, "curve": "logistic", "size_50": size_50, "size_95": 110},
            {"where": {"sex": "female"}, "curve": "logistic", "size_50": 70, "size_95": 95},
        ],
        fleets={"trawl": {"selectivity": {"curve": "logistic", "size_50": selectivity, "size_95": 85}}},
        data={"maturity_at_size": data},
        maturity_at_size={"chelae": {"weight": 0.5}},
    )
    del document["maturity"]
    return document


@pytest.mark.parametrize(
    "who", [{}, {"sex": "female", "area": "west", "season": "autumn", "timing": 0.5}, {"sex": "male", "shell": "new"}]
)
def test_the_share_mature_is_binomial_among_the_selected_animals(who):
    data = rows((2002, 2007) if "timing" in who else (2002, 2007, 2009), **who)
    result, expected = state(staged(data)), []
    for row in data:
        counts = {"mature": 0, "immature": 0}
        for c, category in enumerate(result.layout.categories):
            if all(getattr(category, part) == who[part] for part in ("sex", "area", "shell") if part in who):
                numbers = result.numbers[row["year"] - YEARS[0], int("timing" in who), c]
                alive = np.exp(-who.get("timing", 0) * 0.6 * (0.5 if category.maturity == "mature" else 0.2))
                selected = logistic(60 if row["year"] < 2005 else 70, 85) * BINS[row["min_size"], row["max_size"]]
                counts[category.maturity] += alive * numbers @ selected
        share = counts["mature"] / sum(counts.values())
        expected.append(stats.binom.logpmf(10, 40, 0.25) - stats.binom.logpmf(10, 40, share))
    assert_allclose(result.series("maturity_at_size")["chelae"].nll, expected, rtol=1e-6)
    assert result.components["maturity"] == pytest.approx(0.5 * sum(expected), rel=1e-6)


def test_without_a_maturity_partition_the_curve_says_who_is_mature():
    data = [rows(season="year")[0] | {"min_size": a, "max_size": b} for a, b in itertools.pairwise(BREAKS.tolist())]
    result = state(bare(fleets={"trawl": {}}, data={"maturity_at_size": data}))
    assert_allclose(result.series("maturity_at_size")["chelae"].predicted[::2], logistic(75, 90))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"maturity": "mature"}, "is what this row measures"),
        ({"min_size": 200, "max_size": 300}, "no size class lies"),
        ({"value": 1.2}, "value"),
    ],
)
def test_a_row_that_means_nothing_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Model.from_dict(staged([rows()[0] | change]))


def test_simulated_samples_recover_maturation_beside_random_recruitment(tmp_path):
    data = [*rows(YEARS, sex="male", sample_size=400), *rows(YEARS, sex="female")]
    truth = staged(data, {"start": 80, "bounds": [60, 100]})
    truth["recruitment"]["deviations"] = {"sd": 0.3, "random": True}
    truth["maturity_at_size"] = {}
    model = Model._like(simulated(state(truth), np.random.default_rng(3))[0])
    model.save(tmp_path)
    fit = gmacs.load(tmp_path).fit()
    (estimate,) = fit.parameters.query("name.str.contains('maturation.male.*size_50')").itertuples()
    assert fit.converged
    assert abs(estimate.estimate - 80) < 3 * estimate.se < 4
    table = fit.table("maturity_fits")
    assert fit.summary["components"]["maturity"] == pytest.approx(table["nll"].sum())
    panels = figures.maturity_at_size(fit).axes
    observed, predicted = panels[0].lines
    assert len(panels) == 2 * len(YEARS)
    first = table[(table["year"] == YEARS[0]) & (table["sex"] == "male")]
    assert_allclose([observed.get_ydata(), predicted.get_ydata()], first[["observed", "predicted"]].T)


@pytest.mark.parametrize("likelihood", ["multinomial_deviance", "dirichlet_multinomial"])
def test_a_floor_is_added_to_both_proportions_in_every_bin(likelihood):
    row = composition_rows()[2] | {"values": [1, 2, 40, 37, 18, 2]}
    options = {"likelihood": likelihood, "floor": 0.01, "multiplier": 0.4, "tail": 0.05}
    result = state(bare(fleets={"trawl": {}}, data={"compositions": [row]}, compositions={"survey": options}))
    numbers = result.numbers[2, 0, 0] / result.numbers[2, 0, 0].sum()
    observed, p = (
        np.array([0, 0, 0.43, 0.37, 0.2, 0]),
        np.array([0, 0, numbers[:3].sum(), numbers[3], numbers[4:].sum(), 0]),
    )
    expected = 20 * observed @ np.log((observed + 0.01) / (p + 0.01))
    if likelihood == "dirichlet_multinomial":
        counts, prior = 50 * (observed + 0.01) / 1.06, 20 * (p + 0.01) / 1.06
        expected = gammaln(70) - gammaln(20) - gammaln(51)
        expected += np.sum(gammaln(counts + 1) + gammaln(prior) - gammaln(counts + prior))
    assert result.components["composition"] == pytest.approx(expected, rel=1e-10)


def test_animals_that_can_only_be_mature_are_refused_as_such():
    document = staged(rows(shell="old"))
    document["population"]["forbidden"] = [{"maturity": "immature", "shell": "old"}]
    with pytest.raises(InputError, match="selects no category that is immature"):
        Model.from_dict(document)
