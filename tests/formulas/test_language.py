"""What a formula's text means, against numpy and SciPy, and how a bad one is refused."""

import math

import numpy as np
import pytest
from scipy import special, stats

from gmacs.formulas import FormulaError, parse
from gmacs.formulas.expressions import MOST_CHARACTERS, MOST_NESTING
from gmacs.formulas.library import DENSITIES, ELEMENTARY, FUNCTIONS

X = np.array([0.05, 0.3, 0.62, 0.9])
COUNTS = np.array([0, 1, 4, 9])


def value(text, **values):
    return parse(text, sums=True).evaluate(values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2 * 3^2 + 1", 19),
        ("2^-1", 0.5),
        ("2 ** 3 / 4 / 2", 1),
        ("10 - 3 - 2", 5),
        ("(-2)^3 + (-2)^-2 + (-1)^1001", -8.75),
        ("0^0 + 0^2.5 + 0^3", 1),
        ("0^-0.5", math.inf),
        ("1e-2 + .5 + 007 + 2.", 9.51),
        ("(1 < 2) + (2 <= 2) + (3 > 3) + (3 >= 4) + (1 == 1) + (1 != 1)", 3),
        ("1 < 2 < 2", 0),
        ("not 1 > 2 and 1 > 2 or 2 > 3", 0),
        ("! 1 > 2 & 2 > 1 || 2 > 3", 1),
        ("ifelse(1 > 2, 3, 4) + pmin(5, 2, 7) + max(1, 8, 3)", 14),
        ("1 +  # one\n\t2\N{NO-BREAK SPACE}* cos(pi)", -1),
        ("where(-1 > 0 and log(-1) > 0, 1, 2)", 2),
    ],
)
def test_operators(text, expected):
    assert value(text)[0] == pytest.approx(expected, rel=1e-15)


REFERENCES = {
    **{f"{name}(x)": getattr(np, name)(X) for name in ("exp", "expm1", "log", "log1p", "log10", "sqrt")},
    **{f"{name}(x)": getattr(np, name)(X) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}(x)": getattr(np, f"arc{name}")(X) for name in ("sin", "cos", "tan")},
    "abs(x - 0.5)": abs(X - 0.5),
    "min(x, 0.5)": np.minimum(X, 0.5),
    "max(x, 0.5)": np.maximum(X, 0.5),
    "where(x < 0.5, sqrt(0.5 - x), x / sum(x))": np.where(X < 0.5, np.sqrt(abs(0.5 - X)), X / X.sum()),
    "mean((x - mean(x))^2)": [np.var(X)],
    "sum(x^1.7)": [np.sum(X**1.7)],
    "logistic(x)": special.expit(X),
    "logit(x)": special.logit(X),
    "lgamma(x)": special.gammaln(X),
    "lbeta(x, 3)": special.betaln(X, 3),
    "lchoose(12, k)": np.log(special.comb(12, COUNTS)),
    "xlogy(k, k)": special.xlogy(COUNTS, COUNTS),
    "pnorm(x, sd = 0.4, mean = 1)": stats.norm.cdf(X, 1, 0.4),
    "plogis(x, 1, 0.4)": stats.logistic.cdf(X, 1, 0.4),
    "pgamma(x, 2.5, rate = 3)": stats.gamma.cdf(X, 2.5, scale=1 / 3),
    "pgamma(x, 2.5, scale = 3)": stats.gamma.cdf(X, 2.5, scale=3),
    "dnorm(x, 1, 0.4, TRUE)": stats.norm.logpdf(X, 1, 0.4),
    "dnorm(x, log = FALSE)": stats.norm.pdf(X),
    "dlnorm(x, -1, 0.4, log = TRUE)": stats.lognorm.logpdf(X, 0.4, scale=math.exp(-1)),
    "dgamma(x, 2.5, rate = 3, log = true)": stats.gamma.logpdf(X, 2.5, scale=1 / 3),
    "dgamma(k, 1, scale = 3, log = True)": stats.gamma.logpdf(COUNTS, 1, scale=3),
    "dbeta(x, 2, 3.5, log = TRUE)": stats.beta.logpdf(X, 2, 3.5),
    "dt(x, 4.5, log = TRUE)": stats.t.logpdf(X, 4.5),
    "dt(x, 4.5, location = 1, scale = 2, log = TRUE)": stats.t.logpdf(X, 4.5, 1, 2),
    "dmultinom(k, prob = x - 0.05, log = TRUE)": stats.multinomial.logpmf(COUNTS, 14, (X - 0.05) / (X - 0.05).sum()),
    "ddirichlet(x / sum(x), k + 1, log = TRUE)": stats.dirichlet.logpdf(X / X.sum(), COUNTS + 1),
    "dcauchy(x, 1, 2, log = TRUE)": stats.cauchy.logpdf(X, 1, 2),
    "dlogis(x, 1, 2, log = TRUE)": stats.logistic.logpdf(X, 1, 2),
    "dexp(x - 0.1, 3, log = TRUE)": stats.expon.logpdf(X - 0.1, scale=1 / 3),
    "dweibull(x, 1.5, 2, log = TRUE)": stats.weibull_min.logpdf(X, 1.5, scale=2),
    "dunif(x, 0.1, 0.7, log = TRUE)": stats.uniform.logpdf(X, 0.1, 0.6),
    "dpois(k, lambda = k / 2, log = TRUE)": stats.poisson.logpmf(COUNTS, COUNTS / 2),
    "dbinom(k, 9, x, log = TRUE)": stats.binom.logpmf(COUNTS, 9, X),
    "dnbinom(k, 2.5, mu = 4, log = TRUE)": stats.nbinom.logpmf(COUNTS, 2.5, 2.5 / 6.5),
}


