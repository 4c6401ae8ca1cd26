"""The cost of a gradient with built-in parts rewritten as formulas, over its cost with the built-in ones.

python benchmarks/formulas.py
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gradients import BASE, document
from measuring import STOCKS, milliseconds, show

import gmacs
from gmacs.assembly.problem import Problem
from gmacs.core.tape import ObjectiveTape
from gmacs.spec.model import Spec, validated

Table = dict[str, Any]
CURVES = {
    "logistic": "1 / (1 + 19^((size_50 - size) / (size_95 - size_50)))",
    "logistic_spread": "1 / (1 + exp((size_50 - size) / spread))",
}
PRIORS = {"normal": "-dnorm(value, {}, {}, log = TRUE)", "lognormal": "-dlnorm(value, log({}), {}, log = TRUE)"}
LOGNORMAL = "-dnorm(log(observed), log(predicted), sd, log = TRUE)"
MULTINOMIAL = (
    "sum(where(observed > 0, lgamma(sample_size * observed), 0)) - lgamma(sample_size)"
    " - sample_size * sum(observed * log(predicted + 1e-8))"
)


def tables(node: Any) -> Iterator[Table]:
    if isinstance(node, dict):
        yield node
    for inner in list(node.values()) if isinstance(node, dict) else node if isinstance(node, list | tuple) else ():
        yield from tables(inner)


def curves(model: Table) -> None:
    for table in tables(model):
        if table.get("curve") in CURVES:
            table.update(curve="formula", formula=CURVES[table["curve"]])


def priors(model: Table) -> None:
    for table, name in itertools.product(tables(model), PRIORS):
        if table.get(name):
            table["nll"] = PRIORS[name].format(*table.pop(name))


def indices(model: Table) -> None:
    for series in model["indices"].values():
        series.update(likelihood="formula", nll=LOGNORMAL)


def compositions(model: Table, nll: str = MULTINOMIAL) -> None:
    for series in model["compositions"].values():
        series.update(likelihood="formula", nll=nll)


def compositions_by_scalars(model: Table) -> None:
    """The same value, but `max` of the prediction is not a vector step."""
    compositions(model, MULTINOMIAL.replace("predicted + 1e-8", "max(predicted + 1e-8, 0)"))


def rewritten(spec: Spec, *changes: Callable[[Table], None]) -> Problem:
    """Every series is first given the plain lognormal or multinomial likelihood."""
    model = spec.model_dump(exclude_unset=True)
    for table, plain in (("indices", "lognormal"), ("compositions", "multinomial")):
        for name in {row.series for row in getattr(spec.data, table)}:
            series = model.setdefault(table, {}).setdefault(name, {})
            series["likelihood"] = plain
            series.pop("normalised", None)
    for change in changes:
        change(model)
    return Problem(validated(model))


def compare(label: str, spec: Spec) -> None:
    parts = (curves, priors, indices, compositions)
    cases = [(), *((part,) for part in parts), parts, (compositions_by_scalars,)]
    problems = [rewritten(spec, *changes) for changes in cases]
    assert all(each.description != problems[0].description for each in problems[1:]), "nothing was rewritten"
    x = problems[0].start
    tapes = [ObjectiveTape(each.core, x) for each in problems]
    # A new point for each call, so that no tape can reuse anything from the one before.
    points = (x + 1e-12 * k for k in itertools.count(1))
    expected, *found = (tape.slope(x) for tape in tapes)
    error = max(
        max(abs(each.value / expected.value - 1), np.abs(each.gradient - expected.gradient).max() / scale)
        for each in found
        for scale in [np.abs(expected.gradient).max()]
    )
    # Many short rounds, each with its own ratios, so that a busy moment falls on all the models alike.
    rounds = np.array(
        [[milliseconds(lambda t=tape: t.slope(next(points)), 0.003) for tape in tapes] for _ in range(200)]
    )
    ratios = np.median(rounds[:, 1:] / rounds[:, :1], axis=0).tolist()
    show(label, float(rounds[:, 0].min()), *ratios, f"{error:.0e}")


def main() -> None:
    show("Model", "Built in, ms", "Curves", "Priors", "Indices", "Compositions", "All four", "By scalars", "Differs by")
    simulated = document(**BASE)
    simulated["recruitment"]["log_mean"]["prior"] = {"normal": [7, 1]}
    compare("simulated", gmacs.Model.from_dict(simulated)._source.spec)
    for stock in ("bbrkc", "snow"):
        compare(stock, gmacs.load(STOCKS / stock)._source.spec)


if __name__ == "__main__":
    main()
