"""A chart as a matplotlib figure, without pyplot."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from typing import Any, assert_never

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gmacs.errors import InputError
from gmacs.report import chart as sizes
from gmacs.report.chart import FONT, WIDTH, Chart, Frame
from gmacs.report.colours import ALARM, GREY, GRID, INK, levels
from gmacs.report.marks import Band, Bubbles, Guide, Line, Look, Mark, Shades, Shapes, Words
from gmacs.report.panel import Style
from gmacs.report.scales import Y_RULER, Ruler, chosen_limits, x_ruler
from gmacs.report.wording import joined, shortened, tick

_INSIDE: Style = {"loc": "best", "fontsize": FONT - 1, "framealpha": 0.7, "edgecolor": "none"}
_ALARM: Style = {"color": ALARM, "size": FONT + 1, "weight": "bold"}
_TICKS: Style = {"length": 2.5, "pad": 2, "color": GREY}


class NotebookFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been started."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()


class _Ticks(MaxNLocator):
    """The page's ticks, chosen again whenever the user changes the limits."""

    def __init__(self, ruler: Ruler) -> None:
        super().__init__()
        self._ruler = ruler

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return self._ruler.places(vmin, vmax)


def figure_of(chart: Chart) -> Figure:
    layout = chart.layout()
    height = layout.height
    figure = NotebookFigure((WIDTH, height))
    figure.set_layout_engine("none")
    for frame in layout.frames:
        box = (frame.left / WIDTH, 1 - (frame.top + frame.tall) / height, frame.wide / WIDTH, frame.tall / height)
        axes = figure.add_axes(box)
        _draw(frame, axes)
        axes.xaxis.set_label_coords(0.5, -sizes.X_LABEL_GAP / frame.tall)
        axes.yaxis.set_label_coords(-sizes.Y_LABEL_GAP / frame.wide, 0.5)
        if shades := frame.panel.colour_key:
            bar = axes.inset_axes((1 + sizes.BAR_GAP / frame.wide, 0, sizes.BAR_WIDTH / frame.wide, 1))
            _colour_bar(figure, shades, cax=bar)
        if chart.own_keys and frame.panel.keys:
            _legend(axes, frame.panel.keys, sizes.LONGEST_KEY_INSIDE, **_INSIDE)
    if layout.keys:
        corner = (sizes.KEYS_LEFT / WIDTH, 1 - layout.keys_top / height)
        place = {"loc": "upper left", "bbox_to_anchor": corner, "borderaxespad": 0, "ncols": layout.key_columns}
        _legend(figure, layout.keys, sizes.LONGEST_KEY, fontsize=FONT, frameon=False, **place)
    if chart.warning:
        figure.text(sizes.WARNING_CORNER[0] / WIDTH, 1 - sizes.WARNING_CORNER[1] / height, chart.warning, **_ALARM)
    _keep_as_text(figure.findobj(Text))
    return figure


def draw_in(chart: Chart, given: Axes | Iterable[Axes]) -> Figure:
    """In the user's own axes, a pair for each panel. Returns the figure that they belong to."""
    places = list(np.ravel(np.array(given, dtype=object)))
    if not places or not all(isinstance(each, Axes) for each in places):
        raise InputError(f"ax: expected matplotlib axes, or a list of them, found {type(given).__name__}")
    panels = [panel for panel in chart.panels if not panel.optional or len(places) >= len(chart.panels)]
    if len(places) < len(panels):
        titles = joined((panel.title for panel in panels), "; ")
        raise InputError(
            f'ax: the figure "{chart.title}" has {len(panels)} panels{titles and f" ({titles})"}; '
            f"expected as many axes, found {len(places)}"
        )
    for panel, axes in zip(panels, places, strict=False):
        own = set(axes.texts)
        _draw(Frame(panel, 0, 0, *axes.bbox.size / axes.figure.dpi), axes)
        if panel.colour_key:
            _colour_bar(axes.figure, panel.colour_key, ax=axes)
        if panel.keys:
            _legend(axes, panel.keys, sizes.LONGEST_KEY_INSIDE, **_INSIDE)
        if chart.warning:
            axes.text(0.5, 0.98, chart.warning, ha="center", va="top", transform=axes.transAxes, **_ALARM)
        _keep_as_text(text for text in axes.findobj(Text) if text not in own)
    figure: Figure = places[0].figure.figure
    return figure


