"""The derived quantities that ADMB gives standard errors for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmacs.core.inputs import Array
from gmacs.formats.admb.outputs.run import Run
from gmacs.results.derived import Quantity


@dataclass(frozen=True)
class Block:
    """`slopes` has each element's gradient in the native parameters."""

    estimate: Array
    se: Array
    slopes: Array


def reference_point_names(fleets: Sequence[str], by_fleet: Sequence[str]) -> list[str]:
    """The native names, in ADMB's order."""
    names = ["mean_recruits[male]", "mean_recruits[female]", "unfished_ssb", "bmsy", "b_over_bmsy", "ofl"]
    return names + [f"{name}[{fleet}]" for name in by_fleet for fleet in fleets]


class Quantities:
    """What does not exist, such as the reference points of a retrospective peel, is zero, as in ADMB."""

    def __init__(self, run: Run) -> None:
        self.run = run
        series, fleets = run.record.series, run.data.fleets
        names = reference_point_names(fleets, ("fmsy", "fofl", "ofl"))
        self.reference_points = self._block(*map(run.record.points.get, names))
        self.projected_ssb = self._block(run.record.points.get("projected_ssb"))
        self.log_recruits = self._logged(self._block(*(series[f"recruits[{sex}]"] for sex in run.population.sexes)))
        self.log_ssb = self._logged(self._block(series["ssb"]))
        self.log_dynamic_b0 = self._logged(self._block(series["dynamic_b0"]))
        self.mean_f = self._block(series["mean_f"])

    def _block(self, *quantities: Quantity | None) -> Block:
        parts = [each or Quantity(np.zeros(1)) for each in quantities]
        known, count = self.run.covariance is not None, len(self.run.record.x)
        return Block(
            np.concatenate([each.estimate for each in parts]),
            np.concatenate(
                [each.se if known and each.se is not None else np.zeros(len(each.estimate)) for each in parts]
            ),
            np.vstack(
                [np.zeros((len(each.estimate), count)) if each.slopes is None else each.slopes for each in parts]
            ),
        )

    @staticmethod
    def _logged(block: Block) -> Block:
        scale = np.where(block.estimate > 0, 1 / block.estimate, 0)
        return Block(np.log(block.estimate), block.se * scale, block.slopes * scale[:, None])

    @cached_property
    def asked(self) -> list[tuple[Block, int]]:
        """Those that the starter file asks for, with the room that ADMB leaves for each: a peel's years too."""
        data = self.run.data
        years = data.last_year - data.first_year + 1
        blocks = (self.reference_points, self.log_recruits, self.log_ssb, self.mean_f, self.log_dynamic_b0)
        rooms = (len(self.reference_points.estimate), data.sexes * years, years, years, years)
        wanted = self.run.assessment.starter.variances.values()
        return [(block, room) for block, room, asked in zip(blocks, rooms, wanted, strict=True) if asked]
