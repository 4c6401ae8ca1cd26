"""The likelihood of a covariate's readings."""

from __future__ import annotations

from gmacs.core.inputs import Array
from gmacs.observations.likelihoods.base import Likelihood, by_name
from gmacs.observations.likelihoods.counts import Random


class NormalReadings(Likelihood):
    """A reading is the latent value plus a normal error."""

    name = "normal"

    def residuals(self, observed: Array, latent: Array, sd: Array) -> Array:
        return (observed - latent) / sd

    def draw(self, latent: Array, sd: Array, rng: Random) -> Array:
        return latent + sd * rng.standard_normal(len(latent))


LIKELIHOODS = by_name(NormalReadings())
