"""Size functions against their formulas, written out here from the papers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from models import BREAKS, SIZES, bare, fished, logistic, population, state, term

L = SIZES


def yearly(curve, **others):
    result = state(bare(curves={"it": curve, **others}))
    return result.curves(result.problem.curves.schedule(result.spec.curves["it"]))


def at_size(curve, **others):
    return yearly(curve, **others)[0]


def limb(distance, width):
    return expit(5 * distance) * np.exp(-((distance / width) ** 2) / 2) + expit(-5 * distance)


def pattern_24(peak, top, ascending, descending, first, last):
    second = peak + 10 + (0.99 * L[-1] - peak - 10) * expit(top)
    lowest = np.exp(-((L[0] - peak) ** 2) / np.exp(ascending))
    rise = expit(first) + (1 - expit(first)) * (np.exp(-((L - peak) ** 2) / np.exp(ascending)) - lowest) / (1 - lowest)
    highest = np.exp(-((L[-1] - second) ** 2) / np.exp(descending))
    fall = 1 + (expit(last) - 1) * (np.exp(-((L - second) ** 2) / np.exp(descending)) - 1) / (highest - 1)
    join_1, join_2 = (expit(20 * (L - at) / (1 + abs(L - at))) for at in (peak, second))
    return rise * (1 - join_1) + join_1 * (1 - join_2 + fall * join_2)


def schnute(y1, y2, g1, g2, b):
    l1, l2 = y1 + g1, y2 + g2
    a = np.log((y2**b - y1**b) / (l2**b - l1**b))
    c = (y2**b * l1**b - y1**b * l2**b) / (l1**b - y1**b + y2**b - l2**b)
    return (L**b * np.exp(-a) + c * (1 - np.exp(-a))) ** (1 / b) - L


def lorenzen(matured):
    young = 0.5 * np.minimum(L / 70, 1) ** -1.1
    return young * (1 - matured) + 0.2 * matured


FORMULAS = {
    "constant": ({"value": 0.3}, np.full(6, 0.3)),
    "logistic": ({"size_50": 75, "size_95": 95}, logistic(75, 95)),
    "inverse_logistic": ({"size_50": 75, "size_95": 95}, 1 - logistic(75, 95)),
    "logistic_spread": ({"size_50": 72, "spread": 6}, expit((L - 72) / 6)),
    "logistic_cv": ({"size_50": 72, "cv": 0.1}, expit((L - 72) / 7.2)),
    "inverse_logistic_cv": ({"size_50": 72, "cv": 0.1}, 1 - expit((L - 72) / 7.2)),
    "inverse_logistic_slope": ({"size_50": 72, "slope": 0.2}, 1 - expit(0.2 * (L - 72))),
    "anchored_logistic": ({"slope": 0.2}, 1 / (1 + np.exp(0.2 * (105 - L)) / 999)),
    "stacked_logistic": (
        {"share": 0.3, "size_50": 60, "spread": 3, "second_size_50": 90, "second_spread": 5},
        0.3 * expit((L - 60) / 3) + 0.7 * expit((L - 90) / 5),
    ),
    "ascending_normal": ({"ascending_width": 12, "peak": 85.2}, limb(85.2 - L, 12)),
    "dome": ({"ascending_width": 12, "peak": 75.2, "descending_width": 20}, limb(75.2 - L, 12) * limb(L - 75.2, 20)),
    "flat_dome": (
        {"ascending_width": 12, "peak": 70, "descending_width": 20, "second_peak": 88},
        limb(70 - L, 12) * limb(L - 88, 20),
    ),
    "plateau_dome": (
        {"ascending_width": 12, "peak": 70, "descending_width": 20, "share": 0.45, "max_size": 110},
        limb(70 - L, 12) * limb(L - 88, 20),
    ),
    "double_normal": (
        {
            "peak": 74.8,
            "logit_top": -1,
            "log_ascending": 5,
            "log_descending": 5.5,
            "logit_first": -3,
            "logit_last": 0.4,
        },
        pattern_24(74.8, -1, 5, 5.5, -3, 0.4),
    ),
    "broken_stick": ({"knots": [60, 80, 98], "values": [0.1, 1, 0.6]}, np.interp(L, [60, 80, 98], [0.1, 1, 0.6])),
    "size_range": ({"min_size": 65, "max_size": 90}, [0, 1, 1, 1, 0, 0]),
    "allometric": ({"coefficient": 2e-4, "exponent": 2.9}, 2e-4 * L**2.9),
    "linear": ({"intercept": 3, "slope": 0.1}, 3 + 0.1 * L),
    "linear_decline": ({"intercept": 30, "slope": 0.1}, 30 - 0.1 * L),
    "polynomial": ({"coefficients": [1, 0.2, -0.001]}, 1 + 0.2 * L - 0.001 * L**2),
    "exp_polynomial": ({"coefficients": [1, 0.02, -1e-4]}, np.exp(1 + 0.02 * L - 1e-4 * L**2)),
    "lorenzen": (
        {"juvenile": 0.5, "mature": 0.2, "exponent": -1.1, "first_maturity": 70, "size_50": 85, "size_95": 92},
        lorenzen(logistic(85, 92)),
    ),
    "lorenzen_maturity": (
        {"juvenile": 0.5, "mature": 0.2, "exponent": -1.1, "first_maturity": 70, "of": [0, 0, 0.2, 0.5, 0.9, 1]},
        lorenzen(np.array([0, 0, 0.2, 0.5, 0.9, 1])),
    ),
    "von_bertalanffy": ({"asymptotic_size": 140, "rate": 0.2}, 140 + (L - 140) * np.exp(-0.2) - L),
    "francis": (
        {"small": 55, "large": 95, "small_increment": 14, "large_increment": 6, "curvature": 2.3},
        schnute(55, 95, 14, 6, 2.3),
    ),
    "power_growth": ({"log_coefficient": 0.5, "exponent": 0.92}, np.exp(0.5) * L**0.92 - L),
    "two_point_power_growth": (
        {"small": 55, "small_after": 66, "large": 95, "large_after": 109},
        np.exp(np.polyval(np.polyfit(np.log([55, 95]), np.log([66, 109]), 1), np.log(L))) - L,
    ),
    "tanner_gamma": ({"mean": 40, "gamma_scale": 4}, (L - 50) ** 1.5 * np.exp(-(L - 50) / 4)),
    "given": ({"given": [1, 2, 3, 5, 8, 13]}, [1, 2, 3, 5, 8, 13]),
    "free": ({"values": [0.2, 0.5, 0.9], "from_classes": [1, 3, 4]}, [0.2, 0.2, 0.5, 0.9, 0.9, 0.9]),
    "product": (
        {"of": [{"given": [1, 2, 3, 4, 5, 6]}, {"curve": "linear", "intercept": 0, "slope": 2}]},
        L * range(2, 14, 2),
    ),
}

LOG_SD = np.sqrt(np.log1p((9 / 70) ** 2))
DISTRIBUTIONS = {
    "gamma": stats.gamma((70 / 9) ** 2, scale=81 / 70),
    "lognormal": stats.lognorm(LOG_SD, scale=70 * np.exp(-(LOG_SD**2) / 2)),
    "normal": stats.norm(70, 9),
}


def test_every_size_function_has_a_case_here():
    from gmacs.spec.size_functions import SIGNATURES

    assert {*FORMULAS, *DISTRIBUTIONS, "spline", "formula"} == set(SIGNATURES)  # tests/formulas has the last


@pytest.mark.parametrize("name", FORMULAS)
def test_formula(name):
    parameters, expected = FORMULAS[name]
    assert_allclose(at_size({"curve": name, **parameters}), expected, rtol=1e-11)


def test_francis_gives_its_own_increments_and_is_von_bertalanffy_at_curvature_one():
    parameters = {"curve": "francis", "small": 55, "large": 95, "small_increment": 14, "large_increment": 6}
    assert_allclose(at_size(parameters | {"curvature": 0.4})[[0, 4]], [14, 6])
    assert_allclose(at_size(parameters | {"curvature": 1}), 14 - (L - 55) / 5)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_distribution(name):
    curve, reference = {"curve": name, "mean": 70, "sd": 9}, DISTRIBUTIONS[name]
    assert_allclose([reference.mean(), reference.std()], [70, 9])
    assert_allclose(at_size(curve), reference.pdf(L), rtol=1e-10)
    assert_allclose(at_size(curve | {"bins": "truncated"}), np.diff(reference.cdf(BREAKS)), atol=1e-13)
    assert_allclose(at_size(curve | {"bins": "accumulated"}), np.diff([0, *reference.cdf(BREAKS[1:-1]), 1]), atol=1e-13)


def test_gamma_by_its_scale():
    assert_allclose(at_size({"curve": "gamma", "mean": 70, "gamma_scale": 2}), stats.gamma(35, scale=2).pdf(L))


def test_free_values_as_logarithms_and_as_ratios():
    assert_allclose(at_size({"curve": "free", "log_values": [0, 1]}), [1, *[np.e] * 5])
    assert_allclose(at_size({"curve": "free", "values": [2, 3, 0.5], "cumulative": True}), [2, 6, 3, 3, 3, 3])


def test_splines_through_three_knots():
    spline = {"curve": "spline", "knots": [60, 80, 100], "values": [0, 1, 0]}
    outward = abs(L - 80) / 20
    inside = np.minimum(outward, 1)
    assert_allclose(at_size(spline), 1 - 1.5 * inside**2 + 0.5 * inside**3, atol=1e-14)
    assert_allclose(at_size(spline | {"outside": "cubic"}), 1 - 1.5 * outward**2 + 0.5 * outward**3)
    assert_allclose(at_size(spline | {"ends": "level"}), 1 - 3 * inside**2 + 2 * inside**3, atol=1e-14)
    assert_allclose(np.log(at_size(spline | {"of_log": True, "values": [1, np.e, 1]})), at_size(spline), atol=1e-14)


SHAPE = np.array([1.0, 4, 5, 3, 2, 1])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"scaling": "maximum"}, SHAPE / 5),
        ({"scaling": "sum"}, SHAPE / 16),
        ({"scaling": "mean"}, SHAPE * 6 / 16),
        ({"scaling": "logistic"}, expit(SHAPE)),
        ({"one_at_class": 2}, SHAPE / 4),
        ({"scaling": "maximum", "times": 0.3}, SHAPE * 0.06),
        ({"first_values": [7, 8]}, [7, 8, 5, 3, 2, 1]),
        ({"classes": 3}, [1, 4, 5, 0, 0, 0]),
        ({"classes": 3, "beyond": "accumulated", "scaling": "sum"}, np.array([1, 4, 11, 0, 0, 0]) / 16),
    ],
)
def test_scaling(settings, expected):
    assert_allclose(at_size({"given": SHAPE.tolist(), **settings}), expected)


@pytest.mark.parametrize("of_log", [True, False])
@pytest.mark.parametrize(("order", "name"), list(enumerate(("first", "second", "third"), 1)))
def test_difference_penalties(order, name, of_log):
    curve = {"curve": "free", "values": SHAPE.tolist(), "smoothing": {f"{name}_difference": 3, "of_log": of_log}}
    differences = np.diff(np.log(SHAPE) if of_log else SHAPE, order)
    assert_allclose(state(bare(curves={"it": curve})).objective, -3 * stats.norm.logpdf(differences).sum())


def test_the_monotonic_penalty_counts_only_falls():
    curve = {"curve": "free", "values": SHAPE.tolist(), "smoothing": {"monotonic": 2}}
    expected = 2 * (np.log([3 / 5, 2 / 3, 1 / 2]) ** 2).sum()
    assert_allclose(term(state(bare(curves={"it": curve})), "curves.it (monotonic)"), expected)


def test_a_whole_curve_changes_by_year():
    blocks = [
        {"years": [2002, 2003], "effect": "add", "start": 1},
        {"years": [2003, 2004], "effect": "multiply", "start": 2},
        {"years": 2005, "start": 9},
    ]
    curve = {"given": SHAPE.tolist(), "by_year": [{"years": 2006, "given": [*SHAPE[::-1]]}], "blocks": blocks}
    expected = [SHAPE, SHAPE + 1, 2 * (SHAPE + 1), 2 * SHAPE, [9] * 6, SHAPE[::-1], SHAPE, SHAPE]
    assert_allclose(yearly(curve), expected)


def test_curves_that_follow_others():
    other = {"given": SHAPE.tolist(), "blocks": [{"from_year": 2005, "effect": "multiply", "start": 3}]}
    factor = np.repeat([1, 3], 4)[:, None]
    assert_allclose(yearly("other", other=other), factor * SHAPE)
    assert_allclose(yearly({"value": 2, "relative_to": "other"}, other=other), [2 * SHAPE] * 8)
    assert_allclose(yearly({"value": 2, "tracks": "other"}, other=other), 2 * factor * np.ones(6))


def test_selectivity_is_the_product_of_the_entries_for_a_fleet_and_category():
    document = fished(
        population=population(sexes=["male", "female"]),
        selectivity=[
            {"given": SHAPE.tolist(), "fleets": "all except pot"},
            {"value": 0.5, "where": {"sex": "all except male"}},
            {"value": 0.1, "fleets": ["pot"], "where": {"sex": "male"}},
        ],
    )
    result = state(document)
    found = [[result.curves(result.problem.fleets.schedules(f, c, 0)[0])[0] for c in (0, 1)] for f in (0, 1)]
    pot, trawl = logistic(80, 95), logistic(60, 75) * SHAPE
    assert_allclose(found, [[0.1 * pot, 0.5 * pot], [trawl, 0.5 * trawl]])
