"""Covariates that are observed with error, against a Kalman filter and against the same covariate when it is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize

import gmacs
import stock_by_hand as hand
from gmacs import InputError, Model, figures
from gmacs.analyses.diagnostics.residuals import one_step_ahead
from gmacs.assembly.problem import Problem
from gmacs.observations.readings import Readings
from gmacs.report.charts.covariates import standard_errors
from gmacs.report.view import View
from gmacs.results.simulation import simulated
from gmacs.spec.peel import peeled
from latent_models import (
    CORRELATION,
    DEVIATIONS,
    MEAN,
    READINGS,
    SD,
    fixed,
    kalman,
    of_readings,
    process,
    surveyed,
    warmth,
    with_known,
    with_readings,
)
from models import YEARS, assert_same_model, bare, catch_rows, fished, index_rows, population, seasons, state

PROCESSES = ["independent", "random_walk", "ar1"]
PATH = dict(zip(range(1996, 2015), np.random.default_rng(4).normal(MEAN, SD, 19).tolist(), strict=True))


def on_path(last):
    """An AR(1) process that starts at PATH."""
    return process(years=[1996, last], start={str(year): x - MEAN for year, x in PATH.items() if year <= last})


def up_to(last):
    return {year: x for year, x in PATH.items() if year <= last}


def marginal(document):
    return Model.from_dict(document).objective().fn()


def years_of(problem):
    return list(problem.observations.named(Readings, "warmth").path)


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize(("row_sds", "extra_sd"), [(True, 0), (True, 0.25), (False, 0.25)])
def test_on_its_own_it_is_a_kalman_filter(name, row_sds, extra_sd):
    rows = READINGS if row_sds else [{key: cell for key, cell in row.items() if key != "sd"} for row in READINGS]
    options = process(name) | ({"extra_sd": {"start": extra_sd, "scale": "log"}} if extra_sd else {})
    expected, _ = kalman(name, MEAN, SD, CORRELATION, of_readings(extra_sd, rows))
    assert marginal(with_readings(bare(), options, rows)) == pytest.approx(expected, rel=1e-9)


def of_indices(document, loadings):
    """The log of each index over its prediction without the covariate, and what its density adds."""
    found = state(document).series("indices")["survey"]
    rows = document["data"]["indices"]
    return [
        (row["year"], np.log(row["value"] / predicted), loadings, np.log1p(row["cv"] ** 2))
        for row, predicted in zip(rows, found.predicted, strict=True)
    ]


@pytest.mark.parametrize("name", PROCESSES)
def test_on_catchability_with_lags_areas_seasons_sexes_and_blocks_it_is_a_kalman_filter(name):
    def document(**variation):
        catchability = fixed(0.8, scale="log", blocks=[{"from_year": 2005, "start": 1.1}], **variation)
        built = surveyed(
            catchability,
            population=population(sexes=["male", "female"], areas=["east", "west"]),
            seasons=seasons(("year", 0.4, "movement survival"), ("rest", 0.6, "survival growth recruitment")),
            movement=[{"source": "east", "destination": "west", "share": 0.2}],
        )
        built["data"]["indices"] += index_rows([600, 500, 700], sex="female", area="west", season="rest")
        return built

    observations = of_readings() + of_indices(document(), [0.3, 0, -0.15])
    acting = document(covariates=[warmth(0.3), warmth(-0.15, lag=2)])
    expected, _ = kalman(name, MEAN, SD, CORRELATION, observations)
    assert marginal(with_readings(acting, process(name))) == pytest.approx(expected, rel=1e-9)


def test_in_a_formula_with_a_lag_it_is_a_kalman_filter():
    before = fixed(0, covariate_effect="add", covariates=[warmth(1, lag=1)])
    acting = surveyed({"formula": "0.8 * exp(0.3 * warmth - 0.2 * before)", "before": before})
    expected, _ = kalman("ar1", MEAN, SD, CORRELATION, of_readings() + of_indices(surveyed(0.8), [0.3, -0.2, 0]))
    assert marginal(with_readings(acting)) == pytest.approx(expected, rel=1e-9)


def test_one_step_ahead_residuals_are_the_filters():
    _, expected = kalman("ar1", MEAN, SD, CORRELATION, of_readings())
    assert_allclose(one_step_ahead(state(with_readings(bare())), 1)[1], expected, atol=1e-6)


@pytest.fixture(scope="module")
def long_series():
    """Simulated readings of 60 years, with no sd, and the fit of a model in which they act on nothing."""
    rng, years = np.random.default_rng(5), np.arange(1949, 2009)
    path = np.linalg.cholesky(linalg.toeplitz(0.85 ** np.arange(60))) @ rng.standard_normal(60)
    values = MEAN + path + 0.4 * rng.standard_normal(60)
    rows = [
        {"series": "warmth", "year": int(y), "value": float(x)} for y, x in zip(years, values, strict=True) if y % 7
    ]
    options = process() | {"extra_sd": {"start": 0.2, "scale": "log"}}
    return rows, Model.from_dict(with_readings(bare(), options, rows)).fit()


def test_the_estimates_of_both_sds_are_the_filters(long_series):
    rows, fit = long_series
    best = optimize.minimize(
        lambda x: kalman("ar1", *x[:3], of_readings(x[3], rows))[0],
        [MEAN, 1, 0.8, 0.4],
        bounds=[(0, 5), (0.1, 3), (0, 0.99), (0.05, 2)],
        tol=1e-12,
    )
    names = ["readings.warmth.mean", f"{DEVIATIONS}.sd", f"{DEVIATIONS}.correlation", "readings.warmth.extra_sd"]
    assert fit.converged
    assert fit.summary["objective"] == pytest.approx(best.fun, abs=1e-6)
    assert_allclose(fit.parameters.estimate[names], best.x, rtol=2e-3)
    assert {key: fit.summary["random"][DEVIATIONS][key] for key in ("group", "count")} == {
        "group": "covariates",
        "count": 60,
    }


def test_the_table_and_chart_have_every_year(long_series, tmp_path):
    rows, fit = long_series
    table = fit.table("reading_fits")
    assert table.year.tolist() == list(range(1949, 2009))
    assert table.observed.dropna().tolist() == [row["value"] for row in rows]
    (axes,) = figures.latent_covariates(fit).axes
    assert_allclose(axes.lines[-1].get_ydata(), table.predicted)
    assert len(axes.collections) == 1
    gmacs.write_report(fit, tmp_path / "report.html")
    assert "Covariates observed with error" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_latent_values_of_a_walk_and_their_errors_are_the_smoothers():
    options = process("random_walk", sd=SD) | {"mean": MEAN}
    document = with_readings(surveyed({"start": 1, "scale": "log"}), options)
    fit, t = Model.from_dict(document).fit(), np.arange(14)
    prior, seen = SD**2 * np.minimum.outer(t, t), [row["year"] - 1996 for row in READINGS]
    gain = prior[:, seen] @ np.linalg.inv(prior[np.ix_(seen, seen)] + np.diag([row["sd"] ** 2 for row in READINGS]))
    path = list(fit._record.state.problem.observations.named(Readings, "warmth").path.values())
    assert_allclose(fit._record.state.core.values(path), MEAN + gain @ [row["value"] - MEAN for row in READINGS])
    assert_allclose(standard_errors(View(fit), path), np.sqrt((prior - gain @ prior[seen]).diagonal()), atol=1e-7)


def acted_on():
    """The covariate acts on mortality, on a whole curve, on recruitment and through formulas."""
    document = hand.document(recruitment={"log_mean": fixed(7, covariates=[warmth(0.2, lag=3, centre=2, divisor=1.5)])})
    document["natural_mortality"] = fixed(
        0.25, blocks=[{"years": [2003, 2004], "start": 0.4}], covariates=[warmth(0.1, lag=1), warmth(-0.02, power=2)]
    )
    document["fleets"]["pot"]["selectivity"] |= {"covariates": [warmth(-0.05)], "covariate_years": [2004, 2011]}
    document["fleets"]["pot"]["discard_mortality"] = {"formula": "0.1 * exp(0.2 * warmth)"}
    document["fleets"]["trawl"]["fishing"]["log_mean"] = {"formula": "-4 + log(warmth + 1) - 1 / warmth^2 / 100"}
    return document


@pytest.mark.parametrize("last", [2008, 2012])
def test_latent_values_act_as_known_ones_do_in_the_past_and_the_future(last):
    latent, known = state(with_readings(acted_on(), on_path(last))), state(with_known(acted_on(), up_to(last)))
    assert latent.problem.layout.eras == known.problem.layout.eras
    assert_allclose(latent.numbers, known.numbers, rtol=1e-12)
    points = [each.control_rule.quantities(each.x, None)[0] for each in (latent, known)]
    assert points[0] == pytest.approx(points[1], rel=1e-9)

    held = on_path(last) | {"mean": MEAN}
    held["deviations"] |= {"random": False, "phase": 0, "sd": SD, "correlation": CORRELATION}
    courses = [
        hand.course(hand.projected({"fishing": [0.7]}, document), "ssb")
        for document in (with_readings(acted_on(), held), with_known(acted_on(), up_to(last)))
    ]
    assert_allclose(*courses, rtol=1e-10)


def test_a_lag_is_the_covariate_moved_on_by_those_years():
    def document(lag):
        return hand.document() | {"natural_mortality": fixed(0.25, covariates=[warmth(0.2, lag=lag)])}

    lagged = state(with_known(document(2), up_to(2008)))
    moved = state(with_known(document(0), {year + 2: x for year, x in up_to(2008).items()}))
    assert_allclose(lagged.numbers, moved.numbers, rtol=1e-14)
    assert lagged.problem.layout.eras == [range(2009, 2010), range(2010, 2011)]
    assert lagged.control_rule.now.ofl == pytest.approx(moved.control_rule.now.ofl)
    with pytest.raises(InputError, match='covariate "warmth" has no value for 1995'):
        Model.from_dict(with_known(document(6), up_to(2008)))


def test_a_lagged_covariate_that_just_reaches_the_end_is_carried_into_a_new_year():
    document = with_known(bare(natural_mortality=fixed(0.25, covariates=[warmth(0.2, lag=2)])), up_to(2006))
    later = Model.from_dict(document).advance()
    assert later.data["covariates"].iloc[-1][["year", "value"]].tolist() == [2007, PATH[2006]]


def on_mortality(**settings):
    mortality = {"start": 0.25, "phase": 0, "covariates": [{"name": "warmth", "start": 0.1, **settings}]}
    return with_readings(fished(natural_mortality=mortality))


def test_standardise_is_by_the_readings_and_holds_for_peels_and_simulations():
    truth = state(on_mortality(standardise=[2000, 2008]))
    sample = [row["value"] for row in READINGS[2:]]
    by_hand = state(on_mortality(centre=np.mean(sample), divisor=np.std(sample)))
    assert_allclose(truth.numbers, by_hand.numbers, rtol=1e-12)
    model = Model.from_dict(on_mortality(standardise=[2000, 2008]))
    others = [simulated(truth, np.random.default_rng(1))[0], peeled(model._source.spec, 3, truth.problem.names)]
    for spec in [*others, model.without("warmth")._source.spec]:
        (covariate,) = Problem(spec).spec.natural_mortality[0].value.covariates
        assert (covariate.centre, covariate.divisor) == pytest.approx((np.mean(sample), np.std(sample)))


def test_the_process_spans_the_readings_the_lags_and_the_model():
    assert years_of(state(on_mortality()).problem) == list(range(1996, 2009))
    problem = state(on_mortality(lag=7)).problem
    assert years_of(problem) == list(range(1994, 2009))
    peel = Problem(peeled(problem.spec, 3, problem.names))
    assert years_of(peel) == list(range(1994, 2006))
    assert [row.year for row in peel.spec.data.readings] == [row["year"] for row in READINGS[:7]]
    assert years_of(state(with_readings(surveyed(1))).problem)[-1] == 2009


def test_simulation_draws_the_latent_values_and_readings_about_them():
    truth, rng = state(with_readings(bare())), np.random.default_rng(2)
    draws = np.array([[row.value for row in simulated(truth, rng)[0].data.readings] for _ in range(600)])
    years = np.array([row["year"] for row in READINGS])
    expected = SD**2 * CORRELATION ** np.abs(years[:, None] - years) + np.diag([row["sd"] ** 2 for row in READINGS])
    assert_allclose(draws.mean(axis=0), MEAN, atol=0.12)
    assert_allclose(np.cov(draws.T), expected, atol=0.13)


def test_it_is_saved_read_and_advanced(tmp_path):
    model = Model.from_dict(on_mortality(lag=1, standardise=[1996, 2008]))
    model.save(tmp_path / "model")
    assert (tmp_path / "model" / "readings.csv").read_text().splitlines()[:2] == [
        "series,year,value,sd",
        "warmth,1996,2.9,0.2",
    ]
    assert_same_model(model, gmacs.load(tmp_path / "model"))
    assert any("readings.warmth has no row for 2009" in need for need in model.advance().needs)
    (tmp_path / "new.csv").write_text("series,year,value,sd\nwarmth,2009,2.5,0.3\nwarmth,2008,1.4,0.1\n")
    later = model.advance([tmp_path / "new.csv", {"catch": [catch_rows()[0] | {"year": 2009}]}])
    assert later.data["readings"].tail(2)[["year", "sd"]].to_numpy().tolist() == [[2008, 0.1], [2009, 0.3]]
    assert years_of(later._problem)[-1] == YEARS[-1] + 1


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (bare(data={"readings": READINGS}), "readings.warmth: a covariate with readings needs a process"),
        (with_readings(bare(), rows=[READINGS[0] | {"sd": 0}]), "expected an sd above zero, or an extra_sd"),
        (with_readings(bare(), rows=[READINGS[0] | {"year": 199}]), "199 is more than 200 years from"),
        (with_readings(bare(), rows=[READINGS[0] | {"sex": "male"}]), "sex has no meaning for a covariate"),
        (with_readings(bare(), rows=[READINGS[0] | {"series": "warmht"}]), 'did you mean "warmth"'),
        (with_known(with_readings(bare()), PATH), 'covariate "warmth" has readings too'),
        (with_readings(bare(), process(years=[[1996, 2000], [2003, 2008]])), "one unbroken process"),
        (with_readings(bare(), process(effect="multiply")), "leave out their knots and effect"),
        (with_readings(bare(), process(correlation={"start": 0.5})), "stays above -1 and below 1"),
        (with_readings(bare(), process() | {"mean": fixed(1, covariates=[warmth(1)])}), "refers back to itself"),
        (
            with_readings(bare(), process() | {"mean": fixed(1, blocks=[{"from_year": 2004, "start": 2}])}),
            "cannot vary",
        ),
        (on_mortality(season="year"), "none by season"),
        (on_mortality(standardise=[2003, 2005]), "does not vary in those years"),
        (on_mortality(standardise=[2000, 2008], centre=2), "centre is found by standardise"),
        (on_mortality(lag=-1), "lag"),
    ],
)
def test_what_cannot_be_computed_is_refused(document, message):
    with pytest.raises(InputError, match=message):
        Model.from_dict(document)


def test_a_blank_sd_among_others_gets_a_warning():
    rows = [*READINGS, {"series": "warmth", "year": 2003, "value": 2}]
    (warning,) = Model.from_dict(with_readings(bare(), process() | {"extra_sd": 0.1}, rows)).warnings
    assert 'sd: is blank in 1 of the rows of "warmth"' in warning


def test_the_objective_reports_the_latent_value_behind_each_reading():
    report = Model.from_dict(with_readings(bare(), process("independent"))).objective().report()
    assert report["predicted"]["readings.warmth"][0] == pytest.approx(MEAN + (2.9 - MEAN) * SD**2 / (SD**2 + 0.2**2))


def test_penalised_latent_values_get_a_warning_and_can_be_made_random():
    model = Model.from_dict(with_readings(bare(), process(random=False)))
    assert any("give them random = true" in warning for warning in model.warnings)
    assert model.objective("covariates").fn() == pytest.approx(kalman("ar1", MEAN, SD, CORRELATION, of_readings())[0])
