import json

import numpy as np
import pytensor
import pytest
from scipy import linalg

from support.gradients import check_gradient, random_covariance
from termzoo.ops import jsz_loadings, population_moments, stationary_covariance

PERIODS = np.array([1, 6, 24, 60, 120])
WEIGHTS = np.array([[1, 1, 1, 1, 1], [-2, -1, 0, 1, 2], [1, -1, -2, 0, 2]]) / 3


def evaluate(outputs):
    return pytensor.function([], list(outputs), mode="FAST_COMPILE")()


def diagonal_form(roots, drift, covariance, weights, per_year):
    """The Riccati recursion on log prices, in per-period decimals and the diagonal basis."""
    unit, n = 100 * per_year, len(roots)
    B = np.zeros((PERIODS.max() + 1, n))
    for j in range(PERIODS.max()):
        B[j + 1] = B[j] * (1 + roots) - 1
    slopes = -B[PERIODS] / PERIODS[:, None]
    rotation = np.linalg.inv(weights @ slopes)
    omega = rotation @ covariance @ rotation.T / unit**2
    A = np.r_[0, np.cumsum(drift / unit * B[:, 0] + 0.5 * np.sum(B @ omega * B, axis=1))]
    levels = -unit * A[PERIODS] / PERIODS
    return levels - slopes @ rotation @ weights @ levels, slopes @ rotation


@pytest.mark.parametrize(("factors", "per_year"), [(1, 12), (2, 4), (3, 12)])
def test_loadings_equal_the_riccati_recursion(factors, per_year):
    roots = np.array([-0.003, -0.04, -0.15])[:factors]
    arguments = roots, 0.02, random_covariance(np.random.default_rng(0), factors), WEIGHTS[:factors]
    ours = evaluate(jsz_loadings(*arguments, PERIODS, per_year))
    for got, expected in zip(ours, diagonal_form(*arguments, per_year), strict=True):
        np.testing.assert_allclose(got, expected, atol=1e-10)


def test_equal_roots_are_the_limit_of_close_ones():
    equal = evaluate(jsz_loadings([-0.003, -0.05, -0.05], 0.02, np.eye(3), WEIGHTS, PERIODS))
    close = diagonal_form(np.array([-0.003, -0.04999, -0.05001]), 0.02, np.eye(3), WEIGHTS, 12)
    for got, expected in zip(equal, close, strict=True):
        np.testing.assert_allclose(got, expected, atol=1e-6)


def test_loadings_match_the_published_estimates(research_data):
    published = json.loads((research_data / "jsz_sample_estimates.json").read_text())
    intercepts, loadings = evaluate(
        jsz_loadings(
            np.diag(published["K1Q_X"]),
            100 * published["kinfQ"],
            100**2 * np.array(published["Sigma_cP"]),
            np.array(published["W"]),
            np.round(12 * np.array(published["mats"])),
        )
    )
    np.testing.assert_allclose(loadings.T, published["BcP"], atol=1e-10)
    np.testing.assert_allclose(intercepts, 100 * np.array(published["AcP"]), atol=1e-6)


def test_loadings_gradient():
    values = [[-0.01, -0.04, -0.15], 0.02, random_covariance(np.random.default_rng(0), 3), WEIGHTS]
    check_gradient(lambda *x: jsz_loadings(*x, PERIODS), values)


def test_fractional_maturity_is_refused():
    with pytest.raises(ValueError, match="whole, positive"):
        evaluate(jsz_loadings([-0.01], 0.0, np.eye(1), np.ones((1, 2)), [1.5, 3]))


def factor_model():
    rng = np.random.default_rng(4)
    transition = np.array([[0.9, 0.3], [-0.1, 0.6]])
    noise = rng.uniform(0.1, 1, 3)
    return rng.normal(size=3), rng.normal(size=(3, 2)), noise, transition, random_covariance(rng, 2)


def moments(mean, loadings, noise, transition, shocks):
    covariance = stationary_covariance(transition, shocks)
    return population_moments(mean, loadings, noise, transition, covariance, 2)


def test_moments_equal_those_of_the_stacked_state():
    mean, loadings, noise, transition, shocks = factor_model()
    companion = np.eye(6, k=-2)
    companion[:2, :2] = transition
    state = linalg.solve_discrete_lyapunov(companion, linalg.block_diag(shocks, np.zeros((4, 4))))
    select = np.kron(np.eye(3)[[1, 2, 0]], loadings)
    centre = np.r_[1, np.tile(mean, 3)]
    expected = np.outer(centre, centre)
    expected[1:, 1:] += select @ state @ select.T + np.diag(np.tile(noise, 3))
    np.testing.assert_allclose(evaluate([moments(*factor_model())])[0], expected, rtol=1e-11)


def test_moments_gradient():
    check_gradient(moments, factor_model())


@pytest.mark.parametrize("root", [1.0, 1.01])
def test_no_stationary_covariance_at_a_unit_root(root):
    assert np.isnan(evaluate([stationary_covariance([[root]], [[1.0]])])[0]).all()
