import numpy as np
import pymc as pm
import pytest
from scipy import stats

from support.gradients import assert_moments, check_gradient, random_covariance
from termzoo import ops
from termzoo.ops.var import forecast_var, largest_roots

RNG = np.random.default_rng(5)
DATES, SERIES, LAGS, K, DOF = 6, 2, 2, 5, 14.5
INITIAL, Y = RNG.normal(size=(LAGS, SERIES)), RNG.normal(size=(DATES, SERIES))
B, V, H = 0.3 * RNG.normal(size=(K, SERIES)), random_covariance(RNG, SERIES), RNG.normal(size=DATES)
MEAN = 0.2 * RNG.normal(size=(K, SERIES))
PRECISION, SCALE = 9 * random_covariance(RNG, K), 9 * random_covariance(RNG, SERIES)
CROSS = PRECISION @ MEAN
MOMENTS = np.block([[PRECISION, CROSS], [CROSS.T, SCALE + MEAN.T @ CROSS]])


def regressors(y):
    full = np.vstack([INITIAL, y])
    return np.column_stack([np.ones(DATES), full[1:-1], full[:-2]])


def var(coefficients=B, covariance=V, log_volatility=H, initial=INITIAL):
    return ops.CommonVolatilityVAR.dist(
        coefficients=coefficients,
        covariance=covariance,
        log_volatility=log_volatility,
        initial=initial,
    )


def marginal(moments=MOMENTS, dof=DOF, log_volatility=H, initial=INITIAL):
    return ops.MarginalVAR.dist(
        moments=moments, dof=dof, log_volatility=log_volatility, initial=initial
    )


def law(intercept=0.2, persistence=0.8, variance=0.3):
    return ops.LogVolatility.dist(
        intercept=intercept, persistence=persistence, variance=variance, steps=DATES
    )


def test_density_is_normal_at_each_date():
    shocks = Y - regressors(Y) @ B
    expected = [
        stats.multivariate_normal(cov=np.exp(h) * V).logpdf(u)
        for h, u in zip(H, shocks, strict=True)
    ]
    np.testing.assert_allclose(pm.logp(var(), Y).eval(), expected, rtol=1e-11)


def test_density_gradient():
    check_gradient(lambda y, *x: pm.logp(var(*x), y), [Y, B, V, H, INITIAL])


def test_indefinite_covariance_is_impossible():
    assert pm.logp(var(covariance=np.array([[1.0, 2], [2, 1]])), Y).sum().eval() == -np.inf


def test_simulation_feeds_on_its_own_lags():
    draws = pm.draw(var(), 5000, random_seed=1)
    shocks = np.array([(y - regressors(y) @ B).ravel() for y in draws])
    assert_moments(shocks, 0, np.kron(np.diag(np.exp(H)), V))


def test_conjugate_densities_equal_scipy():
    moments = ops.prior_moments(MEAN, PRECISION, SCALE)
    np.testing.assert_allclose(moments.eval(), MOMENTS)
    covariance = ops.ConjugateCovariance.dist(moments=moments, dof=DOF, series=SERIES)
    coefficients = ops.ConjugateCoefficients.dist(moments=moments, covariance=V)
    assert pm.logp(covariance, V).eval() == pytest.approx(stats.invwishart(DOF, SCALE).logpdf(V))
    expected = stats.matrix_normal(MEAN, np.linalg.inv(PRECISION), V).logpdf(B)
    assert pm.logp(coefficients, B).eval() == pytest.approx(expected)


def test_conjugate_draws():
    covariance = ops.ConjugateCovariance.dist(moments=MOMENTS, dof=DOF, series=SERIES)
    coefficients = ops.ConjugateCoefficients.dist(moments=MOMENTS, covariance=covariance)
    covariances, draws = pm.draw([covariance, coefficients], 10_000, random_seed=1)
    reference = stats.invwishart(DOF, SCALE).rvs(10_000, random_state=2)
    assert stats.ks_2samp(covariances, reference).pvalue.min() > 1e-3
    expected = np.kron(np.linalg.inv(PRECISION), SCALE / (DOF - SERIES - 1))
    assert_moments(draws.reshape(10_000, -1), MEAN.ravel(), expected)


