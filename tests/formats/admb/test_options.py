"""Every option of ADMB GMACS, against ADMB's own values or, where it is at fault, a closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

import gmacs
from admb_folder import (
    BASE,
    EVERY_YEAR,
    POT,
    SIZES,
    SURVEY,
    TRAWL,
    YEARS,
    P,
    Process,
    Stock,
    curve,
    held,
    positive,
    wobble,
)
from admb_options import (
    BY_CLASS,
    COMPONENTS,
    CORRECTED,
    OPTIONS,
    ROUGH,
    SMALL_FEMALES,
    UNFISHED,
    also,
    first,
    growth,
    joined,
    logistic,
    recorded,
    selectivity,
    walking,
)
from gmacs.observations.compositions import Compositions
from gmacs.results.fits_to_data import point_of
from gmacs.results.state import State

ADMB = recorded()
DIFFERS = "so its results will differ"


def values(model):
    summary = model.evaluate()
    points = {name: summary["reference_points"].get(name, 0) for name in ("bmsy", "ofl")}
    return {name: summary["components"][name] for name in COMPONENTS} | points | {"ssb": [*summary["ssb"].values()][-1]}


def without_priors(table):
    return {name: x for name, x in table.items() if name not in ("priors", "penalties")}


def differences(model):
    return [each for each in model.warnings if DIFFERS in each]


@pytest.fixture
def state(tmp_path):
    def evaluated(warning=None, **changes):
        model = Stock(**changes).load(tmp_path)
        assert [warning in each for each in differences(model)] == [True] * bool(warning)
        return State(model._problem, model._problem.start)

    return evaluated


@pytest.mark.parametrize("name", OPTIONS)
def test_option_gives_admbs_values(name, tmp_path):
    model = Stock(**OPTIONS[name]).load(tmp_path)
    assert values(model) == pytest.approx(ADMB[name], rel=1e-7, abs=1e-5)
    assert not differences(model)


def test_every_option_changes_admbs_values():
    same = [name for name in OPTIONS if ADMB[name] == pytest.approx(ADMB["base"], rel=1e-6)]
    assert same == ["base"]
    assert np.isfinite([[*row.values()] for row in map(ADMB.get, OPTIONS)]).all()


@pytest.mark.parametrize("name", CORRECTED)
def test_corrected_option_gives_admbs_values_for_its_twin_and_warns(name, tmp_path):
    changes, _, warning = CORRECTED[name]
    model = Stock(**changes).load(tmp_path)
    expected = without_priors(ADMB[f"twin of {name}"])
    assert without_priors(values(model)) == pytest.approx(expected, rel=1e-7, abs=1e-5)
    assert [warning in each for each in differences(model)] == [True] * bool(warning)


@pytest.mark.parametrize("name", ROUGH)
def test_individual_growth_agrees_to_the_five_digits_of_admbs_quadrature(name, tmp_path):
    model = Stock(**ROUGH[name]).load(tmp_path)
    assert without_priors(values(model)) == pytest.approx(without_priors(ADMB[name]), rel=1e-5)


@pytest.mark.parametrize("name", [*[*OPTIONS][::8], *[*CORRECTED][::8]])
def test_option_survives_conversion(name, tmp_path):
    model = Stock(**OPTIONS[name] if name in OPTIONS else CORRECTED[name].changes).load(tmp_path)
    model.save(tmp_path / "native")
    assert values(gmacs.load(tmp_path / "native")) == pytest.approx(values(model), rel=1e-9)


def test_fished_start_is_the_equilibrium_of_its_fishing(state):
    """With constant fishing and recruitment, the first year's numbers then never change."""
    start = {"initial": 1, "r_initial": held(7), "initial_lines": [held(0.2), held(0), held(0)]}
    steady = {"sexes": 1, "recruit_phase": -1, "f_phases": (-1, -1), "catches": BASE["catches"][:1]}
    numbers = state("initial fishing", **start, **steady).numbers[:, 0]
    assert numbers[0] == pytest.approx(numbers[-1], rel=1e-8)


def test_exploitation_season_takes_a_share_of_the_selected(state):
    fitted = state(season_types=(1, 2, 1, 1), f_phases=(-1, -1), **first("catches", kind=0, units=2))
    expected = 0.2 * fitted.numbers[:-1, 1, 0] @ logistic(92, 6)
    assert next(iter(fitted.series("catch").values())).predicted == pytest.approx(expected, rel=1e-8)


def test_analytic_catchability_makes_the_weighted_residuals_sum_to_zero(state):
    index = next(iter(state(**first("indices", analytic=1)).series("indices").values()))
    variances = [math.log1p((0.15 + 0.05 * (year % 2)) ** 2) + math.log1p(0.1**2) for year in YEARS]
    assert np.sum(np.log(index.observed / index.predicted) / variances) == pytest.approx(0, abs=1e-9)


