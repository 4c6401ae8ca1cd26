"""Fits without the last years: do estimates drift as data arrive, and are the indices predicted?"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from gmacs.analyses.refits import OUTLINE, Parcel, about, fit_near, outline, outline_row, troubles
from gmacs.analyses.runner import Runner
from gmacs.estimation.settings import Settings
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record, run_fit, start_at, values_of
from gmacs.results.state import State
from gmacs.results.summary import Json
from gmacs.results.tables import Row, Table
from gmacs.spec.model import Spec
from gmacs.spec.peel import with_data
from gmacs.spec.peel_quantities import FORMULA_TABLES, without_later_quantities

_QUANTITIES = ("ssb", "recruits")


def _peel(parcel: Parcel) -> Json:
    problem = parcel.open()
    # With effects by size, standard errors would be most of the work.
    summary = run_fit(problem, Settings(standard_errors=not problem.by_size.any())).summary
    return {key: value for key, value in summary.items() if key not in ("effort", "provenance")}


def _hindcast(whole: Parcel, blinded: Parcel, values: Mapping[str, float]) -> Json:
    """Each index as predicted by a fit to the peel's data and all the catches."""
    record, problem = fit_near(blinded.open(), values), whole.open()
    known, predicted = record.state.series("indices"), {}
    for name, result in State(problem, start_at(problem, {**values, **values_of(record)})).series("indices").items():
        if name in known:
            # Rescale to the hindcast's own analytic catchability, which has not seen the later observations.
            rescale = known[name].predicted[0] / result.predicted[0]
            predicted[name] = [
                (i, rescale * value) for (i,), value in zip(result.term.rows, result.predicted.tolist(), strict=True)
            ]
    return {"converged": record.summary["converged"], "predicted": predicted}


def _blinded(whole: Spec, peel: Spec) -> Spec:
    """The model for a hindcast: all the years, catches and covariates, but only the peel's other data."""
    data = peel.data.model_copy(
        update={table: getattr(whole.data, table) for table in ("catch", "covariates", "readings")}
    )
    blinded = with_data(whole.model_copy(update={"management": None}), data)
    return without_later_quantities(blinded, peel.years[1], whole)


def _left_out(whole: Spec, peels: Sequence[Spec]) -> Iterator[str]:
    for table in FORMULA_TABLES:
        for name in getattr(whole, table):
            if lacking := [str(k) for k, peel in enumerate(peels, 1) if name not in getattr(peel, table)]:
                which = f"peel{'s' * (len(lacking) > 1)} {', '.join(lacking)}"
                yield f"{table}.{name} needs years or data that are taken off, so it is left out of {which}"


def _one_step_ahead(specs: Sequence[Spec], hindcasts: Mapping[int, Json]) -> Iterator[Row]:
    """For each index value that a peel is the first to lack: that value, its prediction, and the one before it."""
    rows = specs[0].data.indices
    for peel, result in hindcasts.items():
        had, has = ({(row.series, row.year) for row in spec.data.indices} for spec in specs[peel - 1 : peel + 1])
        for name, predictions in result["predicted"].items() if result.get("converged") else ():
            for i, predicted in predictions:
                row = rows[i]
                alike = [each for each in rows if (each.series, each.year) in has and each.series == name]
                alike = [each for each in alike if (each.selectors(), each.season) == (row.selectors(), row.season)]
                if (name, row.year) in had - has and alike:
                    yield name, peel, row.year, row.value, predicted, max(alike, key=lambda each: each.year).value


def _mase(rows: Sequence[Row]) -> dict[str, float | None]:
    """For each index, the mean absolute log error of the hindcasts, over that of repeating the last observation."""
    errors: dict[str, list[float]] = {}
    for name, _, _, observed, *guesses in rows:
        if min(observed, *guesses) > 0:
            sums = errors.setdefault(name, [0.0, 0.0])
            sums[:] = [total + abs(math.log(observed / guess)) for total, guess in zip(sums, guesses, strict=True)]
    return {name: model / naive if naive else None for name, (model, naive) in errors.items()}


def mohns_rho(whole: Json, peels: Sequence[Json], quantity: str) -> float | None:
    """The mean over the peels of (peel - whole) / whole, in each peel's last year."""
    ends = [list(peel[quantity].items())[-1] for peel in peels]
    errors = [value / whole[quantity][year] - 1 for year, value in ends if value is not None and whole[quantity][year]]
    return statistics.fmean(errors) if errors else None


def retrospective(base: Record, peels: Sequence[Spec], runner: Runner) -> Analysis:
    numbered = dict(enumerate(peels, 1))
    results = runner.run("peel", {k: partial(_peel, Parcel.of(spec)) for k, spec in numbered.items()})
    whole, values = Parcel.of(base.spec), values_of(base)
    blinded = {k: Parcel.of(_blinded(base.spec, spec)) for k, spec in numbered.items() if spec.data.indices}
    hindcasts = runner.run("hindcast", {k: partial(_hindcast, whole, parcel, values) for k, parcel in blinded.items()})
    ahead = list(_one_step_ahead([base.spec, *peels], hindcasts))
    settled = [result for result in results.values() if result.get("converged")]
    notes = troubles(results, "peels") + troubles(hindcasts, "hindcasts")
    notes += ["Mohn's rho and MASE use only the fits that converged"] * bool(notes)
    summary = about(base, [*notes, *_left_out(base.spec, peels)]) | {
        "converged": base.summary["converged"] and len(settled) == len(peels),
        "mohns_rho": {quantity: mohns_rho(base.summary, settled, quantity) for quantity in _QUANTITIES},
        "mase": _mase(ahead),
        "peels": {str(k): {"converged": False} | result for k, result in results.items()},
    }
    fits = {0: base.summary} | results
    series = [
        (k, int(year), quantity, value, fit["converged"])
        for k, fit in fits.items()
        for quantity in _QUANTITIES
        for year, value in fit.get(quantity, {}).items()
    ]
    tables = {
        "peels": Table(
            ("peel", *OUTLINE), [(k, *outline_row(fit if "error" in fit else outline(fit))) for k, fit in fits.items()]
        ),
        "series": Table(("peel", "year", "quantity", "estimate", "converged"), series),
        "hindcasts": Table(("series", "peel", "year", "observed", "predicted", "naive"), ahead),
    }
    return Analysis("retro", summary, tables, Fit(base))
