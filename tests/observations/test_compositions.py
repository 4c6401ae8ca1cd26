"""Size compositions: their bins, and each likelihood against scipy or its published form."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import gammaln

from admb_folder import SURVEY, Stock
from gmacs import Model, load
from models import SIZES, composition_rows, fished, logistic, population, state

COUNTS = np.array([9, 12, 8, 10, 5, 6])
P, TRAWL = COUNTS / 50, logistic(60, 75)


def sampled(options, rows=None, **changes):
    document = fished(compositions={"survey": options}, **changes)
    document["data"]["compositions"] = rows or [row(values=[*COUNTS])]
    result = state(document)
    return result, result.series("compositions")["survey"]


def row(**fields):
    return composition_rows()[2] | fields


def shares(numbers):
    return np.asarray(numbers) / np.sum(numbers)


def fournier(p, q, n, of):
    return -stats.norm(q, np.sqrt((of * (1 - of) + 0.01 / 6) / n)).logpdf(p).sum()


def robust(p, q, n):
    variance = (p * (1 - p) + 0.1 / 6) / n
    return np.sum(np.log(variance) / 2 - np.log(np.exp(-((p - q) ** 2) / (2 * variance)) + 0.01))


def logistic_normal(p, q, n):
    """The density of the log ratios on the plane in which they sum to zero."""
    residuals = np.log((p + 1e-4) / (q + 1e-4))
    return -stats.multivariate_normal(cov=(np.eye(6) - 1 / 6) / n, allow_singular=True).logpdf(
        residuals - residuals.mean()
    )


# Of observed and predicted proportions, and the sample size after its multiplier.
LIKELIHOODS = {
    "multinomial": lambda p, q, n: gammaln(n * p).sum() - gammaln(n) - n * p @ np.log(q),
    "multinomial_deviance": lambda p, q, n: n * stats.entropy(p, q),
    "robust_multinomial": robust,
    "dirichlet": lambda p, q, n: -stats.dirichlet(n * q).logpdf(p),
    "dirichlet_multinomial": lambda p, q, n: -stats.dirichlet_multinomial(n * q, 50).logpmf(COUNTS),
    "fournier": lambda p, q, n: fournier(p, q, n, p),
    "fournier_predicted": lambda p, q, n: fournier(p, q, n, q),
    "punt_kennedy": lambda p, q, n: (
        -stats.norm(np.log(q + 1e-4), (n * (q + 1e-4)) ** -0.5).logpdf(np.log(p + 1e-4)).sum()
    ),
    "multivariate_logistic": logistic_normal,
    "none": lambda p, q, n: 0,
}


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_likelihood(name):
    result, _ = sampled({"likelihood": name, "multiplier": 1.6, "weight": 3})
    predicted = shares(result.numbers[2, 0, 0] * TRAWL)
    # The multinomial forms add 1e-8 to each proportion.
    assert_allclose(result.components["composition"], 3 * LIKELIHOODS[name](P, predicted, 80), atol=2e-5)


@pytest.mark.parametrize("name", ["fournier", "fournier_predicted", "punt_kennedy", "multivariate_logistic"])
def test_the_analytic_variance_is_the_best(name):
    rows = [each | {"sample_size": 20 + 10 * k} for k, each in enumerate(composition_rows()[:3])]
    result, found = sampled({"likelihood": name, "analytic_variance": True}, rows)

    def loss(x):
        return sum(
            LIKELIHOODS[name](
                np.array(each["values"]), shares(result.numbers[k, 0, 0] * TRAWL), each["sample_size"] * np.exp(x)
            )
            for k, each in enumerate(rows)
        )

    best = optimize.minimize_scalar(loss)
    assert_allclose(found.value, best.fun)
    assert_allclose(found.sample_size, np.exp(best.x) * np.array([20, 30, 40]), rtol=1e-6)


def test_a_floor_and_a_weight_on_the_sample_size():
    _, found = sampled({"likelihood": "fournier", "floor": 0.05, "sample_size_weight": 0.2})
    assert_allclose(found.value, -stats.norm(found.predicted, np.sqrt((P * (1 - P) + 0.05) / 10)).logpdf(P).sum())


def test_irregular_bins_split_size_classes():
    result, found = sampled({"upper_edge": 105}, [row(sizes=[55, 72, 90], values=[1, 2, 3])])
    pooling = np.array([[0.5, 1, 0.2, 0, 0, 0], [0, 0, 0.8, 1, 0, 0], [0, 0, 0, 0, 1, 0.5]])
    assert_allclose(found.predicted, shares(pooling @ (result.numbers[2, 0, 0] * TRAWL)))


@pytest.mark.parametrize("given", [False, True])
def test_weight_categories_fall_at_other_sizes_for_each_sex(given):
    def weight(coefficient):
        allometric = {"curve": "allometric", "coefficient": coefficient, "exponent": 3}
        return {"given": [*coefficient * SIZES**3]} if given else allometric

    # The lighter sex never reaches the last category.
    weights = [weight(1e-6) | {"where": {"sex": "male"}}, weight(0.512e-6) | {"where": {"sex": "female"}}]
    edges = [0, 64**3 / 1e6, 96**3 / 1e6]
    two_sexes = population(sexes=["male", "female"])
    result, found = sampled(
        {"measure": "weight"}, [row(sizes=edges, values=[1, 2, 3])], weight=weights, population=two_sexes
    )
    male, female = result.numbers[2, 0] * TRAWL
    expected = np.array([[1, 0.4, 0, 0, 0, 0], [0, 0.6, 1, 1, 0.6, 0], [0, 0, 0, 0, 0.4, 1]]) @ male
    assert_allclose(found.predicted, shares(expected + np.array([female[:3].sum(), female[3:].sum(), 0])))


@pytest.mark.parametrize(("join", "weights"), [("as_given", [1, 1]), ("by_sample_size", [50, 10])])
def test_parts_of_a_sample_sum_to_one_together(join, weights):
    rows = [
        row(sex="male", values=[*P]),
        row(sex="female", values=[*P[::-1]], sample_size=10, catchability_of="survey"),
    ]
    changes = {"population": population(sexes=["male", "female"]), "indices": {"survey": {"catchability": 0.4}}}
    result, found = sampled({"likelihood": "multinomial_deviance", "join": join}, rows, **changes)
    predicted = shares(result.numbers[2, 0] * TRAWL * [[1], [0.4]]).ravel()
    assert_allclose(found.predicted, predicted)
    assert_allclose(found.value, 60 * stats.entropy([*weights[0] * P, *weights[1] * P[::-1]], predicted), atol=1e-5)


def test_tails_are_pooled_into_the_bins_that_are_kept():
    result, found = sampled({"likelihood": "dirichlet", "tail": 0.05}, [row(values=[1, 2, 40, 50, 6, 1])])
    numbers = result.numbers[2, 0, 0] * TRAWL
    predicted = shares([numbers[:3].sum(), numbers[3], numbers[4:].sum()])
    assert_allclose(found.value, -stats.dirichlet(50 * predicted).logpdf([0.43, 0.5, 0.07]))


@pytest.mark.parametrize(
    ("options", "kind"), [({}, "retained"), ({}, "discarded"), ({"prediction": "survey", "timing": 0.5}, "total")]
)
def test_a_fishery_is_sampled_through_its_season(options, kind):
    result, found = sampled(options, [row(fleet="pot", kind=kind)])
    pot, kept = logistic(80, 95), logistic(85, 92)
    z = 0.25 + np.exp(-1.6) * pot * (0.2 + 0.8 * kept)
    seen = {
        "retained": kept * (1 - np.exp(-z)) / z,
        "discarded": (1 - kept) * (1 - np.exp(-z)) / z,
        "total": np.exp(-z / 2),
    }
    assert_allclose(found.predicted, shares(result.numbers[2, 0, 0] * pot * seen[kind]))


def test_exposure_leaves_out_differences_in_fishing_mortality_between_the_sexes():
    fleets = fished()["fleets"]
    fleets["pot"]["fishing"] = {"log_mean": -30, "offsets": [{"where": {"sex": "female"}, "log_offset": np.log(3)}]}
    rows = [row(fleet="pot", sex=sex) for sex in ("male", "female")]
    for prediction, female_share in (("catch", 0.75), ("exposure", 0.5)):
        _, found = sampled(
            {"prediction": prediction}, rows, fleets=fleets, population=population(sexes=["male", "female"])
        )
        assert_allclose(found.predicted[6:].sum(), female_share)


def test_punt_and_kennedys_bias_correction_makes_the_prediction_the_mean():
    def nll(multiplier):
        variance = 1 / (50 * multiplier * q)
        assert_allclose(stats.lognorm(np.sqrt(variance), scale=q * np.exp(-variance / 2)).mean(), q)
        return -stats.norm(np.log(q) - variance / 2, np.sqrt(variance)).logpdf(np.log(P + 0.01)).sum()

    options = {"likelihood": "punt_kennedy", "floor": 0.01, "bias_correction": True}
    result, found = sampled(options | {"multiplier": 1.6})
    q = found.predicted + 0.01
    assert_allclose(result.components["composition"], nll(1.6))
    best = optimize.minimize_scalar(nll, bounds=(0.01, 100), options={"xatol": 1e-9})
    result, found = sampled(options | {"analytic_variance": True})
    assert_allclose([result.components["composition"], found.sample_size[0]], [best.fun, 50 * best.x], rtol=1e-6)


def test_weights_that_vary_at_size_fall_in_categories_as_simulated_animals_do():
    edges, rng = [0.15, 0.3, 0.5, 0.9], np.random.default_rng(1)
    options, rows = {"measure": "weight", "upper_edge": 1.4}, [row(sizes=edges, values=[1, 2, 3, 4])]
    result, found = sampled(options | {"weight_cv": 0.3}, rows)
    sizes = rng.choice(SIZES, 10**6, p=shares(result.numbers[2, 0, 0] * TRAWL)) + rng.uniform(-5, 5, 10**6)
    sd = np.sqrt(np.log1p(0.3**2))
    weights = 1e-6 * sizes**3 * rng.lognormal(-(sd**2) / 2, sd, 10**6)
    assert_allclose(found.predicted, shares(np.histogram(weights, [*edges, 1.4])[0]), atol=1.5e-3)
    exact, nearly = (sampled(options | {"weight_cv": cv}, rows)[1].predicted for cv in (0, 1e-5))
    assert_allclose(nearly, exact, atol=1e-5)
    assert abs(found.predicted - exact).max() > 0.02


@pytest.mark.parametrize(
    ("options", "first_bin", "words"),
    [
        ({"likelihood": "fournier"}, 9, "with its default floor, fournier"),
        ({"likelihood": "fournier", "floor": 0.1}, 0, None),
        ({"likelihood": "fournier", "weight": 0}, 0, None),
        ({"likelihood": "robust_multinomial"}, 9, "intervals miss the truth"),
        ({"likelihood": "punt_kennedy"}, 0, "takes an empty bin"),
        ({"likelihood": "punt_kennedy"}, 9, None),
        ({"likelihood": "dirichlet"}, 0, "takes an empty bin"),
        ({"likelihood": "dirichlet", "tail": 0}, 0, None),
        ({"likelihood": "multinomial"}, 0, None),
    ],
)
def test_a_choice_that_misleads_is_warned_of_once(options, first_bin, words):
    document = fished(compositions={"survey": options, "other": options})
    document["data"]["compositions"] = [
        row(series=name, values=[first_bin, *COUNTS[1:]]) for name in ("survey", "other")
    ]
    found = [(words in each, "also in 1 more" in each) for each in Model.from_dict(document).warnings]
    assert found == ([(True, True)] if words else [])


def test_an_admb_model_is_warned_only_once_it_is_converted(tmp_path):
    model = load(Stock(compositions=(replace(SURVEY, likelihood=2),)).write(tmp_path / "admb"))
    model.save(tmp_path / "native")
    counts = [
        sum("robust_multinomial" in line for line in each.warnings) for each in (model, load(tmp_path / "native"))
    ]
    assert counts == [0, 1]
