"""Panels laid out as a matplotlib figure, without pyplot.

Margins are fixed, in inches: a layout engine would measure every label twice more, and treble the time.
"""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gmacs.errors import InputError
from gmacs.report.panel import GREY, INK, Panel, Style, from_zero
from gmacs.report.wording import joined, shortened, tick

WIDTH, PAGE_HEIGHT = 7.5, 8.6
_ABOVE, _BELOW, _RIGHT, _KEY_ROW = 0.27, 0.45, 0.15, 0.18
_FONT, _LETTER = 8, 0.068  # points, and inches for an average letter
_STEPS = (1, 2, 5, 10)
_INSIDE: Style = {"loc": "best", "fontsize": _FONT - 1, "framealpha": 0.7, "edgecolor": "none"}
_ALARM: Style = {"color": "#B3261E", "size": _FONT + 1, "weight": "bold"}


class NotebookFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been started."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()


class _TicksInView(MaxNLocator):
    """Making ticks is most of the work of a figure, and matplotlib would make one beyond each end of an axis."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted((vmin, vmax))
        slack = 1e-9 * (high - low)
        return [value for value in super().tick_values(vmin, vmax) if low - slack <= value <= high + slack]


@dataclass
class Chart:
    title: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 2
    own_keys: bool = False  # each panel has its legend, in place of one above them all
    warning: str = ""

    def pages(self) -> Iterator[Chart]:
        """The same chart in pieces that each fit a printed page."""
        page: list[Panel] = []
        used = 0.0
        for row in self._rows():
            if page and used + self._height(row) > PAGE_HEIGHT:
                yield replace(self, panels=page)
                page, used = [], 0.0
            page += [replace(panel, height=self._height(row) - _ABOVE - _BELOW) for panel in row]
            used += self._height(row)
        if page:
            yield replace(self, panels=page)

    def description(self) -> str:
        """For those who cannot see it."""
        plots = dict.fromkeys(f"{p.y_label} against {p.x_label.lower()}" for p in self.panels if p.y_label)
        titles = "; ".join(panel.title for panel in self.panels if panel.title)
        parts = (self.warning, self.title, "; ".join(plots), titles and f"Panels: {titles}")
        return " ".join(f"{part}." for part in parts if part)

    def figure(self) -> Figure:
        keys = {} if self.own_keys else {label: style for p in self.panels for label, style in p.keys.items()}
        across = _keys_across(list(keys))
        heading = _KEY_ROW * (-(-len(keys) // across) + bool(self.warning)) + 0.05
        rows = self._rows()
        heading -= 0 if any(panel.title for panel in rows[0]) else 0.14
        height = heading + sum(map(self._height, rows))
        figure = NotebookFigure((WIDTH, height))
        figure.set_layout_engine("none")
        top, cell = height - heading, WIDTH / len(rows[0])
        for row in rows:
            tall = self._height(row) - _ABOVE - _BELOW
            top -= self._height(row)
            for k, panel in enumerate(row):
                wide = cell - panel.margin - _RIGHT
                box = ((k * cell + panel.margin) / WIDTH, (top + _BELOW) / height, wide / WIDTH, tall / height)
                axes = figure.add_axes(box)
                _draw(panel, axes, wide, tall)
                if self.own_keys and panel.keys:
                    _legend(axes, panel.keys, 40, **_INSIDE)
        if keys:
            corner = (0.7 / WIDTH, 1 - _KEY_ROW * bool(self.warning) / height)
            place = {"loc": "upper left", "bbox_to_anchor": corner, "borderaxespad": 0}
            _legend(figure, keys, 90, ncols=across, fontsize=_FONT, frameon=False, **place)
        if self.warning:
            figure.text(0.8 / WIDTH, 1 - 0.14 / height, self.warning, **_ALARM)
        _keep_as_text(figure.findobj(Text))
        return figure

    def draw_in(self, given: Axes | Iterable[Axes]) -> Figure:
        """In the user's own axes, a pair for each panel. Returns the figure that they belong to."""
        places = list(np.ravel(np.array(given, dtype=object)))
        if not places or not all(isinstance(each, Axes) for each in places):
            raise InputError(f"ax: expected matplotlib axes, or a list of them, found {type(given).__name__}")
        panels = [panel for panel in self.panels if not panel.optional or len(places) >= len(self.panels)]
        if len(places) < len(panels):
            titles = joined((panel.title for panel in panels), "; ")
            raise InputError(
                f'ax: the figure "{self.title}" has {len(panels)} panels{titles and f" ({titles})"}; '
                f"expected as many axes, found {len(places)}"
            )
        for panel, axes in zip(panels, places, strict=False):
            own = set(axes.texts)
            _draw(panel, axes, *axes.bbox.size / axes.figure.dpi, fixed_margins=False)
            if panel.keys:
                _legend(axes, panel.keys, 40, **_INSIDE)
            if self.warning:
                axes.text(0.5, 0.98, self.warning, ha="center", va="top", transform=axes.transAxes, **_ALARM)
            _keep_as_text(text for text in axes.findobj(Text) if text not in own)
        figure: Figure = places[0].figure.figure
        return figure

    def _rows(self) -> list[Sequence[Panel]]:
        return [self.panels[k : k + self.columns] for k in range(0, len(self.panels), self.columns)]

    def _height(self, row: Sequence[Panel]) -> float:
        usual = 2.2 if self.columns == 1 or len(self.panels) == 1 else 1.8 if len(self.panels) <= self.columns else 1.38
        return max(panel.height or usual for panel in row) + _ABOVE + _BELOW


