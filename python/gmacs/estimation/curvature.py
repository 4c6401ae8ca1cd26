"""From a Hessian to a covariance, and what it says of the fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.optimiser import Mask, stride_of

# Eigenvalues of the Hessian once its diagonal is scaled to ones. One below _FLAT is rounding error, and is
# raised to it. One below _DOWNHILL shows that the point is not a minimum, unless it is on a plateau.
_FLAT = 1e-13
_DOWNHILL = -1e-7

# Rules of thumb, in strides (see `stride_of`).
# A diagonal element is scaled as if it were at least this per squared stride, so that noise is not magnified.
_LEAST_CURVATURE = 1e-2
# A direction is a plateau if it curves down by less than this per squared stride: a parameter that has all but
# stopped mattering, such as the log of a rate near zero, can leave such a curvature at a good fit.
_PLATEAU = -1e-3
# A parameter is uninformed if its standard error exceeds this many strides, or widths between its bounds.
_UNINFORMED_STRIDES = 25
_UNINFORMED_WIDTHS = 2

# For `from_products`: how many random probes in a row must find nothing, and a rule-of-thumb weight that makes
# the test stricter along Lanczos' directions and looser along random ones.
_QUIET_PROBES = 2
_PROBE_WEIGHT = 3


@dataclass(frozen=True)
class Curvature:
    """`minimum` says that no direction curves down; `log_determinant` is the Hessian's."""

    covariance: Array
    minimum: bool
    uninformed: Mask
    log_determinant: float


def invert(hessian: Array, x: Array, lower: Array, upper: Array) -> Curvature:
    """The covariance of the estimates, from the Hessian at x.

    A flat direction gets a huge variance, not the zero of a pseudo-inverse, so that every quantity that
    depends on it has a huge standard error too.
    """
    size = len(hessian)
    if not np.isfinite(hessian).all():
        return Curvature(np.full((size, size), np.nan), False, np.zeros(size, dtype=bool), np.nan)
    stride = stride_of(x, lower, upper)
    scale = 1 / np.sqrt(np.maximum(np.abs(hessian.diagonal()), _LEAST_CURVATURE / stride**2))
    scaled = (hessian + hessian.T) / 2 * np.outer(scale, scale)
    try:
        factor = np.linalg.cholesky(scaled + _FLAT * np.eye(size))
        root, logs, minimum = np.linalg.inv(factor).T, 2 * np.log(factor.diagonal()), True
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(scaled)
        # The sum is each eigenvector's squared length in strides.
        minimum = bool(
            (
                (values > _DOWNHILL) | (values > _PLATEAU * ((vectors * (scale / stride)[:, None]) ** 2).sum(axis=0))
            ).all()
        )
        values = np.maximum(np.abs(values), _FLAT)
        root, logs = vectors / np.sqrt(values), np.log(values)
    root *= scale[:, None]
    covariance = root @ root.T
    uninformed = np.sqrt(covariance.diagonal()) > np.minimum(
        _UNINFORMED_WIDTHS * (upper - lower), _UNINFORMED_STRIDES * stride
    )
    return Curvature(covariance, minimum, uninformed, float(logs.sum() - 2 * np.log(scale).sum()))


def from_products(times: Callable[[Array], Array], size: int, negligible: float) -> Array:
    """A symmetric matrix with few large eigenvalues, from few of its products with vectors.

    Lanczos' method finds their directions, until random probes show that what remains is negligible.
    The seed is fixed, so that a fit is repeatable.
    """
    rng = np.random.default_rng(0)
    basis, images = np.empty((size, 0)), np.empty((size, 0))
    lead, quiet, probing = rng.standard_normal(size), 0, True
    while basis.shape[1] < size and quiet < _QUIET_PROBES:
        # Make the direction orthogonal to the earlier ones; a second pass removes the first one's rounding error.
        for _ in range(2):
            lead -= basis @ (basis.T @ lead)
        lead /= np.linalg.norm(lead)
        image = times(lead)
        basis, images = np.column_stack([basis, lead]), np.column_stack([images, image])
        lead = image - basis @ (basis.T @ image)
        # Estimate the size of what is still unmeasured. Along Lanczos' direction the product is of about the size of
        # the largest eigenvalue left. Along a random one it is their root mean square, so it is scaled by the root
        # of their number.
        left = np.linalg.norm(lead) * (math.sqrt(size - basis.shape[1]) / _PROBE_WEIGHT if probing else _PROBE_WEIGHT)
        if not math.isfinite(left):
            return np.full((size, size), math.nan)
        settled = left < negligible
        quiet = quiet + 1 if settled and probing else 0
        lead, probing = (rng.standard_normal(size), True) if settled else (lead, False)
    inner = basis.T @ images
    return images @ basis.T + basis @ images.T - basis @ ((inner + inner.T) / 2) @ basis.T
