"""Geweke's test of single moves, in many short chains that each start from the joint distribution."""

import numpy as np
import pytest
from scipy import stats

from support.geweke import FAIL, PASS
from termzoo.ops.drift import first_unstable, run_forward
from termzoo.samplers.drift import _drift_kernels as kernels
from termzoo.samplers.drift._covariance_kernels import draw_blocks
from termzoo.samplers.drift._turning_kernels import turn_coefficients, turn_log_variance

DATES, CHAINS, INITIAL = 8, 2500, np.array([[0.5, -1.0]])
PATHS = {"coefficients": (6, 0.02), "relations": (1, 0.3), "log_variance": (2, 0.2)}


def prior(rng, size, variance):
    """Draws of a path with their laws, whose inverse Wishart has heavy tails."""
    shape, dof = variance * (np.eye(size) + 0.5), size + 3.0
    mean, initial = np.linspace(0.3, 0.1, size), 2 * shape
    drawn = stats.invwishart(dof, shape).rvs(CHAINS, rng).reshape(-1, size, size)
    steps = rng.normal(size=(CHAINS, DATES, size)) @ np.linalg.cholesky(drawn).mT
    steps[:, 0] = rng.multivariate_normal(mean, initial, CHAINS)
    blocks = np.array([[0.0, size, dof]])
    return [
        (path, (covariance.copy(), mean, initial, shape, blocks))
        for path, covariance in zip(steps.cumsum(axis=1), drawn, strict=True)
    ]


def residuals(var):
    x = np.c_[np.ones(DATES), np.r_[INITIAL, var[0][:-1]]]
    shocks = var[0] - (var[2].reshape(DATES, 2, 3) @ x[:, :, None])[..., 0]
    shocks[:, 1] += var[3][:, 0] * shocks[:, 0]
    return x.T.copy(), shocks


def turning_coefficients(rng, var, laws, fault, stable):
    law = (*laws[0][:4], laws[0][4] + [0, 0, 2 * fault])
    var[2] = turn_coefficients(rng, tuple(var), *residuals(var), law, 1.0, stable)
    draw_blocks(rng, var[2], laws[0], laws[0][0], 1.0)


def turning_log_variance(rng, var, laws, fault, stable):
    law = (*laws[2][:4], laws[2][4] + [0, 0, 2 * fault])
    var[4] = turn_log_variance(rng, var[4], residuals(var)[1], law, 1.0)
    draw_blocks(rng, var[4], laws[2], laws[2][0], 1.0)


def shifting_levels(rng, var, laws, fault, stable):
    start = np.r_[laws[2][1][None], laws[2][2] * (1 + fault)]
    var[3], laws[1][0][:], _, var[4] = kernels.update_relations(
        rng, tuple(var), laws[1], np.array([1.0, 0.0]), start
    )


def features(var, laws):
    fit = (residuals(var)[1] ** 2 * np.exp(-var[4])).mean(axis=0)
    sizes = [np.log(np.diag(law[0]) / np.diag(law[3])) for law in laws]
    ends = np.tanh(np.concatenate([path[[0, -1]].ravel() for path in var[2:]]))
    return np.concatenate([np.log(fit), *sizes, ends, ends**2])


def largest_z(move, fault, stable):
    rng, changes = np.random.default_rng(1), []
    for drawn in zip(*(prior(rng, *given) for given in PATHS.values()), strict=True):
        paths, laws = zip(*drawn, strict=True)
        if stable and first_unstable(paths[0], 2, 0) >= 0:
            continue
        var = [run_forward(rng, *paths, INITIAL)[0], INITIAL, *paths]
        before = features(var, laws)
        for _ in range(3):
            move(rng, var, laws, fault, stable)
        assert not stable or first_unstable(var[2], 2, 0) < 0
        changes.append(features(var, laws) - before)
    changes = np.array(changes)
    moved = changes[:, changes.any(axis=0)]
    assert (moved != 0).mean() > 0.9
    return np.abs(stats.ttest_1samp(moved, 0.0).statistic).max()


@pytest.mark.parametrize(
    ("move", "stable"),
    [
        (turning_coefficients, False),
        (turning_coefficients, True),
        (turning_log_variance, False),
        (shifting_levels, False),
    ],
)
def test_the_move_keeps_the_joint_distribution_and_a_wrong_prior_does_not(move, stable):
    assert largest_z(move, 0.0, stable) < PASS
    assert largest_z(move, 1.0, stable) > FAIL
