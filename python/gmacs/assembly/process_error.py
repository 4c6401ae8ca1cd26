"""Process error on numbers at size: as each year ends, they are multiplied by exp(effect)."""

from __future__ import annotations

from gmacs.assembly.curves import Curves
from gmacs.assembly.future_years import names
from gmacs.assembly.life_cycle import Routes
from gmacs.core.records.schedules import NONE
from gmacs.spec.model import Spec


def multipliers(spec: Spec, curves: Curves) -> dict[int, dict[int, int]]:
    """The curve that multiplies each category that has error, by place in a schedule."""
    layout, table, values, effects = curves.layout, curves.table, curves.values, curves.size_effects
    found: dict[int, dict[int, int]] = {}
    for node in spec.process_error:
        categories = layout.pick(node.where, (*curves.tree.key(node), "where"))
        if not categories:
            raise curves.tree.error(node, "selects no category", "where")
        if twice := found.keys() & set(categories):
            raise curves.tree.error(node, f"an earlier entry already covers {layout.label(min(twice))}", "where")
        sds = curves.parameters.schedule(node.sd)
        lowest, highest = node.classes or (1, layout.classes)
        for category, by_place in effects.declare(node, categories).items():
            own = found[category or 0] = {}
            for t, curve in by_place.items():
                # A future year has its own error or none, and not that of a past year which it is like.
                if not names(node.years or (spec.years,), year := layout.moments[t].year):
                    continue
                own[t] = effects.factors(curve)
                if node.mean_of_one:
                    sd = sds[t if t < layout.observable else layout.in_era(layout.era_of(year), len(layout.years) - 1)]
                    factor = values.exp(values.linear([(-0.5, values.product(sd, sd))]))
                    inside = [factor if lowest <= k + 1 <= highest else values.one for k in range(layout.classes)]
                    own[t] = table.product(own[t], table.free(inside))
    return found


def routes(found: dict[int, dict[int, int]], curves: Curves, t: int) -> Routes:
    """Empty in a year without error."""
    if not any(t in own for own in found.values()):
        return ()
    one = curves.table.one
    return tuple((((c, found.get(c, {}).get(t, one)),), NONE, ((c, one),)) for c in curves.layout.everyone)
