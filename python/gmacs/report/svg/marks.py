"""Each kind of mark as SVG."""

from __future__ import annotations

import itertools
from typing import assert_never

import numpy as np

from gmacs.core.inputs import Array
from gmacs.report.colours import levels
from gmacs.report.marks import Band, Bubbles, Guide, Line, Look, Mark, Shades, Shapes, Words
from gmacs.report.markup import Markup, element
from gmacs.report.svg.canvas import POINT, Canvas, path_through, runs, text

# Dashes and the gaps between them, in line widths.
_DASHES = {"-": (), "--": (3.7, 1.6), "-.": (6.4, 1.6, 1, 1.6), ":": (1, 1.65)}
# The outline of each marker but the circle, in halves of its size, with y downwards.
_PLUS = np.array([1, 1, 3, 1, 3, -1, 1, -1, 1, -3, -1, -3, -1, -1, -3, -1, -3, 1, -1, 1, -1, 3, 1, 3]) / 3
_CROSS = np.array([0, 1, 1, 2, 2, 1, 1, 0, 2, -1, 1, -2, 0, -1, -1, -2, -2, -1, -1, 0, -2, 1, -1, 2]) / 2
_OUTLINES = {
    "s": (-1, -1, 1, -1, 1, 1, -1, 1),
    "D": (0, -1.414, 1.414, 0, 0, 1.414, -1.414, 0),
    "^": (0, -1, 1, 1, -1, 1),
    "v": (0, 1, 1, -1, -1, -1),
    "<": (-1, 0, 1, 1, 1, -1),
    ">": (1, 0, -1, 1, -1, -1),
    "P": tuple(_PLUS),
    "X": tuple(_CROSS),
    "+": (-1, 0, 1, 0, 0, 0, 0, -1, 0, 1, 0, 0),
    "x": (-1, -1, 1, 1, 0, 0, -1, 1, 1, -1, 0, 0),
    "_": (-1, 0, 1, 0),
    "|": (0, -1, 0, 1),
}


def drawn(mark: Mark, canvas: Canvas) -> Markup:
    match mark:
        case Line():
            points = canvas.points(mark.x, mark.y)
            marked = points if mark.look.markevery is None else points[mark.look.markevery]
            return Markup(stroke(points, mark.look) + markers(marked, mark.look))
        case Guide():
            x, y = ([mark.place] * 2, canvas.y_limits) if mark.upright else (canvas.x_limits, [mark.place] * 2)
            return stroke(canvas.points(x, y), mark.look)
        case Band():
            lower, upper = canvas.points(mark.x, mark.lower), canvas.points(mark.x, mark.upper)
            pieces = runs(lower + upper)
            return _filled([np.concatenate([lower[run], upper[run][::-1]]) for run in pieces], mark.color, mark.alpha)
        case Shapes():
            return _shapes(mark, canvas)
        case Bubbles():
            circles = _circles(canvas.points(mark.x, mark.y), np.sqrt(mark.areas))
            return element("g", circles, **_paint(mark.facecolors, mark.edgecolors, mark.linewidths, mark.alpha))
        case Shades():
            return cells(mark, canvas)
        case Words():
            ((x, y),) = canvas.points([mark.x], [mark.y])
            shown = mark.text if np.isfinite(x + y) else ""
            return text(shown, x, y, turned=False, font_size=POINT * mark.size, fill=mark.color)
        case _:
            assert_never(mark)


def stroke(points: Array, look: Look) -> Markup:
    if look.linestyle == "none" or not (path := path_through(points)):
        return Markup()
    dashes = " ".join(f"{POINT * look.linewidth * length:.3g}" for length in _DASHES[look.linestyle])
    paint = _paint("none", look.color, look.linewidth, look.alpha)
    return element("path", d=path, stroke_dasharray=dashes or None, **paint)


def markers(points: Array, look: Look) -> Markup:
    if not look.marker or not len(points := points[np.isfinite(points).all(axis=1)]):
        return Markup()
    face = "none" if look.fillstyle == "none" else look.markerfacecolor or look.color
    paint = _paint(face, look.markeredgecolor or look.color, look.markeredgewidth, look.alpha)
    if look.marker == "o":
        return element("g", _circles(points, np.full(len(points), look.markersize)), **paint)
    corners = np.rint(POINT * look.markersize / 2 * np.reshape(_OUTLINES[look.marker], (-1, 2)))
    outline = "m" + path_through(corners, "z")[1:]
    return element("path", d="".join(f"M{x} {y}{outline}" for x, y in points.astype(int).tolist()), **paint)


def cells(shades: Shades, canvas: Canvas) -> Markup:
    """One path for each colour. Neighbours in a row that share a colour are one rectangle."""
    colours = levels(shades.scale)
    shares = (shades.values - shades.low) / (shades.high - shades.low)
    chosen = np.nan_to_num((shares * len(colours)).clip(0, len(colours) - 1), nan=-1).astype(int)
    x, y = canvas.x(shades.x_edges).astype(int).tolist(), canvas.y(shades.y_edges).astype(int).tolist()
    paths: dict[int, list[str]] = {}
    for row, levels_in_row in enumerate(chosen.tolist()):
        end = 0
        for level, alike in itertools.groupby(levels_in_row):
            start, end = end, end + len(list(alike))
            if level >= 0:
                paths.setdefault(level, []).append(f"M{x[start]} {y[row]}H{x[end]}V{y[row + 1]}H{x[start]}z")
    # A thin edge of the same colour hides the seams that a PDF reader would show between cells.
    parts = [
        element("path", d="".join(path), fill=colours[level], stroke=colours[level])
        for level, path in sorted(paths.items())
    ]
    return element("g", *parts, stroke_width=3)


def _shapes(shapes: Shapes, canvas: Canvas) -> Markup:
    by_colour: dict[str, list[Array]] = {}
    for corners, colour in zip(shapes.corners, shapes.colours, strict=True):
        by_colour.setdefault(colour, []).append(corners)
    return Markup("".join(_filled(polygons, colour, shapes.alpha, canvas) for colour, polygons in by_colour.items()))


def _filled(polygons: list[Array], colour: str, alpha: float, canvas: Canvas | None = None) -> Markup:
    """With a canvas, the corners are in the data's units."""
    gap = np.full((1, 2), np.nan)
    points = np.concatenate([gap, *(part for corners in polygons for part in (corners, gap))])
    path = path_through(canvas.points(points[:, 0], points[:, 1]) if canvas else points, "z")
    return element("path", d=path, **_paint(colour, "none", 0, alpha)) if path else Markup()


def _circles(centres: Array, diameters: Array) -> Markup:
    circles = np.column_stack([centres, np.rint(POINT * diameters / 2)])
    shown = circles[np.isfinite(circles).all(axis=1)].astype(int).tolist()
    return Markup("".join([f'<circle cx="{x}" cy="{y}" r="{radius}"/>' for x, y, radius in shown]))


def _paint(face: str, edge: str, width: float, alpha: float) -> dict[str, str | float | None]:
    paint: dict[str, str | float | None] = {"fill": face}
    if width:
        paint |= {"stroke": edge, "stroke_width": POINT * width, "stroke_opacity": alpha if alpha < 1 else None}
    return paint | {"fill_opacity": alpha if alpha < 1 and face != "none" else None}
