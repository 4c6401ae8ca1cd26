"""Spans of years that stop just short of the end, as they do when a year is added and they are forgotten."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from gmacs.assembly.problem import Problem
from gmacs.errors import Key, SpecError
from gmacs.review.findings import Finding, in_words, runs_of
from gmacs.spec.base import Node, Span, selected, years_of
from gmacs.spec.curves import Curve
from gmacs.spec.data import OBSERVED
from gmacs.spec.fleets import Fishing, FishingOffset
from gmacs.spec.management import Averages
from gmacs.spec.parameters import Deviations, Mirroring, Variation
from gmacs.spec.population import Growth, Recruitment, StockRecruitment

# A span is short if it ends within this many years of the last, and is longer than that gap.
_SHORT = 2
_MAY_HAVE_SPANS = (Variation, Deviations, Growth, Recruitment, StockRecruitment, Fishing, FishingOffset)


class Ends:
    """The last year in which each part of a model has an effect. For a survey, that may be the year after the last."""

    def __init__(self, problem: Problem) -> None:
        self.spec, self.tree = spec, tree = problem.spec, problem.tree
        self.last = spec.years[1]
        self._own: dict[Key, int] = {}
        for table in OBSERVED:
            columns = ("series", "fleet", "units", "maturity", "year")
            for series, name, units, stage, year in {
                tuple(map(vars(row).get, columns)) for row in getattr(spec.data, table)
            }:
                keys: list[Key] = [(table, str(series)), ("fleets", str(name))]
                keys += [("weight",)] * (units == "weight") + [("maturity",)] * (stage != "all")
                for key in keys:
                    self._own[key] = max(self._own.get(key, spec.years[0]), year or self.last)
        for f, (name, fleet) in enumerate(spec.fleets.items()):
            if fleet.fishing:
                # Its selectivity counts in the advice even while it is closed.
                self._own["fleets", name] = max(self._own.get(("fleets", name), 0), self.last)
                fished = spec.years[0] + max(problem.fleets.rows[f], default=(0, 0))[0]
                self._own["fleets", name, "fishing"] = self._own["fleets", name, "discard_mortality"] = fished
        self._users: list[tuple[Key, Key]] = []
        for node in tree.nodes.values():
            try:
                if isinstance(node, Curve) and node.use:
                    self._users.append((tree.key(tree.find(node.use, Curve)), tree.key(node)))
                elif isinstance(node, Mirroring) and node.same_as:
                    self._users.append((tree.key(tree.mirrored(node)), tree.key(node)))
            except SpecError:
                continue

    def of(self, key: Key, depth: int = 0) -> int:
        users = [self.of(user, depth + 1) for used, user in self._users if depth < 4 and key[: len(used)] == used]
        if key[0] in ("parameters", "curves"):
            return max(users, default=self.last)
        if key[0] in ("selectivity", "retention"):
            curve = getattr(self.spec, str(key[0]))[key[1]]
            names = selected(curve.fleets, list(self.spec.fleets), "fleet")
            users += [self._own.get(("fleets", name), self.last) for name in names]
            return max(users, default=self.last)
        own = self._own.get(key[:3]) or self._own.get(key[:2]) or max(self._own.get(key[:1], 0), self.last)
        return max([own, *users])


def _spans(node: Node, problem: Problem, *, yearly_values: bool) -> Iterator[tuple[Key, str, Sequence[Span]]]:
    """Each list of spans in a node, with its key and what holds in the years after it."""
    if isinstance(node, Variation):
        if node.blocks and all(block.years for block in node.blocks):
            yield ("blocks",), "the base value", [block.years for block in node.blocks if block.years]
        if node.covariate_years:
            yield ("covariate_years",), "no covariate", node.covariate_years
        for k, covariate in enumerate(() if node.covariate_years else node.covariates):
            years = [row.year + covariate.lag for row in problem.spec.data.covariates if row.name == covariate.name]
            yield ("covariates", k), "no covariate", [(year, year) for year in years]
        if node.deviations and all(each.years for each in node.deviations):
            spans = [span for each in node.deviations for span in each.years or ()]
            yield ("deviations",), "the base value, with no deviation", spans
    if isinstance(own := node.__dict__.get("deviations"), Deviations) and own.years:
        yield ("deviations", "years"), "no deviation", own.years
    if isinstance(node, Deviations) and node.knots and not node.years:
        yield ("knots",), "the last knot's value", [(int(node.knots[0]), int(node.knots[-1]))]
    if isinstance(node, Curve | Growth) and node.by_year and yearly_values:
        yield ("by_year",), "the values given for no year in particular", [each.years for each in node.by_year]
    if isinstance(node, StockRecruitment) and node.years:
        yield ("years",), "no stock-recruitment curve", [node.years]


def short_spans(problem: Problem, *, yearly_values: bool) -> Iterator[Finding]:
    """One finding for each process that has any.

    Without `yearly_values`, those are known to cover every year, as do the blocks that hold yearly discard mortality.
    """
    tree, ends = problem.tree, None
    found: dict[object, list[Finding]] = {}
    for node in tree.nodes.values():
        if not isinstance(node, _MAY_HAVE_SPANS):
            continue
        key = tree.key(node)
        if key[:1] in (("initial",), ("readings",)) or (not yearly_values and "discard_mortality" in key):
            continue
        for below, instead, spans in _spans(node, problem, yearly_values=yearly_values):
            ends = ends or Ends(problem)
            end = ends.of(key)
            runs = runs_of(year for span in spans for year in years_of(span) if year <= end)
            if runs and 0 < end - runs[-1][-1] <= min(_SHORT, len(runs[-1]) - 1):
                left = range(runs[-1].stop, end + 1)
                message = (
                    f"{'ends' if below[-1] == 'years' else 'end'} in {runs[-1][-1]}, so {in_words(left)} "
                    f"{'has' if len(left) == 1 else 'have'} {instead}; extend to {end} unless that is meant"
                )
                process = key[:3] if key[0] == "fleets" else key[:2] if key[0] in (*OBSERVED, "parameters") else key[0]
                found.setdefault((process, left), []).append(Finding((*key, *below), message))
    for first, *others in found.values():
        yield first._replace(message=first.message + f" (also in {len(others)} more beside it)" * bool(others))


def short_averages(problem: Problem) -> Iterator[Finding]:
    """Recruitment's years often end early on purpose, as the last are poorly known. So any one may, but not all."""
    management, last = problem.spec.management, problem.spec.years[1]
    if management is None:
        return
    said = []
    for key, averages in (
        (("averages",), management.averages),
        (("projection", "averages"), management.projection.averages),
    ):
        given = {name: value for name in Averages.model_fields if (value := getattr(averages, name, None))}
        ends = {name: value if isinstance(value, int) else value[1] for name, value in given.items()}
        short = [f"{name} in {end}" for name, end in ends.items() if 0 < last - end <= _SHORT]
        if short and max(ends.values()) < last and short not in said:
            said.append(short)
            yield Finding(
                ("management", *key),
                f"the model runs to {last}, but none of the averaging years do (they end for {', '.join(short)}); "
                "move them on unless that is meant",
            )
