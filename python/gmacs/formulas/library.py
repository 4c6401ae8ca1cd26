"""The functions that a formula can call. Their names and arguments are those of R."""

from __future__ import annotations

from typing import NamedTuple


class Function(NamedTuple):
    """`arguments` may have defaults, as in "sd=1"; those after a "*" must be given by name.

    `body` defines the function in the language itself. One without a body is an operation of the core, or is one of the
    few that `steps.py` writes out.
    """

    arguments: str
    body: str = ""

    @property
    def names(self) -> list[str]:
        return [each.partition("=")[0] for each in self.arguments.split() if each != "*"]

    @property
    def positional(self) -> list[str]:
        return self.names[: len(self.arguments.partition("*")[0].split())]

    @property
    def defaults(self) -> dict[str, float]:
        pairs = (each.partition("=") for each in self.arguments.split())
        return {name: float(default) for name, _, default in pairs if default}


# Functions of one number that the core computes itself.
ELEMENTARY = (
    "exp", "expm1", "log", "log1p", "sqrt", "logistic", "lgamma",
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh",
)  # fmt: skip

# Each body is the logarithm of the density, with all of its constants. log(0) is for what is impossible.
DENSITIES = {
    "dnorm": Function("x mean=0 sd=1", "-log(2 * pi) / 2 - log(sd) - ((x - mean) / sd)^2 / 2"),
    "dlnorm": Function("x meanlog=0 sdlog=1", "dnorm(log(x), meanlog, sdlog, log = TRUE) - log(x)"),
    "dgamma": Function("x shape * rate=1", "shape * log(rate) - lgamma(shape) + xlogy(shape - 1, x) - rate * x"),
    "dbeta": Function("x shape1 shape2", "xlogy(shape1 - 1, x) + xlogy(shape2 - 1, 1 - x) - lbeta(shape1, shape2)"),
    "dt": Function(
        "x df * location=0 scale=1",
        "lgamma((df + 1) / 2) - lgamma(df / 2) - log(pi * df) / 2 - log(scale)"
        " - (df + 1) / 2 * log1p(((x - location) / scale)^2 / df)",
    ),
    "dcauchy": Function("x location=0 scale=1", "-log(pi * scale) - log1p(((x - location) / scale)^2)"),
    "dlogis": Function("x location=0 scale=1", "-log(4 * scale) - 2 * log(cosh((x - location) / (2 * scale)))"),
    "dexp": Function("x rate=1", "where(x < 0, log(0), log(rate) - rate * x)"),
    "dweibull": Function("x shape scale=1", "log(shape / scale) + xlogy(shape - 1, x / scale) - (x / scale)^shape"),
    "dunif": Function("x min=0 max=1", "where(min <= x <= max, -log(max - min), log(0))"),
    "dpois": Function("x lambda", "xlogy(x, lambda) - lambda - lgamma(x + 1)"),
    "dbinom": Function("x size prob", "lchoose(size, x) + xlogy(x, prob) + xlogy(size - x, 1 - prob)"),
    "dnbinom": Function(
        "x size * mu", "lchoose(x + size - 1, x) + size * log(size / (size + mu)) + xlogy(x, mu / (size + mu))"
    ),
    # Of a whole list. An empty bin adds nothing to the multinomial, even if its probability is zero.
    "dmultinom": Function(
        "x * prob", "lgamma(sum(x) + 1) - sum(lgamma(x + 1)) + sum(x * log(prob + (x == 0))) - sum(x) * log(sum(prob))"
    ),
    "ddirichlet": Function("x alpha", "lgamma(sum(alpha)) - sum(lgamma(alpha)) + sum((alpha - 1) * log(x))"),
}

# Those that make one number of a list.
REDUCTIONS = ("sum", "mean", "dmultinom", "ddirichlet")

FUNCTIONS = {
    **dict.fromkeys(ELEMENTARY, Function("x")),
    "where": Function("condition yes no"),
    "min": Function("x y", "-max(-x, -y)"),
    "max": Function("x y"),
    "abs": Function("x", "max(x, -x)"),
    "sum": Function("x"),
    "mean": Function("x", "sum(x) / sum(0 * x + 1)"),
    "log10": Function("x", "log(x) / log(10)"),
    "logit": Function("x", "log(x) - log1p(-x)"),
    "lbeta": Function("a b", "lgamma(a) + lgamma(b) - lgamma(a + b)"),
    "lchoose": Function("n k", "lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)"),
    # Zero where both are zero. Where x alone is zero, the product keeps its slope in x.
    "xlogy": Function("x y", "x * log(where(x == 0 and y == 0, 1, y))"),
    "pnorm": Function("q mean=0 sd=1"),
    "pgamma": Function("q shape * rate=1"),
    "plogis": Function("q location=0 scale=1", "logistic((q - location) / scale)"),
    **DENSITIES,
}

# R's names for the same functions.
SYNONYMS = {"ifelse": "where", "pmin": "min", "pmax": "max", "qlogis": "logit"}
