"""Which animals a quantity counts."""

from __future__ import annotations

from gmacs.assembly.sampling import Sampling
from gmacs.errors import SpecError
from gmacs.spec.quantities import NamedQuantity


def season_of(sampling: Sampling, node: NamedQuantity) -> int | None:
    """The season of a quantity. By default it is the first for animals present, and None (all year) for a catch."""
    if node.season is None:
        return None if node.catch else 0
    return sampling.layout.season(node.season, (*sampling.curves.tree.key(node), "season"))


def counted(sampling: Sampling, node: NamedQuantity, t: int) -> dict[int, int]:
    """For each category, a curve: the share at size that counts, by maturity, size range and the quantity's curve."""
    curves, season = sampling.curves, season_of(sampling, node)
    key = curves.tree.key(node)
    sizes = sampling.size_limits(node, key)
    return {
        c: sampling.product(share, sizes, curves.product(curves.covering(node.curve, c, season))[t])
        for c, share in sampling.animals(node.where, t, (*key, "where"))
    }


def spawning_quantity(sampling: Sampling) -> NamedQuantity | None:
    """The quantity that defines spawning biomass, if any.

    The core needs it during each year's dynamics, so it must be a plain sum of the weight of animals present.
    """
    spec, layout = sampling.spec, sampling.layout
    if (name := spec.spawning.quantity) is None:
        return None
    layout.position(name, list(spec.quantities), "quantity", ("spawning", "quantity"))
    node = spec.quantities[name]
    for setting in ("formula", "catch", "fleet", "years", "units"):
        if getattr(node, setting) != NamedQuantity.model_fields[setting].default:
            reason = "is not for the quantity that defines spawning biomass: a weight of the animals present"
            raise SpecError(("quantities", name, setting), reason)
    named = spec.spawning.season
    if named is not None and layout.season(named, ("spawning", "season")) != season_of(sampling, node):
        raise SpecError(("spawning", "season"), f'differs from that of "{name}": give the quantity season = "{named}"')
    if spec.spawning.timing not in (0, node.timing):
        message = f'differs from that of "{name}": give the quantity timing = {spec.spawning.timing:g}'
        raise SpecError(("spawning", "timing"), message)
    return node
