"""The page's SVG against matplotlib's figure of the same chart: the same shapes, places, colours and words.

matplotlib finds its own limits and places. Both are read back in tenths of a point from the chart's top left.
"""

import re
from collections import defaultdict
from typing import get_args
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.collections import PathCollection, PolyCollection, QuadMesh
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from gmacs.report.chart import Chart
from gmacs.report.drawing import draw_in, figure_of
from gmacs.report.marks import MARKERS, Mark, Shapes
from gmacs.report.outline import outline
from gmacs.report.panel import COLOURS, Panel, nth, ramp
from gmacs.report.scales import round_ticks
from gmacs.report.svg.charts import svg_of
from gmacs.report.view import views_of
from report_cases import AWKWARD, plain

X = np.arange(2001.0, 2009)
Y = np.array([3, 1, np.nan, 4, 1.5, np.inf, 2, 6])
VALUES = np.array([[-3, 0, 1], [2, 2, np.nan], [0.4, -0.7, 9]])
ROUNDING = 1.6  # of a panel's corner, its size and a place within it


def panel_with(draw, **settings):
    draw(panel := Panel(y_label="Index", **settings))
    return panel


def every_marker(panel):
    for k, marker in enumerate(MARKERS):
        panel.points(X, Y + k, marker, marker=marker, markersize=4 + k, color=COLOURS[k % len(COLOURS)])


def every_line(panel):
    for k, name in enumerate(AWKWARD):
        panel.line(X, Y * (k + 1), name, **nth(k))
    panel.line(X, -Y, marker="o", markevery=[-1], markerfacecolor="white", alpha=0.5, **ramp(2, 5))


def rows(panel):
    panel.points([2003, 2004], [0, 1])
    panel.name_rows(AWKWARD[:2])


CASES = {
    "markers": panel_with(every_marker),
    "lines": panel_with(every_line),
    "years": panel_with(lambda p: p.yearly([2001, 2002, 2004, 2006, 2007], [1, 2, 3, 4, 5])),
    "one point": panel_with(lambda p: p.line([2001], [7]), from_zero=False),
    "zeros": panel_with(lambda p: p.line(X, 0 * X)),
    "nothing": panel_with(lambda p: p.line(X, np.nan * X), x_label="Size"),
    "tiny": panel_with(lambda p: p.line(1e9 * X, 1e-12 * Y), x_label="Size", from_zero=False),
    "whiskers": panel_with(lambda p: (p.whiskers(X, Y - 1, 9 * Y), p.ceiling(20))),
    "band": panel_with(lambda p: p.band(X, Y - 2, 2 * Y, COLOURS[2], label="95%", alpha=0.3)),
    "guides": panel_with(lambda p: (p.line(X, Y), p.level(9, "Bmsy"), p.upright(1999), p.level(None))),
    "bubbles": panel_with(lambda p: p.bubbles(X, Y, 9 * (X - 2000), alpha=0.6)),
    "rings": panel_with(lambda p: p.bubbles(X, Y, X / 99, facecolors="none", edgecolors=COLOURS[1], linewidths=0.5)),
    "shades": panel_with(lambda p: p.shades(X[:4], [50, 60, 65, 90], abs(VALUES))),
    "heat map": panel_with(lambda p: p.heat_map(X[:4], [50, 60, 65, 90], VALUES, "$a^$ <b>", limit=4)),
    "shapes": panel_with(
        lambda p: p.marks.append(Shapes([VALUES[[0, 2, 0], :2] + np.eye(3, 2) + k for k in range(3)], COLOURS[:3], 0.4))
    ),
    "words": panel_with(lambda p: p.words(0.5, 2, AWKWARD[0]), x_limits=(0, 3), y_limits=(1, 4), x_label="Size"),
    "rows": panel_with(rows),
}


def colour(name):
    return "none" if isinstance(name, str) and name == "none" else to_hex(name)


def segments(points):
    ends = np.hstack([points[:-1], points[1:]])
    return ends[np.isfinite(ends).all(axis=1)].tolist()


