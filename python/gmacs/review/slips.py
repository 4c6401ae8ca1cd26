"""The whole review of a model before it is fitted, with causes before their consequences."""

from __future__ import annotations

from collections.abc import Iterator

from gmacs.assembly.problem import Problem
from gmacs.review.catches import Catches, last_year_of_data, years_past_the_data
from gmacs.review.effort import Effort
from gmacs.review.findings import Finding
from gmacs.review.growth import yearly_growth_at_each_molt
from gmacs.review.series import odd_years, parts_on_other_scales
from gmacs.review.spans import short_averages, short_spans
from gmacs.review.values import cvs_in_per_cent, values_out_of_line


def slips(problem: Problem, *, from_admb: bool) -> Iterator[Finding]:
    """ADMB's files have no blanks, so a catch of zero arrives as one; and they have yearly values for every year."""
    spec = problem.spec
    last = last_year_of_data(problem)
    yield from years_past_the_data(last, spec.years[1])
    end = min(spec.years[1], last or spec.years[1])
    for f, fleet in enumerate(spec.fleets.values()):
        if fleet.fishing:
            catches = Catches(problem, f, from_admb=from_admb)
            yield from catches.missing(end)
            # The reader of native tables has already warned of a blank.
            yield from catches.unfitted() if from_admb else ()
            yield from catches.zeros()
            if fleet.fishing.method == "estimated":
                effort = Effort(problem, f)
                yield from effort.closed()
                yield from effort.at_the_mean(but_for_empty=from_admb)
                yield from effort.averaged()
    yield from short_spans(problem, yearly_values=not from_admb)
    yield from short_averages(problem)
    yield from odd_years(spec)
    yield from parts_on_other_scales(spec)
    yield from cvs_in_per_cent(spec.data)
    yield from values_out_of_line(spec.data)
    yield from yearly_growth_at_each_molt(problem)
