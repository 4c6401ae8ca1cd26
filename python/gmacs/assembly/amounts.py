"""Catches, indices of abundance and mortality rates."""

from __future__ import annotations

import math
from typing import Any

from gmacs.assembly.sampling import Sampling
from gmacs.assembly.series import each_series, options_of
from gmacs.core.records import observations as records
from gmacs.core.records.observations import Amount, Sample
from gmacs.core.records.schedules import Curve
from gmacs.errors import Key, SpecError
from gmacs.spec.data import AmountSeries, CatchRow, IndexRow, IndexSeries, MortalityRow


def amount_series(sampling: Sampling) -> tuple[records.AmountSeries, ...]:
    described = []
    for table in ("catch", "indices", "mortality"):
        for options, positions, index, term in each_series(sampling, table):
            rows = []
            for i in positions:
                key = ("data", table, i)
                row = getattr(sampling.spec.data, table)[i]
                if entry := _observation(sampling, options, row, key):
                    rows.append(_with_variance(sampling, options, row, entry, key))
                    term.rows.append((i,))
            sampling.curves.parameters.terms.constant(
                f"{term.name} (constant)", term.component, options.constant, options.weight
            )
            free = isinstance(options, IndexSeries) and (options.analytic_catchability or not options.catchability)
            described.append(
                records.AmountSeries(
                    term=index,
                    likelihood=options.likelihood,
                    degrees_of_freedom=options.degrees_of_freedom,
                    normalised=options.normalised,
                    analytic_catchability=free,
                    analytic_variance=options.analytic_variance,
                    infer_from_effort=any(row.effort for row in rows),
                    rows=tuple(rows),
                )
            )
    return tuple(described)


def catchability(sampling: Sampling, options: IndexSeries, t: int) -> int:
    parameters = sampling.curves.parameters
    return parameters.values.product(parameters.values.one, *(parameters.schedule(q)[t] for q in options.catchability))


def _observation(sampling: Sampling, options: Any, row: CatchRow | IndexRow | MortalityRow, key: Key) -> Amount | None:
    if isinstance(row, MortalityRow):
        return Amount(_mortality_sample(sampling, row, key), row.value)
    if isinstance(row, CatchRow):
        return _catch(sampling, options, row, key)
    if not row.value:
        raise SpecError((*key, "value"), "expected an index above zero; leave the row out if there was no survey")
    sample = sampling.amount(row, key, mortality_of_mature=options.mortality_of_mature)
    entry = Amount(sample, row.value, catchability=catchability(sampling, options, sample.year))
    if options.power:
        entry = entry._replace(power=sampling.curves.parameters.schedule(options.power)[sample.year])
    return entry


def _catch(sampling: Sampling, options: AmountSeries, row: CatchRow, key: Key) -> Amount | None:
    """None for a row that only says that the fleet fished, or that it did not, or whose catch is known."""
    fishing = sampling.spec.fleets[row.fleet].fishing
    assert fishing is not None
    effort = (row.effort or 0.0) if fishing.method == "estimated" else 0.0
    if (fishing.solved and fishing.series in (None, row.series)) or row.value == 0 or not (row.value or effort):
        return None
    sample = sampling.amount(row, key)
    if (sample.year, sample.season) not in sampling.fleets.rows[sample.fleet]:
        raise SpecError(key, "the fleet has no effort or known catch in this season, so it catches nothing")
    if row.value is None and options.likelihood == "normal":
        raise SpecError((*key, "value"), "a catch inferred from effort needs a lognormal likelihood")
    return Amount(sample, row.value or 0.0, effort=effort)


def _mortality_sample(sampling: Sampling, row: MortalityRow, key: Key) -> Sample:
    """The plain mean over the chosen categories and sizes."""
    t = sampling.layout.year(row.year, (*key, "year"))
    sampling.size_limits(row, key)
    sizes = sampling.layout.overlap(row.min_size or 0, row.max_size or math.inf)
    who = sampling.layout.pick(row, key)
    weights = sampling.table.add(Curve("given", data=tuple(share / (sum(sizes) * max(len(who), 1)) for share in sizes)))
    return Sample(f"{row.kind}_mortality", t, shares=sampling.shares([(c, weights) for c in who], key))


def _with_variance(sampling: Sampling, options: AmountSeries, row: Any, entry: Amount, key: Key) -> Amount:
    parameters, t = sampling.curves.parameters, entry.sample.year
    values = parameters.values
    lender = getattr(row, "extra_cv_from", None)
    if lender:
        sampling.layout.position(lender, list(sampling.spec.indices), "index", (*key, "extra_cv_from"))
    extra = (options_of(sampling.spec, "indices", lender) if lender else options).extra_cv
    if not (row.cv or (extra and row.cv == 0)):
        raise SpecError((*key, "cv"), "expected a coefficient of variation above zero")
    normal = options.likelihood == "normal"
    entry = entry._replace(variance=row.cv * row.cv * row.value * row.value if normal else math.log1p(row.cv * row.cv))
    if extra:
        squared = values.product(*[parameters.schedule(extra)[t]] * 2)
        entry = entry._replace(
            added_variance=values.linear([(row.value * row.value, squared)])
            if normal
            else values.log(values.sum(values.one, squared))
        )
    if options.variance_multiplier:
        entry = entry._replace(variance_multiplier=parameters.schedule(options.variance_multiplier)[t])
    return entry
