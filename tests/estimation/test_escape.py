import numpy as np
import pytest

from gmacs.estimation.escape import escape
from gmacs.estimation.optimiser import Minimiser, Tolerance


def wells(x):
    """Each coordinate has minima near -1 and 1; the first is lower for two of them."""
    tilt = np.array([0.4, -0.4, 0.4])
    return float(((x**2 - 1) ** 2 + tilt * x).sum()), 4 * x * (x**2 - 1) + tilt


@pytest.mark.parametrize(("tried", "signs"), [([True, True, True], [-1, 1, -1]), ([True, True, False], [-1, 1, 1])])
def test_each_deviation_ends_in_its_lower_minimum(tried, signs):
    minimiser = Minimiser(wells, lambda x: np.diag(12 * x**2 - 4), np.full(3, -9.0), np.full(3, 9.0), hessian_cost=3)
    point = minimiser.minimise(minimiser.at(np.ones(3)), Tolerance(1e-6), 3)
    assert (point.x > 0).all()
    assert np.sign(escape(minimiser, point, np.array(tried)).x).tolist() == signs
