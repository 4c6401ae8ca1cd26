"""The three determinations of a stock's status: overfishing, overfished, and approaching an overfished condition."""

from __future__ import annotations

from gmacs.spec.model import Spec


def counts_mature_males(spec: Spec) -> bool:
    """Whether spawning biomass is that of males alone.

    The only sex of a model may stand for all animals, whatever it is called, unless `spawning.sexes` names it.
    """
    sexes = spec.population.sexes
    weights = spec.spawning.sexes or ({sexes[0]: 1} if len(sexes) > 1 else {})
    return {sex: weight for sex, weight in weights.items() if weight} == {"male": 1}
