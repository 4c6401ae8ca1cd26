"""Sample sizes of compositions that match how well they are fitted."""

from __future__ import annotations

import statistics
from collections.abc import Callable

import numpy as np

from gmacs.analyses.refits import about, fit_near, outline
from gmacs.assembly.problem import Problem
from gmacs.errors import InputError
from gmacs.formats.native.writer import model_files
from gmacs.observations.compositions import Compositions
from gmacs.observations.series import Point
from gmacs.progress import status_line
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.fits_to_data import point_of
from gmacs.results.record import Record, values_of
from gmacs.results.state import State
from gmacs.results.tables import Row, Table

TOLERANCE = 0.01


def francis(series: Compositions, point: Point) -> float:
    """The factor for sample sizes that gives residuals of mean size a variance of one: Francis' method TA1.8."""
    return 1 / (statistics.variance(series.mean_size_residuals(point)) or 1)


def mcallister_ianelli(series: Compositions, point: Point) -> float:
    """The harmonic mean of the effective sample sizes, over the mean of those in use."""
    samples = [each for each in series.proportions(point) if each.size]
    sizes = [series.likelihood.reported_size(each) for each in samples]
    # For a multinomial, the divisor is the sum of p (1 - p), and this is one over the effective sample size.
    noise = [
        ((each.observed - each.predicted) ** 2).sum() / max(size * np.trace(series.likelihood.covariance(each)), 1e-300)
        for each, size in zip(samples, sizes, strict=True)
    ]
    return 1 / (statistics.fmean(noise) * statistics.fmean(sizes) or 1)


METHODS: dict[str, Callable[[Compositions, Point], float]] = {
    "francis": francis,
    "mcallister-ianelli": mcallister_ianelli,
}


def _factors(state: State, method: str) -> tuple[dict[str, float], list[str]]:
    """What each series' sample sizes should be multiplied by, and why any is left alone."""
    factors, notes, point = {}, [], point_of(state)
    for series in state.problem.observations.of(Compositions):
        name, options = series.name, series.options
        if not (series.likelihood.is_fitted and state.terms[series.index].weight):
            continue
        if not series.likelihood.has_distribution:
            notes.append(f"{name} is left as it is: its formula is not one known density")
        elif options.analytic_variance or (
            options.multiplier and (options.multiplier.phase or options.multiplier.same_as)
        ):
            notes.append(f"{name} is left as it is: its sample sizes are estimated")
        elif sum(each.size > 0 for each in series.proportions(point)) < 3:
            notes.append(f"{name} is left as it is: it has fewer than three samples")
        else:
            factors[name] = METHODS[method](series, point)
    return factors, notes


def reweight(base: Record, method: str, iterations: int) -> Analysis:
    record, steps = base, list[Row]()
    with status_line() as show:
        for iteration in range(iterations + 1):
            factors, notes = _factors(record.state, method)
            if not factors:
                raise InputError("; ".join(["the model has no compositions that can be reweighted", *notes]))
            options = {name: Compositions.options_in(record.spec, name) for name in factors}
            weights = {name: each.sample_size_weight for name, each in options.items()}
            steps += [
                (iteration, name, weights[name], factor, record.summary["converged"])
                for name, factor in factors.items()
            ]
            change = max(abs(factor - 1) for factor in factors.values())
            show(f"reweighting: iteration {iteration}, largest change {change:.1%}")
            if change < TOLERANCE or iteration == iterations:
                break
            # Each factor is kept from 0.1 to 10, as a larger jump can derail the next fit. The final weights are the
            # same.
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
    files = {f"reweighted/{name}": text for name, text in model_files(record.spec, wide=False).items()}
    return Analysis("reweight", summary, {"weights": table}, Fit(record), files)