def in_figure(axes):
    """By each kind of ink, a row of numbers for each piece of it."""
    figure, found = axes.figure, defaultdict(list)

    def placed(points, transform=axes.transData):
        inches = transform.transform(points) / figure.dpi
        return 720 * np.column_stack([inches[:, 0], figure.get_figheight() - inches[:, 1]])

    for line in axes.lines:
        points = placed(line.get_xydata(), line.get_transform())
        if line.get_linestyle() != "None":
            dashes = {"-": 0, "--": 2, ":": 1, "-.": 4}[line.get_linestyle()]
            found["line", to_hex(line.get_color()), line.get_alpha(), line.get_linewidth(), dashes] += segments(points)
        points = points[line.get_markevery() or slice(None)]
        points, size = points[np.isfinite(points).all(axis=1)], 10 * line.get_markersize()
        ink = ("marker", colour(line.get_markerfacecolor()), line.get_alpha())
        if line.get_marker() == "o":
            found[ink] += [[*point, size / 2] for point in points]
        elif line.get_marker():
            marker = MarkerStyle(line.get_marker())
            corners = marker.get_transform().transform_path(marker.get_path()).vertices * [size, -size]
            found[ink] += [[*(point + corner), 0] for point in points for corner in corners]
    for each in axes.collections:
        if isinstance(each, PolyCollection):
            faces = np.resize(each.get_facecolors(), (len(each.get_paths()), 4))
            for path, face in zip(each.get_paths(), faces, strict=True):
                found["area", to_hex(face), each.get_alpha()] += placed(path.vertices).tolist()
        elif isinstance(each, PathCollection):
            ink = ("marker", to_hex(each.get_facecolors()[0]) if len(each.get_facecolors()) else "none")
            circles = np.column_stack([placed(each.get_offsets().filled(np.nan)), 5 * np.sqrt(each.get_sizes())])
            found[*ink, each.get_alpha()] += circles[np.isfinite(circles).all(axis=1)].tolist()
        else:
            assert isinstance(each, QuadMesh)
            corners = np.asarray(each.get_coordinates())
            middles = placed(((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2))
            for middle, shade in zip(middles, each.to_rgba(each.get_array().ravel()), strict=True):
                found["cell", to_hex(shade)] += [middle] * bool(shade[3])
    for words in axes.texts:
        found["words", words.get_text()] += placed([words.get_position()]).tolist()
    for k, axis in enumerate((axes.xaxis, axes.yaxis)):
        for place, label in zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True):
            found["tick", k, label.get_text()].append([placed([[place, place]])[0, k]])
    return {ink: pieces for ink, pieces in found.items() if pieces}


def pieces_of(path):
    for piece in path.split("M")[1:]:
        yield np.array(re.findall(r"-?\d+", piece), float).reshape(-1, 2).cumsum(axis=0)


def in_drawing(group, cells):
    """The same from a panel's SVG. `cells` are the middles of those that the figure has."""
    found, corner = defaultdict(list), np.array(re.findall(r"\d+", group.get("transform")), float)
    for each in group.find("svg"):
        fill, alpha = each.get("fill"), float(each.get("fill-opacity", each.get("stroke-opacity", 1)))
        if each.tag == "text":
            found["words", each.text].append(corner + np.array([each.get("x"), each.get("y")], float))
        elif each.tag == "g" and fill:
            circles = np.array([[circle.get(name) for name in ("cx", "cy", "r")] for circle in each], float)
            found["marker", colour(fill), alpha] += list(circles.reshape(-1, 3) + np.append(corner, 0))
        elif each.tag == "g":
            for path in each:
                for left, bottom, right, top in re.findall(r"M(\d+) (\d+)H(\d+)V(\d+)", path.get("d")):
                    low, high = corner + np.array([[left, top], [right, bottom]], float)
                    inside = ((low < cells) & (cells < high)).all(axis=1)
                    assert inside.any()
                    found["cell", path.get("fill")] += list(cells[inside])
        elif "m" in each.get("d"):
            for centre, *shape in pieces_of(each.get("d")):
                corners = [point for point in shape if (point != centre).any()]
                found["marker", colour(fill), alpha] += [[*(corner + point), 0] for point in corners]
        elif fill == "none":
            dashes = list(map(float, each.get("stroke-dasharray", "").split()))
            width, dots = float(each.get("stroke-width")) / 10, len(dashes) == 2 and dashes[0] < dashes[1]
            for points in pieces_of(each.get("d")):
                found["line", to_hex(each.get("stroke")), alpha, width, len(dashes) - dots] += segments(corner + points)
        else:
            found["area", to_hex(fill), alpha] += [
                corner + point for part in pieces_of(each.get("d")) for point in part
            ]
    spines, along, beside = group.find("g")
    marks = (re.findall(pattern, spines.get("d")) for pattern in (r"M(-?\d+) \d+v", r"M0 (-?\d+)h"))
    for k, (places, labels) in enumerate(zip(marks, (along, beside), strict=True)):
        for place, label in zip(places, labels, strict=True):
            found["tick", k, label.text].append([corner[k] + float(place)])
    return {ink: pieces for ink, pieces in found.items() if pieces}


