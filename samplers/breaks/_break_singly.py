"""Many cheap moves of each path in turn, given the others.

Both kernels integrate out a break probability that has a prior, so ``draw_law`` must follow them.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.samplers.breaks._break_law import (
    ALPHA,
    BETA,
    INITIAL_VARIANCE,
    MEAN,
    PROBABILITY,
    SCALE,
    SHAPE,
    VARIANCE,
)
from termzoo.samplers.breaks._break_walk import Prior, Window, draw_levels, error, walk

Triple = tuple[Array, Array, Array]
_FEWEST_MOVES, _MOST_MOVES = (
    100,
    500,
)  # of a coefficient's breaks; between them, one for three dates
_SIZE_MOVES = 6  # where only their variance is free
_WIDTH, _WINDOW_MOVES = 96, 50  # of a log variance's windows


@kernel
def _edges(row: Array, start: int, stop: int) -> np.ndarray:
    """Give the breaks in a window, between the nearest ones outside it or the ends of the sample."""
    edges, count, before, after = np.empty(stop - start + 2, np.int64), 0, max(start - 1, 0), stop
    while before and not row[before]:
        before -= 1
    while after < len(row) and not row[after]:
        after += 1
    for t in range(start, stop):
        if row[t]:
            count += 1
            edges[count] = t
    edges[0], edges[count + 1] = before, after
    return edges[: count + 2]


@kernel
def _fill(edges: np.ndarray, levels: Array, window: Window, path: Array, row: Array) -> None:
    for t in range(window.start, window.stop):
        row[t] = 0.0
    for i, level in enumerate(levels):
        if i:
            row[edges[i]] = 1.0
        for t in range(edges[i], edges[i + 1]):
            path[t] = level


@kernel
def move_coefficients(
    rng: np.random.Generator, data: Triple, state: Triple, paths: Array, free: bool
) -> None:
    """Redraw each included term's breaks, their variance and its path, in place."""
    (y, x, h), (on, breaks, law), dates = data, state, paths.shape[1]
    if not free and math.isnan(law[SHAPE, 0]):
        return
    rest, weights, sums = np.zeros(dates), np.zeros(dates), np.zeros((dates + 1, 2))
    moves = min(max(dates // 3, _FEWEST_MOVES), _MOST_MOVES) if free else _SIZE_MOVES
    for t in range(dates):
        if not math.isnan(y[t, 0]):
            rest[t], weights[t] = y[t, 0], 1.0 / h[t, 0]
            for j in range(len(on)):
                rest[t] -= on[j] * x[t, j] * paths[j, t]
    for j in range(len(on)):
        if not on[j]:
            continue
        # Levels are measured from the first one's prior mean, which keeps the sums small.
        centre, squares, products = law[MEAN, j], 0.0, 0.0
        for t in range(dates):
            z = on[j] * x[t, j]
            rest[t] += z * (paths[j, t] - centre)
            squares, products = squares + weights[t] * z * z, products + weights[t] * z * rest[t]
            sums[t + 1, 0], sums[t + 1, 1] = squares, products
        window = Window(0, dates, 0, 0.0, law[INITIAL_VARIANCE, j], 0.0, 0.0, False)
        prior = Prior(
            law[PROBABILITY, j], law[ALPHA, j], law[BETA, j], law[SHAPE, j], law[SCALE, j]
        )
        edges = _edges(breaks[j], window.start, dates)
        edges, variance = walk(rng, sums, edges, window, prior, law[VARIANCE, j], moves, free)
        _fill(edges, draw_levels(rng, sums, edges, window, variance), window, paths[j], breaks[j])
        law[VARIANCE, j] = variance
        for t in range(dates):
            rest[t] -= on[j] * x[t, j] * paths[j, t]
            paths[j, t] += centre


@kernel
def _move_window(
    rng: np.random.Generator,
    sums: Array,
    path: Array,
    row: Array,
    law: Array,
    start: int,
    stop: int,
) -> bool:
    """Walk on the approximate posterior, draw levels from it, and accept both by its error."""
    edges, variance = _edges(row, start, stop), law[VARIANCE, 0]
    mean, spread, precision, shift = law[MEAN, 0], law[INITIAL_VARIANCE, 0], 0.0, 0.0
    if edges[0]:
        mean, spread = path[edges[0] - 1], variance
    elif start:
        spread += row[0] * variance
    if edges[-1] < len(path):
        precision, shift = 1.0 / variance, path[edges[-1]] / variance
    outside, old = int(row.sum()) - len(edges) + 2, np.empty(len(edges) - 1)
    for i in range(len(old)):
        old[i] = path[edges[i]]
    window = Window(start, stop, outside, mean, spread, precision, shift, True)
    prior = Prior(law[PROBABILITY, 0], law[ALPHA, 0], law[BETA, 0], np.nan, np.nan)
    moved, _ = walk(rng, sums, edges, window, prior, variance, _WINDOW_MOVES, True)
    levels = draw_levels(rng, sums, moved, window, variance)
    accepted = math.log(rng.random()) < error(sums, moved, levels) - error(sums, edges, old)
    if accepted:
        _fill(moved, levels, window, path, row)
    return accepted


@kernel
def move_log_variance(
    rng: np.random.Generator, shocks: Array, path: Array, row: Array, law: Array
) -> float:
    """Redraw a log variance and its breaks in place, by windows, so that the approximation's error
    stays small however long the sample is. Gives the share of them that moved.
    """
    dates, sums = len(path), np.zeros((len(path) + 1, 2))
    for t in range(dates):
        seen = not math.isnan(shocks[t, 0])
        sums[t + 1, 0] = sums[t, 0] + seen
        sums[t + 1, 1] = sums[t, 1] + (shocks[t, 0] ** 2 if seen else 0.0)
    width, moved = min(_WIDTH, dates), 0
    starts = range(-int(rng.random() * width), dates, width)
    for start in starts:
        moved += _move_window(rng, sums, path, row, law, max(start, 0), min(start + width, dates))
    return moved / len(starts)
