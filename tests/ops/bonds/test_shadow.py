import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

from support.gradients import assert_moments, check_gradient, random_covariance
from termzoo import ops
from termzoo.ops.bonds import bounded_mean, linearised_curve
from termzoo.ops.bonds._shadow import _NAMES, _simulate
from termzoo.ops.bonds._shadow_filter import ShadowFilter, shadow_filter
from termzoo.ops.compiler import evaluate
from termzoo.ops.state_space import kalman_filter


def problem(states, dates=6):
    """Four series on five nodes, with gaps and an empty date, near a bound that moves."""
    rng = np.random.default_rng(states)
    weights = rng.uniform(0.1, 0.5, (4, 5)) * (np.tri(4, 5, 1) - np.tri(4, 5, -2))
    nodes = rng.normal(size=5), rng.normal(size=(5, states)), rng.uniform(0.4, 1, 5)
    motion = rng.normal(0, 0.2, states), rng.normal(0, 0.4, (states, states))
    start = random_covariance(rng, states), rng.normal(size=states), random_covariance(rng, states)
    system = rng.normal(0, 0.3, dates), *nodes, rng.uniform(0.1, 0.3, 4), *motion, *start, weights
    y = _simulate(rng, *system)
    y[0, 3] = y[2] = y[-1, :2] = np.nan
    return y, system


def plain_filter(y, r, m, B, sd, h, c, A, Q, a, P, W):
    terms = np.zeros(len(y))
    for t, seen in enumerate(~np.isnan(y)):
        if seen.any():
            z = (m + B @ a - r[t]) / sd
            error = (y[t] - W @ (r[t] + sd * (z * stats.norm.cdf(z) + stats.norm.pdf(z))))[seen]
            Z = (W * stats.norm.cdf(z) @ B)[seen]
            F = Z @ P @ Z.T + np.diag(h[seen])
            terms[t], gain = (
                stats.multivariate_normal(cov=F).logpdf(error),
                P @ Z.T @ np.linalg.inv(F),
            )
            a, P = a + gain @ error, P - gain @ Z @ P
        a, P = c + A @ a, A @ P @ A.T + Q
    return terms


@pytest.mark.parametrize("states", [1, 3, 4])
def test_the_density_is_that_of_a_textbook_extended_filter(states):
    y, system = problem(states)
    found = evaluate(pm.logp(ops.ShadowCurve.dist(**dict(zip(_NAMES, system, strict=True))), y))
    np.testing.assert_allclose(found, plain_filter(y, *system), atol=1e-10)
    np.testing.assert_allclose(
        kalman_filter(y, *linearised_curve(y, *system))[0], found, atol=1e-10
    )


def test_far_from_the_bound_it_is_the_kalman_filter():
    y, (r, m, B, sd, h, c, A, Q, a1, P1, W) = problem(3)
    linear = kalman_filter(y, *(x[None] for x in (W @ m, W @ B, h, c, A, Q)), a1, P1)[0]
    found = shadow_filter(y, r - 100, m, B, sd, h, c, A, Q, a1, P1, W)[0]
    np.testing.assert_allclose(found, linear, atol=1e-9)


@pytest.mark.parametrize("states", [2, 3])
def test_the_gradient(states):
    y, (*system, weights) = problem(states)
    gaps = np.where(np.isnan(y), np.nan, 0.0)
    check_gradient(
        lambda y, *x: ShadowFilter()(y + gaps, *x, weights)[0], [np.nan_to_num(y), *system]
    )


def test_a_rate_is_the_mean_of_the_larger_of_the_bound_and_a_normal():
    x, one = np.array([[-9.0], [-0.4], [0.3], [9.0]]), np.ones((1, 1))
    found = bounded_mean(x, np.full(4, 0.25), np.zeros(1), one, np.array([0.7]), one)[:, 0]
    above = [integrate.quad(stats.norm(m, 0.7).sf, 0.25, 20)[0] for m in x[:, 0]]
    np.testing.assert_allclose(found, 0.25 + np.array(above), atol=1e-8)


def test_draws_far_from_the_bound_have_the_linear_models_moments():
    _, (r, m, B, sd, h, c, A, Q, a1, P1, W) = problem(2)
    rng, Z = np.random.default_rng(0), W @ B
    draws = [_simulate(rng, r - 100, m, B, sd, h, c, A, Q, a1, P1, W)[1] for _ in range(5000)]
    assert_moments(
        np.array(draws), W @ m + Z @ (c + A @ a1), Z @ (A @ P1 @ A.T + Q) @ Z.T + np.diag(h)
    )


def test_expectations_ahead_equal_powers_of_the_matrix_and_have_their_gradient():
    rng = np.random.default_rng(0)
    b, c, A = rng.normal(size=(3, 2)), rng.normal(size=2), rng.normal(0, 0.5, (2, 2))
    Q, weights = random_covariance(rng, 2), rng.uniform(size=(3, 5)) * np.tri(3, 5, 2)
    moved = np.array([b @ np.linalg.matrix_power(A, h) for h in range(5)])
    each = moved @ c, np.einsum("hri,ij,hrj->hr", moved, Q, moved)
    constant, variance = ((weights.T * (x.cumsum(0) - x)).sum(0) for x in each)
    expected = constant, np.einsum("rh,hri->ri", weights, moved), variance
    for ours, theirs in zip(
        evaluate(list(ops.expected_ahead(b, c, A, Q, weights))), expected, strict=True
    ):
        np.testing.assert_allclose(ours, theirs)
    check_gradient(lambda *x: ops.expected_ahead(*x, weights), [b, c, A, Q])
