"""Finding the shocks that meet a scenario, for any path that is linear in standard normals.

The conditions' loadings on the adjusting shocks are factored as R'Q'. Only the shocks' coordinates
along Q matter to them, and these are set in turn: to meet exact values (Waggoner and Zha 1999), to
meet draws of uncertain ones (Antolin-Diaz, Petrella and Rubio-Ramirez 2021), and last from their
normal distribution truncated to the ranges. Everything else about the shocks is left as drawn.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from termzoo.data.core import InputError
from termzoo.models.analysis._conditions import Scenario
from termzoo.models.analysis._truncated import within_box
from termzoo.ops.compiler import Array

# Draws within the ranges are exact once weighted. With named shocks they are not weighted, and are
# picked from more particles instead.
_PARTICLES, _UNWEIGHTED_PARTICLES = 32, 128


class LinearPaths(NamedTuple):
    """Some draws' baseline, mean + L @ shocks, whose cells run by date and then by series."""

    mean: Array  # (draws, cells)
    variance: Array  # (draws, cells)
    moved: Callable[[Array], Array]  # L @ x, for x of (draws, shocks, columns)
    loadings: Callable[[Array], Array]  # w @ L, for w of (conditions, cells)


def dense_paths(linear: Array) -> LinearPaths:
    """Take (draws, cells, shocks + 1) loadings on the shocks, followed by the mean."""
    matrix = linear[..., :-1]
    variance = np.einsum("dcs,dcs->dc", matrix, matrix)
    return LinearPaths(linear[..., -1], variance, lambda x: matrix @ x, lambda w: w @ matrix)


class Solution(NamedTuple):
    """Some draws' paths under a scenario. Those with ranges are still to be weighted."""

    paths: Array  # (draws, horizon, series), as are the next two
    means: Array
    sds: Array
    quantities: Array  # (draws, conditions): what each condition is about, along the path
    baseline: Array  # (draws, 3, conditions): its mean and sd without the scenario, and a draw
    log_probability: Array  # (draws,) of the ranges, given the other conditions
    squared_size: Array  # of the shocks that meet the conditions
    squared_shift: Array  # of their mean


def _order(scenario: Scenario) -> np.ndarray:
    """Put ranges last, and each kind in order of date."""
    last = (scenario.weights.any(axis=2) * np.arange(scenario.horizon)).max(axis=1)
    return np.lexsort((last, scenario.ranged))


def _factored(loadings: Array, chosen: np.ndarray) -> tuple[Array, Array]:
    """Give Q, which is zero outside the ``chosen`` shocks, and R' with no negative diagonal."""
    q, upper = np.linalg.qr(loadings[..., chosen].mT)
    signs = np.where(np.diagonal(upper, axis1=1, axis2=2) < 0, -1.0, 1.0)[:, None]
    basis = np.zeros((len(q), len(chosen), q.shape[2]))
    basis[:, chosen] = q * signs
    return basis, upper.mT * signs


def _check_reach(labels: list[str], root: Array, sds: Array, named: bool) -> None:
    pivots = np.zeros(sds.shape)
    pivots[:, : root.shape[2]] = np.diagonal(root, axis1=1, axis2=2)
    if (stuck := (pivots <= 1e-10 * named * sds).any(axis=0)).any():
        label = labels[stuck.argmax()]
        raise InputError(
            f"The named shocks are too few to meet '{label}' beside the other conditions, or do not "
            "move it by then. Name more shocks, order their series earlier, or drop a condition."
            if named
            else f"No shock can move '{label}' beside the other conditions. Leave it out."
        )


def _times(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., None])[..., 0]


def _coordinates(
    rng: np.random.Generator, root: Array, targets: Array, bounds: Array, particles: int
) -> tuple[Array, Array, Array]:
    """Give x such that root @ x meets the targets and then lies within the (2, ...) bounds.

    Also gives the log probability of the bounds, and the squared mean of their part of x.
    """
    fixed = targets.shape[1]
    x = np.linalg.solve(root[:, :fixed, :fixed], targets[..., None])[..., 0]
    if fixed == root.shape[1]:
        return x, np.zeros(len(x)), np.zeros(len(x))
    lower, upper = bounds - _times(root[:, fixed:, :fixed], x)
    boxed = within_box(rng, root[:, fixed:, fixed:], lower, upper, particles)
    return np.hstack([x, boxed.normals]), boxed.log_probability, (boxed.centre**2).sum(axis=1)


