"""Learning the sampler's coordinates from the draws of warm-up.

The curves, the ridges and the covariance are chosen together, to minimise the Fisher divergence from a normal
distribution: the mean squared difference between the two log densities' gradients. At the best covariance, half of that
is the trace of the root of (covariance of the draws) (covariance of their gradients), plus the trace of their
cross-covariance.

Arrays here are by parameter, then draw. A `place` is a value of y, in steps of an even grid that spans the draws.
"""

from __future__ import annotations

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.coordinates import KNOTS, Coordinates, Curves, Ridges, ramps

# These affect how well the sampler mixes, but not the posterior, and are rules of thumb.
_LEVELS = 7  # a curve's slope passes smoothly between this many levels, one at each step of the grid
_BLEND = 0.4  # the width of each passage, in those steps
# The first ramp's corner is far to the left, so that it is a straight line.
_CORNERS = np.array([-3 * _LEVELS, *(np.arange(_LEVELS - 1) + 0.5)])
_EARLIER_DRAWS = 8  # the earlier covariance counts as this many draws, so that there may be fewer draws than parameters
_STIFFNESS = 2.0  # the penalty, in draws, on a squared difference between the logarithms of neighbouring levels
# Draws alone would favour a curve that squeezes a tail against a wall just beyond the last of them. So the force that a
# curve's bend exerts is counted at every level, as if this share of the draws lay there.
_UNSEEN_SHARE = 0.04
_MOST_LOG_CHANGE = 6  # in a level, at one time
_EVALUATIONS = 20
_SHAPES = 4  # a ridge has this many ways to bend with each leader
_MOST_LEADERS, _DRAWS_PER_LEADER = 20, 30
_LEAST_GAIN = 0.2  # in the divergence, for a parameter to lead
_KEPT_GAIN = 0.6


def _ramps(place: Array) -> tuple[Array, Array, Array]:
    """Each ramp (the last axis), scaled to end with a slope of one; and its first two derivatives."""
    heights, slopes = ramps((place[..., None] - _CORNERS) / _BLEND)
    return _BLEND * heights, slopes, slopes * (1 - slopes) / _BLEND


def _of_levels(levels: Array) -> Array:
    """The weights of the ramps that make a curve whose slope has these levels."""
    return np.diff(levels, prepend=0)


def _undifferenced(differences: Array) -> Array:
    """The gradient of half the sum of the squared differences between neighbours in each row."""
    return -np.diff(differences, prepend=0, append=0)


def _centred(rows: Array) -> Array:
    return np.asarray(rows - rows.mean(axis=1, keepdims=True))


def _best_normal(of_draws: Array, of_gradients: Array) -> tuple[float, Array, Array]:
    """From the two covariances: the divergence, and the covariance and precision of the normal that minimises it."""
    root = np.linalg.cholesky(of_gradients)
    values, vectors = np.linalg.eigh(root.T @ of_draws @ root)
    values = np.sqrt(np.maximum(values, values[-1] * np.finfo(float).eps))
    of_precision = root @ vectors / np.sqrt(values)
    of_covariance = np.linalg.solve(root.T, vectors) * np.sqrt(values)
    return float(values.sum()), of_covariance @ of_covariance.T, of_precision @ of_precision.T


def _shapes(heights: Array, u: Array) -> Array:
    """For each parameter, the weights of the ramps in its main shapes that are unrelated to u, with unit variance."""
    u = _centred(u)
    along = u[:, None] @ heights
    along /= np.maximum(np.linalg.norm(along, axis=2, keepdims=True), np.finfo(float).tiny)
    across = np.eye(_LEVELS) - along.swapaxes(1, 2) @ along
    values, vectors = np.linalg.eigh(across @ (heights.swapaxes(1, 2) @ heights) @ across / u.shape[1])
    # Shapes that the draws hardly tell apart, as when a chain has not moved, are left small.
    return np.asarray(across @ vectors[:, :, -_SHAPES:] / np.sqrt(np.maximum(values[:, None, -_SHAPES:], 1e-5)))