def assert_alike(chart):
    figure, drawing = figure_of(chart), ElementTree.fromstring(svg_of(chart))
    groups = [group for group in drawing if group.find("svg") is not None]
    for axes, group in zip(figure.axes, groups, strict=True):
        wanted = in_figure(axes)
        cells = np.reshape(
            [middle for ink, middles in wanted.items() if ink[0] == "cell" for middle in middles], (-1, 2)
        )
        found = in_drawing(group, cells)
        assert found.keys() == wanted.keys(), chart.title
        for ink in wanted:
            for one, other in ((found[ink], wanted[ink]), (wanted[ink], found[ink])):
                assert KDTree(one).query(other, p=np.inf)[0].max() < ROUNDING + 0.5 * (ink[0] == "marker"), ink
    bars = [label for axes in figure.axes for bar in axes.child_axes for label in bar.get_yticklabels()]
    words = {line for text in (*figure.findobj(Text), *bars) for line in text.get_text().splitlines()}
    assert {text.text for text in drawing.iter("text")} == words, chart.title


@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_mark_is_drawn_alike(case):
    assert_alike(Chart(case, "", [CASES[case]], own_keys=case == "lines", warning="NOT CONVERGED" * (case == "band")))


def test_the_cases_have_every_kind_of_mark():
    assert {type(mark) for panel in CASES.values() for mark in panel.marks} == set(get_args(Mark))


def test_each_chart_of_a_report_is_drawn_alike():
    with np.errstate(all="ignore"):
        sections = outline(views_of(plain()), {}).sections
    charts = [item for _, items in sections for item in items if isinstance(item, Chart)]
    assert len(charts) > 15
    for chart in charts:
        assert_alike(chart)


def test_a_heat_map_is_pale_at_zero_and_has_a_key_in_the_users_axes():
    axes = Figure().add_subplot()
    _, bar = draw_in(Chart("", "", [CASES["heat map"]]), axes).axes
    assert (bar.get_ylim(), bar.get_ylabel()) == ((-4, 4), "$a^$ <b>")
    below, zero, above = (to_rgb(shade) for shade in axes.collections[0].to_rgba(np.array([-2, 0, 2])))
    assert below[0] > below[2] and above[0] < above[2] and min(zero) == max(zero) > 0.95


def test_a_legend_inside_the_axes_keeps_off_the_lines():
    for y, on_the_left in (([0, 1], True), ([1, 0], False)):
        chart = Chart("", "", [panel_with(lambda p, y=y: p.line([2001, 2009], y, "a"))], own_keys=True)
        legend = ElementTree.fromstring(svg_of(chart)).find(".//rect/..")
        left, top = map(int, re.findall(r"\d+", legend.get("transform")))
        assert (left < 100, top < 100) == (on_the_left, True)


def test_ticks_are_those_that_matplotlib_would_choose():
    random, steps = np.random.default_rng(1), (1, 2, 2.5, 5, 10)
    for low, width in 10 ** random.uniform(-5, 5, (200, 1)) * random.normal(size=(200, 2)):
        high, most = low + abs(width), int(random.integers(3, 12))
        theirs = MaxNLocator(most, steps=steps).tick_values(low, high)
        assert round_ticks(low, high, most, steps) == pytest.approx(theirs[(low <= theirs) & (theirs <= high)])


@pytest.mark.parametrize("style", [{"drawstyle": "steps"}, {"marker": "*"}, {"linestyle": "dashed"}])
def test_a_style_that_the_page_cannot_draw_is_refused_by_name(style):
    with pytest.raises((TypeError, ValueError), match=next(iter(style))):
        Panel().line(X, Y, **style)
