import numpy as np
import pymc as pm
import pytest
from scipy import linalg, stats

from support.gradients import assert_moments, check_gradient, random_covariance
from termzoo.ops import StateSpace, simulation_smoother

DATES, SERIES = 5, 4


def make_system(varying):
    """Three states take the unrolled kernel, and two the general one."""
    rng, states = np.random.default_rng(1), 2 if varying else 3
    lead = (DATES,) if varying else ()
    shocks = np.array([random_covariance(rng, states) for _ in range(DATES)])
    return {
        "intercept": rng.normal(size=(*lead, SERIES)),
        "loadings": rng.normal(size=(*lead, SERIES, states)),
        "noise_variance": rng.uniform(0.3, 1, size=(*lead, SERIES)),
        "state_intercept": rng.normal(size=(*lead, states)),
        "transition": 0.6 * rng.normal(size=(*lead, states, states)),
        "state_covariance": shocks if varying else shocks[0],
        "initial_mean": rng.normal(size=states),
        "initial_covariance": random_covariance(rng, states),
    }


def make_data():
    y = np.random.default_rng(2).normal(size=(DATES, SERIES))
    y[1, 0] = y[3] = np.nan
    return y


def dense(system):
    """The joint normal of all states, then all observations."""
    states = len(system["initial_mean"])
    d, Z, h, c, A, Q = (
        np.broadcast_to(value, (DATES, *value.shape[-ndim:]))
        for value, ndim in zip(system.values(), (1, 2, 1, 1, 2, 2), strict=False)
    )
    difference = np.eye(DATES * states)
    difference[states:, :-states] -= linalg.block_diag(*A[1:])
    impact = np.vstack([np.eye(DATES * states), linalg.block_diag(*Z)]) @ np.linalg.inv(difference)
    zeros = np.zeros(DATES * states)
    mean = impact @ np.r_[system["initial_mean"], c[1:].ravel()] + np.r_[zeros, d.ravel()]
    shocks = linalg.block_diag(system["initial_covariance"], *Q[1:])
    return mean, impact @ shocks @ impact.T + np.diag(np.r_[zeros, h.ravel()])


def seen_positions(y):
    """Counted from the end of the dense vector."""
    return np.flatnonzero(~np.isnan(y)) - y.size


@pytest.mark.parametrize("varying", [False, True])
def test_density_is_the_dense_normal(varying):
    system, y = make_system(varying), make_data()
    mean, covariance = dense(system)
    seen = seen_positions(y)
    expected = stats.multivariate_normal(mean[seen], covariance[np.ix_(seen, seen)])
    with pm.Model() as model:
        StateSpace("y", **system, observed=y)
    assert not model.free_RVs  # gaps are integrated out, not imputed
    (terms,) = model.compile_logp(sum=False)({})
    assert terms.shape == (DATES,)
    assert terms[3] == 0
    assert terms.sum() == pytest.approx(expected.logpdf(y[~np.isnan(y)]), rel=1e-11)


@pytest.mark.parametrize("varying", [False, True])
def test_gradient(varying):
    system = make_system(varying)

    def density(y, *matrices):
        named = dict(zip(system, matrices, strict=True))
        return pm.logp(StateSpace.dist(**named, steps=DATES), y + 0 * make_data())

    check_gradient(density, [np.nan_to_num(make_data()), *system.values()])


def test_simulation_has_the_dense_moments():
    system = make_system(True)
    mean, covariance = dense(system)
    draws = pm.draw(StateSpace.dist(**system, steps=DATES), 10_000, random_seed=1)
    k = -DATES * SERIES
    assert_moments(draws.reshape(10_000, -1), mean[k:], covariance[k:, k:])


@pytest.mark.parametrize("singular", [False, True])
def test_smoother_draws_from_the_dense_conditional(singular):
    system, y = make_system(True), make_data()
    if singular:
        system["state_covariance"] = np.array([[1.0, 2.0], [2.0, 4.0]])
    mean, covariance = dense(system)
    seen, k = seen_positions(y), -y.size
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen, :k]).T
    rng = np.random.default_rng(3)
    draws = [simulation_smoother(y, **system, random_seed=rng).ravel() for _ in range(10_000)]
    assert_moments(
        np.array(draws),
        mean[:k] + gain @ (y[~np.isnan(y)] - mean[seen]),
        covariance[:k, :k] - gain @ covariance[seen, :k],
    )


def test_negative_noise_is_impossible():
    system = make_system(False) | {"noise_variance": np.array([1, -0.01, 1, 1])}
    assert pm.logp(StateSpace.dist(**system, steps=DATES), make_data()).sum().eval() == -np.inf


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial_mean": np.zeros(5)}, "disagree on states"),
        ({"intercept": np.zeros((DATES - 1, SERIES))}, "one entry for each date"),
        ({"loadings": np.zeros(SERIES)}, "loadings has the wrong number of axes"),
    ],
)
def test_wrong_shapes_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        simulation_smoother(make_data(), **make_system(False) | change)
