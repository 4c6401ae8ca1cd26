"""The model's names as a reader sees them: Pot Fishery for Pot_Fishery."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from gmacs.report.blocks import Listing
from gmacs.report.chart import Chart
from gmacs.report.view import View
from gmacs.report.wording import readable


class Names:
    """Rewrites the names of fleets, series, areas, seasons and quantities wherever they stand alone.

    Within a parameter's or a file's name they stay as they are, because the reader may have to type those.
    """

    def __init__(self, views: Sequence[View]) -> None:
        found: set[str] = set()
        for view in views:
            problem, population = view.state.problem, view.spec.population
            found |= {*view.spec.fleets, *population.areas, *population.sexes, *problem.layout.seasons}
            found |= {*problem.quantities.all, *(series.name for series in problem.observations.series)}
        changed = sorted((name for name in found if readable(name) != name), key=len, reverse=True)
        choices = "|".join(map(re.escape, changed)) or "(?!)"
        self._pattern = re.compile(rf"(?<![\w.\[/\\])(?:{choices})(?![\w\[\]/\\]|\.\w)")

    def __call__(self, text: str) -> str:
        return self._pattern.sub(lambda name: readable(name[0]), text) if "_" in text else text

    def in_chart(self, chart: Chart) -> Chart:
        panels = [
            replace(
                panel,
                title=self(panel.title),
                x_label=self(panel.x_label),
                y_label=self(panel.y_label),
                keys={self(label): style for label, style in panel.keys.items()},
            )
            for panel in chart.panels
        ]
        return replace(chart, title=self(chart.title), caption=self(chart.caption), panels=panels)

    def in_listing(self, listing: Listing) -> Listing:
        return replace(
            listing,
            title=self(listing.title),
            columns=[self(column) for column in listing.columns],
            rows=listing.rows if listing.verbatim else [[self(cell) for cell in row] for row in listing.rows],
            note=self(listing.note),
        )
