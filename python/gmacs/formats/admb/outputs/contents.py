"""What the report files have in common, worked out once."""

from __future__ import annotations

from numpy.typing import ArrayLike

from gmacs.formats.admb.outputs import amounts, estimates
from gmacs.formats.admb.outputs.compositions import Compositions
from gmacs.formats.admb.outputs.likelihoods import Likelihoods
from gmacs.formats.admb.outputs.quantities import Quantities
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.schedules import Schedules


class Contents:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.likelihoods = likelihoods = Likelihoods(run)
        self.quantities = Quantities(run)
        self.schedules = Schedules(run)
        self.indices = amounts.IndexFits(run)
        self.compositions = Compositions(run)
        self.parameters = list(estimates.parameter_rows(run, likelihoods.priors))
        self.summary = estimates.summary_rows(run, self.quantities)
        self.forecast = estimates.forecast_vectors(run)
        self.log_q_catch = amounts.log_effort_catchabilities(run)
        self.index_residual_summaries: ArrayLike = self.indices.residual_summaries()
        # ADMB's vector of priors is as long as its list of quantities with standard errors.
        spare = [0.0] * sum(room for _, room in self.quantities.asked)
        self.penalties: dict[str, ArrayLike] = {
            "nlogPenalty": likelihoods.raw_penalties.tolist(),
            "priorDensity": likelihoods.priors + spare,
            "grwthPosFun": [likelihoods.positive_growth],
        }
