"""Whether each kind of random effect removes a retrospective pattern that was put into simulated data.

    python benchmarks/retrospective_patterns.py [--sets 10]

The truth is examples/tmb/twin, with natural mortality known, but for one change that builds up over its last twelve
years. Each data set is fitted without that change, and then with the random effects that could follow it.
"""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np
from coverage import TWIN
from measuring import show

import gmacs
from gmacs.analyses.diagnostics.retrospective import mohns_rho
from gmacs.spec.data import Data
from state_space import peeled_fits

YEARS, PEELS = range(1991, 2021), 5
RISE = np.clip(np.arange(len(YEARS)) - 17, 0, None) / 12
_TEMPERATURE = {
    "mean": {"start": 0},
    "deviations": {"random": True, "process": "random_walk", "sd": {"start": 0.1, "scale": "log"}},
}
# The parameter that changes, the log of the factor by which it does, and the requests that are tried.
CHANGES = {
    "M rises 2.5-fold": ("natural_mortality.value", 0.92, ("numbers:ar1_by_size", "natural_mortality", "temperature")),
    "The survey's q doubles": ("indices.survey.catchability", 0.69, ("catchability",)),
    "The fishery's size_50 falls 15%": ("fleets.pot.selectivity.size_50", -0.16, ("selectivity:ar1_by_size",)),
}


def assessed() -> dict[str, Any]:
    """With the fishery's compositions too, and deviations that are penalised at their true sds."""
    document = gmacs.load(TWIN).fix(["natural_mortality.value"]).to_dict()
    document["recruitment"]["deviations"] = {"sd": 0.6}
    document["fleets"]["pot"]["fishing"]["deviations"] = {"sd": 0.3}
    samples = document["data"]["compositions"]
    document["data"]["compositions"] = [*samples, *(row | {"series": "observers", "fleet": "pot"} for row in samples)]
    return document


def data_set(parameter: str, change: float, seed: int) -> Data:
    document = assessed()
    document["data"]["covariates"] = [{"name": "rise", "year": y, "value": x} for y, x in zip(YEARS, RISE, strict=True)]
    changed = {f"{parameter}.covariates": [{"name": "rise", "start": change, "phase": 0}]}
    truth = gmacs.Model.from_dict(document).update(changed)._with_random(["recruitment", "fishing_mortality"])
    return truth.objective().simulate(seed)._source.spec.data.model_copy(update={"covariates": ()})


def fitted(data: Data, request: str, seed: int) -> gmacs.Fit:
    document = assessed() | {"data": data.model_dump(exclude_unset=True)}
    if request != "temperature":
        return gmacs.Model.from_dict(document).fit([request] * bool(request), standard_errors=False, threads=1)
    seen = RISE + np.random.default_rng(seed).normal(0, 0.15, len(RISE))
    document["data"]["readings"] = [
        {"series": "temperature", "year": year, "value": x, "sd": 0.15} for year, x in zip(YEARS, seen, strict=True)
    ]
    document["readings"] = {"temperature": _TEMPERATURE}
    covariates = {"natural_mortality.value.covariates": [{"name": "temperature", "start": 0}]}
    return gmacs.Model.from_dict(document).update(covariates).fit(standard_errors=False, threads=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sets", type=int, default=10)
    sets = parser.parse_args().sets
    show("Put in", "Fitted with", "Sets with every peel converged", "Mean of Mohn's rho", "Its simulation error")
    for label, (parameter, change, requests) in CHANGES.items():
        drawn = [data_set(parameter, change, seed) for seed in range(sets)]
        for request in ("", *requests):
            fits = (fitted(data, request, seed) for seed, data in enumerate(drawn))
            pairs = ((fit.summary, peeled_fits(fit, PEELS)) for fit in fits if fit.converged)
            found = np.array([mohns_rho(whole, peels, "ssb") for whole, peels in pairs if len(peels) == PEELS])
            error = found.std(ddof=1) / len(found) ** 0.5
            show(label, request or "nothing", f"{len(found)} of {sets}", f"{found.mean():.2f}", f"{error:.2f}")


if __name__ == "__main__":
    main()
