"""The distribution of the OFL, and the ABCs that follow from it."""

from __future__ import annotations

import math
import statistics

import numpy as np

from gmacs.analyses.advice.simulation_error import error_of_quantile
from gmacs.core.inputs import Array
from gmacs.management.control_rule import ControlRule
from gmacs.results.record import Record
from gmacs.results.summary import Json

_SHARES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)


def _standard_error(base: Record, rule: ControlRule) -> float | None:
    """The OFL's standard error, by the delta method.

    It is computed again here, because a saved fit may have none, or one for an OFL that has since been corrected.
    """
    if base.covariance is None:
        return None
    _, slopes = rule.quantities(base.x, threads=1)
    assert slopes is not None
    return math.sqrt(max(float(slopes["ofl"] @ base.covariance @ slopes["ofl"]), 0))


def catch_limits(base: Record, rule: ControlRule, drawn: Array, p_star: float | None, notes: list[str]) -> Json:
    """The OFL's quantiles, and the ABC by buffer and by P*. Warnings are added to `notes`.

    `drawn` has the OFL of each draw. If it is empty, the OFL is taken as lognormal about its estimate.
    """
    ofl, se = rule.now.ofl, _standard_error(base, rule)

    def quantile(share: float) -> float | None:
        if len(drawn):
            return float(np.quantile(drawn, share))
        if se is None or not ofl > 0:
            return None
        # The exponent is capped because exp overflows above about 709.
        return ofl * math.exp(min(statistics.NormalDist().inv_cdf(share) * se / ofl, 700))

    by_p_star = quantile(p_star) if p_star else None
    if p_star and by_p_star is None:
        notes.append("there is no ABC by P*: it needs draws, or an OFL above zero with a standard error")
    if by_p_star is not None and by_p_star > ofl:
        notes.append(f"the ABC by P* is held at the OFL, {ofl:.5g}, as that quantile of the draws is {by_p_star:.5g}")
        by_p_star = ofl
    return {
        "ofl": {"estimate": ofl, "se": se, "quantiles": {f"{share:g}": quantile(share) for share in _SHARES}},
        "abc": {
            "by_buffer": rule.rule.abc_share * ofl,
            "buffer": 1 - rule.rule.abc_share,
            "p_star": p_star,
            "by_p_star": by_p_star,
            "simulation_error": error_of_quantile(drawn, p_star) if p_star and len(drawn) else None,
        },
    }
