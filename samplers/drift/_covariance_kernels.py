"""Moves of the covariance of a path's steps: given the path, and with the path integrated out.

``law`` and ``rescaling`` are as in ``_drift_kernels``.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.drift import System, drift_filter, whole
from termzoo.ops.linalg import add_to, cholesky, invert_lower, sandwich, times_transpose
from termzoo.ops.var import draw_covariance, weighted_moments

Five = tuple[Array, ...]


@kernel
def _block(matrix: Array, first: int, size: int) -> Array:
    out = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            out[i, j] = matrix[first + i, first + j]
    return out


@kernel
def put(matrix: Array, first: int, block: Array) -> None:
    for i in range(len(block)):
        for j in range(len(block)):
            matrix[first + i, first + j] = block[i, j]


@kernel
def draw_blocks(
    rng: np.random.Generator, path: Array, law: Five, covariance: Array, factor: float
) -> None:
    """Draw each block given the path, in place."""
    steps = path[1:].copy()
    add_to(steps, path[:-1], -1.0)
    moments = weighted_moments(steps, np.zeros(len(steps)))
    add_to(moments, law[3], factor)
    for b in range(len(law[4])):
        first, size, dof = int(law[4][b, 0]), int(law[4][b, 1]), law[4][b, 2] + len(steps)
        put(
            covariance,
            first,
            draw_covariance(rng, cholesky(_block(moments, first, size)), dof, size),
        )


@kernel
def looseness(blocks: Array) -> float:
    """Give the share of sweeps in which a costly move is worth making.

    Draws of a covariance given its path mix the slower, the fewer degrees of freedom it has to spare.
    """
    spare = np.inf if len(blocks) else 0.0
    for b in range(len(blocks)):
        spare = min(spare, blocks[b, 2] - blocks[b, 1])
    return 8.0 / max(spare, 8.0)


@kernel
def _log_prior(root: Array, scale: Array, dof: float) -> float:
    """The inverse Wishart's density in the measure that right multiplication of the root keeps."""
    size, total, white = len(root), 0.0, sandwich(invert_lower(root), scale)
    for i in range(size):
        total += (size - 2 * i - dof - 1) * math.log(root[i, i]) - 0.5 * white[i, i]
    return total


@kernel
def _perturb(rng: np.random.Generator, root: Array) -> float:
    """Rescale a row, or move a column, symmetrically. Gives the log change in that measure.

    Rows matter most when the covariance is nearly of rank one, as that of volatilities often is.
    """
    size, j = len(root), int(rng.random() * len(root))
    if size > 1 and rng.random() < 0.6:
        step = (0.15 + 0.35 * rng.random()) * rng.standard_normal()
        for k in range(size):
            root[j, k] *= math.exp(step)
        return (2 * j + 1 - size) * step
    stretch = math.exp(0.05 * math.exp(2.3 * rng.random()) * rng.standard_normal())
    width = 0.2 * math.exp(4.0 * rng.random())
    for i in range(size):
        root[i, j] *= stretch * stretch
    for k in range(j + 1, size):
        weight = stretch * width * rng.standard_normal()
        for i in range(size):
            root[i, j] += weight * root[i, k]
    return 0.0


@kernel
def _reshape(
    rng: np.random.Generator, y: Array, system: System, law: Five, factor: float, current: float
) -> float:
    """Move one block's root, with the path integrated out. Gives the likelihood."""
    b = int(rng.random() * len(law[4]))
    first, size, dof = int(law[4][b, 0]), int(law[4][b, 1]), law[4][b, 2]
    old, scale = _block(system[4], first, size), factor * _block(law[3], first, size)
    root = cholesky(old)
    gain = -_log_prior(root, scale, dof)
    gain += _perturb(rng, root)
    put(system[4], first, times_transpose(root, root))
    proposed = drift_filter(y, system)[0]
    if math.log(rng.random()) < gain + _log_prior(root, scale, dof) + proposed - current:
        return proposed
    put(system[4], first, old)
    return current


