"""A descent for starts that are far from any optimum.

While the misfit is huge, a parameter that the data hardly inform can be flung to where it has no effect, and never
return. So all the parameters are freed at once but tied to their start values, by the penalty

    pull / 2 x sum of ((value - start) / stride)^2,

and the pull is eased tenfold at a time. The best informed parameters then move first, and each only as far as it must.
"""

from __future__ import annotations

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.optimiser import InverseHessian, Minimiser, Tolerance, stride_of
from gmacs.estimation.surface import Surface

# Rules of thumb.
_EASING = 10
_LAST_PULL = 3  # at this pull a stride costs about as much as moving a parameter by two standard errors
_SETTLED = 0.1  # a stage stops once it expects to gain less than this share of its pull
_LEAST_STEPS = 10
_LEAST_VARIANCE = 1e-14  # in squared strides; it keeps a rounded inverse invertible


def descend_tethered(surface: Surface, start: Array) -> tuple[Array, InverseHessian]:
    """A point near a minimum, and an approximate inverse Hessian there."""
    stride, pull = stride_of(start, surface.lower, surface.upper), 0.0

    def evaluate(x: Array) -> tuple[float, Array]:
        value, gradient = surface.evaluate(x)
        moved = (x - start) / stride
        return value + pull / 2 * float(moved @ moved), gradient + pull * moved / stride

    def hessian(x: Array) -> Array:
        return surface.hessian(x) + np.diag(pull / stride**2)

    minimiser = Minimiser(evaluate, hessian, surface.lower, surface.upper, hessian_cost=len(start))
    x, patience, since_hessian = start, minimiser.patience, 0
    # The first pull balances the steepest slope at one stride.
    pull = max(float(np.abs(np.nan_to_num(minimiser.at(start).gradient, posinf=0, neginf=0) * stride).max()), 1)
    minimiser.inverse = InverseHessian(np.diag(stride**2 / pull))
    while True:
        point = minimiser.at(x)
        for _ in range(2):
            if since_hessian >= patience:
                minimiser.refresh(point)
                since_hessian = 0
            before, minimiser.patience = surface.spent, max(patience - since_hessian, _LEAST_STEPS)
            point, settled = minimiser.descend(point, Tolerance(_SETTLED * pull))
            since_hessian = since_hessian + surface.spent - before if settled else patience
            if settled:
                break
        x, minimiser.inverse = point.x, _eased(minimiser.inverse, stride, pull)
        if pull <= _LAST_PULL:
            return x, minimiser.inverse
        pull /= _EASING


def _eased(inverse: InverseHessian, stride: Array, pull: float) -> InverseHessian:
    """With the next pull in place of this one, keeping what BFGS has learnt of the objective's own curvature."""
    variances, vectors = np.linalg.eigh(inverse.rows(slice(None)) / np.outer(stride, stride))
    curvatures = np.maximum(1 / np.maximum(variances, _LEAST_VARIANCE) - pull, 0) + pull / _EASING
    root = stride[:, None] * vectors / np.sqrt(curvatures)
    return InverseHessian(root @ root.T)
