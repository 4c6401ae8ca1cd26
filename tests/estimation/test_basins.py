"""The moves between minima, on surfaces whose minima are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from gmacs.estimation import climbs, jumps
from gmacs.estimation.basins import Basins
from gmacs.estimation.optimiser import Minimiser, Tolerance
from gmacs.estimation.places import places_apart
from gmacs.estimation.surface import Deviations
from gmacs.estimation.tether import descend_tethered

TILT = np.array([0.8, -0.8, 0.8])


def wells(x):
    """Each coordinate has minima near -1 and 1; the first is lower for two of them."""
    return float((2 * (x**2 - 1) ** 2 + TILT * x).sum()), 8 * x * (x**2 - 1) + TILT


def surface(function, size, deviations=()):
    def evaluate(x):
        made.spent += 1
        return function(x)

    def hessian(x):
        return np.array([function(x + step)[1] - function(x - step)[1] for step in 1e-5 * np.eye(size)]) / 2e-5

    lower, upper = np.full(size, -20.0), np.full(size, 20.0)
    made = SimpleNamespace(
        spent=0, evaluate=evaluate, hessian=hessian, lower=lower, upper=upper, contrasts=np.eye(size)
    )
    made.groups = [Deviations(np.array(deviations), fishing=False)] if deviations else []
    made.minimiser = lambda: Minimiser(evaluate, hessian, lower, upper, hessian_cost=size)
    return made


def basins_at(ground, start, allowance=2000):
    minimiser = ground.minimiser()
    point = minimiser.minimise(minimiser.at(np.array(start, float)), Tolerance(1e-9), 5)
    minimiser.refresh(point)
    return Basins(ground, point, minimiser.inverse.rows(slice(None)), allowance)


@pytest.mark.parametrize(("deviations", "signs"), [([0, 1, 2], [-1, 1, -1]), ([0, 1], [-1, 1, 1])])
def test_each_displaced_deviation_ends_in_its_lower_minimum(deviations, signs):
    basins = basins_at(surface(wells, 3, deviations), [1, 1, 1])
    assert (basins.best.x > 0).all()
    jumps.displace(basins, jumps.doubtful_deviations(basins))
    assert np.sign(basins.best.x).tolist() == signs


def test_climbs_cross_each_ridge():
    basins = basins_at(surface(wells, 3), [1, 1, 1])
    climbs.climb_all(basins, climbs.poorly_known(basins))
    assert np.sign(basins.best.x).tolist() == [-1, 1, -1]


def test_a_climb_crosses_a_plateau_to_a_drop():
    def plateau(x):
        dip = 3 * np.exp(-((x[0] - 2) ** 2) / 2)
        return float(-dip + (x[1] - x[0]) ** 2 / 2), np.array([dip * (x[0] - 2) + x[0] - x[1], x[1] - x[0]])

    basins = basins_at(surface(plateau, 2), [-8, -8])
    assert basins.best.value == pytest.approx(0, abs=1e-6)
    climbs.climb_likeliest(basins, climbs.poorly_known(basins))
    assert basins.best.value == pytest.approx(-3, abs=0.01)


def test_recombining_takes_the_better_of_each_place():
    basins = basins_at(surface(wells, 3), [-1, 1, 1])
    jumps.recombine(basins, basins_at(surface(wells, 3), [1, -1, -1]).best)
    assert np.sign(basins.best.x).tolist() == [-1, 1, -1]


def test_only_deviations_that_have_lost_their_effect_are_brought_back():
    def one_astray(x):
        miss = x - np.array([0, 0.2, 0.4, 5, 0])
        loss = -np.exp(-(miss**2) / 2)
        return float(100 * loss.sum()), -100 * loss * miss

    ground = surface(one_astray, 5, [0, 1, 2, 3, 4])
    assert jumps.without_strays(basins_at(ground, [0, 0, 0, 5, 0])) is None
    assert jumps.without_strays(basins_at(ground, [0, 0, 0, 5, 15])) == pytest.approx([0, 0.2, 0.4, 5, 0.4], abs=1e-3)


def test_nothing_is_tried_beyond_the_allowance():
    basins = basins_at(ground := surface(wells, 3, [0, 1, 2]), [1, 1, 1], allowance=0)
    before = ground.spent
    assert len(jumps.displace(basins, jumps.doubtful_deviations(basins))) == 6
    jumps.shake(basins, np.random.default_rng(1))
    climbs.climb_likeliest(basins, climbs.poorly_known(basins))
    assert ground.spent == before


def test_a_difference_falls_into_independent_places_each_with_its_driver():
    covariance = np.kron(np.eye(2), [[1, 0.9], [0.9, 1]])
    first, second = places_apart(covariance, np.array([4, 3.6, -5.4, -6]), np.eye(4))
    assert (first.drivers, second.drivers) == ([3], [0])
    assert first.move == pytest.approx([0, 0, -5.4, -6])


def test_a_tether_ends_near_the_minimum_of_a_narrow_curved_valley():
    def valley(x):
        miss = x[1] - x[0] ** 2
        return float(1e4 * miss**2 + 50 * (x[0] - 1) ** 2), np.array(
            [-4e4 * x[0] * miss + 100 * (x[0] - 1), 2e4 * miss]
        )

    x, _ = descend_tethered(surface(valley, 2), np.array([-2.0, -3.0]))
    # The last pull is at most 3, and the minimum at (1, 1) is 1.5 and 2 strides from the start.
    assert valley(x)[0] < 3 / 2 * (1.5**2 + 2**2) < valley(np.zeros(2))[0]


def test_a_minimisation_that_is_going_nowhere_stops_and_names_the_kink():
    def kinked(x):
        return float(x[0] ** 2 + abs(x[1] - 0.3)), np.array([2 * x[0], np.copysign(1, x[1] - 0.3)])

    minimiser = (ground := surface(kinked, 2)).minimiser()
    minimiser.minimise(minimiser.at(np.array([1.0, 2.0])), Tolerance(1e-10, 1e-5), 1000)
    assert minimiser.stopped.reason != "rounds"
    assert ground.spent < 3000
