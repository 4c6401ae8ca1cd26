"""Which of a model's years follow its last year, and which stay where they are.

`RULES` has every key that names a year. A test walks the schema, and fails on one that is missing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from gmacs.errors import Key
from gmacs.spec.base import Node, Selection, Span, years_of
from gmacs.spec.curves import GivenInYears
from gmacs.spec.data import SizeTagSeries
from gmacs.spec.fleets import EffortSeries, Fishing, Fleet
from gmacs.spec.management import Averages, FutureRecruitment, Management, StateHarvest
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Block, Covariate, Deviations, Variation
from gmacs.spec.population import BiasRamp, MatrixInYears, Season, StockRecruitment
from gmacs.spec.quantities import NamedQuantity
from gmacs.spec.strategies import Shift
from gmacs.spec.tree import labels_in
from gmacs.spec.years import ByYear, Relative

# Averaging years that are no more than this many are "the recent years", and move as a whole. Longer spans grow.
RECENT_YEARS = 10


class Site(NamedTuple):
    """A node of the model, its name and key, and the node that holds it."""

    node: Any
    name: str
    key: Key
    owner: Any


Rule = Callable[[Any, Site, range], Any]


def _to_the_end(span: Span, last: int, others: Iterable[int] = (), lag: int = 0) -> Span:
    """Open, if it reaches the last year or the next, and none of the `others` starts after it."""
    first, end = span
    reached = last - lag <= end <= last + 1 and not any(start > end for start in others)
    return (first, Relative(end, last)) if reached else span


def _span(span: Span, _: Site, years: range) -> Span:
    return _to_the_end(span, years[-1]) if span[0] <= years[-1] else span


def _spans(spans: tuple[Span, ...], _: Site, years: range, lag: int = 0) -> tuple[Span, ...]:
    firsts = [first for first, _ in spans]
    return tuple(_to_the_end(span, years[-1], firsts, lag) if span[0] <= years[-1] else span for span in spans)


def _deviations(spans: tuple[Span, ...], site: Site, years: range) -> tuple[Span, ...]:
    """The last year's recruits are often not yet seen, and have no deviation. That lag is kept."""
    return spans if site.key[0] == "initial" else _spans(spans, site, years, lag=site.key[0] == "recruitment")


def _block(span: Span, site: Site, years: range) -> Span:
    """A fixed block that starts after the last year is a scenario for those years alone."""
    if span[0] > years[-1] and not (site.node.same_as or site.node.completed(site.owner).phase):
        return span
    return _to_the_end(span, years[-1], [block.first_year for block in site.owner.blocks])


def _yearly_values(span: Span, site: Site, years: range) -> Span:
    return _to_the_end(span, years[-1], [entry.years[0] for entry in site.owner.by_year])


def _growing(span: Span, _: Site, years: range) -> Span:
    return _to_the_end(span, years[-1], lag=1)


def _averaging(span: Span, _: Site, years: range) -> Span:
    """One year alone moves only if it is the last or the next."""
    first, end = _to_the_end(span, years[-1], lag=span[0] < span[1])
    # A span that the user has already left open keeps the first year that they gave it.
    moves = isinstance(end, Relative) and not isinstance(span[1], Relative)
    recent = first == end or (first > years[0] and end - first < RECENT_YEARS)
    return (Relative(first, years[-1]), end) if moves and recent else (first, end)


def _one_year(year: int, _: Site, years: range) -> int:
    return Relative(year, years[-1]) if year == years[-1] else year


def _bias_ramp(points: tuple[int, ...], site: Site, years: range) -> tuple[int, ...]:
    """A ramp that falls towards the last year is for recruits that are not yet well seen, so its fall moves."""
    shares = site.node.shares
    top = max(k for k, share in enumerate(shares) if share == max(shares))
    if top == len(points) - 1 or points[-1] < years[-1] - 1 or any(isinstance(year, Relative) for year in points):
        return points
    return tuple(Relative(year, years[-1]) if k >= top and year > years[0] else year for k, year in enumerate(points))


def _durations(values: tuple[float, ...], _: Site, years: range) -> tuple[float, ...]:
    if isinstance(values, ByYear) or len(values) != len(years) or len(values) == 1:
        return values
    changes = {year: values[t] for t, year in enumerate(years) if not t or values[t] != values[t - 1]}
    return ByYear(changes, years) if len(changes) > 1 else values[:1]


def _stays(value: Any, _site: Site, _years: range) -> Any:
    return value


RULES: dict[tuple[type[Node], str], Rule] = {
    (Season, "duration"): _durations,
    (Block, "years"): _block,
    (Block, "from_year"): _stays,
    (Covariate, "standardise"): _span,
    (Variation, "covariate_years"): _spans,
    (Deviations, "years"): _deviations,
    (Deviations, "zero_mean_over"): _span,
    (Deviations, "knots"): _stays,
    (GivenInYears, "years"): _yearly_values,
    (MatrixInYears, "years"): _yearly_values,
    (StockRecruitment, "years"): _span,
    (BiasRamp, "years"): _bias_ramp,
    (Fishing, "effort_years"): _spans,
    (EffortSeries, "years"): _spans,
    (SizeTagSeries, "molting_year"): _stays,
    (NamedQuantity, "years"): _averaging,
    (Averages, "recruitment"): _growing,
    (Averages, "sex_ratio"): _growing,
    (Averages, "fishing"): _averaging,
    (Averages, "natural_mortality"): _averaging,
    (Averages, "durations"): _averaging,
    (Averages, "selectivity"): _averaging,
    (Averages, "growth"): _one_year,
    (FutureRecruitment, "years"): _averaging,
    (Management, "past_tacs"): _stays,
    (StateHarvest, "reference_years"): _stays,
    (Shift, "from_year"): _stays,
}


