"""What a panel can hold, as plain data. `svg` and `drawing` each draw every kind.

Places are in the data's units, and a place that is not a number leaves a gap. Widths and sizes are in points.
A mark with a higher `zorder` is drawn over one with a lower.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from gmacs.core.inputs import Array
from gmacs.report.colours import BLUE, INK

LINE_STYLES = ("-", "--", "-.", ":", "none")
MARKERS = "osD^v<>PX+x_|"


@dataclass(frozen=True)
class Look:
    """Of a line and its markers. The names are matplotlib's, and these are all that the page can draw."""

    color: str = BLUE
    alpha: float = 1.0
    linewidth: float = 1.4
    linestyle: str = "-"
    marker: str = ""
    markersize: float = 3.0
    markerfacecolor: str | None = None
    markeredgecolor: str | None = None
    markeredgewidth: float = 1.0
    markevery: list[int] | None = None  # the points that have a marker, if not all
    fillstyle: str = "full"
    zorder: float = 2.0
    rasterized: bool = False  # matplotlib stores it as an image, in a PDF too

    def __post_init__(self) -> None:
        for name, known in (("linestyle", LINE_STYLES), ("marker", ("", *MARKERS)), ("fillstyle", ("full", "none"))):
            if getattr(self, name) not in known:
                raise ValueError(f"{name} {getattr(self, name)!r} cannot be drawn; expected one of {known}")


@dataclass(frozen=True)
class Line:
    x: Array
    y: Array
    look: Look

    @property
    def zorder(self) -> float:
        return self.look.zorder


@dataclass(frozen=True)
class Guide:
    """A line across the whole panel."""

    upright: bool
    place: float
    look: Look
    zorder: float = 2.0


@dataclass(frozen=True)
class Band:
    x: Array
    lower: Array
    upper: Array
    color: str
    alpha: float = 0.18
    zorder: float = 1.0


@dataclass(frozen=True)
class Shapes:
    """Filled polygons, each with a row of x and y for each corner."""

    corners: Sequence[Array]
    colours: Sequence[str]
    alpha: float = 1.0
    zorder: float = 1.0


@dataclass(frozen=True)
class Bubbles:
    """A circle's diameter is the square root of its area, as in matplotlib."""

    x: Array
    y: Array
    areas: Array
    facecolors: str
    edgecolors: str
    linewidths: float = 0.0
    alpha: float = 1.0
    zorder: float = 1.0


@dataclass(frozen=True)
class Shades:
    """A grid of cells, whose rows run up the panel. The colours of `scale` run from `low` to `high`."""

    x_edges: Array
    y_edges: Array
    values: Array
    scale: tuple[str, ...]
    low: float
    high: float
    key: str | None = None  # the label of a bar of those colours, if there is to be one
    zorder: float = 1.0


@dataclass(frozen=True)
class Words:
    """Text that starts at a place."""

    x: float
    y: float
    text: str
    size: float
    color: str = INK
    zorder: float = 3.0


Mark = Line | Guide | Band | Shapes | Bubbles | Shades | Words
