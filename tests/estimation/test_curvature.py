import numpy as np

from gmacs.estimation.curvature import from_products, invert


def test_a_matrix_of_few_large_eigenvalues_needs_few_products():
    vectors = np.linalg.qr(np.random.default_rng(5).standard_normal((200, 200)))[0]
    # A repeated eigenvalue is invisible to one run of Lanczos' method.
    values = np.concatenate([[3, 0.5, 0.5, 0.5], (-0.7) ** np.arange(196)])
    matrix, asked = vectors * values @ vectors.T, []
    found = from_products(lambda vector: asked.append(vector) or matrix @ vector, 200, 0.005)
    assert np.linalg.norm(found - matrix, 2) < 0.005
    assert len(asked) < 50


def test_a_product_that_fails_spoils_the_whole_matrix():
    assert np.isnan(from_products(lambda vector: vector * np.nan, 5, 0.005)).all()


def inverted(hessian):
    return invert(np.array(hessian, dtype=float), np.zeros(3), np.full(3, -np.inf), np.full(3, np.inf))


def test_a_minimum_a_ridge_and_a_saddle_are_told_apart():
    hessian = [[4, 1, 0], [1, 2, 0], [0, 0, 1e8]]
    minimum = inverted(hessian)
    np.testing.assert_allclose(minimum.covariance, np.linalg.inv(hessian), rtol=1e-10)
    np.testing.assert_allclose(minimum.log_determinant, np.log(7e8))
    assert minimum.minimum
    assert not minimum.uninformed.any()
    ridge = inverted([[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    assert ridge.minimum
    assert ridge.uninformed.tolist() == [True, True, False]
    assert not inverted([[1, 2, 0], [2, 1, 0], [0, 0, 1]]).minimum