def test_index_of_both_sexes_is_their_sum(state):
    fitted = state("both sexes", **also("indices", replace(SURVEY, sex=0)))
    male, female, both = (each.predicted for each in fitted.series("indices").values())
    assert both == pytest.approx(male + female)


@pytest.mark.parametrize(("field", "table", "whole"), [("indices", "indices", SURVEY), ("catches", "catch", TRAWL)])
def test_shell_conditions_add_up(state, field, table, whole):
    parts = [replace(whole, shell=k) for k in range(3)]
    fitted = state("one shell condition", headed=1, shells=2, **also(field, *parts))
    *_, both, new, old = (each.predicted for each in fitted.series(table).values())
    assert new + old == pytest.approx(both)


@pytest.mark.parametrize(
    ("who", "categories"),
    [
        ({"maturity": 2, "shell": 2}, {3: (70, 8)}),
        ({"sex": 0, "maturity": 2}, {2: (70, 8), 3: (70, 8), 6: (68, 6), 7: (68, 6)}),
    ],
)
def test_composition_is_of_its_own_shell_and_maturity(state, who, categories):
    partitions = {"shells": 2, "maturities": 2, "terminal_molt": 1}
    fitted = state("ADMB counts both", **partitions, compositions=(replace(SURVEY, **who),))
    order = [
        k
        for *_, k in sorted((c[0] != "male", c[1] != "mature", c[2], k) for k, c in enumerate(fitted.layout.categories))
    ]
    seen = sum(fitted.numbers[0, 0, order[k]] * logistic(*selected) for k, selected in categories.items())
    assert next(iter(fitted.series("compositions").values())).predicted[:6] == pytest.approx(seen / seen.sum())


def first_sample(fitted):
    return fitted.problem.observations.of(Compositions)[0].proportions(point_of(fitted))[0]


def dirichlet_multinomial(observed, predicted, n=50, size=1.2 * 50):
    by_bin = gammaln(n * observed + size * predicted) - gammaln(size * predicted) - gammaln(n * observed + 1)
    return gammaln(n + 1) + gammaln(size) - gammaln(n + size) + by_bin.sum()


@pytest.mark.parametrize(
    ("code", "density"), [(5, lambda o, p: stats.dirichlet(1.2 * 50 * p).logpdf(o)), (6, dirichlet_multinomial)]
)
def test_compressed_tails_where_admb_gives_no_number(state, code, density):
    def sample(tail):
        fitted = state(compositions=(replace(POT, kind=1, years=(2004,), likelihood=code, tail=tail),))
        return first_sample(fitted), fitted

    (whole, _), (_, compressed) = sample(0), sample(0.1)
    assert whole.observed[:2].sum() < 0.1 < whole.observed[:3].sum()
    bins = (np.add.reduceat(x, [0, 3, 4, 5]) for x in (whole.observed, whole.predicted))
    assert compressed.components["composition"] == pytest.approx(-density(*bins))


@pytest.mark.parametrize(
    ("change", "start", "prior", "density", "warning"),
    [
        (lambda p: first("indices", cv=p), 0.1, (2, 0.2, 0.5), stats.lognorm(0.5, scale=0.2).pdf(0.1), "leaves it out"),
        (
            lambda p: selectivity(curve(2, p, 6)),
            92,
            (3, 2, 3),
            stats.beta(2, 3).pdf((92 - 1e-4) / (500 - 1e-4)),
            "beta",
        ),
    ],
)
def test_priors_that_admb_misapplies(state, change, start, prior, density, warning):
    priors = state(warning, **change(positive(start, prior=prior))).components["priors"]
    assert priors - ADMB["base"]["priors"] == pytest.approx(-math.log(density) - math.log(500 - 1e-4), abs=1e-6)


def test_additional_cv_walk_is_penalised_with_its_own_sd(state):
    penalties = state("deviations", **first("indices", cv=walking(positive(0.1), 1))).components["penalties"]
    steps = [wobble(f"par_devs[{k}]0") for k in range(1, 5)]
    assert penalties - ADMB["base"]["penalties"] == pytest.approx(-1.2 * stats.norm(0, 0.3).logpdf(steps).sum())


def test_recruit_sizes_follow_their_blocks(state):
    """ADMB takes the logarithm of each extra line of the leading parameters."""
    line = P(72, group=EVERY_YEAR, extra=(P(math.exp(80), 1, 1e60),))
    empty = {"initial": 5, "recruit_phase": -1, "sexes": 1, "recruit_classes": (6,)}
    numbers = state("sizes of recruits", **empty, recruit_mean=line).numbers
    shares = np.diff(stats.gamma(80 / 1.2, scale=1.2).cdf([60, *(x + 5 for x in SIZES)]))
    assert numbers[1, 0, 0] == pytest.approx(math.exp(7) * shares / shares.sum())


