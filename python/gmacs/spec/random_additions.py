"""The deviations that a request for random effects adds to a model that has none, and what must change with them."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Mapping
from typing import Any

from gmacs.errors import Key
from gmacs.spec.base import selected
from gmacs.spec.curves import Curve
from gmacs.spec.data import CompositionRow, IndexSeries
from gmacs.spec.groups import group_of
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations, Parameter
from gmacs.spec.state_space import ProcessError
from gmacs.spec.tree import Tree

OF_CURVES = ("selectivity", "retention", "growth", "molting", "maturation", "movement")
Changes = Iterator[tuple[Key, Any]]


def _small_sd(start: float) -> Parameter:
    return Parameter(start=start, phase=0)


def _walking(parameter: Parameter, group: str | None = None, anchored: tuple[int, int] | None = None) -> Parameter:
    """A value that is fixed, or has a prior, is made the walk's mean over the `anchored` years and not its start."""
    last = max(parameter.phase, 1)
    # The sd starts small, since a walk in one size, such as size_50, could cross another and make the curve invalid.
    walk = Deviations(process="random_walk", group=group, phase=last, sd=_small_sd(0.02))
    if anchored and (not parameter.phase or (parameter.prior and not parameter.prior.uniform)):
        walk = walk.model_copy(update={"zero_mean_over": anchored})
    return parameter.model_copy(update={"deviations": (*parameter.deviations, walk)})


def additions(spec: Spec, tree: Tree, name: str) -> Changes:
    """Changes that give the model deviations in this group, or on this parameter."""
    unit = Parameter(start=1, phase=0, scale="log")
    if name == "recruitment":
        yield ("recruitment", "deviations"), Deviations()
    elif name == "numbers":
        yield ("process_error",), (ProcessError(sd=_small_sd(0.1)),)
    elif name == "sex_ratio" and len(spec.population.sexes) == 2:
        share = spec.recruitment.first_sex_share or Parameter(start=0.5, phase=0, scale="logit")
        yield ("recruitment", "first_sex_share"), share.model_copy(update={"deviations": (Deviations(),)})
    elif name == "natural_mortality":
        yield ("natural_mortality_multiplier",), _walking(spec.natural_mortality_multiplier or unit, None, spec.years)
    elif name == "fishing_mortality":
        for label, fleet in spec.fleets.items():
            if fleet.fishing and not fleet.fishing.solved:
                yield ("fleets", label, "fishing", "deviations"), Deviations()
    elif name == "catchability":
        for label in dict.fromkeys(row.series for row in spec.data.indices):
            series = spec.indices.get(label, IndexSeries())
            first, *others = series.catchability or (unit,)
            analytic = series.analytic_catchability or not series.catchability
            seen = [min(row.year, spec.years[1]) for row in spec.data.indices if row.series == label]
            if not (first.same_as or "").startswith("indices."):
                walking = _walking(first, None, None if analytic else (min(seen), max(seen)))
                update = {"catchability": (walking, *others), "analytic_catchability": analytic}
                yield ("indices", label), series.model_copy(update=update)
    elif name == "initial_numbers":
        yield from _initial_deviations(spec, tree)
    elif name in OF_CURVES:
        for curve in tree.of_type(Curve):
            own = [each for each in curve.arguments() if each.phase and not each.same_as]
            serves = group_of(curve, tree) == name or tree.name(curve).endswith(f"_{name}")
            if own and serves and tree.key(curve)[-1] not in ("sd", "gamma_scale"):
                yield tree.key(own[0]), _walking(own[0], name)
    elif isinstance(node := tree.nodes.get(name), Parameter):
        yield tree.key(node), _walking(node)


def _initial_deviations(spec: Spec, tree: Tree) -> Changes:
    """Freely estimated numbers become deviations from one estimated level."""
    yield ("initial", "deviations"), Deviations()
    free = [
        each
        for curve in spec.initial.numbers
        if curve.curve == "free"
        for each in curve.arguments()
        if each.phase and not each.same_as
    ]
    for curve in spec.initial.numbers:
        yield (*tree.key(curve), "smoothing"), None
    if free and spec.initial.log_total:
        yield from (
            (tree.key(each), Parameter(start=0 if "log_values" in tree.key(each) else 1, phase=0)) for each in free
        )
    elif free:
        yield from ((tree.key(each), Parameter(same_as=tree.name(free[0]))) for each in free[1:])


