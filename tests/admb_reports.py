"""Reading ADMB's report files as the R packages do: by lines that are not blank, and by words."""

import gzip
import re

import numpy as np

from gmacs.formats.admb.outputs import admb_files
from gmacs.results.derived import derive
from gmacs.results.fit import Record
from gmacs.results.state import State
from gmacs.results.summary import evaluation_summary

_HEADING = re.compile(r"(?:--)?(.+): (dataframe|matrix|vector|list)")


def reference(folder, name):
    path = folder / "reference" / name
    return gzip.decompress(path.read_bytes()).decode() if name.endswith(".gz") else path.read_text()


def files_at_start(model):
    """ADMB's files for a model at its start values, without a fit."""
    problem = model._problem
    state = State(problem, problem.start)
    series, points = derive(state)
    summary = evaluation_summary(state, series, points, ()) | {"converged": False, "max_gradient": 0.0}
    record = Record(problem.spec, problem.names, problem.start, 0 * problem.start, summary, series, points)
    record.known_state = state
    return admb_files(model._source, record)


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
    """The numbers of the lines that have as many as the longest, with NaN for each other word."""
    width = max(map(len, lines))
    return np.array([[number(word) for word in line] for line in lines if len(line) == width], float)
