import numpy as np
import pymc as pm
import pytest
from scipy import stats

from support.dense import gaps_given_the_rest
from termzoo import ops
from termzoo.models.conjugate import lagged_rows
from termzoo.ops.gaps import band_cholesky, band_forward, band_solve, draw_gaps, fill_first
from termzoo.ops.var import forecast_var


def dense(band):
    return sum(np.diag(band[k:, k], -k) for k in range(band.shape[1]))


def test_band_algebra_equals_the_dense():
    rng = np.random.default_rng(0)
    band = np.column_stack([np.full(9, 6.0), rng.uniform(-1, 1, (9, 3))])
    band[5, 2:] = band[7, 1] = 0.0
    lower, b = band_cholesky(band), rng.normal(size=9)
    expected = np.linalg.cholesky(dense(band) + np.tril(dense(band), -1).T)
    np.testing.assert_allclose(dense(lower), expected, atol=1e-12)
    np.testing.assert_allclose(band_forward(lower, b), np.linalg.solve(expected, b))
    np.testing.assert_allclose(band_solve(lower, b), np.linalg.solve(expected.T, b))
    assert np.isnan(band_cholesky(-band)).any()


@pytest.mark.parametrize(("lags", "count"), [(1, 1), (1, 3), (3, 2)])
def test_a_draw_of_the_gaps_is_the_dense_normals(lags, count):
    rng, dates = np.random.default_rng(lags + count), 9
    whole = rng.normal(size=(lags + dates, count))
    panel = np.where(rng.random(whole.shape) < 0.4, np.nan, whole)
    panel[0, 0] = panel[-1, -1] = panel[4] = np.nan
    gaps = np.isnan(panel)
    coefficients = 0.4 * rng.normal(size=(1 + lags * count, count))
    whitener = np.tril(rng.normal(size=(count, count))) + 2 * np.eye(count)
    weights, mean, sd = (rng.uniform(0.5, 2, size) for size in ((dates, count), *[gaps.sum()] * 2))
    shocks = whole[lags:] - lagged_rows(whole, lags)[:, :-count] @ coefficients
    covariances = [np.linalg.inv(whitener.T * w @ whitener) for w in weights]
    centre, covariance = gaps_given_the_rest(panel, coefficients, covariances, mean, sd)
    given = panel, shocks, coefficients, whitener, weights, whole[gaps], mean, sd
    noise = np.random.default_rng(5).standard_normal(len(mean))
    root = np.linalg.cholesky(np.linalg.inv(covariance))
    expected = centre + np.linalg.solve(root.T, noise)
    np.testing.assert_allclose(draw_gaps(np.random.default_rng(5), *given), expected, atol=1e-9)


def test_the_density_and_simulation_take_gaps_and_regressors():
    rng = np.random.default_rng(1)
    whole, outside = rng.normal(size=(7, 2)), rng.normal(size=(5, 1))
    coefficients, covariance = 0.3 * rng.normal(size=(6, 2)), np.array([[1.0, 0.3], [0.3, 0.5]])
    panel = whole.copy()
    panel[[1, 3, 6], [0, 1, 1]] = np.nan
    given = {"coefficients": coefficients, "initial": panel[:2], "exogenous": outside}
    with pm.Model() as model:
        missing = pm.Flat("missing", shape=3)
        ops.CommonVolatilityVAR(
            "y", **given, covariance=covariance, missing=missing, observed=panel[2:]
        )
    values, means = whole[np.isnan(panel)], lagged_rows(whole, 2, outside)[:, :-2] @ coefficients
    expected = stats.multivariate_normal(cov=covariance).logpdf(whole[2:] - means).sum()
    logp = model.compile_logp(mode="FAST_COMPILE")({"missing": values})
    np.testing.assert_allclose(logp, expected)
    calm = ops.CommonVolatilityVAR.dist(
        **given, covariance=1e-20 * covariance, missing=values, steps=5
    )
    path = np.vstack([fill_first(panel[:2], values), pm.draw(calm, mode="FAST_COMPILE")])
    fitted = lagged_rows(path, 2, outside)[:, :-2] @ coefficients
    np.testing.assert_allclose(path[2:], fitted, atol=1e-8)


def test_forecasts_take_starts_shifts_and_volatilities_that_differ():
    rng, draws = np.random.default_rng(2), 20_000
    coefficients = np.array([[0.1, 0.0], [0.8, 0.2], [-0.3, 0.5]])
    covariance, log_variance = np.array([[1.0, 0.6], [0.6, 2.0]]), rng.normal(size=(2, 2))
    initial, shifts = rng.normal(size=(draws, 1, 2)), rng.normal(size=(draws, 2, 2))
    repeated = (np.tile(x, (draws, 1, 1)) for x in (coefficients, covariance, log_variance))
    paths, means, sds = forecast_var(rng, *repeated, initial, shifts)
    first = coefficients[0] + initial[:, 0] @ coefficients[1:] + shifts[:, 0]
    second = coefficients[0] + first @ coefficients[1:] + shifts[:, 1]
    np.testing.assert_allclose(means, np.stack([first, second], axis=1))
    root = np.linalg.cholesky(covariance)
    one, two = (root * np.exp(h) @ root.T for h in log_variance)
    later = coefficients[1:].T @ one @ coefficients[1:] + two
    np.testing.assert_allclose(sds[7] ** 2, [np.diag(one), np.diag(later)])
    assert stats.kstest(((paths - means) / sds)[:, 1, 1], "norm").pvalue > 0.001
