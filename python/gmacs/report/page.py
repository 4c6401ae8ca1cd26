"""One self-contained HTML file: the report of a fit, or the comparison of several."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import jinja2

from gmacs.report.belonging import Note
from gmacs.report.blocks import Section
from gmacs.report.chart import Chart
from gmacs.report.outline import NOTHING_FOUND, outline
from gmacs.report.plates import plate, report_style
from gmacs.report.view import views_of
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit


def report_html(
    fits: Sequence[Fit],
    analyses: Mapping[str, Analysis] | None = None,
    labels: Sequence[str] | None = None,
    notes: Sequence[Note] = (),
) -> str:
    """`analyses` are of the first fit. `labels` name the fits, in place of their models' names."""
    with report_style():
        report = outline(views_of(fits, labels), analyses or {}, notes)
        sections = [
            Section(title, [plate(item) if isinstance(item, Chart) else item for item in items])
            for title, items in report.sections
        ]
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gmacs.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(vars(report), sections=sections, nothing_found=NOTHING_FOUND)
