"""Every composition of a series beside its prediction.

A series has up to hundreds of samples, and a pair of axes for each would take seconds. So they are cells of one
pair, in which a cell is one unit wide and one high.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmacs.core.inputs import Array
from gmacs.report.chart import Chart
from gmacs.report.charts.compositions import PART_COLUMNS, edges_around, measure_label
from gmacs.report.marks import Shapes
from gmacs.report.panel import COLOURS, GREY, INK, Panel
from gmacs.report.rows import Rows
from gmacs.report.scales import round_ticks
from gmacs.report.view import View
from gmacs.report.wording import number, tick

_MOST_ROWS, _ROW_HEIGHT = 13, 0.56
_MOST_TICKS = 20
_FILLED = 0.74  # of a cell's height; its label has the rest


@dataclass(frozen=True)
class _Part:
    place: int
    sizes: Array
    observed: Array
    predicted: Array


@dataclass(frozen=True)
class _Grid:
    columns: int
    parts: int
    smallest: float
    largest: float
    tallest: float

    def x(self, column: int, part: int, sizes: Array) -> Array:
        return column + 0.94 * (part + 0.96 * (sizes - self.smallest) / (self.largest - self.smallest)) / self.parts


def compositions(view: View, series: str | None = None) -> Chart:
    panels = []
    for name, rows in view.series("composition_fits", series):
        split = list(rows.parts(PART_COLUMNS))
        cells: dict[tuple[int, int], list[_Part]] = {}
        for place, (_, part) in enumerate(split):
            for (year, sample), own in part.groups("year", "sample"):
                cells.setdefault((year, sample), []).append(_Part(place, *own.numbers("size", "observed", "predicted")))
        samples = rows.firsts("sample")
        sizes = dict(zip(samples["sample"].tolist(), samples["sample_size"].tolist(), strict=True))
        labelled = [(f"{year}  n={number(sizes[sample], 2)}", cells[year, sample]) for year, sample in sorted(cells)]
        edges = edges_around(np.sort(rows.firsts("size")["size"]))
        tallest = _tallest(rows)
        grid = _Grid({1: 6, 2: 4, 3: 3, 4: 2}.get(len(split), 1), len(split), edges[0], edges[-1], tallest)
        for start in range(0, len(labelled), grid.columns * _MOST_ROWS):
            shown = labelled[start : start + grid.columns * _MOST_ROWS]
            lines = -(-len(shown) // grid.columns)
            panel = Panel(
                name, measure_label(view, name), "Proportion", False, _ROW_HEIGHT * lines, grid=False, of_cells=True
            )
            _fill(panel, grid, shown, lines)
            _mark_axes(panel, grid, min(grid.columns, len(shown)), lines)
            for place, (label, _) in enumerate(split):
                panel.keys[f"Observed {label}".strip()] = {"color": _colour(place), "linewidth": 6, "alpha": 0.45}
            panel.keys["Predicted"] = {"color": INK, "linewidth": 0.9}
            panels.append(panel)
    title = "Compositions by year" + (f": {series}" if series else "")
    caption = "Each sample sums to one; n is its effective size. A triangle tops a bar that is cut short."
    return Chart(title, caption, panels, columns=1)


def _tallest(rows: Rows) -> float:
    """One animal in a tiny sample is a tall bar, which would flatten all the others. So a tenth may be cut short."""
    firsts, samples = rows.grouping(["sample"])
    observed, predicted = np.nan_to_num(rows.numbers("observed", "predicted"))
    peaks = np.zeros(len(firsts))
    np.maximum.at(peaks, samples, observed)
    usual = np.interp(0.9, np.linspace(0, 1, len(peaks)), np.sort(peaks))
    return float(max(usual, predicted.max())) or 1.0


def _colour(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def _fill(panel: Panel, grid: _Grid, cells: Sequence[tuple[str, list[_Part]]], lines: int) -> None:
    bars, colours, curves = [], [], []
    floors: list[tuple[float, float]] = []
    cut: list[tuple[float, float]] = []
    scale, gap = _FILLED / grid.tallest, np.full((1, 2), np.nan)
    for k, (label, sample) in enumerate(cells):
        column, floor = k % grid.columns, lines - 1 - k // grid.columns
        panel.words(column + 0.02, floor + _FILLED + 0.03, label)
        floors += [(column, floor), (column + 0.94, floor), (np.nan, np.nan)]
        for part in sample:
            middles = grid.x(column, part.place, part.sizes)
            corners = np.full((2 * len(middles) + 2, 2), float(floor))
            corners[:, 0] = grid.x(
                column, part.place, edges_around(part.sizes).clip(grid.smallest, grid.largest)
            ).repeat(2)
            corners[1:-1, 1] += np.minimum(scale * part.observed, _FILLED).repeat(2)
            bars.append(corners)
            cut += [(x, floor + _FILLED) for x in middles[part.observed > grid.tallest]]
            colours.append(_colour(part.place))
            curves += [np.array([middles, floor + scale * part.predicted]).T, gap]
    panel.marks.append(Shapes(bars, colours, alpha=0.45))
    for points, colour, width in ((np.array(floors), GREY, 0.5), (np.concatenate(curves), INK, 0.8)):
        panel.line(points[:, 0], points[:, 1], color=colour, linewidth=width)
    x, y = np.reshape(cut, (-1, 2)).T
    panel.points(x, y, color=GREY, marker="^", markersize=2.5, markeredgewidth=0)


def _mark_axes(panel: Panel, grid: _Grid, columns: int, lines: int) -> None:
    """Each cell has the same few sizes, and one proportion."""
    marked = np.array(round_ticks(grid.smallest, grid.largest, 3))
    room = max(_MOST_TICKS // (grid.columns * grid.parts), 1)
    marked = marked[:: max(-(-len(marked) // room), 1)]
    places = [grid.x(column, part, marked) for column in range(columns) for part in range(grid.parts)]
    panel.x_ticks = (np.concatenate(places).tolist(), [tick(size) for size in marked] * len(places))
    share = float(f"{0.66 * grid.tallest:.1g}")
    panel.y_ticks = ([line + share * _FILLED / grid.tallest for line in range(lines)], [tick(share)] * lines)
    panel.x_limits, panel.y_limits = (0, grid.columns), (-0.02, lines)