def rewritten(spec: Spec, change: Callable[[Site], dict[str, Any]]) -> Spec:
    """A copy in which each node but the data has the keys that `change` gives for it."""

    def visit(site: Site) -> Any:
        node, update = site.node, {}
        for field, value in (node.__dict__ | (node.model_extra or {})).items():
            if not value or isinstance(value, Selection) or (field == "data" and not site.key):
                continue
            name, key = f"{site.name}.{field}".removeprefix("."), (*site.key, field)
            if isinstance(value, Node):
                new = visit(Site(value, name, key, node))
            elif isinstance(value, dict) and isinstance(next(iter(value.values())), Node):
                new = {own: visit(Site(each, f"{name}.{own}", (*key, own), node)) for own, each in value.items()}
                new = value if all(new[own] is value[own] for own in value) else new
            elif isinstance(value, tuple) and isinstance(value[0], Node):
                labels = enumerate(labels_in(field, value))
                new = tuple(visit(Site(value[i], name + label, (*key, i), node)) for i, label in labels)
                new = value if all(a is b for a, b in zip(new, value, strict=True)) else new
            else:
                continue
            if new is not value:
                update[field] = new
        update |= change(site)
        return node.model_copy(update=update) if update else node

    changed: Spec = visit(Site(spec, "", (), None))
    return changed


def dated_keys(node: Node) -> list[tuple[str, Rule]]:
    """The keys of a node that are set, and name years."""
    kinds = type(node).__mro__
    return [(field, rule) for (kind, field), rule in RULES.items() if kind in kinds and getattr(node, field)]


def open_ended(spec: Spec) -> Spec:
    """The same model, with the years that follow its last year counted from that."""
    years = spec.year_range
    return rewritten(
        _with_closures_by_rule(spec),
        lambda site: {field: rule(getattr(site.node, field), site, years) for field, rule in dated_keys(site.node)},
    )


def _each_year(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, Relative | ByYear):
        return change(value)
    if not (isinstance(value, tuple) and value and isinstance(value[0], int | tuple)):
        return value
    inner = tuple(_each_year(each, change) for each in value)
    return value if all(a is b for a, b in zip(inner, value, strict=True)) else inner


def _with_each_year(spec: Spec, change: Callable[[Any], Any]) -> Spec:
    def changed(site: Site) -> dict[str, Any]:
        fields = site.node.__dict__.items()
        return {field: new for field, old in fields if (new := _each_year(old, change)) is not old}

    return rewritten(spec, changed)


def pinned(spec: Spec) -> Spec:
    """The same model, with every year as a plain number."""
    return _with_each_year(spec, lambda value: tuple(value) if isinstance(value, ByYear) else int(value))


def ending_in(spec: Spec, last: int) -> Spec:
    """With another last year, which the years that are counted from it follow. The data are as they were."""
    years = range(spec.years[0], last + 1)
    moved = _with_each_year(
        spec, lambda value: ByYear(value.given, years) if isinstance(value, ByYear) else value.counted_from(last)
    )
    return moved.model_copy(update={"years": (years[0], last)})


def _with_closures_by_rule(spec: Spec) -> Spec:
    """ADMB has no discard mortality in a year without a catch, which reaches a model as blocks of zero.

    Such a block should go on only while the fishery stays closed, so it is replaced by the rule that it stands for.
    """
    rule = spec.management
    if not (rule and rule.follows_admb):
        return spec
    # The years whose discard mortality matters even if the fleet did not fish in them.
    felt = set(years_of(rule.averages.selectivity or (spec.years[1],) * 2))
    if (own := rule.projection.averages) and own.selectivity:
        felt |= set(years_of(own.selectivity))
    if spec.initial.fishing or spec.initial.fishing_years:
        felt.add(spec.years[0])

    def by_rule(name: str, fleet: Fleet) -> Fleet:
        if len(fleet.discard_mortality) != 1 or (curve := fleet.discard_mortality[0]).curve != "constant":
            return fleet
        (value,) = curve.arguments()
        closed = set(spec.year_range) - {row.year for row in spec.data.catch if row.fleet == name}
        zero = [
            block
            for block in value.blocks
            if block.years and block.start == 0 and block.effect == "replace" and not block.completed(value).phase
            if closed.issuperset(years_of(block.years))
        ]
        covered = {year for block in zero for year in years_of(block.years or (0, 0))}
        if not zero or (closed & felt) - covered or curve.varies or value.covariates or value.deviations:
            return fleet
        value = value.model_copy(update={"blocks": tuple(block for block in value.blocks if block not in zero)})
        curves = (curve.model_copy(update={"value": value}),)
        return fleet.model_copy(update={"discard_mortality": curves, "no_discard_mortality_when_closed": True})

    return spec.model_copy(update={"fleets": {name: by_rule(name, fleet) for name, fleet in spec.fleets.items()}})
