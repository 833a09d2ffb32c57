"""Newton's method, for starting values and for maximum likelihood."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from termzoo.ops.compiler import Array

Objective = Callable[[Array], tuple[float, Array]]


class Mode(NamedTuple):
    position: Array
    value: float
    root: Array  # root @ root.T is the inverse of the curvature
    converged: bool


def _rescale(objective: Objective, x: Array, gradient: Array, root: Array) -> Array:
    """Measure the curvature along the columns of ``root``, and give columns that whiten it.

    Working in the last whitened coordinates makes the differences accurate in any units.
    """
    curvature = np.eye(len(x))
    for i, direction in enumerate(root.T):
        for step in 1e-4 / max(1.0, np.abs(direction).max()) * np.array([1.0, -1.0]):
            value, moved = objective(x + step * direction)
            if np.isfinite(value):
                curvature[i] = (gradient - moved) @ root / step
                break
    sizes, axes = np.linalg.eigh(0.5 * (curvature + curvature.T))
    return root @ axes / np.sqrt(np.maximum(np.abs(sizes), 1e-2))


def find_mode(objective: Objective, start: Array, tolerance: float = 1e-3) -> Mode:
    """Climb until a Newton step promises less than ``tolerance`` in the log density."""
    x, root = start, np.eye(len(start))
    value, gradient = objective(x)
    if not np.isfinite(value):
        return Mode(x, value, root, False)
    for iteration in range(200):
        root = _rescale(objective, x, gradient, root)
        slope = gradient @ root
        if iteration and 0.5 * slope @ slope < tolerance:
            return Mode(x, value, root, True)
        step = root @ slope
        step /= max(1.0, np.max(np.abs(step) / (1.0 + np.abs(x))))
        for _ in range(30):
            new_value, new_gradient = objective(x + step)
            if new_value >= value:
                x, value, gradient = x + step, new_value, new_gradient
                break
            step /= 2.0
        else:
            break
    return Mode(x, value, root, False)


def separate(modes: Iterable[Mode]) -> list[Mode]:
    """Drop each mode that lies within half a standard deviation of an earlier one."""
    kept: list[Mode] = []
    for mode in modes:
        gaps = (np.linalg.solve(other.root, mode.position - other.position) for other in kept)
        if all(np.linalg.norm(gap) > 0.5 for gap in gaps):
            kept.append(mode)
    return kept
