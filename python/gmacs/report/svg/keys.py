"""Legends, and the bar that gives the values of a heat map's colours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gmacs.core.inputs import Array
from gmacs.report import chart as sizes
from gmacs.report.colours import GREY, levels
from gmacs.report.marks import Line, Look, Shades
from gmacs.report.markup import Markup, element
from gmacs.report.panel import Panel, Style
from gmacs.report.scales import Y_RULER
from gmacs.report.svg.canvas import INCH, POINT, TO_MIDDLE, Canvas, text, width_of
from gmacs.report.svg.marks import cells, markers, stroke
from gmacs.report.wording import shortened

# In multiples of the font's size.
_PAD, _SAMPLE, _GAP, _BETWEEN, _ROW = 0.4, 2.0, 0.8, 1.4, 1.4
# Where a legend may go within the axes, as shares of the free width and height. The first is preferred.
_CORNERS = ((1, 0), (0, 0), (0, 1), (1, 1), (1, 0.5), (0, 0.5), (0.5, 1), (0.5, 0), (0.5, 0.5))


def legend(keys: dict[str, Style], columns: int, points: float, longest: int) -> tuple[Markup, float, float]:
    """With its width and height. Keys run down each column."""
    size, parts = POINT * points, []
    entries = [(shortened(label, longest), Look(**style)) for label, style in keys.items()]
    left = _PAD * size
    for column in np.array_split(np.arange(len(entries)), columns):
        listed = [entries[k] for k in column]
        for row, (label, look) in enumerate(listed):
            middle = (_PAD + _ROW * (row + 0.5)) * size
            sample = np.rint([[left + share * _SAMPLE * size, middle] for share in (0, 0.5, 1)])
            parts += [stroke(sample[::2], look), markers(sample[1:2], look)]
            parts.append(text(label, left + (_SAMPLE + _GAP) * size, middle + TO_MIDDLE * size))
        left += (_SAMPLE + _GAP + max(width_of(label) for label, _ in listed) + _BETWEEN) * size
    rows = -(-len(entries) // columns)
    return element("g", *parts, font_size=size), left + (_PAD - _BETWEEN) * size, (2 * _PAD + _ROW * rows) * size


def legend_inside(panel: Panel, canvas: Canvas) -> Markup:
    """Where it hides the least of the lines."""
    keys, wide, tall = legend(panel.keys, 1, sizes.FONT - 1, sizes.LONGEST_KEY_INSIDE)
    inset = POINT * sizes.FONT / 2
    free = np.array([canvas.wide - wide, canvas.tall - tall]) - 2 * inset
    inked = np.concatenate(
        [np.empty((0, 2)), *(_inked(mark, canvas) for mark in panel.marks if isinstance(mark, Line))]
    )
    left, top = min(
        (inset + free * corner for corner in _CORNERS),
        key=lambda start: int(((inked >= start) & (inked <= np.add(start, (wide, tall)))).all(axis=1).sum()),
    )
    ground = element("rect", width=round(wide), height=round(tall), fill="#fff", fill_opacity=0.7)
    return element("g", ground, keys, transform=f"translate({left:.0f} {top:.0f})")


def _inked(line: Line, canvas: Canvas) -> Array:
    """A line's points, and enough places between them that it cannot cross a legend unnoticed."""
    points = canvas.points(line.x, line.y)
    if line.look.linestyle == "none" or len(points) < 2:
        return points
    shares = np.linspace(0, 1, 2 + 60 // len(points))[:, None, None]
    return np.reshape(points[:-1] + shares * np.diff(points, axis=0), (-1, 2))


def colour_bar(shades: Shades, beside: Canvas) -> Markup:
    bar = Canvas((0, 1), (shades.low, shades.high), round(INCH * sizes.BAR_WIDTH), beside.tall)
    edges = np.linspace(shades.low, shades.high, len(levels(shades.scale)) + 1)
    colours = replace(shades, x_edges=np.array([0.0, 1]), y_edges=edges, values=(edges[1:] + edges[:-1])[:, None] / 2)
    size, values = POINT * (sizes.FONT - 0.5), Y_RULER.places(shades.low, shades.high)
    heights, labels = bar.y(values), [Y_RULER.label(value) for value in values]
    left = bar.wide + 4.5 * POINT
    return element(
        "g",
        cells(colours, bar),
        element("path", d="".join(f"M{bar.wide} {y:.0f}h25" for y in heights), stroke=GREY, stroke_width=8),
        *(text(label, left, y + TO_MIDDLE * size) for label, y in zip(labels, heights, strict=True)),
        text(
            shades.key or "",
            left + (max(map(width_of, labels)) + 1.3) * size,
            bar.tall / 2,
            turned=True,
            text_anchor="middle",
        ),
        font_size=size,
        transform=f"translate({beside.wide + INCH * sizes.BAR_GAP:.0f} 0)",
    )
