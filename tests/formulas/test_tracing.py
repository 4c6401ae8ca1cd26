"""Python functions in place of text."""

import math

import numpy as np
import pytest
from scipy import special, stats

from formula_models import LOGISTIC, curves, with_trawl
from gmacs import InputError, Model
from gmacs.formulas import functions, parse, trace
from gmacs.formulas.tracing import _NUMPY
from models import fished

A, B = np.array([0.2, 0.5, 0.9]), np.array([0.7, 0.5, 0.1])


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: a - (b - a) - b / (a / b) / (a * b),
        lambda a, b: (-a) ** 2 - b**2 + (a**b) ** 3 + a**b**2 + 2**-a + (-2) ** 3 * -(-a * b),
        lambda a, b: 1 - a / 3 + 1e-7 / b + np.float64(2) * +a + np.int64(3) * abs(a - b),
        lambda a, b: np.where((a < b) | ~(a >= 0.6) & (b != 0.7), a, -1.5) + (np.float64(0.3) < a) * b,
        lambda a, b: np.where((a == b) == (a > 0), 1, 2) + np.clip(a, 0.3, np.inf) + np.maximum(-np.inf, b),
        lambda a, b, power=3: np.sum(a**power) + (a * b).sum() + np.square(a - b) + special.gammainc(a, b),
        lambda a, b: a - np.mean(a * b),
    ],
)
def test_the_text_computes_what_the_function_does(function):
    np.testing.assert_allclose(parse(trace(function), sums=True).evaluate({"a": A, "b": B}), function(A, B), rtol=1e-13)


@pytest.mark.parametrize(
    "name", sorted(set(_NUMPY) - {"where", "sum", "mean", "clip", "logistic", "lgamma", "asin", "acos", "atan"})
)
def test_each_function_of_numpy_and_scipy(name):
    ufunc = getattr(np, name, None) or getattr(special, name)
    logical = name.startswith(("logical", "bitwise", "invert"))

    def function(a, b):
        return ufunc(*((a < 0.6, b < 0.6) if logical else (a, b))[: ufunc.nin])

    np.testing.assert_allclose(parse(trace(function)).evaluate({"a": A, "b": B}), function(A, B), rtol=1e-12)


def test_a_model_keeps_the_text():
    written = curves()[1]
    traced = with_trawl(
        written["fleets"]["trawl"]["selectivity"]
        | {"formula": lambda size, middle, width: 1 / (1 + np.exp(-(size - middle) / width))}
    )
    assert Model.from_dict(traced)._source.spec == Model.from_dict(written)._source.spec
    assert Model.from_dict(traced)._source.spec.fleets["trawl"].selectivity[0].formula == LOGISTIC


def test_defaults_name_parameters_and_functions_give_densities():
    def linked(a="indices.survey.catchability", *, b="fleets.NMFS trawl.x", pi=2):
        return -functions.dnorm(a - b, sd=pi, log=True) - functions.dpois(3, lambda_=a, log=True)

    assert trace(linked) == (
        "-dnorm(indices.survey.catchability - `fleets.NMFS trawl.x`, sd = 2, log = TRUE)"
        " - dpois(3, lambda = indices.survey.catchability, log = TRUE)"
    )
    prior = {"start": 1, "prior": {"nll": lambda value: (value - 1) ** 2}}
    spec = Model.from_dict(fished(indices={"survey": {"catchability": prior}}))._source.spec
    assert spec.indices["survey"].catchability[0].prior.nll == "(value - 1)^2"


def doubling(size):
    for _ in range(100):
        size = size * size
    return size


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda size: 1 if size > 90 else 0, "np.where"),
        (lambda size: max(size, 90), "np.where"),
        (lambda size: 80 < size < 90, "np.where"),
        (lambda size: 1 + math.exp(size), "np.exp for math.exp"),
        (lambda size: 1 - stats.norm.cdf(size), "scipy.stats"),
        (lambda size: np.floor(size / 10), "no function like floor"),
        (lambda size: size / np.max(size), "no function like a?max"),
        (lambda size: size * np.ones(6), "found ndarray"),
        (lambda size: size[0], "cannot be traced: TypeError"),
        (lambda size: None, "found NoneType"),
        (lambda *sizes: 1, "a name of its own"),
        (doubling, "over 5,000 characters"),
    ],
)
def test_what_cannot_be_traced_is_refused(function, message):
    with pytest.raises(InputError, match=rf"fleets\.trawl\.selectivity\[1\]\.formula: .*{message}"):
        Model.from_dict(with_trawl({"formula": function}))
