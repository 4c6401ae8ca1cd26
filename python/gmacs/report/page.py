"""One self-contained HTML file: the report of a fit, or the comparison of several."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import jinja2

from gmacs.report import contents, headline, listings
from gmacs.report.blocks import Listing, Plate, Section
from gmacs.report.chart import Chart
from gmacs.report.plates import plate, report_style
from gmacs.report.view import views_of, warning_of
from gmacs.report.wording import span
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit


def report_html(
    fits: Sequence[Fit], analyses: Mapping[str, Analysis] | None = None, labels: Sequence[str] | None = None
) -> str:
    """`analyses` are of the first fit. `labels` name the fits, in place of their models' names."""
    views, analyses = views_of(fits, labels), analyses or {}
    view, alone, warning = views[0], len(views) == 1, warning_of(views)
    with report_style():
        wanted = contents.of_one(view, analyses) if alone else contents.of_several(views, analyses)
        sections = [Section(title, blocks) for title, items in wanted if (blocks := _blocks(items, warning))]
        cards = headline.cards(view) if alone else []
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gmacs.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        title=view.label if alone else f"Comparison of {len(views)} models",
        subtitle=f"Stock assessment, {span(*view.spec.years)}" if alone else "Stock assessments",
        warning=warning,
        cards=cards,
        overview=None if alone else listings.comparison(views),
        attention=headline.attention(views, analyses),
        sections=sections,
    )


def _blocks(items: Sequence[Chart | Listing], warning: str) -> list[Plate | Listing]:
    """What is empty is left out. A figure or table may be copied out of the page, so each carries the warning."""
    shown = [item for item in items if (item.panels if isinstance(item, Chart) else item.rows)]
    warned = (replace(item, warning=item.warning or warning) for item in shown)
    return [plate(item) if isinstance(item, Chart) else item for item in warned]
