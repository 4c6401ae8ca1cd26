"""The sampler and its coordinates, on densities whose draws can be made exactly."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from gmacs.estimation.adaptation import learnt
from gmacs.estimation.coordinates import Coordinates, Curves
from gmacs.estimation.nuts import Sampler, _Moving
from linear_stock import differences


def hockey_stick(y):
    """The first is standard normal, the second follows it closely on one side only, and the third is a log-gamma."""
    bend = np.logaddexp(0, 2 * y[0])
    off = (y[1] - bend) / 0.1
    density = -(y[0] ** 2) / 2 - off**2 / 2 + y[2] - np.exp(y[2])
    return density, np.array([-y[0] + off / 0.1 * 2 * np.exp(2 * y[0] - bend), -off / 0.1, 1 - np.exp(y[2])])


def exact_draws(count, seed):
    rng = np.random.default_rng(seed)
    first = rng.standard_normal(count)
    return np.column_stack([first, rng.normal(np.logaddexp(0, 2 * first), 0.1), np.log(rng.exponential(size=count))])


@pytest.fixture(scope="module")
def coordinates():
    y, found = exact_draws(600, 1), Coordinates(Curves.straight(np.zeros(3), np.ones(3)), np.eye(3))
    for _ in range(3):
        found = learnt(found, y, np.array([hockey_stick(each)[1] for each in y]))
    return found


def test_learnt_coordinates_straighten_a_ridge_and_a_skew(coordinates):
    v = np.array([coordinates.to_v(y) for y in exact_draws(1000, 2)])
    gradients = np.array([coordinates.density(hockey_stick, each)[1] for each in v])
    # For a normal density these are all one.
    assert np.abs(np.linalg.eigvals(np.cov(v.T) @ np.cov(gradients.T))).max() < 1.6
    assert abs(stats.skew(v[:, 2])) < 0.3


@pytest.mark.parametrize("v", [[0.31, -0.02, 1.23], [-7.1, 0.1, 5.4]])
def test_the_coordinates_keep_the_density(coordinates, v):
    v = np.array(v)
    density, gradient = coordinates.density(hockey_stick, v)
    y, jacobian = coordinates.to_y(v), np.linalg.det(differences(coordinates.to_y, v, 1e-6))
    assert coordinates.to_v(y) == pytest.approx(v)
    assert density == pytest.approx(hockey_stick(y)[0] + np.log(jacobian), abs=1e-6)
    wanted = differences(lambda each: coordinates.density(hockey_stick, each)[0], v, 1e-6)
    assert gradient == pytest.approx(wanted, rel=1e-5)


def test_a_draw_from_the_density_is_followed_by_another_even_if_steps_must_be_halved():
    """Each chain starts from an exact draw and is independent of the others, so the test's p-values are exact."""
    rng = np.random.default_rng(3)
    sampler = Sampler(hockey_stick, np.diag([1, 0.3, 2.0]), rng)
    ends, chances = [], []
    with np.errstate(all="ignore"):
        for start in exact_draws(700, 4):
            at, statistics = sampler.draw(sampler.at(start), 0.25)
            ends.append(at.where)
            chances.append(statistics.acceptance_rate)
    first, second, third = np.transpose(ends)
    assert np.mean(chances) < 0.6
    assert np.corrcoef(third, exact_draws(700, 4)[:, 2])[0, 1] < 0.8
    for standard in (
        first,
        (second - np.logaddexp(0, 2 * first)) / 0.1,
        stats.norm.ppf(stats.expon.cdf(np.exp(third))),
    ):
        assert stats.kstest(standard, stats.norm.cdf).pvalue > 0.005


def test_every_step_that_is_taken_can_be_retraced():
    """Detailed balance rests on this. A halved step is refused if the way back would be halved less often."""
    rng, covariance = np.random.default_rng(5), np.diag([1, 0.3, 2.0])
    sampler, halved, refused = Sampler(hockey_stick, covariance, rng), 0, 0
    for y in exact_draws(300, 6):
        at, momentum = sampler.at(y), rng.standard_normal(3) / np.sqrt(covariance.diagonal())
        velocity = covariance @ momentum
        end, halvings = sampler._step(_Moving(at, momentum, velocity, momentum @ velocity / 2 - at.density), 0.4)
        if end is None:
            refused += 1
            continue
        halved += halvings > 0
        back, _ = sampler._step(end, -0.4)
        assert [*back.at.where, *back.momentum] == pytest.approx([*y, *momentum], abs=1e-8)
    assert min(halved, refused) > 0


def test_a_wall_is_a_divergence():
    def cut(edge, y):
        return (-(y[0] ** 2) / 2, -y) if y[0] < edge else (-np.inf, 0 * y)

    for edge, expected in ((0.5, True), (np.inf, False)):
        sampler = Sampler(partial(cut, edge), np.eye(1), np.random.default_rng(1))
        assert any(sampler.draw(sampler.at(np.zeros(1)), 0.5)[1].diverging for _ in range(30)) == expected
