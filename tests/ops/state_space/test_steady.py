"""The fast filter for constant systems gives what the general one does."""

import numpy as np
import pytest

from support.gradients import random_covariance
from termzoo.ops.state_space._kalman import filter_adjoint, kalman_filter
from termzoo.ops.state_space._steady import SteadyLikelihood


def problem(dates, series, states, change):
    rng = np.random.default_rng(dates + series)
    y, weights = rng.normal(size=(dates, series)), np.full(dates, 0.7)
    h, Q = rng.uniform(0.05, 0.5, series), random_covariance(rng, states)
    A = 0.9 * np.linalg.qr(rng.normal(size=(states, states)))[0]
    if change == "gap":
        y[dates // 2, 0] = np.nan
    elif change == "weights":
        weights[-1] = 2.0
    elif change == "singular":
        Q[0] = Q[:, 0] = 0.0
    elif change == "slow":
        Q, A = 1e-6 * Q, np.eye(states)
    elif change != "none":
        h[0] = change
    d, Z, c = (rng.normal(size=shape) for shape in (series, (series, states), states))
    start = rng.normal(size=states), random_covariance(rng, states)
    return y, (*(x[None] for x in (d, Z, h, c, A, Q)), *start), weights


@pytest.mark.parametrize("change", ["none", "gap", "weights", "singular", "slow", 1e-4, 1e-12, 0.0])
@pytest.mark.parametrize("sizes", [(80, 7, 3), (80, 1, 2), (40, 30, 4), (1, 3, 1), (2, 3, 2)])
def test_the_density_and_its_gradient(sizes, change):
    y, system, weights = problem(*sizes, change)
    general = kalman_filter(y, *system)
    ours = SteadyLikelihood.forward(y.T.copy(), *system)
    np.testing.assert_allclose(ours[0], general[0], rtol=1e-9)
    gy, *rest = SteadyLikelihood.backward(y.T.copy(), *system, *ours, weights)
    for found, expected in zip(
        [gy.T, *rest], filter_adjoint(y, *system, *general, weights), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7 * np.abs(expected).max())


def test_it_settles_early_and_hands_over_only_when_it_must():
    def steps(change):
        y, system, _ = problem(80, 7, 3, change)
        return SteadyLikelihood.forward(y.T.copy(), *system)[-1]

    assert 0 < steps("none") < 20
    assert [steps(change) for change in ("slow", "gap", 1e-12)] == [80, 0, 0]
