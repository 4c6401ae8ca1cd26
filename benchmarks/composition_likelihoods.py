"""Bias of natural mortality, and coverage of its interval, for each likelihood fitted to multinomial compositions.

    python benchmarks/composition_likelihoods.py [--sets 300] [--size 100] [--seed 1]

The simulated stock has 12 size classes and 20 years of a survey, each with an index and a sample of sizes. Natural
mortality, mean recruitment and the survey's selectivity are estimated. Every likelihood is given the same data.
"""

import argparse
from typing import Any

import numpy as np

import gmacs
from gmacs.observations.likelihoods.compositions import LIKELIHOODS
from gmacs.results.tables import Z_95
from gmacs.spec.data import CompositionSeries
from gmacs.spec.tree import replaced

YEARS, BREAKS, MORTALITY = range(2001, 2021), list(range(50, 171, 10)), 0.4
VARIANTS: list[dict[str, Any]] = [
    *({"likelihood": name} for name, each in LIKELIHOODS.items() if each.is_fitted and each.has_distribution),
    {"likelihood": "dirichlet_multinomial", "multiplier": 100},
    {"likelihood": "fournier", "floor": 0.01},
    {"likelihood": "fournier", "floor": 0.1},
    {"likelihood": "punt_kennedy", "bias_correction": True},
    {"likelihood": "punt_kennedy", "floor": 0.01},
    {"likelihood": "punt_kennedy", "floor": 0.01, "bias_correction": True},
    {"likelihood": "multivariate_logistic", "analytic_variance": True},
    {"likelihood": "multivariate_logistic", "analytic_variance": True, "floor": 0.05},
]


def stock(sample_size: int) -> gmacs.Model:
    survey = {"series": "survey", "fleet": "trawl", "season": "year"}
    sample = {"sample_size": sample_size, "sizes": BREAKS[:-1], "values": [1] * (len(BREAKS) - 1)}
    selectivity = {"curve": "logistic", "size_50": {"start": 65, "bounds": [30, 89]}, "size_95": 90}
    return gmacs.Model.from_dict(
        {
            "years": [YEARS[0], YEARS[-1]],
            "population": {"size_breaks": BREAKS},
            "seasons": [{"name": "year", "duration": 1, "processes": ["survival", "growth", "recruitment"]}],
            "weight": {"curve": "allometric", "coefficient": 1e-6, "exponent": 3},
            "maturity": 1,
            "natural_mortality": {"start": MORTALITY, "scale": "log"},
            "growth": {
                "distribution": "gamma",
                "increment": {"curve": "linear", "intercept": 24, "slope": -0.13},
                "gamma_scale": 1,
            },
            "recruitment": {
                "log_mean": {"start": 7},
                "sizes": {"curve": "gamma", "mean": 60, "sd": 6, "bins": "accumulated"},
            },
            "fleets": {"trawl": {"selectivity": selectivity}},
            "indices": {"survey": {"catchability": 1}},
            "data": {
                "indices": [survey | {"year": year, "value": 1, "cv": 0.2} for year in YEARS],
                "compositions": [survey | sample | {"year": year} for year in YEARS],
            },
        }
    )


def outcome(fit: gmacs.Fit) -> tuple[float, bool]:
    """The relative error of natural mortality, and whether its 95% interval holds the truth."""
    k = next(k for k, name in enumerate(fit._record.names) if name.startswith("natural_mortality"))
    log_error = fit._record.x[k] - np.log(MORTALITY)
    return np.expm1(log_error), abs(log_error) <= Z_95 * np.sqrt(fit.covariance.iloc[k, k])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sets", type=int, default=300)
    parser.add_argument("--size", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    truth = stock(arguments.size).objective()
    expected = arguments.size * truth.report()["predicted"]["compositions.survey"][: len(BREAKS) - 1]
    print("Animals expected in each bin:", " ".join(f"{each:.2g}" for each in expected))
    seeds = np.random.default_rng(arguments.seed).integers(2**31, size=arguments.sets).tolist()
    specs = [truth.simulate(seed)._source.spec for seed in seeds]

    print("| `likelihood` | Options | Converged | Bias of M | Coverage of its 95% interval |")
    print("|---" * 5 + "|")
    for variant in VARIANTS:
        options = {"survey": CompositionSeries.model_validate(variant)}
        fits = (gmacs.Model._like(replaced(spec, ("compositions",), options)).fit(threads=1) for spec in specs)
        rows = [outcome(fit) for fit in fits if fit.converged]
        cells = [f"{column.mean():.1%} ± {column.std() / len(rows) ** 0.5:.1%}" for column in np.array(rows).T]
        listed = ", ".join(f"`{key} = {str(value).lower()}`" for key, value in list(variant.items())[1:])
        print(f"| `{variant['likelihood']}` | {listed} | {len(rows)} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
