import numpy as np
import pytest

from gmacs.results.state import State
from linear_stock import SD, linear_stock


@pytest.fixture
def problem():
    return linear_stock([5, 9], sd={"start": 0.5, "bounds": [0, 2]})._problem


def test_a_problem_is_read_only(problem):
    with pytest.raises(AttributeError, match="read-only"):
        problem.start = problem.start + 1
    with pytest.raises(AttributeError, match="read-only"):
        del problem.spec
    for array in (problem.start, problem.lower, problem.upper, problem.phases, problem.random):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_changed_copies_leave_it_as_it_was(problem):
    start, before = problem.start.copy(), State(problem, problem.start).objective
    np.testing.assert_array_equal(problem.started_at(start + 1).start, start + 1)
    unweighted = problem.reweighted((problem.terms.values.zero,) * len(problem.terms.all))
    assert State(unweighted, start).objective == 0 != before
    assert State(problem, problem.start).objective == before


def test_a_random_groups_sd_is_bounded_away_from_zero(problem):
    assert problem.lower[problem.position[SD]] == 1e-4
