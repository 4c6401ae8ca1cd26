"""From a Hessian to a covariance, and what it says of the fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.optimiser import Mask, stride_of

# On the scale of correlations, an eigenvalue closer to zero than this is rounding.
_FLAT = 1e-13
_DOWNHILL = -1e-7


@dataclass(frozen=True)
class Curvature:
    covariance: Array
    minimum: bool
    uninformed: Mask
    log_determinant: float


def invert(hessian: Array, x: Array, lower: Array, upper: Array) -> Curvature:
    """A flat direction gets a huge variance rather than none, so whatever depends on it shows it."""
    size = len(hessian)
    if not np.isfinite(hessian).all():
        return Curvature(np.full((size, size), np.nan), False, np.zeros(size, dtype=bool), np.nan)
    stride = stride_of(x, lower, upper)
    scale = 1 / np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-2 / stride**2))
    scaled = (hessian + hessian.T) / 2 * np.outer(scale, scale)
    try:
        factor = np.linalg.cholesky(scaled + _FLAT * np.eye(size))
        root, logs, minimum = np.linalg.inv(factor).T, 2 * np.log(factor.diagonal()), True
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(scaled)
        # A parameter that drifts along a plateau bends it by no more than its gradient.
        minimum = bool(
            ((values > _DOWNHILL) | (values > -1e-3 * ((vectors * (scale / stride)[:, None]) ** 2).sum(axis=0))).all()
        )
        values = np.maximum(np.abs(values), _FLAT)
        root, logs = vectors / np.sqrt(values), np.log(values)
    root *= scale[:, None]
    covariance = root @ root.T
    uninformed = np.sqrt(covariance.diagonal()) > np.minimum(2 * (upper - lower), 25 * stride)
    return Curvature(covariance, minimum, uninformed, float(logs.sum() - 2 * np.log(scale).sum()))


def from_products(times: Callable[[Array], Array], size: int, negligible: float) -> Array:
    """A symmetric matrix with few large eigenvalues, from few of its products with vectors.

    Lanczos' method finds their directions, until two random probes show that what remains is negligible.
    """
    rng = np.random.default_rng(0)
    basis, images = np.empty((size, 0)), np.empty((size, 0))
    lead, quiet, probing = rng.standard_normal(size), 0, True
    while basis.shape[1] < size and quiet < 2:
        for _ in range(2):
            lead -= basis @ (basis.T @ lead)
        lead /= np.linalg.norm(lead)
        image = times(lead)
        basis, images = np.column_stack([basis, lead]), np.column_stack([images, image])
        lead = image - basis @ (basis.T @ image)
        # Lanczos' own directions feel the largest eigenvalue left; a random one feels the average.
        left = np.linalg.norm(lead) * (math.sqrt(size - basis.shape[1]) / 3 if probing else 3)
        if not math.isfinite(left):
            return np.full((size, size), math.nan)
        settled = left < negligible
        quiet = quiet + 1 if settled and probing else 0
        lead, probing = (rng.standard_normal(size), True) if settled else (lead, False)
    inner = basis.T @ images
    return images @ basis.T + basis @ images.T - basis @ ((inner + inner.T) / 2) @ basis.T


def with_random_effects(covariance: Array, joint: Array, fixed: Mask, random: Mask) -> tuple[Array, Array]:
    """The covariance and precision of fixed and random effects together, as TMB's sdreport has them."""
    inner = np.linalg.inv(joint[np.ix_(random, random)])
    response = np.zeros((len(fixed), len(covariance)))
    response[fixed] = np.eye(len(covariance))
    response[random] = -inner @ joint[np.ix_(random, fixed)]
    whole = response @ covariance @ response.T
    whole[np.ix_(random, random)] += inner
    return whole, -joint[np.ix_(fixed, random)] @ response[random]
