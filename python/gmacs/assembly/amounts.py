"""Catches, indices of abundance and mortality rates."""

from __future__ import annotations

import math
from typing import Any

from gmacs.assembly.sampling import Sampling
from gmacs.assembly.series import each_series, options_of
from gmacs.assembly.values import Entry
from gmacs.errors import Key, SpecError
from gmacs.spec.data import AmountSeries, CatchRow, IndexRow, IndexSeries, MortalityRow


def amount_series(sampling: Sampling) -> list[Entry]:
    described = []
    for table in ("catch", "indices", "mortality"):
        for options, positions, index, term in each_series(sampling, table):
            rows = []
            for i in positions:
                key = ("data", table, i)
                row = getattr(sampling.spec.data, table)[i]
                if entry := _observation(sampling, options, row, key):
                    rows.append(entry | _spread(sampling, options, row, entry["sample"]["year"], key))
                    term.rows.append((i,))
            sampling.curves.parameters.terms.constant(
                f"{term.name} (constant)", term.component, options.constant, options.weight
            )
            free = isinstance(options, IndexSeries) and (options.analytic_catchability or not options.catchability)
            described.append(
                {
                    "term": index,
                    "likelihood": options.likelihood,
                    "degrees_of_freedom": options.degrees_of_freedom,
                    "normalised": options.normalised,
                    "analytic_catchability": free,
                    "analytic_variance": options.analytic_variance,
                    "infer_from_effort": any(row.get("effort") for row in rows),
                    "rows": rows,
                }
            )
    return described


def catchability(sampling: Sampling, options: IndexSeries, t: int) -> int:
    parameters = sampling.curves.parameters
    return parameters.values.product(parameters.values.one, *(parameters.schedule(q)[t] for q in options.catchability))


def _observation(sampling: Sampling, options: Any, row: CatchRow | IndexRow | MortalityRow, key: Key) -> Entry | None:
    if isinstance(row, MortalityRow):
        return {"sample": _mortality_sample(sampling, row, key), "observed": row.value}
    if isinstance(row, CatchRow):
        return _catch(sampling, options, row, key)
    if not row.value:
        raise SpecError((*key, "value"), "expected an index above zero; leave the row out if there was no survey")
    sample = sampling.amount(row, key, mortality_of_mature=options.mortality_of_mature)
    entry = {"sample": sample, "observed": row.value, "catchability": catchability(sampling, options, sample["year"])}
    if options.power:
        entry["power"] = sampling.curves.parameters.schedule(options.power)[sample["year"]]
    return entry


def _catch(sampling: Sampling, options: AmountSeries, row: CatchRow, key: Key) -> Entry | None:
    """None for a row that only says that the fleet fished, or that it did not, or whose catch is known."""
    fishing = sampling.spec.fleets[row.fleet].fishing
    assert fishing is not None
    effort = (row.effort or 0.0) if fishing.method == "estimated" else 0.0
    if (fishing.solved and fishing.series in (None, row.series)) or row.value == 0 or not (row.value or effort):
        return None
    sample = sampling.amount(row, key)
    if (sample["year"], sample["season"]) not in sampling.fleets.rows[sample["fleet"]]:
        raise SpecError(key, "the fleet has no effort or known catch in this season, so it catches nothing")
    if row.value is None and options.likelihood == "normal":
        raise SpecError((*key, "value"), "a catch inferred from effort needs a lognormal likelihood")
    return {"sample": sample, "observed": row.value or 0.0, "effort": effort}


def _mortality_sample(sampling: Sampling, row: MortalityRow, key: Key) -> Entry:
    """The plain mean over the chosen categories and sizes."""
    t = sampling.layout.year(row.year, (*key, "year"))
    sampling.size_limits(row, key)
    sizes = sampling.layout.overlap(row.min_size or 0, row.max_size or math.inf)
    who = sampling.layout.pick(row, key)
    weights = sampling.table.add(kind="given", data=tuple(share / (sum(sizes) * max(len(who), 1)) for share in sizes))
    return {
        "prediction": f"{row.kind}_mortality",
        "year": t,
        "shares": sampling.shares([(c, weights) for c in who], key),
    }


def _spread(sampling: Sampling, options: AmountSeries, row: Any, t: int, key: Key) -> Entry:
    parameters = sampling.curves.parameters
    values = parameters.values
    lender = getattr(row, "extra_cv_from", None)
    if lender:
        sampling.layout.position(lender, list(sampling.spec.indices), "index", (*key, "extra_cv_from"))
    extra = (options_of(sampling.spec, "indices", lender) if lender else options).extra_cv
    if not (row.cv or (extra and row.cv == 0)):
        raise SpecError((*key, "cv"), "expected a coefficient of variation above zero")
    normal = options.likelihood == "normal"
    entry = {"variance": row.cv * row.cv * row.value * row.value if normal else math.log1p(row.cv * row.cv)}
    if extra:
        squared = values.product(*[parameters.schedule(extra)[t]] * 2)
        entry["added_variance"] = (
            values.linear([(row.value * row.value, squared)]) if normal else values.log(values.sum(values.one, squared))
        )
    if options.variance_multiplier:
        entry["variance_multiplier"] = parameters.schedule(options.variance_multiplier)[t]
    return entry