def test_marginal_likelihood_is_likelihood_times_prior_over_posterior():
    X, weights = regressors(Y), np.exp(-H)
    precision = PRECISION + X.T * weights @ X
    mean = np.linalg.solve(precision, CROSS + X.T * weights @ Y)
    scale = SCALE + MEAN.T @ CROSS + Y.T * weights @ Y - mean.T @ precision @ mean

    def density(mean, precision, scale, dof):
        normal = stats.matrix_normal(mean, np.linalg.inv(precision), V)
        return normal.logpdf(B) + stats.invwishart(dof, scale).logpdf(V)

    likelihood = stats.matrix_normal(X @ B, np.diag(np.exp(H)), V).logpdf(Y)
    prior, posterior = (
        density(MEAN, PRECISION, SCALE, DOF),
        density(mean, precision, scale, DOF + DATES),
    )
    assert pm.logp(marginal(), Y).eval() == pytest.approx(likelihood + prior - posterior, rel=1e-11)


def test_marginal_likelihood_gradient():
    check_gradient(lambda y, *x: pm.logp(marginal(*x), y), [Y, MOMENTS, DOF, H, INITIAL])


def test_improper_prior_is_impossible():
    assert pm.logp(marginal(dof=0.9), Y).eval() == -np.inf


def test_marginal_simulation_has_the_predictive_moments():
    x = regressors(Y)[0]
    spread = np.exp(H[0]) + x @ np.linalg.solve(PRECISION, x)
    draws = pm.draw(marginal(), 10_000, random_seed=1)[:, 0]
    assert_moments(draws, x @ MEAN, spread * SCALE / (DOF - SERIES - 1))


def test_log_volatility_is_an_autoregression_from_zero():
    impact = np.linalg.inv(np.eye(DATES) - 0.8 * np.eye(DATES, k=-1))
    mean, covariance = 0.2 * impact.sum(1), 0.3 * impact @ impact.T
    expected = stats.multivariate_normal(mean, covariance).logpdf(H)
    assert pm.logp(law(), H).eval() == pytest.approx(expected)
    assert_moments(pm.draw(law(), 5000, random_seed=1), mean, covariance)
    check_gradient(lambda h, *x: pm.logp(law(*x), h), [H, 0.2, 0.8, 0.3])


def test_forecast_moments_follow_the_companion_form():
    companion = np.vstack([B[1:].T, np.eye(SERIES, K - 1)])
    state, variance = INITIAL[::-1].ravel(), np.zeros((K - 1, K - 1))
    repeated = [np.repeat(x[None], 5000, axis=0) for x in (B, V, H)]
    paths, means, sds = forecast_var(np.random.default_rng(1), *repeated, INITIAL)
    for t in range(DATES):
        state = companion @ state + np.r_[B[0], 0, 0]
        variance = companion @ variance @ companion.T
        variance[:2, :2] += np.exp(H[t]) * V
        np.testing.assert_allclose(means[0, t], state[:2])
        np.testing.assert_allclose(sds[0, t] ** 2, np.diag(variance)[:2])
        assert_moments(paths[:, t], state[:2], variance[:2, :2])
    np.testing.assert_allclose(
        largest_roots(repeated[0][:300]), abs(np.linalg.eigvals(companion)).max()
    )


def test_batches_and_missing_lengths_are_refused():
    with pytest.raises(ValueError, match="no batch axes"):
        ops.LogVolatility.dist(intercept=0, persistence=0.5, variance=1, steps=3, size=4)
    with pytest.raises(ValueError, match="needs a length"):
        ops.LogVolatility.dist(intercept=0, persistence=0.5, variance=1)
