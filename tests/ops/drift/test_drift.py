import numpy as np
import pymc as pm
import pytest
from scipy import stats

from support.gradients import assert_moments, random_covariance
from termzoo import ops
from termzoo.ops.drift import (
    draw_drift,
    drift_filter,
    filtered_means,
    first_unstable,
    smoothed_means,
)
from termzoo.ops.volatility import mixture_weight


def problem(n, dense, dates=4, count=2):
    """A system, data with a gap, and the dense moments of the states and the observations."""
    rng = np.random.default_rng(n)
    Z, h = rng.normal(size=(dates, count, n)), rng.uniform(0.5, 1, (dates, count))
    a, P, Q = rng.normal(size=n), random_covariance(rng, n), dense * random_covariance(rng, n)
    D, y = rng.integers(0, 2, (dates, n)) * 0.7, rng.normal(size=(dates, count))
    y[1, 0] = np.nan
    levels = np.cumsum([np.diag(d) + (Q if t else P) for t, d in enumerate(D)], axis=0)
    states = np.block([[levels[min(s, t)] for s in range(dates)] for t in range(dates)])
    seen = ~np.isnan(y.ravel())
    design = np.vstack([np.kron(np.eye(dates)[t], Z[t]) for t in range(dates)])[seen]
    total = design @ states @ design.T + np.diag(h.ravel()[seen])
    gain, surprise = (
        states @ design.T @ np.linalg.inv(total),
        y.ravel()[seen] - design @ np.tile(a, dates),
    )
    expected = stats.multivariate_normal(cov=total).logpdf(surprise)
    system = Z, h, a, P, Q if dense else np.zeros((0, 0)), D
    return y, system, expected, np.tile(a, dates) + gain @ surprise, states - gain @ design @ states


@pytest.mark.parametrize(("n", "dense"), [(1, False), (3, True), (9, False), (17, True)])
def test_the_filter_and_smoother_are_those_of_the_dense_normal(n, dense):
    y, system, loglike, mean, _ = problem(n, dense)
    assert drift_filter(y, system)[0] == pytest.approx(loglike)
    np.testing.assert_allclose(smoothed_means(y, system).ravel(), mean, atol=1e-9)
    np.testing.assert_allclose(filtered_means(y, system)[-1], mean[-n:], atol=1e-9)


@pytest.mark.parametrize("dense", [False, True])
def test_draws_have_the_posterior_moments(dense):
    (y, system, _, mean, covariance), rng = problem(3, dense), np.random.default_rng(1)
    draws = np.array([draw_drift(rng, y, system) for _ in range(20_000)])
    assert_moments(draws.reshape(len(draws), -1), mean, covariance)
    assert (np.diff(draws, axis=1)[:, system[5][1:] == 0] == 0).all() != dense


@pytest.mark.parametrize(("count", "lags"), [(1, 1), (1, 3), (4, 2), (3, 4)])
def test_stability_is_that_of_the_eigenvalues(count, lags):
    rng, size = np.random.default_rng(1), count * lags
    for root in (0.3, 0.999, 0.99999, 1.00001, 1.001, 3.0):
        slopes = rng.normal(size=(count, size))
        largest = abs(np.linalg.eigvals(np.r_[slopes, np.eye(size)[:-count]])).max()
        slopes *= np.repeat((root / largest) ** np.arange(1, lags + 1), count)
        path = np.zeros((3, count * (size + 1)))
        path[1] = np.c_[np.full(count, 9.0), slopes].ravel()
        assert first_unstable(path, count, 2) == (1 if root > 1 else -1)


def test_the_mixture_is_close_to_a_log_chi_squared():
    def weight(shock):
        cells = np.array([[shock**2], [np.log(shock**2)], [np.nan]])
        return mixture_weight(cells, np.zeros((1, 1)))[0] + np.log(shock)

    assert np.abs([weight(shock) for shock in np.geomspace(0.01, 3, 30)]).max() < 0.03


def test_the_densities():
    path = ops.BreakPath.dist(
        breaks=[[1, 0, 1], [0, 0, 0]], variance=4, initial_mean=1, initial_variance=5
    )
    values = np.array([[2.0, 2.0, 0.0], [0.0, 0.0, 1.0]])
    expected = [stats.norm.logpdf([2, -2], [1, 0], [3, 2]).sum(), -np.inf]
    np.testing.assert_allclose(pm.logp(path, values).eval(mode="FAST_COMPILE"), expected)
    draws = pm.draw(path, 2000, random_seed=1, mode="FAST_COMPILE")
    np.testing.assert_allclose(draws.var(axis=0), [[9, 9, 13], [5, 5, 5]], rtol=0.1)
    series = ops.PathRegression.dist(
        predictors=np.ones((3, 2)), coefficients=values, included=[0], variance=4
    )
    found = pm.logp(series, [1.0, np.nan, 1.0]).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(found, stats.norm.logpdf(1, [2, 2, 0], 2) * [1, 0, 1])
