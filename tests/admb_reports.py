"""Reading ADMB's report files as the R packages do: by lines that are not blank, and by words."""

import gzip
import re
from dataclasses import replace

import numpy as np

from admb_folder import BASE, Mortality, P, Stock, held
from gmacs.formats.admb.outputs import admb_files
from gmacs.results.derived import derive
from gmacs.results.record import Record
from gmacs.results.state import State
from gmacs.results.summary import evaluation_summary

_HEADING = re.compile(r"(?:--)?(.+): (dataframe|matrix|vector|list)")


class _Settled(Stock):
    def _control(self):
        """The sizes of female recruits are held too; the stock has no setting for them."""
        free = [P(start).short() for start in (-0.03, 0.1)]
        for row in super()._control():
            yield [*row[:6], -1, *row[7:]] if isinstance(row, list) and row[:7] in free else row


def _held(each):
    return replace(each, lines=tuple(replace(line, phase=-1) for line in each.lines))


def settled(**changes):
    """The made-up stock with its biology and gear held, so that its few data give one clear optimum."""
    return _Settled(
        **{name: tuple(map(_held, BASE[name])) for name in ("growth", "molting")},
        **{name: [list(map(_held, curves)) for curves in BASE[name]] for name in ("selectivity", "retention")},
        **{
            "indices": [replace(each, q=held(0.9), cv=P(0.1, 1e-4, 5, phase=-1)) for each in BASE["indices"]],
            "compositions": [replace(each, vn=P(1, 1e-4, 5, phase=-1)) for each in BASE["compositions"]],
            "mortality": [Mortality((held(0.2),))] * 2,
            "recruit_mean": held(72),
            "recruit_scale": held(1.2),
        }
        | changes,
    )


def reference(folder, name):
    path = folder / "reference" / name
    return gzip.decompress(path.read_bytes()).decode() if name.endswith(".gz") else path.read_text()


def files_at_start(model, **options):
    """ADMB's files for a model at its start values, without a fit."""
    problem = model._problem
    state = State(problem, problem.start)
    series, points = derive(state)
    summary = evaluation_summary(state, series, points, ()) | {"converged": False, "max_gradient": 0.0}
    record = Record(problem.spec, problem.names, problem.start, 0 * problem.start, summary, series, points)
    record.known_state = state
    return admb_files(model._source, record, **options)


def sections(text):
    """The words of each line, under the heading above it. Comments count, as gmacsr counts them."""
    found, name = {"": []}, ""
    for line in text.splitlines():
        if heading := _HEADING.fullmatch(line.strip()):
            name = heading[1]
            assert name not in found
            found[name] = []
        elif line.strip():
            found[name].append(line.split())
    return found


def number(word):
    try:
        return float(word)
    except ValueError:
        return None


def table(lines):
    """Lines of equal length as numbers, with NaN for each other word."""
    return np.array([[number(word) for word in line] for line in lines], float)


def body(lines):
    """The rows of a data frame, without its header and what follows it."""
    return lines[1 : lines.index([">EOD<"])]


def columns(lines):
    """A data frame's numbers, by column."""
    return dict(zip(lines[0], table(body(lines)).T, strict=True))