@pytest.mark.parametrize("changes", [{}, UNFISHED | {"recruit_classes": (3, 6)}])
def test_animals_beyond_their_sexs_last_class_are_conserved(state, changes):
    numbers = state("beyond", **SMALL_FEMALES | changes, seasons=(3, 4, 4)).numbers
    assert numbers[0, 3, 1, 5] > 0
    assert numbers[1, 0, 1].sum() == pytest.approx(numbers[0, 3, 1].sum() * math.exp(-0.3 * 0.23))


def test_normal_growth_stops_at_the_sexs_last_class(state):
    normal = {"growth": growth(8, 1, 16, 0.05, 4)["growth"][::-1]}
    females = state("last size class", **SMALL_FEMALES | UNFISHED | normal).numbers[:, 0, 1]
    assert females[:, 4].all()
    assert not females[:, 5].any()


def test_increments_by_class_are_fitted_to_growth_data(state):
    changes = growth(3, 2, 14, 13, 13.5, 11, 10, 8, 1.5) | {"growth_type": 4, "growth_rows": [(75, 1, 12, 0.1)]}
    fitted = state("growth data", **changes)
    assert fitted.components["growth"] == pytest.approx(-stats.gamma(13 / 1.5, scale=1.5).logpdf(12))


def test_free_molting_is_smoothed_for_its_own_sex(state):
    free = Process(3, tuple(map(P, BY_CLASS)))
    penalties = state("miscomputes", molting=(BASE["molting"][0], free)).components["penalties"]
    assert penalties - ADMB["base"]["penalties"] == pytest.approx(-1.5 * stats.norm.logpdf(np.diff(BY_CLASS)).sum())


def test_multinomial_that_is_zero_at_an_exact_fit(state):
    fitted = state(version=37, compositions=(replace(SURVEY, years=(2004,), likelihood=7),))
    sample = first_sample(fitted)
    expected = 1.2 * 50 * sample.observed @ np.log((sample.observed + 1e-5) / (sample.predicted + 1e-5))
    assert fitted.components["composition"] == pytest.approx(expected, rel=1e-5)


def test_compositions_joined_without_scaling_ignore_their_shares_of_the_sample(state):
    """Parts with equal sample sizes are scaled alike, which is as good as not at all."""
    unscaled = state(version=37, **joined(prediction=-2)).components
    equal = tuple(replace(each, size=40) if each.join == 2 else each for each in joined()["compositions"])
    assert unscaled == pytest.approx(state(compositions=equal).components)


def test_negative_lambda_counts_both_sexes(state):
    males, females = (state(lam=share).ssb for share in (1, 0))
    assert state("negative lambda", lam=-1).ssb == pytest.approx(males + females)


def projection(folder, **changes):
    model = gmacs.load(Stock(**changes).write(folder))
    return model._source.spec.management.projection, model.warnings


def test_names_and_buffer(tmp_path):
    spec = gmacs.load(Stock().write(tmp_path))._source.spec
    assert (spec.name, spec.units.weight, spec.management.abc_share) == ("made_up", "tonnes", 0.8)


def test_projection_settings(tmp_path):
    plain, warnings = projection(tmp_path)
    assert (plain.years, plain.fishing, plain.replicates, plain.most_draws, plain.bmsy) == (3, (0.2, 0.4), 7, 100, 1500)
    assert not (plain.relative or plain.bycatch or plain.control_rule or plain.state_harvest or warnings)
    assert (plain.averages.growth, plain.averages.natural_mortality) == (2003, (2001, 2008))
    assert (plain.recruitment.method, plain.recruitment.years) == (None, (2002, 2007))  # years alone mean resampling
    relative, _ = projection(tmp_path, strategy=2, harvest_rules=1)
    assert (relative.relative, relative.control_rule) == (True, False)


@pytest.mark.parametrize(("code", "method"), [(2, "ricker"), (3, "beverton_holt"), (4, "mean")])
def test_future_recruitment(tmp_path, code, method):
    settings, warnings = projection(tmp_path, future_recruitment=code)
    future = settings.recruitment
    assert (future.method, future.sd, future.correlation, future.first_deviation) == (method, 0.5, 0.3, None)
    assert future.mean == 1000 if method == "mean" else future.lag == 2
    assert ["holds it constant" in each for each in warnings] == [True] * (method == "mean")


def test_state_harvest_strategy_is_for_the_stock_that_admb_has_one_for(tmp_path):
    settings, _ = projection(tmp_path, harvest_rules=1, name="St_Matthew_Island_blue_king_crab")
    assert (settings.state_harvest.mature_weight, settings.state_harvest.legal_weight) == (1.1, 1.4)
    assert settings.state_harvest.legal[0].given == (0, 0, 0, 0, 1, 1)
    other, (warning,) = projection(tmp_path, harvest_rules=1)
    assert other.control_rule
    assert other.state_harvest is None
    assert "no state harvest strategy" in warning
