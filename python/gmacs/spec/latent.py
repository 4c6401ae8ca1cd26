"""Covariates that are observed with error: the years in which each has a latent value, and how it is standardised."""

from __future__ import annotations

import statistics
from collections.abc import Sequence

from gmacs.spec.base import years_of
from gmacs.spec.data import OBSERVED
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Covariate
from gmacs.spec.tree import Tree, node_at, replaced


def last_surveyed(spec: Spec) -> int:
    """The model's last year, or the next if animals were sampled at its start."""
    rows = (row for table in OBSERVED if table != "readings" for row in getattr(spec.data, table))
    return spec.years[1] + any(row.may_be_ahead and row.year > spec.years[1] for row in rows)


def last_latent_year(spec: Spec, name: str) -> int:
    """The last year that the model, a reading or the deviations' own `years` ask for."""
    node = spec.readings[name].deviations
    asked = [last for _, last in node.years or ()] if node else []
    return max([last_surveyed(spec), *asked, *(row.year for row in spec.data.readings if row.series == name)])


def latent_years(spec: Spec, tree: Tree, name: str) -> range:
    """From the first year that a reading, a lag or the deviations' own `years` ask for, with no gap.

    A random walk is at its `mean` in the first of these years, and takes its first step in the second.
    """
    firsts = [spec.years[0] - each.lag for each in tree.of_type(Covariate) if each.name == name]
    firsts += [row.year for row in spec.data.readings if row.series == name]
    if node := spec.readings[name].deviations:
        firsts += [first - (node.process == "random_walk") for first, _ in node.years or ()]
    return range(min([spec.years[0], *firsts]), last_latent_year(spec, name) + 1)


def mean_and_sd(sample: Sequence[float], covariate: Covariate, tree: Tree) -> tuple[float, float]:
    """What `standardise` subtracts, and divides by."""
    if not (sample and (sd := statistics.pstdev(sample))):
        raise tree.error(covariate, f'covariate "{covariate.name}" does not vary in those years')
    return statistics.fmean(sample), sd


def with_standards_fixed(spec: Spec) -> Spec:
    """Each `standardise` of a latent covariate is replaced by the mean and sd of its readings in those years.

    Its coefficient then means the same when readings are simulated, peeled or dropped.
    """
    if not spec.readings:
        return spec
    tree = Tree(spec)
    for covariate in tree.of_type(Covariate):
        if covariate.standardise and covariate.name in spec.readings:
            years, key = years_of(covariate.standardise), tree.key(covariate)
            sample = [row.value for row in spec.data.readings if row.series == covariate.name and row.year in years]
            centre, divisor = mean_and_sd(sample, covariate, tree)
            fixed = {"standardise": None, "centre": centre, "divisor": divisor}
            spec = replaced(spec, key, node_at(spec, key).model_copy(update=fixed))
    return spec
