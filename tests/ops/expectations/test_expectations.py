import numpy as np
import pytest
from scipy import optimize
from statsmodels.tsa.api import VAR

from support.gradients import check_gradient
from termzoo.ops.expectations import (
    ShortEquation,
    deviation,
    horizon_weights,
    least_squares,
    restricted_slopes,
    statistics,
)
from termzoo.ops.linalg import companion, is_stable
from termzoo.ops.var import analytic_bias, bootstrap_bias, design, propagate, residuals
from termzoo.ops.var._var_bias import simulate_and_refit

SLOPES = np.array([[0.2, -0.1], [0.3, 0.7], [-0.1, 0.05], [0.1, 0.1]])


def simulate(slopes, shocks, initial=None):
    initial = np.zeros((len(slopes) // 2, 2)) if initial is None else initial
    return np.vstack([initial, propagate(np.vstack([[0.0, 0.0], slopes]), initial, shocks)])


def sample(dates, slopes=SLOPES):
    series = simulate(slopes, np.random.default_rng(1).normal(size=(dates, 2)))
    series -= series.mean(axis=0)
    lags = len(slopes) // 2
    return series, design(series[:lags], series[lags:])[:, 1:].copy()


@pytest.mark.parametrize(("m", "n"), [(1, 2), (3, 12), (12, 120)])
def test_the_deviation_is_the_papers_equation(m, n):
    a, one, power = companion(SLOPES), np.eye(4), np.linalg.matrix_power
    bracket = one - m / n * (one - power(a, n)) @ np.linalg.inv(one - power(a, m))
    gap, jacobian = deviation(SLOPES, horizon_weights(m, n))
    np.testing.assert_allclose(gap, one[1] - (a @ bracket @ np.linalg.inv(one - a))[0], atol=1e-12)
    differences = optimize.approx_fprime(
        SLOPES.T.ravel(), lambda x: deviation(x.reshape(2, 4).T.copy(), horizon_weights(m, n))[0]
    )
    np.testing.assert_allclose(jacobian, differences, rtol=1e-4, atol=1e-6)


def test_the_short_equation_inverts_the_deviation():
    weights, start = horizon_weights(3, 24), np.zeros(4)
    gap = deviation(SLOPES, weights)[0]
    found = ShortEquation.forward(SLOPES[:, 1].copy(), gap, weights, start)[0]
    np.testing.assert_allclose(found, SLOPES[:, 0], atol=1e-9)
    check_gradient(
        lambda *x: ShortEquation()(*x, weights, start)[0], [SLOPES[:, 1], gap], 1e-5, 1e-4
    )


def test_stability_is_that_of_the_roots():
    draws = np.random.default_rng(1).normal(0, 0.4, (300, 4, 2))
    expected = [np.abs(np.linalg.eigvals(companion(slopes))).max() < 1 for slopes in draws]
    assert [is_stable(slopes) for slopes in draws] == expected
    assert not is_stable(np.eye(2))


def test_restricted_gmm_minimises_its_criterion():
    _, rows = sample(200)
    weights, free = horizon_weights(1, 12), least_squares(rows)[0]
    found = restricted_slopes(rows, free, weights)

    def moments(x):
        shocks = residuals(rows, x.reshape(4, 2).copy())
        return (shocks[:, :, None] * rows[:, None, :4]).reshape(len(rows), -1)

    metric = np.linalg.inv(moments(found).T @ moments(found))
    best = optimize.minimize(
        lambda x: moments(x).sum(0) @ metric @ moments(x).sum(0),
        free.ravel(),
        constraints={"type": "eq", "fun": lambda x: deviation(x.reshape(4, 2).copy(), weights)[0]},
        tol=1e-12,
    )
    np.testing.assert_allclose(found.ravel(), best.x, atol=1e-5)
    np.testing.assert_allclose(statistics(rows, found, weights)[:2], best.fun, rtol=1e-6)


@pytest.mark.parametrize("lags", [1, 3])
def test_each_lane_is_a_least_squares_fit(lags):
    slopes, y = (
        np.resize(SLOPES, (2 * lags, 2)) / lags,
        np.random.default_rng(1).normal(size=(60, 2, 5)),
    )
    estimates = simulate_and_refit(slopes, y.copy())
    for lane in range(5):
        series = simulate(slopes, y[lags:, :, lane].copy(), y[:lags, :, lane].copy())
        expected = VAR(series - series.mean(axis=0)).fit(lags, trend="n").params
        np.testing.assert_allclose(estimates[:, :, lane].T, expected, atol=1e-10)


@pytest.mark.parametrize("wild", [True, False])
def test_the_bootstrap_finds_the_analytic_bias(wild):
    series, rows = sample(1500)
    slopes = least_squares(rows)[0]
    shocks = residuals(rows, slopes)
    expected = analytic_bias(slopes, shocks)
    found = bootstrap_bias(np.random.default_rng(1), series, slopes, shocks, 100_000, wild)
    np.testing.assert_allclose(found, expected, atol=0.3 * np.abs(expected).max())


def test_the_analytic_bias_of_independent_series():
    slopes, shocks = np.diag([0.8, 0.0]), np.tile([[1.0, 1.0], [1.0, -1.0]], (50, 1))
    np.testing.assert_allclose(
        100 * analytic_bias(slopes, shocks), -np.diag([1 + 3 * 0.8, 1.8]), atol=1e-7
    )
