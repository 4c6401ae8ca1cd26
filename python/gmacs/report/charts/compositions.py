"""Fits to size compositions: pooled, as mean sizes and as residuals."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gmacs.core.inputs import Array
from gmacs.observations.compositions import Compositions
from gmacs.report.chart import Chart
from gmacs.report.panel import BLUE, COLOURS, VERMILION, Panel, floats
from gmacs.report.rows import Column, Rows
from gmacs.report.view import View
from gmacs.report.wording import joined, with_units
from gmacs.results.tables import Z_95
from gmacs.spec.base import PARTITIONS

PART_COLUMNS = ("fleet", *PARTITIONS, "kind")
_WHOLE = "#44546A"
_LARGEST_RESIDUAL, _AREA_OF_ONE = 6, 9.0


def measure_label(view: View, series: str) -> str:
    by_size = Compositions.options_in(view.spec, series).measure == "size"
    return view.size_label if by_size else with_units("Weight", view.weight_each)


def edges_around(middles: Array) -> Array:
    """Edges of bins, from their middles."""
    if len(middles) == 1:
        return np.array([middles[0] - 0.5, middles[0] + 0.5])
    inner = (middles[1:] + middles[:-1]) / 2
    return np.concatenate([[2 * middles[0] - inner[0]], inner, [2 * middles[-1] - inner[-1]]])


def _coloured_parts(rows: Rows, colours: dict[str, str]) -> Iterator[tuple[str, str, Rows]]:
    """A part, such as females, keeps its colour from panel to panel."""
    for name, part in rows.parts(PART_COLUMNS):
        yield (
            name,
            colours.setdefault(name, COLOURS[len(colours.keys() - {""}) % len(COLOURS)] if name else _WHOLE),
            part,
        )


def _sums(keys: Column, *values: Array) -> list[Array]:
    """The distinct keys, in order, then the sum of each of `values` over them."""
    distinct, places = np.unique(keys, return_inverse=True)
    return [distinct, *(floats(np.bincount(places, each)) for each in values)]


def pooled_compositions(view: View, series: str | None = None) -> Chart:
    panels = []
    colours: dict[str, str] = {}
    for name, rows in view.series("composition_fits", series):
        panels.append(panel := Panel(name, measure_label(view, name), "Proportion"))
        sample_sizes = rows.firsts("sample")["sample_size"]
        total = np.nansum(sample_sizes)
        for label, colour, part in _coloured_parts(rows, colours):
            weights = part["sample_size"] / total if total > 0 else 1 / len(sample_sizes)
            shares = part.numbers("observed", "predicted") * weights
            sizes, observed, predicted = _sums(part["size"], *shares)
            steps = edges_around(sizes).repeat(2)[1:-1]
            panel.band(steps, 0 * steps, observed.repeat(2), colour, alpha=0.28)
            panel.line(sizes, predicted, label, color=colour)
    caption = "Bars are observed and lines predicted, averaged over years with each sample weighted by its sample size."
    return Chart("Compositions, pooled over years", caption, panels)


def mean_size(view: View, series: str | None = None) -> Chart:
    panels = []
    colours: dict[str, str] = {}
    for name, rows in view.series("composition_fits", series):
        panels.append(panel := Panel(name, y_label=f"Mean {measure_label(view, name).lower()}", from_zero=False))
        for label, colour, part in _coloured_parts(rows, colours):
            size, o, p, n = part.numbers("size", "observed", "predicted", "sample_size")
            _, seen, expected, count, first, mean, square = _sums(
                part["sample"], o, p, n * p, o * size, p * size, p * size**2
            )
            years = floats(part.firsts("sample").sorted_by("sample")["year"])
            order = np.argsort(years, kind="stable")
            observed, predicted = first / seen, mean / expected
            # A part of a sample that holds less than one animal says nothing of its mean.
            half_width = Z_95 * np.sqrt((square / expected - predicted**2) / np.where(count >= 1, count, np.nan))
            panel.whiskers(years, observed - half_width, observed + half_width, colour)
            panel.points(years, observed, color=colour, markersize=2.6)
            panel.yearly(years[order], predicted[order], label, color=colour)
    caption = "Points are observed, with 95% intervals at the effective sample size; lines are predicted."
    return Chart("Mean size", caption, panels)


def composition_residuals(view: View, series: str | None = None) -> Chart:
    panels = []
    for name, rows in view.series("composition_fits", series):
        for label, part in rows.parts(PART_COLUMNS):
            panels.append(panel := Panel(joined([name, label]), y_label=measure_label(view, name), from_zero=False))
            years, sizes, residuals = part.numbers("year", "size", "residual")
            areas = _AREA_OF_ONE * np.minimum(np.abs(residuals), _LARGEST_RESIDUAL)
            above, below = residuals > 0, residuals < 0
            panel.bubbles(years[above], sizes[above], areas[above], color=BLUE, alpha=0.6)
            panel.bubbles(
                years[below], sizes[below], areas[below], facecolors="none", edgecolors=VERMILION, linewidths=0.5
            )
            for residual in (-4, -2, -1, 1, 2, 4):
                look = {"color": BLUE, "alpha": 0.6} if residual > 0 else {"color": VERMILION, "fillstyle": "none"}
                panel.keys[f"{residual:+}"] = look | {
                    "marker": "o",
                    "linestyle": "none",
                    "markersize": np.sqrt(_AREA_OF_ONE * abs(residual)),
                    "markeredgewidth": 0.5 * (residual < 0),
                }
    caption = (
        "Pearson residuals at the effective sample size: filled where more were observed than predicted, open where "
        f"fewer. Area follows the residual up to {_LARGEST_RESIDUAL}."
    )
    return Chart("Composition residuals", caption, panels)