@kernel
def move_blocks(
    rng: np.random.Generator, y: Array, system: System, law: Five, rescaling: Array, moves: int
) -> float:
    """Move the system's covariance reversibly, in place. Gives the factor taken, or one."""
    moves, factor = moves if len(law[4]) else 0, 1.0
    if not moves and rescaling[0] == 1.0:
        return factor
    current, place = drift_filter(y, system)[0], int(rng.random() * (moves + 1))
    for move in range(moves + 1):
        if move != place:
            current = _reshape(rng, y, system, law, factor, current)
        elif rescaling[0] != 1.0:
            old = system[4].copy()
            add_to(system[4], old, rescaling[0] - 1.0)
            proposed = drift_filter(y, system)[0]
            if math.log(rng.random()) < rescaling[1] + proposed - current:
                current, factor = proposed, rescaling[0]
            else:
                put(system[4], whole(0), old)
    return factor


@kernel
def _equation(y: Array, system: System, law: Five, i: int) -> tuple[Array, System, Five]:
    """Give the regression for the relations of series i alone, with the blocks that lie in it."""
    first, dates = i * (i - 1) // 2, len(y)
    own, Z, h = np.empty((dates, 1)), np.empty((dates, 1, i)), np.empty((dates, 1))
    for t in range(dates):
        own[t, 0], h[t, 0] = y[t, i - 1], system[1][t, i - 1]
        for j in range(i):
            Z[t, 0, j] = system[0][t, i - 1, first + j]
    blocks, found = np.empty((len(law[4]), 3)), 0
    for b in range(len(blocks)):
        if first <= law[4][b, 0] < first + i:
            blocks[found, 0], blocks[found, 1] = law[4][b, 0] - first, law[4][b, 1]
            blocks[found, 2], found = law[4][b, 2], found + 1
    mean, P, Q = law[1][first : first + i], _block(law[2], first, i), _block(system[4], first, i)
    return (
        own,
        (Z, h, mean, P, Q, np.zeros((0, i))),
        (Q, mean, P, _block(law[3], first, i), blocks[:found]),
    )


@kernel
def by_equation(law: Five, count: int) -> bool:
    """Tell whether the prior makes each equation's relations independent of the others'."""
    for i in range(2, count):
        first = i * (i - 1) // 2
        for b in range(len(law[4])):
            if law[4][b, 0] < first < law[4][b, 0] + law[4][b, 1]:
                return False
        for j in range(first, first + i):
            for k in range(first):
                if law[0][j, k] or law[2][j, k]:
                    return False
    return True


@kernel
def move_equation(
    rng: np.random.Generator,
    y: Array,
    system: System,
    law: Five,
    factor: float,
    i: int,
    level: Array,
) -> float:
    """Move series i's blocks in place, with its relations integrated out, and give a shift in all
    its log variances. Their first has a normal prior, with the gap from its mean and the precision
    in ``level``. They stay as they are if that precision is infinite.
    """
    own, part, prior = _equation(y, system, law, i)
    current, shift = drift_filter(own, part)[0], 0.0
    for _ in range(i + 1):
        for _ in range(2 * i - 1 if len(prior[4]) else 0):
            current = _reshape(rng, own, part, prior, factor, current)
        if math.isfinite(level[1]):
            step = math.exp(-2.0 * rng.random()) * rng.standard_normal()
            gain, ratio = -level[1] * step * (level[0] + shift + 0.5 * step), math.exp(step)
            trial = part[0], ratio * part[1], part[2], part[3], part[4], part[5]
            proposed = drift_filter(own, trial)[0]
            if math.log(rng.random()) < gain + proposed - current:
                part, current, shift = trial, proposed, shift + step
    put(system[4], i * (i - 1) // 2, part[4])
    for t in range(len(y)):
        system[1][t, i - 1] = part[1][t, 0]
    return shift