def _sds(scenario: Scenario, total: Array, along: Array, restored: Array) -> Array:
    """Take from the baseline's variance what the coordinates explain, and add what they keep."""
    left = total - np.einsum("dck,dck->dc", along, along)
    involved = scenario.matrix != 0
    left[:, involved[involved.sum(axis=1) == 1].any(axis=0)] = 0.0  # rather than a rounding error
    variance = np.maximum(left, 0) + np.einsum("dck,dck->dc", restored, restored)
    return np.sqrt(np.where(variance > 1e-13 * total, variance, 0.0))


def solve_scenario(
    scenario: Scenario,
    baseline: LinearPaths,
    normals: Array,
    rng: np.random.Generator,
    *,
    adjusting: np.ndarray | None = None,
    past: Array | None = None,
) -> Solution:
    """Move some draws' standard ``normals``, (draws, shocks), so that their paths meet a scenario.

    Parameters
    ----------
    rng : used only for ranges. A model that linearises several times should give it the same state
        each time.
    adjusting : marks the shocks that may move, by default all.
    past : the (draws, rows, series) data with gaps filled, or their last ``scenario.past_rows``.
    """
    order, named = _order(scenario), adjusting is not None
    moving = np.ones(normals.shape[1], bool) if adjusting is None else adjusting
    valued, ranged = np.split(order, [(~scenario.ranged).sum()])
    loadings = baseline.loadings(scenario.matrix)
    observed, spread = scenario.observed(past), np.linalg.norm(loadings, axis=2)
    expected = baseline.mean @ scenario.matrix.T + observed
    basis, root = _factored(loadings[:, order], moving)
    _check_reach([scenario.labels[i] for i in order], root, spread[:, order], named)
    others, passed = _factored(loadings[:, order], ~moving)
    own, outside = _times(basis.mT, normals), _times(others.mT, normals)

    start = expected + _times(loadings, normals * ~moving)
    fixed, value, sd = len(valued), scenario.value[..., valued], scenario.sd[valued]
    x, log_probability, shift = _coordinates(
        rng,
        root,
        value + sd * own[:, :fixed] - start[:, valued],
        np.stack([scenario.lower, scenario.upper])[:, None, ranged] - start[:, ranged],
        _UNWEIGHTED_PARTICLES if named else _PARTICLES,
    )
    centre = np.linalg.solve(root[:, :fixed, :fixed], (value - expected[:, valued])[..., None])
    shocks = normals + _times(basis, x - own)
    moves = baseline.moved(np.concatenate([basis, others, shocks[..., None]], axis=2))
    along, paths = moves[..., :-1], baseline.mean + moves[..., -1]
    if len(ranged):  # the path is normal only given the coordinates
        means, restored = _times(along, np.hstack([x, outside])), along[..., :0]
    else:
        means = _times(along[..., :fixed], centre[..., 0])
        restored = _kept_variation(along, root, passed, sd)
    sds = _sds(scenario, baseline.variance, along, restored)
    shape = len(normals), *scenario.weights.shape[1:]
    return Solution(
        paths.reshape(shape),
        (baseline.mean + means).reshape(shape),
        sds.reshape(shape),
        paths @ scenario.matrix.T + observed,
        np.stack([expected, spread, expected + _times(loadings, normals)], axis=1),
        log_probability,
        (x**2).sum(axis=1),
        (centre**2).sum(axis=(1, 2)) + shift,
    )


def _kept_variation(along: Array, root: Array, passed: Array, sd: Array) -> Array:
    """Give the path's loadings on the uncertain values, and on the shocks that must be offset."""
    own, others = along[..., : len(sd)], along[..., len(sd) :]
    uncertain = np.broadcast_to(np.diag(sd)[:, sd > 0], (*root.shape[:2], int((sd > 0).sum())))
    loadings = own @ np.linalg.solve(root, np.concatenate([-passed, uncertain], axis=2))
    loadings[..., : others.shape[2]] += others
    return loadings
