"""jitter.csv: one jittered run, as a row that wtsGMACS gathers with the others."""

from __future__ import annotations

import math

from gmacs.formats.admb.outputs.likelihoods import Likelihoods
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import joined

_POINTS = {"OFL": "ofl", "currMMB": "projected_ssb", "Bmsy": "bmsy", "B/Bmsy": "b_over_bmsy"}
_LIKELIHOODS = ("likeCatch", "likeIndex", "likeSizeComps", "likeStockRec", "likeTagging", "LikeGrowth")


def jitter_table(run: Run, likelihoods: Likelihoods, seed: int) -> str:
    """ADMB's columns, and then whether the run converged. What was not computed is NA."""
    points, components = run.record.summary.get("reference_points") or {}, run.state.components
    values = {
        "rseed": seed,
        "objFun": run.objective,
        "maxGrad": run.max_gradient,
        **{column: points.get(name) for column, name in _POINTS.items()},
        **{column: net.sum() for column, net in zip(_LIKELIHOODS, likelihoods.net, strict=True)},
        "likeMMOD": components.get("maturity", 0),
        "penalties": sum(likelihoods.penalties.values()),
        "priors": components["priors"],
    }
    cells = ["NA" if value is None or math.isnan(value) else f"{value:.15g}" for value in values.values()]
    return joined([",".join([*values, "converged"]), ",".join([*cells, str(run.converged).upper()])])