def _leaders(u: Array, gradients: Array, shapes: Array, covariance: Array) -> list[int]:
    """The parameters whose `shapes` best explain how the others depart from a normal distribution, chosen in turn."""
    (size, count), root = u.shape, np.linalg.cholesky(covariance)
    # For a normal distribution with this covariance, every departure would be zero.
    departures = _centred(np.linalg.solve(root, u) + root.T @ gradients)
    root = root / np.sqrt(covariance.diagonal())[:, None]
    every = shapes.swapaxes(0, 1).reshape(count, -1)
    explained = (departures @ every / count).reshape(size, size, _SHAPES)
    found: list[int] = []

    def gains() -> Array:
        """A parameter's own skew is left out, being its curve's to mend; and so is what chance would explain."""
        own = np.einsum("kj,jks->ks", root, explained)
        chance = (shapes**2).sum(axis=2) @ (departures**2).sum(axis=0) / count**2
        return np.asarray((explained**2).sum(axis=(0, 2)) - (own**2).sum(axis=1) - chance)

    left = gains()
    for _ in range(min(_MOST_LEADERS, count // _DRAWS_PER_LEADER, size - 1)):
        k = int(left.argmax())
        if left[k] < _LEAST_GAIN:
            break
        taken = explained[:, k] - np.outer(root[k], root[k] @ explained[:, k])
        explained -= (taken @ (shapes[k].T @ every) / count).reshape(explained.shape)
        departures -= taken @ shapes[k].T
        found.append(k)
        # A parameter that loses much of its gain to this leader had it by following, and cannot lead as well.
        after = gains()
        left = np.where((left > 0) & (after > _KEPT_GAIN * left), after, 0)
        left[k] = 0
    return found


class _Divergence:
    """As a function of one vector: the changes in the curves' log levels, and then the ridges' weights.

    Both are scaled so that the divergence is about equally sensitive to each. Each call leaves `levels`, `weights`
    (of the leaders' `shapes`) and `covariance` as they are for that vector.
    """

    def __init__(self, place: Array, gradients: Array, levels: Array, earlier: Array) -> None:
        self._heights, self._slopes, self._bends = _ramps(place)
        self.mean_heights = self._heights.mean(axis=1)
        self._heights -= self.mean_heights[:, None]
        self._gradients, self._first_levels, self._count = gradients, levels, place.shape[1]
        self._earlier = _EARLIER_DRAWS * earlier, _EARLIER_DRAWS * np.linalg.inv(earlier)
        u, slope, bend = self._curves(levels)
        gradient = (gradients - bend / slope) / slope
        _, covariance, precision = self._normal(u, _centred(gradient))
        self._level_scale = self._scale_of_levels(gradient, covariance, precision)

        shapes = _shapes(self._heights, u)
        self.leaders = lead = np.array(_leaders(u, gradient, self._heights @ shapes, covariance), dtype=np.intp)
        steepness = ((self._slopes[lead] @ shapes[lead] / slope[lead, :, None]) ** 2).mean(axis=1, keepdims=True)
        self.shapes = shapes[lead] / np.sqrt(1 + steepness)
        self._shape_heights = (self._heights[lead] @ self.shapes).swapaxes(1, 2).reshape(-1, self._count)
        self._shape_slopes = (self._slopes[lead] @ self.shapes).swapaxes(1, 2)
        others = np.setdiff1d(np.arange(len(u)), lead)
        self._weight_scale = np.zeros((len(u), len(others)))
        self._weight_scale[others] = np.linalg.inv(np.linalg.cholesky(precision[np.ix_(others, others)])).T

        self.size = levels.size + len(others) * len(self._shape_heights)
        self.levels, self.weights, self.covariance = levels, np.zeros(0), earlier

    def _normal(self, v: Array, gradient: Array) -> tuple[float, Array, Array]:
        total = self._count + _EARLIER_DRAWS
        return _best_normal((v @ v.T + self._earlier[0]) / total, (gradient @ gradient.T + self._earlier[1]) / total)

    def _scale_of_levels(self, gradient: Array, covariance: Array, precision: Array) -> Array:
        """For each curve, an inverse root of the divergence's curvature in its log levels, by Gauss and Newton."""
        levels, (_, slope, bend) = self._first_levels, self._curves(self._first_levels)
        by_level = _of_levels(np.eye(_LEVELS)).T * levels[:, None]
        of_gradient = (bend / slope**3 - gradient / slope)[..., None] * self._slopes - self._bends / slope[
            ..., None
        ] ** 2
        curvature = sum(
            weight.diagonal()[:, None, None] * (each.swapaxes(1, 2) @ each) / self._count
            for weight, each in ((precision, self._heights @ by_level), (covariance, of_gradient @ by_level))
        )
        curvature += _UNSEEN_SHARE * np.eye(_LEVELS) * (1 + 2 * covariance.diagonal()[:, None] / levels**2)[:, None]
        return np.asarray(np.linalg.inv(np.linalg.cholesky(curvature)).swapaxes(1, 2))

    def _curves(self, levels: Array) -> list[Array]:
        """u, and its first two derivatives."""
        weights = _of_levels(levels)[:, :, None]
        return [(each @ weights)[:, :, 0] for each in (self._heights, self._slopes, self._bends)]

    def sd_of_u(self) -> Array:
        return np.asarray(np.sqrt(self.covariance.diagonal() + (self.weights @ self._shape_heights).var(axis=1)))

    def __call__(self, vector: Array) -> tuple[float, Array]:
        lead, count, (changes, scaled) = self.leaders, self._count, np.split(vector, [self.levels.size])
        bounded = np.tanh((self._level_scale @ changes.reshape(-1, _LEVELS, 1))[:, :, 0] / _MOST_LOG_CHANGE)
        self.levels = levels = self._first_levels * np.exp(_MOST_LOG_CHANGE * bounded)
        self.weights = weights = self._weight_scale @ scaled.reshape(self._weight_scale.shape[1], -1)
        u, slope, bend = self._curves(levels)
        v = u - weights @ self._shape_heights
        # The gradient of the log density of v has the curve's Jacobian; and a leader takes its followers along.
        gradient = (self._gradients - bend / slope) / slope
        pulls = (weights.T @ gradient).reshape(self._shape_slopes.shape)
        gradient[lead] += (pulls * self._shape_slopes).sum(axis=1) / slope[lead]
        centred, total = _centred(gradient), count + _EARLIER_DRAWS
        value, self.covariance, precision = self._normal(v, centred)
        value += float((v * centred).sum()) / total
        variance, forces, steps = (v**2).mean(axis=1, keepdims=True), np.diff(1 / levels), np.diff(np.log(levels))
        squares = _UNSEEN_SHARE * (forces**2).sum(axis=1, keepdims=True)
        value += float((variance * squares).sum() + (_STIFFNESS * (steps**2).sum() + scaled @ scaled) / total) / 2

        # The derivatives, by the chain rule from the end. The best normal is at a minimum, so it can be held still.
        by_v = (precision @ v + centred) / total + squares * v / count
        by_gradient = (self.covariance @ centred + v) / total
        by_pulls = (self._shape_slopes * (by_gradient[lead] / slope[lead])[:, None]).reshape(-1, count)
        by_gradient += weights @ by_pulls
        by_scaled = self._weight_scale.T @ (gradient @ by_pulls.T - by_v @ self._shape_heights.T)
        by_ramps = (
            by_v[:, None] @ self._heights
            + (by_gradient * (bend / slope**3 - gradient / slope))[:, None] @ self._slopes
            - (by_gradient / slope**2)[:, None] @ self._bends
        )[:, 0]
        by_levels = -np.diff(by_ramps, append=0) - _UNSEEN_SHARE * variance * _undifferenced(forces) / levels**2
        by_changes = (by_levels * levels + _STIFFNESS * _undifferenced(steps) / total) * (1 - bounded**2)
        by_changes = by_changes[:, None] @ self._level_scale
        return value, np.concatenate([by_changes.ravel(), by_scaled.ravel() + scaled / total])


def learnt(earlier: Coordinates, y: Array, gradients: Array) -> Coordinates:
    """Better coordinates, from draws of y and the log density's gradients there, each with a row for each draw."""
    from scipy.optimize import minimize

    # The grid spans the draws; and at least half an earlier sd each side of their median, in case they hardly moved.
    curves, (low, median, high) = earlier.curves, np.quantile(y, [0.005, 0.5, 0.995], axis=0)
    middle = curves.inverse(median)
    low, high = np.minimum(low, curves.at(middle - 0.5)[0]), np.maximum(high, curves.at(middle + 0.5)[0])
    spacing = (high - low) / (_LEVELS - 1)
    levels = np.transpose([spacing / curves.at(curves.inverse(low + k * spacing))[1] for k in range(_LEVELS)])
    fit = _Divergence(((y - low) / spacing).T, (gradients * spacing).T, levels, earlier.covariance)
    fit(minimize(fit, np.zeros(fit.size), jac=True, method="L-BFGS-B", options={"maxfun": _EVALUATIONS}).x)

    # Tabulate each curve the other way round, with u measured from the median draw, in its own sds.
    sd, grid = fit.sd_of_u(), np.linspace(-_LEVELS, 2 * _LEVELS, 100 * _LEVELS)
    heights, slopes, _ = _ramps(grid)
    table = np.empty((len(sd), len(KNOTS)))
    for k, weights in enumerate(_of_levels(fit.levels) / sd[:, None]):
        u = heights @ weights
        u -= np.interp((median[k] - low[k]) / spacing[k], grid, u)
        table[k] = spacing[k] / np.interp(KNOTS, u, slopes @ weights)
    ridges, lead = None, fit.leaders
    if len(lead):
        of_ramps = np.einsum("jks,krs->jkr", fit.weights.reshape(len(sd), -1, _SHAPES), fit.shapes)
        of_ramps = of_ramps.reshape(len(sd), -1) / sd[:, None]
        ridges = Ridges(
            lead,
            Curves(median[lead], table[lead]),
            low[lead, None] + np.outer(spacing[lead], _CORNERS),
            _BLEND * spacing[lead, None],
            _BLEND * of_ramps,
            of_ramps @ fit.mean_heights[lead].ravel(),
        )
    return Coordinates(Curves(median, table), fit.covariance / np.outer(sd, sd), ridges)
