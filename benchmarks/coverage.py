"""Coverage of 95% intervals, and bias of the processes' sds, over simulated data sets.

    python benchmarks/coverage.py [--sets N] [--seed 1] [--workers 2] [--penalised] [yearly|numbers|selectivity ...]

The truth is examples/tmb/twin at its start values, with independent recruitment deviations; and for `numbers` and
`selectivity`, with those effects by size as well. Each data set has new random effects and new observation errors.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
from measuring import show

import gmacs
from gmacs.results.simulation import simulated
from gmacs.results.state import State
from gmacs.results.tables import Z_95
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations, Parameter
from gmacs.spec.tree import replaced

TWIN = Path(__file__).resolve().parents[1] / "examples" / "tmb" / "twin"
RECRUITMENT, FISHING = ("recruitment", "deviations"), ("fleets", "pot", "fishing", "deviations")
RECRUITMENT_SD, FISHING_SD = 0.6, 0.2
ESTIMATED = Parameter(start=RECRUITMENT_SD, bounds=(0.001, 100), scale="log")
SETS = {"yearly": 2000, "numbers": 500, "selectivity": 500}
_CORRELATION = {"start": 0.5, "bounds": [-0.99, 0.99]}
_BY_SIZE = {"random": True, "by_size": True, "process": "ar1", "correlation": _CORRELATION}
_ADDED = {
    "yearly": {},
    "numbers": {"process_error": {"sd": {"start": 0.2, "bounds": [0.001, 100], "scale": "log"}}},
    "selectivity": {
        "fleets.survey.selectivity.deviations": _BY_SIZE
        | {"sd": {"start": 0.3, "bounds": [0.001, 100], "scale": "log"}, "size_correlation": _CORRELATION}
    },
}
Outcome = dict[str, float]


@cache
def truth_of(case: str) -> State:
    model = gmacs.load(TWIN).update({"management": {"spr_target": 0.35}} | _ADDED[case])
    problem = gmacs.Model._like(
        replaced(model._source.spec, RECRUITMENT, Deviations(random=True, sd=ESTIMATED))
    )._problem
    return State(problem, problem.start)


def penalised(spec: Spec, sd: Parameter) -> gmacs.Fit:
    """It is given the true sd of fishing mortality, which the mixed model must estimate."""
    spec = replaced(spec, FISHING, Deviations(process="random_walk", sd=Parameter(start=FISHING_SD, phase=0)))
    return gmacs.Model._like(replaced(spec, RECRUITMENT, Deviations(sd=sd))).fit(threads=1)


def outcome(fit: gmacs.Fit, truth: State) -> Outcome:
    """Whether the lognormal intervals hold the truth; and the relative errors of final biomass and of each sd."""
    assert truth.control_rule is not None
    errors, ofl = fit.summary["standard_errors"], fit.reference_points["ofl"]
    ratio = fit.ssb.iloc[-1] / truth.ssb[-1]
    found = {
        "coverage of final biomass": abs(np.log(ratio)) <= Z_95 * list(errors["log_ssb"].values())[-1],
        "coverage of the OFL": bool(ofl)
        and abs(np.log(ofl / max(truth.control_rule.now.ofl, 1e-300)))
        <= Z_95 * errors["reference_points"]["ofl"] / ofl,
        "bias of final biomass": ratio - 1,
    }
    estimates = fit.parameters.query("kind == 'estimated'")["estimate"]
    for group in (each for each in truth.problem.groups if f"{each.path}.sd" in estimates):
        found[f"bias of {group.path}.sd"] = estimates[f"{group.path}.sd"] / truth.core.value(group.sds[0]) - 1
    return found


def one_set(case: str, seed: int, number: int, *, others: bool) -> dict[str, Outcome | None]:
    spec, truth = simulated(truth_of(case), np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,))))
    fits = {"marginal likelihood": gmacs.Model._like(spec).fit(threads=1)}
    if others:
        fits["REML"] = gmacs.Model._like(spec).fit(reml=True, threads=1)
        fits["penalised, sd estimated"] = penalised(spec, ESTIMATED)
        fits["penalised, sd at the truth"] = penalised(spec, Parameter(start=RECRUITMENT_SD, phase=0))
        fits["penalised, sd at half the truth"] = penalised(spec, Parameter(start=RECRUITMENT_SD / 2, phase=0))
    return {
        label: outcome(fit, truth) if fit.converged and fit.reference_points else None for label, fit in fits.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(SETS))
    parser.add_argument("--sets", type=int)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--penalised", action="store_true", help="also fit by REML, and by penalised likelihood")
    asked = parser.parse_args()
    show("Truth", "Fit", "Converged", "Of", "Mean", "Its simulation error")
    with ProcessPoolExecutor(asked.workers) as pool:
        for case in asked.cases:
            job = partial(one_set, case, asked.seed, others=asked.penalised)
            results = list(pool.map(job, range(asked.sets or SETS[case]), chunksize=10))
            for label in results[0]:
                rows = [row for each in results if (row := each[label])]
                for name in rows[0]:
                    column = np.array([row[name] for row in rows], dtype=float)
                    error = f"{column.std() / len(rows) ** 0.5:.1%}"
                    show(case, label, f"{len(rows)} of {len(results)}", name, f"{column.mean():.1%}", error)


if __name__ == "__main__":
    main()
