"""The bins of a composition: which size classes fall in each, and how those at its ends are pooled."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gmacs.assembly.sampling import Sampling
from gmacs.core.inputs import Array
from gmacs.core.records.observations import Pooling
from gmacs.errors import Key, SpecError
from gmacs.observations.likelihoods.log_ratios import normal_cdf, normal_density

# How many slices a size class is cut into, to share its animals among bins of weight.
_SLICES = 32


def kept_bins(values: Sequence[float], tail: float | None) -> range:
    """The bins that remain once those at each end are pooled until they hold more than `tail` of the sample."""
    total = sum(values)
    if tail is None or not total:
        return range(len(values))
    first = next((k for k, passed in enumerate(itertools.accumulate(values)) if passed / total > tail), 0)
    from_top = next((k for k, passed in enumerate(itertools.accumulate(reversed(values))) if passed / total > tail), 0)
    return range(first, max(len(values) - from_top, first + 1))


def with_tails_pooled(values: Sequence[float], kept: range) -> list[float]:
    """The values, with those outside `kept` added to the nearest kept bin and then set to zero."""
    pooled = list(values)
    if len(kept) < len(values):
        pooled = [value if k in kept else 0.0 for k, value in enumerate(values)]
        pooled[kept[0]] += sum(values[: kept.start])
        pooled[kept[-1]] += sum(values[kept.stop :])
    return pooled


class Bins:
    """`shares` has, for each bin, the share of each size class that falls in it."""

    def __init__(self, shares: Sequence[Sequence[float]]) -> None:
        self.shares = shares
        self._poolings: dict[tuple[range, int], Pooling] = {}

    def pooling(self, kept: range, offset: int) -> Pooling:
        """How the core adds size classes into the `kept` bins. In the joined sample, these bins start at `offset`."""
        if (kept, offset) not in self._poolings:
            moves = [
                (size_class, offset + min(max(k, kept[0]), kept[-1]), share)
                for k, shares in enumerate(self.shares)
                for size_class, share in enumerate(shares)
                if share > 0
            ]
            self._poolings[kept, offset] = Pooling(*zip(*moves, strict=True))
        return self._poolings[kept, offset]


class Binning:
    """Makes each set of bins once."""

    def __init__(self, sampling: Sampling) -> None:
        self.sampling = sampling
        self.layout = sampling.layout
        self._made: dict[object, Bins] = {}

    def by_size(self, edges: tuple[float, ...]) -> Bins:
        if edges not in self._made:
            self._made[edges] = Bins([self.layout.overlap(*pair) for pair in itertools.pairwise(edges)])
        return self._made[edges]

    def by_weight(self, edges: tuple[float, ...], curve: int, cv: float, key: Key) -> Bins:
        """Bins of weight. `curve` is the mean weight at size, and `cv` that of weight among animals of one size.

        Between the classes' midpoints, the mean is taken as a power law.
        """
        if (edges, curve, cv) not in self._made:
            log_sizes, log_weights = np.log(self.layout.population.midpoints), self._log_weights(curve, key)
            with np.errstate(all="ignore"):
                if cv:
                    bins = Bins(self._lognormal_shares(np.array(edges), log_sizes, log_weights, cv).tolist())
                else:
                    bins = self.by_size(tuple(np.exp(_along(np.log(edges), log_weights, log_sizes)).tolist()))
            self._made[edges, curve, cv] = bins
        return self._made[edges, curve, cv]

    def _lognormal_shares(self, edges: Array, log_sizes: Array, log_weights: Array, cv: float) -> Array:
        """The share of each size class in each bin of weight, when weight at size is lognormal.

        Each class is cut into slices, across which log weight is taken as linear in size.
        """
        sd, breaks = math.sqrt(math.log1p(cv * cv)), self.layout.population.size_breaks
        sizes = np.maximum(np.linspace(breaks[:-1], breaks[1:], _SLICES + 1, axis=1), 1e-9 * breaks[1])
        log_medians = _along(np.log(sizes), log_sizes, log_weights) - sd * sd / 2
        # How far above the median each edge is, by edge, class and size.
        z = (np.log(np.clip(edges, 1e-300, 1e300))[:, None, None] - log_medians) / max(sd, 1e-9)
        # The normal distribution function has the integral z cdf(z) + density(z), which gives its mean in a slice.
        below = (np.diff(z * normal_cdf(z) + normal_density(z)) / np.diff(z)).mean(axis=2)
        shares = np.diff(below, axis=0)
        return np.asarray(np.where(shares > 1e-12, shares, 0))

    def _log_weights(self, curve: int, key: Key) -> Array:
        table = self.sampling.table
        entry = table.entries[curve]
        constants = {name: table.values.constants.get(value, math.nan) for name, value in entry.arguments}
        with np.errstate(all="ignore"):
            known = (
                np.log(constants["coefficient"]) + constants["exponent"] * np.log(self.layout.population.midpoints)
                if entry.kind == "allometric"
                else np.log(entry.data)
            )
            if entry.kind not in ("given", "allometric") or len(known) < 2 or not (np.diff(known) > 0).all():
                raise SpecError(key, "weight categories need a fixed weight that rises with size: given or allometric")
        return np.asarray(known)


def _along(wanted: Array, x: Array, y: Array) -> Array:
    """Straight lines between the points (x, y), continued beyond the first and last."""
    k = np.clip(np.searchsorted(x, wanted) - 1, 0, len(x) - 2)
    return np.asarray(y[k] + (wanted - x[k]) * np.diff(y)[k] / np.diff(x)[k])
