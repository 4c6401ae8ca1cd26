"""Which future years have blocks, covariates or yearly values of their own."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from gmacs.spec import limits
from gmacs.spec.base import Node, Span, years_of
from gmacs.spec.curves import Curve, GivenInYears
from gmacs.spec.latent import last_latent_year
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Block, Covariate, Deviations, Parameter
from gmacs.spec.population import MatrixInYears
from gmacs.spec.tree import Tree


def block_span(block: Block, last_year: int) -> Span:
    """The years that a block explicitly sets, for finding changes in the future.

    A block with only a `from_year` runs on for ever if that year is in the future. If it is in the past, the block
    counts for that year alone, so that the future stays under the means of the averaging years.
    """
    first = block.from_year or 0
    return block.years or (first, last_year + limits.YEARS if first > last_year else first)


def _years_with_values(covariate: str, spec: Spec) -> Iterable[int]:
    """Of a latent covariate, those that a lag could take into the future."""
    if covariate in spec.readings:
        return range(
            spec.years[1] + 1 - limits.LAG, min(last_latent_year(spec, covariate), spec.years[1] + limits.YEARS) + 1
        )
    return (row.year for row in spec.data.covariates if row.name == covariate)


def spans_of(node: Node, spec: Spec) -> Iterator[Span]:
    """Each stretch of years over which a node makes one change."""
    if isinstance(node, Block):
        yield block_span(node, spec.years[1])
    elif isinstance(node, GivenInYears | MatrixInYears):
        yield node.years
    elif isinstance(node, Deviations):
        yield from ((year, year) for span in node.years or () for year in years_of(span))
    elif isinstance(node, Covariate):
        yield from ((year + node.lag, year + node.lag) for year in _years_with_values(node.name, spec))
    elif isinstance(node, Curve | Parameter) and (formula := node.parsed_formula):
        yield from ((year, year) for name in formula.names for year in _years_with_values(name, spec))


def names(spans: Iterable[Span], year: int) -> bool:
    return any(first <= year <= last for first, last in spans)


def eras(spec: Spec, tree: Tree) -> list[range]:
    """The future in eras: runs of years to which the same changes apply. Years with no change are in no era."""
    first, end = spec.years[1] + 1, spec.years[1] + 1 + limits.YEARS
    spans = {span for node in tree.nodes.values() for span in spans_of(node, spec) if span[1] >= first}
    edges = sorted({min(max(edge, first), end) for start, last in spans for edge in (start, last + 1)})
    return [range(start, stop) for start, stop in itertools.pairwise(edges) if names(spans, start)]