@pytest.mark.parametrize("text", REFERENCES)
def test_functions(text):
    np.testing.assert_allclose(value(text, x=X, k=COUNTS), REFERENCES[text], rtol=1e-12, atol=1e-13)


def test_every_function_has_a_reference():
    assert {text.partition("(")[0] for text in REFERENCES} == set(FUNCTIONS) > set(DENSITIES)


@pytest.mark.parametrize(
    "text", ["max(log(-1), 0)", "max(0, log(-1))", "min(0, log(-1))", "where(log(-1) > 0, 1, 2)", "(-2)^0.5"]
)
def test_what_is_not_a_number_stays_so(text):
    assert np.isnan(value(text)[0])


@pytest.mark.parametrize(
    "call",
    [
        *(f"{name}(1, 2, x)" for name in ("pnorm", "plogis")),
        "pgamma(1, 2, rate = x)",
        "dweibull(-1, -2, x, log = TRUE)",
        "dt(1, 4, scale = x, log = TRUE)",
        *(f"{name}(1, 2, x, log = FALSE)" for name in ("dnorm", "dlnorm", "dcauchy", "dlogis")),
    ],
)
def test_a_negative_sd_or_scale_gives_no_number(call):
    assert np.isnan(value(call, x=-0.5)[0])


@pytest.mark.parametrize("name", [*ELEMENTARY, "pnorm", "plogis", "abs"])
def test_no_function_hides_what_is_not_a_number(name):
    assert np.isnan(value(f"{name}(log(x))", x=-0.5)[0])


def test_names():
    text = "lambda * fleets.pot.selectivity[male,new shell].size_50 + `indices.NMFS trawl.q` / tamaño - x[t^2] * lambda"
    names = ("lambda", "fleets.pot.selectivity[male,new shell].size_50", "indices.NMFS trawl.q", "tamaño", "x[t^2]")
    assert parse(text).names == names
    assert value(text, **dict(zip(names, (2, 3, 8, 4, 5), strict=True))) == -2


@pytest.mark.parametrize(
    ("text", "line", "column", "reason"),
    [
        ("", 1, 1, "empty"),
        ("a^2 + * b", 1, 7, "unexpected '*'"),
        ("é^2 +\n  exp(b", 2, 6, "never closed"),
        ("a)", 1, 2, "closes nothing"),
        ("a +", 1, 4, "ends too soon"),
        ("2 a", 1, 3, "expected an operator"),
        ("2(a)", 1, 1, "expected an operator"),
        ("y = a", 1, 3, "write =="),
        ("0,5 * a", 1, 1, "a comma"),
        ("a % 2", 1, 3, "unexpected '%'"),
        ("1e999", 1, 1, "too large"),
        ("a if b else c", 1, 3, "where(condition"),
        ("1 + expp(a)", 1, 5, 'did you mean "exp"'),
        ("np.exp(a)", 1, 1, 'did you mean "exp"'),
        ("__import__(os)", 1, 1, "unknown function"),
        ("a + widht", 1, 5, 'did you mean "width"'),
        ("where(a, 1, 2)", 1, 7, "expected a comparison"),
        ("a > 1 and 2", 1, 11, "expected a comparison"),
        ("0 < a + 1 < 2", 1, 5, "join them with and"),
        ("max(a)", 1, 1, "two or more"),
        ("log(a, 10)", 1, 1, "too many arguments"),
        ("exp(*a)", 1, 5, "expected a number"),
        ("exp(**a)", 1, 5, "name of an argument"),
        ("sum(a)", 1, 1, "no list to sum"),
        ("dnorm(a, 0, 1)", 1, 1, "needs log = TRUE"),
        ("dnorm(a, sdd = 1, log = TRUE)", 1, 10, 'did you mean "sd"'),
        ("dnorm(a, 0, mean = 1, log = TRUE)", 1, 13, "already given"),
        ("dgamma(a, 2, 3, log = TRUE)", 1, 1, "rate = or scale = by name"),
        ("pgamma(a, 2, rate = 1, scale = 3)", 1, 24, "already given"),
        ("dbeta(a, 2, log = TRUE)", 1, 1, "needs its argument shape2"),
    ],
)
def test_a_fault_has_its_line_and_column(text, line, column, reason):
    with pytest.raises(FormulaError) as caught:
        parse(text).require_known(["a", "width"])
    assert str(caught.value).startswith(f"line {line}, column {column} of the formula: ")
    assert reason in caught.value.reason


def test_the_limit_on_length():
    assert value("1".ljust(MOST_CHARACTERS)) == 1
    with pytest.raises(FormulaError, match="5,000 characters"):
        parse("1".ljust(MOST_CHARACTERS + 1))


@pytest.mark.parametrize(
    "nested",
    [
        lambda n: "-" * n + "a",
        lambda n: "a" + "+a" * n,
        lambda n: "a" + "^a" * n,
        lambda n: "abs(" * n + "a" + ")" * n,
        lambda n: "max(a" + ",a" * n + ")",
        lambda n: "a>0" + "&a>0" * (n - 1),
        lambda n: "where(a>0," * (n - 1) + "a" + ",1)" * (n - 1),
    ],
)
def test_the_limit_on_nesting(nested):
    assert abs(value(nested(MOST_NESTING), a=1)) in (1, MOST_NESTING + 1)
    for depth in (MOST_NESTING + 1, 300, 990, 2400, 4900):
        if len(text := nested(depth)) <= MOST_CHARACTERS:
            with pytest.raises(FormulaError, match="nested more than 100"):
                parse(text)
