"""The cost of a gradient on the real stocks, and how it grows with a simulated model's size.

python benchmarks/gradients.py
"""

from __future__ import annotations

import gc
import itertools
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from measuring import SIX, STOCKS, milliseconds, show

import gmacs
from gmacs.estimation.joint import Joint
from gmacs.estimation.settings import Settings

BASE = {"years": 30, "classes": 20, "areas": 1}


def document(years: int, classes: int, areas: int) -> dict[str, Any]:
    """A chain of areas, each with its own fishery and survey. The data are placeholders."""
    breaks, places = np.linspace(40, 160, classes + 1).tolist(), [f"area_{k}" for k in range(areas)]
    when = [
        {"year": year, "season": "year", "area": area, "series": area}
        for area in places
        for year in range(1, years + 1)
    ]
    selectivity = {"curve": "logistic_spread", "size_50": {"start": 90, "bounds": [50, 140]}, "spread": 9}
    fishing = {"log_mean": {"start": -1.5}, "deviations": {"sd": 0.3}}
    share = {"start": 0.1, "scale": "logit"}
    return {
        "years": [1, years],
        "population": {"size_breaks": breaks, "areas": places},
        "seasons": [{"name": "year", "duration": 1, "processes": ["survival", "movement", "growth", "recruitment"]}],
        "weight": {"curve": "allometric", "coefficient": 1e-6, "exponent": 3},
        "maturity": {"curve": "logistic", "size_50": 90, "size_95": 105},
        "natural_mortality": 0.25,
        "growth": {"distribution": "gamma", "increment": {"start": 14, "bounds": [5, 30]}, "sd": 4},
        "movement": [{"source": a, "destination": b, "share": share} for a, b in itertools.pairwise(places)],
        "recruitment": {
            "log_mean": {"start": 7},
            "deviations": {"sd": 0.5},
            "sizes": {"curve": "gamma", "mean": 55, "sd": 6, "bins": "accumulated"},
        },
        "fleets": {"survey": {}}
        | {area: {"where": {"area": area}, "selectivity": selectivity, "fishing": fishing} for area in places},
        "indices": {area: {"catchability": 1} for area in places},
        "data": {
            "catch": [row | {"fleet": row["area"], "value": 200, "cv": 0.05} for row in when],
            "indices": [row | {"fleet": "survey", "value": 2000, "cv": 0.2} for row in when],
            "compositions": [
                row | {"fleet": "survey", "sample_size": 200, "sizes": breaks[:-1], "values": [1] * classes}
                for row in when
            ],
        },
    }


def resident_megabytes() -> float:
    """Linux only."""
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4 / 1024


def gradient_cost(sizes: dict[str, int]) -> tuple[float, float, float]:
    """Milliseconds of a gradient and of recording its tape, and the megabytes that both add."""
    problem = gmacs.Model.from_dict(document(**sizes))._problem
    problem.core.objective(problem.start)
    before, start = resident_megabytes(), time.perf_counter()
    joint = Joint(problem, Settings())
    recording, points = 1000 * (time.perf_counter() - start), itertools.cycle([problem.start, problem.start + 1e-3])
    return milliseconds(lambda: joint.evaluate(next(points))), recording, resident_megabytes() - before


def on_a_stock(stock: str) -> None:
    problem = gmacs.load(STOCKS / stock, par=STOCKS / stock / "reference" / "optimum.par")._problem
    # Two points in turn, so that nothing can be reused from the call before.
    joint, points = Joint(problem, Settings()), itertools.cycle([problem.start, problem.start + 1e-6])
    plain = milliseconds(lambda: problem.core.objective(next(points)))
    taped, gradient = (
        milliseconds(lambda: joint.value(next(points))),
        milliseconds(lambda: joint.evaluate(next(points))),
    )
    show(stock, plain, taped, gradient, gradient / plain, gradient / taped)


def main() -> None:
    show("Stock", "Objective in `double`, ms", "Objective from the tape", "Gradient", "To `double`", "To the tape")
    for stock in SIX:
        on_a_stock(stock)
    show("Model", "Gradient, ms", "Times", "Recording, ms", "Memory, MB", "Times")
    cases = [("base", BASE), *((f"{10 * count} {name}", BASE | {name: 10 * count}) for name, count in BASE.items())]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        costs = list(fresh.map(gradient_cost, [sizes for _, sizes in cases]))
    for (label, _), (gradient, recording, memory) in zip(cases, costs, strict=True):
        show(label, gradient, gradient / costs[0][0], recording, memory, memory / costs[0][2])
    truth = gmacs.Model.from_dict(document(**BASE | {"classes": 200})).objective()
    model, start = truth.simulate(1, truth.par + 0.2), time.perf_counter()
    print(f"200 size classes: {model.fit()} in {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    main()
