"""What gives the snow crab assessment one optimum: jitters of the model with each change.

python benchmarks/one_optimum.py [--runs N] [CHANGE...]
"""

from __future__ import annotations

import argparse
from collections.abc import Callable

from measuring import STOCKS, show

import gmacs


def with_compositions(model: gmacs.Model, **options: object) -> gmacs.Model:
    series = model.data["compositions"]["series"].unique()
    return model.update({f"compositions.{name}.{key}": value for name in series for key, value in options.items()})


def with_extra_cvs(model: gmacs.Model) -> gmacs.Model:
    extra = {"start": 0.1, "bounds": [0.001, 2], "scale": "log"}
    return model.update({f"indices.{name}.extra_cv": extra for name in model.data["indices"]["series"].unique()})


MULTIPLIER = {"start": 1, "bounds": [0.01, 100], "scale": "log"}
# Each gives a model, and its groups to make random.
CHANGES: dict[str, Callable[[gmacs.Model], tuple[gmacs.Model, list[str]]]] = {
    "none": lambda model: (model, []),
    "multinomial": lambda model: (with_compositions(model, likelihood="multinomial"), []),
    "dirichlet_multinomial": lambda model: (
        with_compositions(model, likelihood="dirichlet_multinomial", multiplier=MULTIPLIER),
        [],
    ),
    "extra_cvs": lambda model: (with_extra_cvs(model), []),
    "random": lambda model: (model, ["recruitment", "sex_ratio"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("changes", nargs="*", default=list(CHANGES), help=", ".join(CHANGES))
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    snow = gmacs.load(STOCKS / "snow")
    show("Change", "Converged", "At the best", "Optima", "OFL at the best", "Least OFL", "Most OFL")
    for name in asked.changes:
        model, random = CHANGES[name](snow)
        found = gmacs.jitter(model, asked.runs, random=random, workers=asked.workers).summary
        ofls = [each["ofl"] for each in (*found["optima"], found["best"]) if each["ofl"] is not None]
        counts = found["runs_converged"], round(asked.runs * found["share_at_best"]), len(found["optima"])
        show(name, *counts, found["best"]["ofl"], min(ofls, default=None), max(ofls, default=None))


if __name__ == "__main__":
    main()
