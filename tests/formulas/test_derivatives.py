"""Formulas on the tape, which is recorded once: derivatives to the third order, and branches that follow the values."""

import random
from collections import Counter

import numpy as np
import pytest

import formula_texts
from gmacs import Model
from gmacs.core.tape import ObjectiveTape
from gmacs.formulas import parse
from gmacs.formulas.library import ELEMENTARY
from models import bare


def taped(nll, start, fixed=None):
    """The tape of a model whose objective is this formula, recorded at `start`."""
    own = {name: {"start": value} for name, value in start.items()} | (fixed or {})
    problem = Model.from_dict(bare(penalties={"f": {"nll": nll, **own}}))._problem
    assert problem.names == [f"penalties.f.{name}" for name in start]
    return ObjectiveTape(problem.core, problem.start)


@pytest.mark.parametrize(
    ("nll", "x", "value", "slope", "curvature"),
    [
        ("where(x > 0, sqrt(x), 2 * x)", 4, 2, 0.25, -1 / 32),
        ("where(x > 0, sqrt(x), 2 * x)", -1, -2, 2, 0),
        ("where(x > 0, sqrt(x), 2 * x)", 0, 0, 2, 0),
        ("where(x <= 0, x^2, lgamma(x) + pgamma(x, x) + 1 / (x + 3))", -3, 9, -6, 2),
        ("where(x > 0, where(log(x) > 1, log(log(x)), x), exp(-x))", -1, np.e, -np.e, np.e),
        ("where(x < 5, exp(exp(x)), x)", 50, 50, 1, 0),
        ("where(x > 0 and lgamma(x) > 1, 0, x)", -2, -2, 1, 0),
        ("where(x <= 0 or lgamma(x) > 1, x, 0)", -2, -2, 1, 0),
        # A condition that no parameter moves, with branches that one does.
        ("where(two > 1, x^2, log(-x))", 3, 9, 6, 2),
        ("where(two == 3, log(-x), 5 * x)", 3, 15, 5, 0),
        ("x^two", -3, 9, -6, 2),
        ("x^two", 0, 0, 0, 2),
        ("x^-1", -2, -0.5, -0.25, -0.25),
        ("(two - 2)^x", 1.5, 0, 0, 0),
        ("x^2.5", 0, 0, 0, 0),
        ("x^2.5", 4, 32, 20, 7.5),
        ("abs(x) + max(x, two) + min(x, 0)", -1, 2, 0, 0),
        ("abs(x)", 0, 0, 0, 0),
        ("xlogy(x, two)", 0, 0, np.log(2), 0),
    ],
)
@pytest.mark.parametrize("recorded_at", [-1, 1])
def test_branches_and_powers(nll, x, value, slope, curvature, recorded_at):
    tape, at = taped(nll, {"x": recorded_at}, {"two": 2} if "two" in nll else {}), np.array([x], float)
    found = tape.slope(at)
    assert (found.value, found.gradient[0], tape.hessian(at, [0])[0, 0]) == pytest.approx((value, slope, curvature))
    assert parse(nll).evaluate({"x": x, "two": 2})[0] == pytest.approx(value)


def test_third_derivatives_through_the_marginal_likelihood():
    """Laplace's gradient needs them. The effects are inside every operation, and on both sides of a branch."""
    share = "logistic(a * recruitment.deviations + b)"
    terms = [f"{name}({share})" for name in (*ELEMENTARY, "pnorm")]
    terms += [f"pgamma({share}, 1 + {share})", f"{share}^a", f"max({share}, 0.1)^3"]
    terms += [
        f"where(recruitment.deviations > {edge}, log(recruitment.deviations - {edge}), {share}^2)" for edge in (-9, 9)
    ]
    document = bare(
        parameters={"a": {"start": 0.8}, "b": {"start": 0.3}},
        penalties={f"term {k}": {"nll": f"sum({term})", "weight": 1 + k / 10} for k, term in enumerate(terms)},
    )
    document["recruitment"]["deviations"] = {"sd": 0.3, "random": True}
    objective = Model.from_dict(document).objective()
    x, steps = np.asarray(objective.par), 1e-5 * np.eye(2)
    differences = [(objective.fn(x + step) - objective.fn(x - step)) / 2e-5 for step in steps]
    np.testing.assert_allclose(objective.gr(x), differences, rtol=1e-7)


def test_damaged_formulas_are_evaluated_or_refused():
    generator = random.Random(1)
    outcomes = Counter(formula_texts.exercise(generator.randbytes(96)) for _ in range(600))
    assert min(outcomes["evaluated"], outcomes["refused"]) > 120
