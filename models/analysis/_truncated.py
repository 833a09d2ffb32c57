"""Draws of a normal vector within a box, and the probability of that box.

The coordinates are drawn in turn from truncated normals, as in the GHK simulator. Each normal is
first shifted by Botev's (2017) minimax tilt, which looks ahead to the later bounds, so that the
weights stay nearly equal even far in the tail. Any tilt gives valid weights.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from termzoo.ops.compiler import Array

_NEWTON_STEPS = 40


class Boxed(NamedTuple):
    """For each problem, with the standard normals on the last axis."""

    normals: Array
    log_probability: Array  # of an unbiased estimate, which is also the weight of the draw
    centre: Array  # the normals' mean in the box: exact for one bound, and close for more


def _mirrored(a: Array, b: Array) -> tuple[np.ndarray, Array, Array]:
    """Move intervals to the left, where the cdf is precise: give which, log cdf and log mass."""
    flip = a > -b
    low, high = log_ndtr(np.where(flip, -b, a)), log_ndtr(np.where(flip, -a, b))
    return flip, low, high + np.log(-np.expm1(np.minimum(low - high, -1e-300)))


def log_mass(a: Array, b: Array) -> Array:
    """Give the log probability that a standard normal lies between a and b."""
    return _mirrored(a, b)[2]


def _moments(a: Array, b: Array) -> tuple[Array, Array]:
    """Give the mean and variance of a standard normal between a and b."""
    mass, ends = log_mass(a, b), np.stack([a, b])
    heights = np.exp(np.minimum(-0.5 * ends**2 - 0.5 * np.log(2 * np.pi) - mass, 50.0))
    mean, slopes = (
        np.clip(heights[0] - heights[1], a, b),
        np.where(np.isinf(ends), 0, ends) * heights,
    )
    return mean, np.clip(1 + slopes[0] - slopes[1] - mean**2, 1e-10, 1.0)


def _saddle(unit: Array, a: Array, b: Array) -> Array:
    """Solve Botev's equations for p, from which the tilt is (T - I)'p and the centre T'p.

    With T the ``unit`` lower triangle, p is the truncated mean when the bounds are moved by
    s = (TT' - I)p. Newton's steps in s are halved wherever they fail to lower the residual.
    """
    identity = np.eye(a.shape[1])
    coupling = unit @ unit.mT - identity
    best, step, means = np.zeros((3, *a.shape))
    error, live = np.full(len(a), np.inf), np.arange(len(a))
    for _ in range(_NEWTON_STEPS):
        s = best[live] + step[live]
        mean, variance = _moments(a[live] - s, b[live] - s)
        residual = (coupling[live] @ mean[..., None])[..., 0] - s
        size = np.linalg.norm(residual, axis=1)
        took = live[better := size < error[live]]
        step[live] /= 2
        best[took], means[took], error[took] = s[better], mean[better], size[better]
        jacobian = identity + coupling[took] * (1 - variance[better, None])
        step[took] = np.linalg.solve(jacobian, residual[better, :, None])[..., 0]
        if not len(live := live[error[live] > 1e-3]):
            break
    return means


def within_box(
    rng: np.random.Generator, root: Array, lower: Array, upper: Array, particles: int
) -> Boxed:
    """Draw standard normals x given lower < root @ x < upper, for each of many problems.

    ``root`` is (problems, bounds, bounds), lower triangular with a positive diagonal. Each draw is
    picked by weight from so many ``particles``.
    """
    problems, count = lower.shape
    scale = np.diagonal(root, axis1=1, axis2=2)
    unit, a, b = root / scale[..., None], lower / scale, upper / scale
    means = _saddle(unit, a, b)
    centre = (unit.mT @ means[..., None])[..., 0]
    tilt = (centre - means)[..., None]
    x = np.zeros((problems, count, particles if count > 1 else 1))
    log_weights = np.zeros((problems, x.shape[2]))
    for i in range(count):
        moved = (unit[:, i, None, :i] @ x[:, :i])[:, 0] + tilt[:, i]
        low, high = a[:, i, None] - moved, b[:, i, None] - moved
        flip, below, mass = _mirrored(low, high)
        u = rng.uniform(1e-16, 1.0, mass.shape)
        drawn = ndtri_exp(np.logaddexp(below, np.log(np.where(flip, 1 - u, u)) + mass).clip(max=0))
        x[:, i] = np.clip(np.where(flip, -drawn, drawn), low, high) + tilt[:, i]
        log_weights += mass + tilt[:, i] * (0.5 * tilt[:, i] - x[:, i])
    picked = (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=1)
    estimate = logsumexp(log_weights, axis=1) - np.log(x.shape[2])
    return Boxed(x[np.arange(problems), :, picked], estimate, centre)
