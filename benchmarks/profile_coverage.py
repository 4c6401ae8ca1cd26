"""How often the profile's 95% interval for final biomass holds the truth, over simulated data sets.

    python benchmarks/profile_coverage.py [--sets 300] [--seed 1] [--random]

The truth is examples/tmb/twin at its start values. Each data set has new deviations of recruitment and fishing
mortality, and new observation errors. The fit is penalised, with the true sds; --random makes it a mixed model's.
An interval holds the truth if the fit at the true biomass is within 1.92 of the best, so one point of the profile is
enough. For the first few sets, that is checked against the whole interval.
"""

import argparse

import numpy as np
from coverage import RECRUITMENT, RECRUITMENT_SD, TWIN, penalised

import gmacs
from gmacs.results.simulation import simulated
from gmacs.results.state import State
from gmacs.results.tables import Z_95
from gmacs.spec.parameters import Deviations, Parameter
from gmacs.spec.tree import replaced

CHECKED = 3


def rises(fit: gmacs.Fit, values: list[float]) -> list[float]:
    """Above the best fit; not a number for a point that did not converge."""
    analysis = gmacs.profile(fit, quantity="final_ssb", values=values, search=False, workers=1)
    table = analysis.table("profile").set_index("value").loc[values]
    return (table["objective"].astype(float).where(table["converged"]) - analysis.fit.objective).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sets", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--random", action="store_true")
    arguments = parser.parse_args()
    sd = Parameter(start=RECRUITMENT_SD, bounds=(0.001, 100), scale="log")
    problem = gmacs.Model._like(
        replaced(gmacs.load(TWIN)._source.spec, RECRUITMENT, Deviations(random=True, sd=sd))
    )._problem
    outcomes = []
    for rng in np.random.default_rng(arguments.seed).spawn(arguments.sets):
        data, truth = simulated(State(problem, problem.start), rng)
        fit = (
            gmacs.Model._like(data).fit()
            if arguments.random
            else penalised(data, Parameter(start=RECRUITMENT_SD, phase=0))
        )
        biomass = float(truth.ssb[-1])
        if not fit.converged or np.isnan(rise := rises(fit, [biomass])[0]):
            continue
        error = list(fit.summary["standard_errors"]["log_ssb"].values())[-1]
        outcomes.append((rise <= Z_95**2 / 2, abs(np.log(fit.ssb.iloc[-1] / biomass)) <= Z_95 * error))
        if len(outcomes) <= CHECKED:
            lower, upper = gmacs.profile(fit, quantity="final_ssb", search=False, workers=1).summary["interval"]
            assert (lower <= biomass <= upper) == outcomes[-1][0]
            print(
                f"{biomass:.0f}, in {lower:.0f} to {upper:.0f}; rises there:", *np.round(rises(fit, [lower, upper]), 4)
            )
    cells = [f"{column.mean():.1%} ± {column.std() / len(column) ** 0.5:.1%}" for column in np.array(outcomes).T]
    print(f"{len(outcomes)} of {arguments.sets} converged. Coverage: profile {cells[0]}, delta method {cells[1]}")


if __name__ == "__main__":
    main()
