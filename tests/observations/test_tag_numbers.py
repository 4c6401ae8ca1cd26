"""Extra variance in tags and increments, and recaptures whose numbers are fitted."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gmacs import InputError, Model
from models import YEARS, bare, catch_rows, seasons, state

RELEASE = {"series": "tags", "release_year": 2002, "release_season": "fishing", "release_area": "stock"}
COUNTS = np.array([70, 31, 20, 0, 9, 3, 0])
M, F, LOSS = 0.25, 0.2, 0.1


def tagged(options, counts=COUNTS, **fields):
    """Every size is fished alike, in the second half of the year."""
    row = RELEASE | {"released": 800, "season": "fishing", "area": "stock"} | fields
    return bare(
        seasons=seasons(("closed", 0.5, "survival"), ("fishing", 0.5, "survival growth recruitment")),
        fleets={"pot": {"retention": 0.6, "fishing": {"log_mean": np.log(F)}}},
        area_tags={"tags": options},
        data={
            "catch": catch_rows(season="fishing"),
            "area_tags": [row | {"year": year, "count": count} for year, count in zip(YEARS[1:], counts, strict=False)],
        },
    )


@pytest.mark.parametrize(("kind", "share"), [("total", 1), ("retained", 0.6)])
@pytest.mark.parametrize("extra", [0, 1.5])
def test_recaptures_follow_the_catch_equation(extra, kind, share):
    reporting = {"start": 0.8, "phase": 0, "blocks": [{"from_year": 2005, "start": 0.5}]}
    options = {"likelihood": "negative_binomial", "extra_variance": extra} if extra else {"likelihood": "poisson"}
    found = state(tagged(options | {"reporting_rate": reporting, "tag_loss": LOSS}, kind=kind)).series("area_tags")[
        "tags"
    ]
    years, in_season = np.arange(7), F + M / 2
    caught = 800 * np.exp(-(F + M) * years) * share * F / in_season * (1 - np.exp(-in_season))
    mean = caught * np.where(years < 3, 0.8, 0.5) * np.exp(-LOSS * (years + 0.25))
    counts = stats.nbinom(mean / extra, 1 / (1 + extra)) if extra else stats.poisson(mean)
    assert_allclose(counts.stats(), [mean, (1 + extra) * mean])
    assert_allclose(found.predicted, mean)
    assert_allclose(found.nll, -counts.logpmf(COUNTS))


def test_tags_and_a_known_catch_give_abundance_without_an_index():
    document = tagged({"likelihood": "poisson", "reporting_rate": 0.8}, released=3000)
    document["fleets"]["pot"]["fishing"] = {"method": "hybrid"}
    document["recruitment"]["log_mean"] = {"start": 7}
    fit = Model.from_dict(document).objective().simulate(1).fit()
    assert fit.converged
    assert abs(fit._record.x[0] - 7) < 3 * np.sqrt(fit.covariance.iloc[0, 0]) < 0.1


def test_seasons_without_recaptures_are_asked_for_and_stay_in_simulated_data():
    (warning,) = Model.from_dict(tagged({"likelihood": "poisson"}, COUNTS[:3])).warnings
    assert "no row for pot in season fishing of 2005" in warning
    drawn = Model.from_dict(tagged({"likelihood": "poisson"}, released=1e-6)).objective().simulate(1)
    assert [(row.year, row.count) for row in drawn._source.spec.data.area_tags] == [(year, 0) for year in YEARS[1:]]
    assert not drawn.warnings


@pytest.mark.parametrize(
    ("options", "last_row", "message"),
    [
        ({"likelihood": "poisson"}, {"released": None}, "needs the number released"),
        ({"likelihood": "poisson"}, {"released": 20}, "differs from that of an earlier row"),
        ({"likelihood": "poisson"}, {"year": 2003, "fleet": "pot"}, "another row has this fleet's recaptures"),
        ({"likelihood": "negative_binomial"}, {}, "needs an extra_variance"),
        ({"likelihood": "negative_binomial", "extra_variance": 0}, {}, "expected a value above zero"),
        ({"reporting_rate": 0.5}, {}, "reporting_rate belongs to the poisson or negative_binomial"),
    ],
)
def test_refusals(options, last_row, message):
    document = tagged(options)
    document["data"]["area_tags"][-1] |= last_row
    with pytest.raises(InputError, match=message):
        Model.from_dict(document)


def test_tags_by_size_with_extra_variance():
    def fitted(options):
        row = {"series": "tags", "fleet": "trawl", "year": 2005, "release_size": 55, "years_at_liberty": 2}
        rows = [row | {"recapture_size": 55 + 10 * k, "count": count} for k, count in enumerate(counts)]
        document = bare(fleets={"trawl": {}}, size_tags={"tags": options}, data={"size_tags": rows})
        return state(document).series("size_tags")["tags"]

    counts = np.array([0, 8, 20, 9, 3, 0])
    plain, extra = fitted({}), fitted({"likelihood": "dirichlet_multinomial", "extra_variance": 2})
    p = plain.predicted + 1e-5
    log_ratio = stats.dirichlet_multinomial(40 / 2 * p, 40).logpmf(counts) - stats.multinomial(40, p / p.sum()).logpmf(
        counts
    )
    assert_allclose(plain.nll - extra.nll, log_ratio, atol=2e-3)  # the floors take the sum of p just over one


@pytest.mark.parametrize(
    ("options", "log_density"),
    [
        ({"likelihood": "lognormal", "extra_cv": 0.4}, stats.norm(np.log(12), 0.5).logpdf(np.log(10))),
        ({"likelihood": "gamma"}, stats.gamma(144 / 36, scale=36 / 12).logpdf(10)),
        ({"error_sd": 8}, stats.norm(12, 10).logpdf(10)),
    ],
)
def test_the_variance_of_increments_is_multiplied_and_added_to(options, log_density):
    rows = [{"series": "molts", "size": 70, "increment": 10, "cv": 0.2}]
    document = bare(increments={"molts": options | {"variance_multiplier": 2.25}}, data={"increments": rows})
    assert_allclose(state(document).components["growth"], -log_density)
