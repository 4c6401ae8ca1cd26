"""Sample sizes of compositions that match how well they are fitted."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Sequence

import numpy as np

from gmacs.analyses.refits import about, fit_near, outline
from gmacs.assembly.problem import Problem
from gmacs.assembly.series import options_of
from gmacs.errors import InputError
from gmacs.formats.native.writer import model_files
from gmacs.progress import status_line
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.fits_to_data import FittedSample, samples
from gmacs.results.record import Record, values_of
from gmacs.results.state import State
from gmacs.results.tables import Row, Table

TOLERANCE = 0.01


def mean_size_residual(sample: FittedSample, sizes: Sequence[float]) -> float:
    p, size = sample.predicted, np.array(sizes)
    variance = p @ size**2 - (p @ size) ** 2
    return float((sample.observed - p) @ size / np.sqrt(variance / sample.size)) if variance > 0 else 0.0


def francis(fitted: Sequence[FittedSample], sizes: Sequence[Sequence[float]]) -> float:
    """His method TA1.8: residuals of mean size should have a variance of one."""
    return 1 / (statistics.variance(map(mean_size_residual, fitted, sizes)) or 1)


def mcallister_ianelli(fitted: Sequence[FittedSample], _: object) -> float:
    """The harmonic mean of the effective sample sizes, over the mean of those in use."""
    noise = [
        ((each.observed - each.predicted) ** 2).sum() / max(each.predicted @ (1 - each.predicted), 1e-300)
        for each in fitted
    ]
    return 1 / (statistics.fmean(noise) * statistics.fmean(each.size for each in fitted) or 1)


METHODS: dict[str, Callable[[Sequence[FittedSample], Sequence[Sequence[float]]], float]] = {
    "francis": francis,
    "mcallister-ianelli": mcallister_ianelli,
}


def _factors(state: State, method: str) -> tuple[dict[str, float], list[str]]:
    """What each series' sample sizes should be multiplied by, and why any is left alone."""
    factors, notes = {}, []
    for name, result in state.series("compositions").items():
        options = options_of(state.spec, "compositions", name)
        fitted = [sample for sample in samples(state, name, result) if sample.size > 0]
        if options.likelihood == "none" or not result.weight:
            continue
        if options.analytic_variance or (
            options.multiplier and (options.multiplier.phase or options.multiplier.same_as)
        ):
            notes.append(f"{name} is left as it is: its sample sizes are estimated")
        elif len(fitted) < 3:
            notes.append(f"{name} is left as it is: it has fewer than three samples")
        else:
            factors[name] = METHODS[method](fitted, [sample.sizes(state, options.measure) for sample in fitted])
    return factors, notes


def reweight(base: Record, method: str, iterations: int) -> Analysis:
    record, steps = base, list[Row]()
    with status_line() as show:
        for iteration in range(iterations + 1):
            factors, notes = _factors(record.state, method)
            if not factors:
                raise InputError("; ".join(["the model has no compositions that can be reweighted", *notes]))
            options = {name: options_of(record.spec, "compositions", name) for name in factors}
            weights = {name: each.sample_size_weight for name, each in options.items()}
            steps += [
                (iteration, name, weights[name], factor, record.summary["converged"])
                for name, factor in factors.items()
            ]
            change = max(abs(factor - 1) for factor in factors.values())
            show(f"reweighting: iteration {iteration}, largest change {change:.1%}")
            if change < TOLERANCE or iteration == iterations:
                break
            # A wild first factor can throw a fit far off; the limit does not move where the weights end.
            changed = {
                name: each.model_copy(update={"sample_size_weight": weights[name] * min(max(factors[name], 0.1), 10)})
                for name, each in options.items()
            }
            spec = record.spec.model_copy(update={"compositions": record.spec.compositions | changed})
            record = fit_near(Problem(spec), values_of(record), standard_errors=True)
            record.summary["provenance"] = base.summary["provenance"]
    if change >= TOLERANCE:
        notes.insert(0, f"NOT CONVERGED: after {iterations} iterations a weight still changes by {change:.1%}")
    summary = about(record, notes) | {
        "converged": record.summary["converged"] and change < TOLERANCE,
        "fit": outline(base.summary),
        "reweighted": outline(record.summary),
        "method": method,
        "iterations": iteration,
        "sample_size_weights": weights,
    }
    table = Table(("iteration", "series", "sample_size_weight", "next_factor", "converged"), steps)
    files = {f"reweighted/{name}": text for name, text in model_files(record.spec).items()}
    return Analysis("reweight", summary, {"weights": table}, Fit(record), files)
