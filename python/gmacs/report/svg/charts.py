"""A whole chart as one SVG element: its axes, labels, marks and keys."""

from __future__ import annotations

from gmacs.report import chart as sizes
from gmacs.report.chart import FONT, WIDTH, Chart, Frame
from gmacs.report.colours import ALARM, GREY, GRID, INK
from gmacs.report.markup import Markup, element, lines
from gmacs.report.panel import Limits, Ticks
from gmacs.report.scales import Y_RULER, Ruler, limits, x_ruler
from gmacs.report.svg.canvas import INCH, POINT, TO_MIDDLE, Canvas, text
from gmacs.report.svg.keys import colour_bar, legend, legend_inside
from gmacs.report.svg.marks import drawn

_PIXELS_AN_INCH = 96
_SIZE = POINT * FONT
_TICK, _TICK_GAP, _TITLE_GAP = 25, 45, 40
_ASCENT, _DESCENT, _LINE = 0.76, 0.22, 1.17  # as shares of the font's size


def svg_of(chart: Chart) -> Markup:
    layout = chart.layout()
    parts = [_panel(frame, own_keys=chart.own_keys) for frame in layout.frames]
    if layout.keys:
        keys, _, _ = legend(layout.keys, layout.key_columns, FONT, sizes.LONGEST_KEY)
        parts.append(element("g", keys, transform=_moved(sizes.KEYS_LEFT, layout.keys_top)))
    x, y = (INCH * inches for inches in sizes.WARNING_CORNER)
    parts.append(text(chart.warning, x, y, fill=ALARM, font_size=_SIZE + POINT, font_weight="bold"))
    return element(
        "svg",
        lines(parts),
        role="img",
        aria_label=chart.description(),
        width=round(WIDTH * _PIXELS_AN_INCH),
        height=round(layout.height * _PIXELS_AN_INCH),
        viewBox=f"0 0 {WIDTH * INCH:.0f} {layout.height * INCH:.0f}",
        font_family="DejaVu Sans, Helvetica, Arial, sans-serif",
        font_size=_SIZE,
        stroke_linejoin="round",
    )


def _moved(right: float, down: float) -> str:
    return f"translate({INCH * right:.0f} {INCH * down:.0f})"


def _panel(frame: Frame, *, own_keys: bool) -> Markup:
    panel = frame.panel
    canvas = Canvas(*limits(panel), round(INCH * frame.wide), round(INCH * frame.tall))
    marks = [drawn(mark, canvas) for mark in sorted(panel.marks, key=lambda mark: mark.zorder)]
    grid, axes = _axes(frame, canvas)
    y_label = frame.y_label
    base = -INCH * sizes.Y_LABEL_GAP - _DESCENT * _SIZE
    return element(
        "g",
        grid,
        # An inner drawing hides whatever goes beyond the limits.
        element("svg", lines(marks), width=canvas.wide, height=canvas.tall),
        axes,
        text(frame.title, 0, -_TITLE_GAP, fill=INK),
        element(
            "g",
            text(panel.x_label, canvas.wide / 2, canvas.tall + INCH * sizes.X_LABEL_GAP + _ASCENT * _SIZE),
            *(
                text(line, base - _LINE * _SIZE * (len(y_label) - k), canvas.tall / 2, turned=True)
                for k, line in enumerate(y_label, 1)
            ),
            text_anchor="middle",
        ),
        colour_bar(panel.colour_key, canvas) if panel.colour_key else "",
        legend_inside(panel, canvas) if own_keys and panel.keys else "",
        transform=_moved(frame.left, frame.top),
    )


def _ticks(ruler: Ruler, ends: Limits) -> Ticks:
    places = ruler.places(*ends)
    return places, [ruler.label(place) for place in places]


def _axes(frame: Frame, canvas: Canvas) -> tuple[Markup, Markup]:
    """The grid, which goes under the marks; and the two axes with their ticks."""
    panel, size = frame.panel, POINT * (FONT - (1.5 if frame.panel.of_cells else 0.5))
    x_places, x_labels = panel.x_ticks or _ticks(x_ruler(panel, frame.wide), canvas.x_limits)
    y_places, y_labels = panel.y_ticks or _ticks(Y_RULER, canvas.y_limits)
    across, up = canvas.x(x_places).astype(int).tolist(), canvas.y(y_places).astype(int).tolist()
    rules = "".join(f"M0 {y}H{canvas.wide}" for y in up)
    outline = f"M0 0V{canvas.tall}" + f"H{canvas.wide}" * (not panel.of_cells)
    outline += "".join(f"M{x} {canvas.tall}v{_TICK}" for x in across) + "".join(f"M0 {y}h-{_TICK}" for y in up)
    below = canvas.tall + _TICK_GAP + _ASCENT * size
    along = (text(label, x, below) for x, label in zip(across, x_labels, strict=True))
    beside = (text(label, -_TICK_GAP, y + TO_MIDDLE * size) for y, label in zip(up, y_labels, strict=True))
    return element("path", d=rules, stroke=GRID, stroke_width=6) if panel.grid else Markup(), element(
        "g",
        element("path", d=outline, fill="none", stroke=GREY, stroke_width=8),
        element("g", *along, text_anchor="middle"),
        element("g", *beside, text_anchor="end"),
        font_size=size,
    )
