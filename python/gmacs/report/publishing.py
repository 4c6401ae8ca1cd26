"""Writing the report of saved or fresh fits."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

from gmacs.errors import InputError
from gmacs.formats.folders import REPORT_FILE
from gmacs.report.belonging import Note, analyses_beside, mismatch
from gmacs.report.outline import outline
from gmacs.report.page import page, report_html
from gmacs.report.view import View, views_of
from gmacs.report.wording import readable
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit, load_fit
from gmacs.results.saved_fit import FIT_FILE
from gmacs.results.tables import Table
from gmacs.writing import Files, write_files

Fitted = Fit | str | PathLike[str]
_PAGES, _DOCUMENTS = (".html", ".htm"), (".docx", ".xlsx", ".qmd")


def write_report(
    fits: Fitted | Sequence[Fitted],
    out: str | PathLike[str] | None = None,
    analyses: Iterable[Analysis] = (),
    *,
    labels: Sequence[str] | None = None,
    template: str | PathLike[str] | None = None,
) -> Path:
    """Report one fit with its analyses, or compare several, and say where the report is.

    `out` is a folder for report.html, or an .html, .docx, .xlsx or .qmd file. `labels` name the fits, and `template` is
    a Word file to start from. A saved fit brings the analyses in the folders beside it, and its report goes there too.
    """
    given = [fits] if isinstance(fits, Fit | str | PathLike) else list(fits)
    if not given:
        raise InputError("expected at least one fit")
    paths = [None if isinstance(each, Fit) else Path(each) for each in given]
    folders = [path and (path if path.is_dir() else path.parent) for path in paths]
    home = folders[0] if len(given) == 1 else None
    if out is not None:
        target = _target(Path(out))
    else:
        target = home / REPORT_FILE if home else Path("comparison.html" if len(given) > 1 else REPORT_FILE)
    word_file = None if template is None else Path(template)
    if word_file and target.suffix.lower() != ".docx":
        raise InputError(f"a template is for a Word document, but the report is {target}; expected a .docx file")
    opened = [each if isinstance(each, Fit) else load_fit(each) for each in given]
    found, left_out = analyses_beside(home, opened[0]) if home else ({}, [])
    found |= {each.summary["analysis"]: each for each in analyses}
    if "status" in found and mismatch(found["status"], opened[0]):
        raise InputError("the status is of another fit than the first one reported, and would show that fit's limits")
    if labels is None and len(given) > 1:
        labels = [
            readable(fit.summary["name"]) if path is None else str(path.parent if path.name == FIT_FILE else path)
            for fit, path in zip(opened, paths, strict=True)
        ]
    elif isinstance(labels, str) and len(given) == 1:
        labels = [labels]
    files: Files
    if target.suffix.lower() in _PAGES:
        files = {target.name: report_html(opened, found, labels, left_out)}
    else:
        files = _document(target, views_of(opened, labels), found, word_file, left_out)
    write_files(target.parent, files, [word_file] if word_file else ())
    return target


def write_beside(fit: Fit, folder: Path, tables: Mapping[str, Table]) -> None:
    """As `write_report(folder)`, for a fit that has just been written there, whose tables need not be made again."""
    write_files(folder, {REPORT_FILE: page([View(fit, made=tables)], *analyses_beside(folder, fit))})


def _target(out: Path) -> Path:
    """A name such as model_24.0c is a folder's; safe.pdf is not."""
    if out.suffix.lower() in (*_PAGES, *_DOCUMENTS):
        return out
    if re.fullmatch(r"\.[a-z][a-z0-9]{0,7}", out.suffix.lower()) and not out.is_dir():
        raise InputError(
            f"{out}: cannot write a {out.suffix} file; expected .html, {', '.join(_DOCUMENTS)} or a folder "
            "(one with such a name must exist already)"
        )
    return out / REPORT_FILE


def _document(
    target: Path, views: Sequence[View], analyses: Mapping[str, Analysis], template: Path | None, notes: Sequence[Note]
) -> Files:
    """A document opens with the stock's status. Each format's library is imported only when it is asked for."""
    from gmacs.analyses.specifications.status import status
    from gmacs.report.documents.quarto import figure_folder, quarto_files
    from gmacs.report.plates import report_style

    kind = target.suffix.lower()
    if kind == ".docx":
        from gmacs.report.documents.word import WordFile

        word_file = WordFile(template)  # a bad template is refused before the long work
    if len(views) == 1 and "status" not in analyses and views[0].points.get("ofl") is not None:
        analyses = {"status": status(views[0].fit), **analyses}
    with report_style():
        report = outline(views, analyses, notes)
        if kind == ".docx":
            return {target.name: word_file.with_report(report)}
        if kind == ".xlsx":
            from gmacs.report.documents.workbook import workbook

            return {target.name: workbook(report, views, analyses)}
        return quarto_files(report, target.name, figure_folder(target.stem))
