import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

from support.gradients import assert_moments, check_gradient
from termzoo.ops.compiler import evaluate
from termzoo.ops.triangular import (
    LogVariances,
    TriangularVAR,
    draw_sizes,
    outlier_chances,
    triangular_covariance,
)

RNG = np.random.default_rng(0)
SIZES = np.arange(1, 21)
Y, INITIAL, OUTSIDE = RNG.normal(size=(5, 3)), RNG.normal(size=(1, 3)), RNG.normal(size=(5, 1))
Y[2, 1] = 14.0
COEFFICIENTS, LOG_VARIANCE = 0.3 * RNG.normal(size=(5, 3)), RNG.normal(size=(5, 3))
LOADINGS, RATE = np.array([0.5, -0.3, 0.8]), np.array([0.02, 0.1, 0.3])
IMPACT = np.linalg.inv([[1, 0, 0], [-0.5, 1, 0], [0.3, -0.8, 1]])


def density(y, coefficients, loadings, log_variance, rate):
    var = TriangularVAR.dist(
        coefficients=coefficients,
        loadings=loadings,
        log_variance=log_variance,
        outlier_rate=rate,
        initial=INITIAL,
        exogenous=OUTSIDE,
    )
    return pm.logp(var, y)


def size_shares(rate):
    return np.where(SIZES == 1, 1 - rate, rate / 19)


@pytest.mark.parametrize("rate", [RATE, np.zeros(3)])
def test_the_density_sums_a_joint_normal_over_all_sizes(rate):
    shocks = Y - np.column_stack([np.ones(5), np.vstack([INITIAL, Y[:-1]]), OUTSIDE]) @ COEFFICIENTS
    sizes = np.stack(np.meshgrid(SIZES, SIZES, SIZES, indexing="ij"), -1).reshape(-1, 3)
    shares = np.einsum("i,j,k->ijk", *map(size_shares, rate)).ravel()
    expected = []
    for u, h in zip(shocks, LOG_VARIANCE, strict=True):
        covariance = IMPACT * (sizes**2 * np.exp(h))[:, None] @ IMPACT.T
        terms = np.linalg.slogdet(2 * np.pi * covariance)[1] + np.linalg.inv(covariance) @ u @ u
        expected.append(special.logsumexp(-0.5 * terms, b=shares))
    found = evaluate(density(Y, COEFFICIENTS, LOADINGS, LOG_VARIANCE, rate))
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_a_vast_shock_has_a_density_and_a_bad_rate_has_none():
    assert np.isfinite(evaluate(density(1e4 * Y, COEFFICIENTS, LOADINGS, LOG_VARIANCE, RATE))).all()
    assert np.isneginf(evaluate(density(Y, COEFFICIENTS, LOADINGS, LOG_VARIANCE, -RATE))).all()


def test_gradients_match_differences():
    check_gradient(density, [Y, COEFFICIENTS, LOADINGS, LOG_VARIANCE, RATE])
    check_gradient(triangular_covariance, [LOADINGS, RATE])


def test_the_covariance_is_that_of_the_loaded_shocks():
    found = evaluate(triangular_covariance(LOADINGS, RATE))
    np.testing.assert_allclose(found, IMPACT * RATE @ IMPACT.T)


def test_sizes_and_chances_follow_bayes_rule():
    shocks, count = np.array([0.3, 3.0, 25.0]), 40_000
    exact = size_shares(0.1) * stats.norm.pdf(shocks[:, None], scale=SIZES * np.exp(0.2))
    exact /= exact.sum(axis=1, keepdims=True)
    given = np.tile(shocks, (count, 1)), np.full((count, 3), 0.4), np.full(3, 0.1)
    np.testing.assert_allclose(outlier_chances(*given)[0], 1 - exact[:, 0])
    shares = (draw_sizes(np.random.default_rng(1), *given)[:, :, None] == SIZES).mean(axis=0)
    assert np.all(np.abs(shares - exact) <= 4.5 * np.sqrt(exact / count) + 1 / count)


def test_log_variances_are_stationary_normal_paths():
    mean, persistence, variance = np.array([[1.0, -2.0], [0.9, -0.5], [0.2, 1.5]])
    paths = LogVariances.dist(mean=mean, persistence=persistence, variance=variance, steps=4)
    apart = np.abs(np.subtract.outer(range(4), range(4)))
    laws = [
        stats.multivariate_normal(np.full(4, m), v / (1 - p**2) * p**apart)
        for m, p, v in zip(mean, persistence, variance, strict=True)
    ]
    expected = sum(law.logpdf(path) for law, path in zip(laws, Y[:4, :2].T, strict=True))
    np.testing.assert_allclose(evaluate(pm.logp(paths, Y[:4, :2])), expected)
    draws = pm.draw(paths, 4000, random_seed=1)
    for i, law in enumerate(laws):
        assert_moments(draws[:, :, i], law.mean, law.cov)