def _draw(panel: Panel, axes: Axes, wide: float, tall: float, *, fixed_margins: bool = True) -> None:
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    for side in ("left", "bottom"):
        axes.spines[side].set_color(GREY)
    axes.tick_params(labelsize=_FONT - 0.5, length=2.5, pad=2, color=GREY)
    axes.yaxis.grid(True, color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)
    whole = panel.x_label in ("Year", "Run")
    axes.xaxis.set_major_locator(
        _TicksInView(round(wide * 1.3) + 3, steps=_STEPS, integer=whole, min_n_ticks=2 - whole)
    )
    axes.yaxis.set_major_locator(_TicksInView(5, steps=(1, 2, 2.5, 5, 10)))
    axes.xaxis.set_major_formatter("{x:.0f}" if whole else FuncFormatter(tick))
    axes.yaxis.set_major_formatter(FuncFormatter(tick))
    title = shortened(panel.title, int((wide + _RIGHT) / _LETTER) + 2)
    axes.set_title(title, loc="left", y=1, pad=4, size=_FONT, color=INK)
    axes.set_xlabel(panel.x_label, size=_FONT)
    axes.set_ylabel(textwrap.fill(panel.y_label, int((tall + 0.5) / _LETTER), max_lines=2, placeholder="…"), size=_FONT)
    if fixed_margins:
        axes.xaxis.set_label_coords(0.5, -0.22 / tall)
        axes.yaxis.set_label_coords(-0.55 / wide, 0.5)
    for mark in panel.marks:
        mark(axes)
    if panel.from_zero and axes.get_autoscaley_on() and 0 <= axes.dataLim.y0 <= axes.dataLim.y1:
        axes.set_ylim(from_zero(1.06 * axes.dataLim.y1 or 1))
    if whole and axes.get_autoscalex_on() and 0 <= axes.dataLim.width < 2:
        axes.set_xlim(axes.dataLim.x0 - 1, axes.dataLim.x1 + 1)


def _keys_across(labels: Sequence[str]) -> int:
    """The most columns that a legend can have within the figure."""
    widths = [0.5 + _LETTER * min(len(label), 90) for label in labels]
    for count in range(min(len(labels), 8), 1, -1):
        if sum(column.max() for column in np.array_split(widths, count)) <= WIDTH - 0.8:
            return count
    return 1


def _legend(owner: Axes | Figure, keys: dict[str, Style], longest: int, **place: Any) -> None:
    # Labels go in afterwards, because matplotlib drops one that starts with an underscore.
    handles = [Line2D([], [], **style) for style in keys.values()]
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
