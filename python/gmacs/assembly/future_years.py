"""The years after the last that blocks, covariates and yearly values say something about."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from gmacs.spec import limits
from gmacs.spec.base import Node, Span, years_of
from gmacs.spec.curves import Curve, GivenInYears
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Block, Covariate, Deviations, Parameter
from gmacs.spec.population import MatrixInYears
from gmacs.spec.tree import Tree


def block_span(block: Block, last_year: int) -> Span:
    """The years that a block names. One that began in the past and has no end names no year after its first."""
    first = block.from_year or 0
    return block.years or (first, last_year + limits.YEARS if first > last_year else first)


def spans_of(node: Node, spec: Spec) -> Iterator[Span]:
    """Each stretch of years over which a node makes one change."""
    if isinstance(node, Block):
        yield block_span(node, spec.years[1])
    elif isinstance(node, GivenInYears | MatrixInYears):
        yield node.years
    elif isinstance(node, Deviations):
        yield from ((year, year) for span in node.years or () for year in years_of(span))
    elif isinstance(node, Covariate):
        yield from ((row.year, row.year) for row in spec.data.covariates if row.name == node.name)
    elif isinstance(node, Curve | Parameter) and (formula := node.parsed_formula):
        yield from ((row.year, row.year) for row in spec.data.covariates if row.name in formula.names)


def names(spans: Iterable[Span], year: int) -> bool:
    return any(first <= year <= last for first, last in spans)


def eras(spec: Spec, tree: Tree) -> list[range]:
    """Runs of future years that the same changes name, as far ahead as a projection can go."""
    first, end = spec.years[1] + 1, spec.years[1] + 1 + limits.YEARS
    spans = {span for node in tree.nodes.values() for span in spans_of(node, spec) if span[1] >= first}
    edges = sorted({min(max(edge, first), end) for start, last in spans for edge in (start, last + 1)})
    return [range(start, stop) for start, stop in itertools.pairwise(edges) if names(spans, start)]