def _draw(frame: Frame, axes: Axes) -> None:
    panel = frame.panel
    for side in ("top", "right", *["bottom"] * panel.of_cells):
        axes.spines[side].set_visible(False)
    for side in ("left", "bottom"):
        axes.spines[side].set_color(GREY)
    axes.tick_params(labelsize=FONT - (1.5 if panel.of_cells else 0.5), **_TICKS)
    if panel.grid:
        axes.yaxis.grid(True, color=GRID, linewidth=0.6)
    else:
        axes.grid(False)
    axes.set_axisbelow(True)
    axes.set_title(frame.title, loc="left", y=1, pad=4, size=FONT, color=INK)
    axes.set_xlabel(panel.x_label, size=FONT)
    axes.set_ylabel("\n".join(frame.y_label), size=FONT)
    for mark in panel.marks:
        _mark(mark, axes)
    for axis, ruler, ticks in (
        (axes.xaxis, x_ruler(panel, frame.wide), panel.x_ticks),
        (axes.yaxis, Y_RULER, panel.y_ticks),
    ):
        if ticks:
            axis.set_ticks(*ticks)
        else:
            axis.set_major_locator(_Ticks(ruler))
            axis.set_major_formatter(FuncFormatter(ruler.label))
    # The data include any that the user has drawn, and limits that the user has set are kept.
    data = axes.dataLim
    x_limits, y_limits = chosen_limits(panel, (data.x0, data.x1), (data.y0, data.y1))
    if x_limits and (panel.x_limits or axes.get_autoscalex_on()):
        axes.set_xlim(x_limits)
    if y_limits and (panel.y_limits or axes.get_autoscaley_on()):
        axes.set_ylim(y_limits)


def _mark(mark: Mark, axes: Axes) -> None:
    match mark:
        case Line():
            axes.plot(mark.x, mark.y, **vars(mark.look))
        case Guide():
            (axes.axvline if mark.upright else axes.axhline)(mark.place, **vars(mark.look))
        case Band():
            look: Style = {"color": mark.color, "alpha": mark.alpha, "zorder": mark.zorder}
            axes.fill_between(mark.x, mark.lower, mark.upper, linewidth=0, **look)
        case Shapes():
            look = {"facecolors": mark.colours, "alpha": mark.alpha, "zorder": mark.zorder}
            axes.add_collection(PolyCollection(mark.corners, linewidths=0, **look))
            axes.autoscale_view()
        case Bubbles():
            look = {name: getattr(mark, name) for name in ("facecolors", "edgecolors", "linewidths", "alpha", "zorder")}
            # Thousands of circles are far smaller as an image.
            axes.scatter(mark.x, mark.y, mark.areas, rasterized=len(mark.areas) > 100, **look)
        case Shades():
            axes.pcolormesh(mark.x_edges, mark.y_edges, mark.values, rasterized=True, **_colouring(mark))
        case Words():
            axes.text(mark.x, mark.y, mark.text, size=mark.size, color=mark.color)
        case _:
            assert_never(mark)


def _colouring(shades: Shades) -> Style:
    return {"cmap": ListedColormap(levels(shades.scale)), "norm": Normalize(shades.low, shades.high)}


def _colour_bar(figure: Figure, shades: Shades, **place: Any) -> None:
    ticks = Y_RULER.places(shades.low, shades.high)
    bar = figure.colorbar(ScalarMappable(**_colouring(shades)), ticks=ticks, format=FuncFormatter(tick), **place)
    bar.set_label(shades.key or "", size=FONT - 0.5)
    bar.ax.spines["outline"].set_visible(False)
    bar.ax.tick_params(labelsize=FONT - 0.5, **_TICKS)
    _keep_as_text([bar.ax.yaxis.label])


def _legend(owner: Axes | Figure, keys: dict[str, Style], longest: int, **place: Any) -> None:
    # Labels go in afterwards, because matplotlib drops one that starts with an underscore.
    handles = [Line2D([], [], **vars(Look(**style))) for style in keys.values()]
    legend = owner.legend(handles, ["key"] * len(keys), labelspacing=0.35, columnspacing=1.4, **place)
    for text, label in zip(legend.get_texts(), keys, strict=True):
        text.set_text(shortened(label, longest))


def _keep_as_text(texts: Iterable[Text]) -> None:
    """Dollar signs in a name are not mathematics, and XML cannot hold control characters."""
    for text in texts:
        words = text.get_text()
        if "$" in words:
            text.set_parse_math(False)
        if not words.isprintable():
            text.set_text("".join(letter if letter.isprintable() or letter == "\n" else " " for letter in words))