def additions_by_size(spec: Spec, tree: Tree, name: str) -> Changes:
    """Changes that give effects by size and year to the curves of this process, or to the curve with this name.

    Selectivity and retention get them only in the years and size classes that their fleets' compositions span.
    Those on selectivity change only its shape: its level is the business of catchability or fishing mortality.
    """
    if name == "numbers":
        yield from additions(spec, tree, name)
    for curve in tree.of_type(Curve):
        key, effects = tree.key(curve), Deviations(by_size=True, sd=_small_sd(0.1))
        field = {"share": "movement", "increment": "growth"}.get(str(key[-1 - isinstance(key[-1], int)]))
        if name != tree.name(curve) and name != (field or (key[-2] if isinstance(key[-1], int) else None)):
            continue
        if name in ("selectivity", "retention"):
            rows = [row for row in spec.data.compositions if _samples(row, curve, key, spec)]
            if not rows or (name == "retention" and all(row.kind == "total" for row in rows)):
                continue
            effects = effects.model_copy(update=_extent(rows, spec) | {"shape_only": name == "selectivity"})
        yield key, curve.model_copy(update={"deviations": (*curve.deviations, effects)})


def _samples(row: CompositionRow, curve: Curve, key: Key, spec: Spec) -> bool:
    fleets = [key[1]] if key[0] == "fleets" else selected(curve.fleets, list(spec.fleets), "fleet")
    partitions = zip(("sex", "maturity", "shell", "area"), row.selectors(), curve.where.selectors(), strict=True)
    meant = spec.population.meant_by
    return (
        row.fleet in fleets
        and bool(row.sample_size and any(row.values))
        and all(set(meant(partition, seen)) & set(meant(partition, own)) for partition, seen, own in partitions)
    )


def _extent(rows: list[CompositionRow], spec: Spec) -> dict[str, Any]:
    years = [row.year for row in rows]
    extent: dict[str, Any] = {"years": ((min(years), max(years)),)}
    if all(row.series not in spec.compositions or spec.compositions[row.series].measure == "size" for row in rows):
        breaks = spec.population.size_breaks
        sizes = [size for row in rows for size, value in zip(row.sizes, row.values, strict=True) if value]
        extent["classes"] = tuple(
            min(max(bisect.bisect_right(breaks, size), 1), len(breaks) - 1) for size in (min(sizes), max(sizes))
        )
    return extent


def extra_cvs(spec: Spec) -> Changes:
    """An estimated extra CV for each index whose variance is taken as known. A fixed one becomes its lower bound."""
    for label in dict.fromkeys(row.series for row in spec.data.indices if not row.extra_cv_from):
        series = spec.indices.get(label, IndexSeries())
        own = series.extra_cv or Parameter(start=0, phase=0)
        known = not (
            own.phase or own.varies or own.offset_from or series.variance_multiplier or series.analytic_variance
        )
        if known and series.likelihood in ("lognormal", "student_t"):
            least = max(own.start or 0, 1e-3)
            estimated = Parameter(start=least + 0.1, bounds=(least, least + 2))
            yield ("indices", label), series.model_copy(update={"extra_cv": estimated})


def smooth_likelihoods(spec: Spec) -> Changes:
    """The multinomial in place of the robust one.

    Effects by size can fit a bin or leave it as an outlier. So they would have a mode for each such choice, and the
    marginal likelihood would jump from one to another.
    """
    for label, series in spec.compositions.items():
        if series.likelihood == "robust_multinomial":
            yield ("compositions", label, "likelihood"), "multinomial"


def estimated_scales(spec: Spec, catchabilities: Mapping[str, float]) -> Changes:
    """Parameters in place of analytic catchabilities and variances, each of which couples all the years."""
    for table in ("catch", "indices", "compositions", "mortality"):
        for label in dict.fromkeys(row.series for row in getattr(spec.data, table)):
            series = getattr(spec, table).get(label) or (IndexSeries() if table == "indices" else None)
            update: dict[str, Any] = {}
            if table == "indices" and series and not series.catchability:
                update = {
                    "catchability": (Parameter(start=catchabilities.get(label, 1), scale="log"),),
                    "analytic_catchability": False,
                }
            elif table == "indices" and series and series.analytic_catchability and not series.catchability[0].same_as:
                first, *others = series.catchability
                if not (first.phase or first.formula):
                    level = {"start": (first.start or 1) * catchabilities.get(label, 1), "phase": 1}
                    first = first.model_copy(update=level | {"bounds": (0, float("inf")), "prior": None})
                update = {"catchability": (first, *others), "analytic_catchability": False}
            if series and series.analytic_variance and not getattr(series, "variance_multiplier", None):
                field = "multiplier" if table == "compositions" else "variance_multiplier"
                update |= {field: Parameter(start=1, scale="log"), "analytic_variance": False}
            if series and update:
                update |= {"integrate_analytic": False} if getattr(series, "integrate_analytic", False) else {}
                yield (table, label), series.model_copy(update=update)
