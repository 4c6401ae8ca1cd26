"""Every composition of a series beside its prediction.

A series has up to hundreds of samples, and a pair of axes for each would take seconds. So they are cells of one
pair, in which a cell is one unit wide and one high.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from gmacs.core.inputs import Array
from gmacs.report.chart import Chart
from gmacs.report.charts.compositions import PART_COLUMNS, edges_around, measure_label
from gmacs.report.panel import COLOURS, GREY, INK, Panel, floats
from gmacs.report.view import View, parts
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
        split = list(parts(rows, PART_COLUMNS))
        cells: dict[tuple[int, int], list[_Part]] = {}
        for place, (_, part) in enumerate(split):
            values = floats(part[["size", "observed", "predicted"]])
            numbers, years = part["sample"].to_numpy(), part["year"].to_numpy()
            for sample in np.unique(numbers).tolist():
                at = numbers == sample
                cells.setdefault((years[at][0], sample), []).append(_Part(place, *values[at].T))
        sizes = dict(zip(rows["sample"], rows["sample_size"], strict=True))
        labelled = [(f"{year}  n={number(sizes[sample], 2)}", cells[year, sample]) for year, sample in sorted(cells)]
        edges = edges_around(np.unique(rows["size"]))
        # One animal in a tiny sample is a tall bar, which would flatten all the others.
        heights = rows.groupby("sample")[["observed", "predicted"]].max().fillna(0)
        tallest = float(max(heights["observed"].quantile(0.9), heights["predicted"].max())) or 1.0
        grid = _Grid({1: 6, 2: 4, 3: 3, 4: 2}.get(len(split), 1), len(split), edges[0], edges[-1], tallest)
        for start in range(0, len(labelled), grid.columns * _MOST_ROWS):
            shown = labelled[start : start + grid.columns * _MOST_ROWS]
            lines = -(-len(shown) // grid.columns)
            panel = Panel(name, measure_label(view, name), "Proportion", False, _ROW_HEIGHT * lines)
            panel.marks.append(partial(_draw, grid, shown, lines))
            for place, (label, _) in enumerate(split):
                panel.keys[f"Observed {label}".strip()] = {"color": _colour(place), "linewidth": 6, "alpha": 0.45}
            panel.keys["Predicted"] = {"color": INK, "linewidth": 0.9}
            panels.append(panel)
    title = "Compositions by year" + (f": {series}" if series else "")
    caption = "Each sample sums to one; n is its effective size. A triangle tops a bar that is cut short."
    return Chart(title, caption, panels, columns=1)


def _colour(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def _draw(grid: _Grid, cells: Sequence[tuple[str, list[_Part]]], lines: int, axes: Axes) -> None:
    bars, colours, curves, floors = [], [], [], []
    cut: list[tuple[float, float]] = []
    scale = _FILLED / grid.tallest
    for k, (label, sample) in enumerate(cells):
        column, floor = k % grid.columns, lines - 1 - k // grid.columns
        axes.text(column + 0.02, floor + _FILLED + 0.03, label, size=6.5, color=INK)
        floors.append([(column, floor), (column + 0.94, floor)])
        for part in sample:
            steps = grid.x(column, part.place, edges_around(part.sizes).clip(grid.smallest, grid.largest)).repeat(2)
            heights = np.minimum(scale * part.observed, _FILLED)
            bars.append(np.column_stack([steps, floor + np.pad(heights.repeat(2), 1)]))
            cut += [(x, floor + _FILLED) for x in grid.x(column, part.place, part.sizes[part.observed > grid.tallest])]
            colours.append(_colour(part.place))
            curves.append(np.column_stack([grid.x(column, part.place, part.sizes), floor + scale * part.predicted]))
    axes.add_collection(PolyCollection(bars, facecolors=colours, alpha=0.45, linewidths=0), autolim=False)
    axes.add_collection(LineCollection(floors, colors=GREY, linewidths=0.5), autolim=False)
    axes.add_collection(LineCollection(curves, colors=INK, linewidths=0.8), autolim=False)
    axes.plot(*np.reshape(cut, (-1, 2)).T, "^", color=GREY, markersize=2.5, markeredgewidth=0)

    marked = np.asarray(MaxNLocator(3, steps=(1, 2, 5, 10)).tick_values(grid.smallest, grid.largest))
    marked = marked[(marked >= grid.smallest) & (marked <= grid.largest)]
    room = max(_MOST_TICKS // (grid.columns * grid.parts), 1)
    marked = marked[:: max(-(-len(marked) // room), 1)]
    places = [
        grid.x(column, part, marked) for column in range(min(grid.columns, len(cells))) for part in range(grid.parts)
    ]
    axes.set_xticks(np.concatenate(places), [tick(size) for size in marked] * len(places))
    mark = float(f"{0.66 * grid.tallest:.1g}")
    axes.set_yticks(np.arange(lines) + scale * mark, [tick(mark)] * lines)
    axes.tick_params(labelsize=6.5)
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)
    axes.set(xlim=(0, grid.columns), ylim=(-0.02, lines))
