"""Bias of the recruitment sd, and coverage of intervals for final biomass, over simulated data sets.

    python benchmarks/coverage.py [--sets 300] [--seed 1]

The truth is examples/tmb/twin at its start values, with independent recruitment deviations. Each
data set has new deviations of recruitment and fishing mortality, and new observation errors.
"""

import argparse
from pathlib import Path

import numpy as np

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


def penalised(spec: Spec, sd: Parameter) -> gmacs.Fit:
    """It is given the true sd of fishing mortality, which the mixed model must estimate."""
    spec = replaced(spec, FISHING, Deviations(process="random_walk", sd=Parameter(start=FISHING_SD, phase=0)))
    return gmacs.Model._like(replaced(spec, RECRUITMENT, Deviations(sd=sd))).fit()


def fits(spec: Spec) -> dict[str, gmacs.Fit]:
    model = gmacs.Model._like(spec)
    return {
        "Marginal likelihood": model.fit(),
        "REML": model.fit(reml=True),
        "Penalised, sd estimated": penalised(spec, ESTIMATED),
        "Penalised, sd fixed at the truth": penalised(spec, Parameter(start=RECRUITMENT_SD, phase=0)),
        "Penalised, sd fixed at half the truth": penalised(spec, Parameter(start=RECRUITMENT_SD / 2, phase=0)),
    }


def outcome(fit: gmacs.Fit, biomass: float) -> tuple[float, float, bool]:
    """The relative errors of the sd and of final biomass, and whether the latter's interval holds the truth."""
    error = list(fit.summary["standard_errors"]["log_ssb"].values())[-1]
    ratio = fit.ssb.iloc[-1] / biomass
    sd = fit.parameters["estimate"]["recruitment.deviations.sd"]
    return sd / RECRUITMENT_SD - 1, ratio - 1, abs(np.log(ratio)) <= Z_95 * error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sets", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    spec = replaced(gmacs.load(TWIN)._source.spec, RECRUITMENT, Deviations(random=True, sd=ESTIMATED))
    problem = gmacs.Model._like(spec)._problem
    outcomes: dict[str, list[tuple[float, float, bool]]] = {}
    for rng in np.random.default_rng(arguments.seed).spawn(arguments.sets):
        data, truth = simulated(State(problem, problem.start), rng)
        for label, fit in fits(data).items():
            outcomes.setdefault(label, []).extend([outcome(fit, truth.ssb[-1])] if fit.converged else [])

    print("| Fit | Converged | Bias of recruitment sd | Bias of final biomass | Coverage of its 95% interval |")
    print("|---" * 5 + "|")
    for label, rows in outcomes.items():
        cells = [f"{column.mean():.1%} ± {column.std() / len(rows) ** 0.5:.1%}" for column in np.array(rows).T]
        cells[0] = "" if "fixed" in label else cells[0]
        print(f"| {label} | {len(rows)} of {arguments.sets} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
