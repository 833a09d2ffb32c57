"""R-hat and effective sample sizes of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

ArviZ takes milliseconds for each number, and a path of coefficients has many thousands. This finds
the worst of them with one sort each, and sums autocorrelations only as far as they are needed.
"""

import math

import numpy as np
from scipy.special import ndtri

from termzoo.ops.compiler import Array, as_array, kernel

_LONGEST_LAG = 1000  # a number that gets this far is among the worst anyway


@kernel
def _centre(x: Array, chains: int) -> tuple[float, float]:
    """Remove each chain's mean. Give the mean variance within chains, and the pooled variance."""
    n = len(x) // chains
    total = squares = within = 0.0
    for c in range(chains):
        row, mean = x[c * n : (c + 1) * n], 0.0
        for i in range(n):
            mean += row[i]
        mean /= n
        for i in range(n):
            row[i] -= mean
            within += row[i] * row[i]
        total, squares = total + mean, squares + mean * mean
    between = max(squares - total * total / chains, 0.0) / (chains - 1)
    return within / (len(x) - chains), within / len(x) + between


@kernel
def _size(x: Array, chains: int, within: float, pooled: float) -> float:
    """Give the effective size of centred chains, by Geyer's initial monotone sequence."""
    n = len(x) // chains
    if pooled < 1e-12:
        return float(len(x))
    total, pair, even = 0.0, np.inf, 1.0
    for lag in range(1, min(n, _LONGEST_LAG)):
        product = 0.0
        for c in range(chains):
            early, late = x[c * n : (c + 1) * n - lag], x[c * n + lag : (c + 1) * n]
            for i in range(n - lag):
                product += early[i] * late[i]
        correlation = 1.0 - (within - product / len(x)) / pooled
        if lag % 2 == 0:
            even = correlation
        elif even + correlation <= 0.0 or lag >= n - 3:
            break
        else:
            pair = min(pair, even + correlation)
            total += pair
    return len(x) / max(2.0 * total - 1.0 + max(even, 0.0), 1.0 / math.log10(len(x)))


@kernel
def _score(values: Array, order: np.ndarray, scores: Array, out: Array) -> None:
    """Write the normal score of each value's rank. Ties share their mean rank."""
    first = 0
    for last in range(len(order)):
        if last + 1 == len(order) or values[order[last + 1]] != values[order[first]]:
            for i in range(first, last + 1):
                out[order[i]] = scores[first + last]
            first = last + 1


@kernel
def _screen(draws: Array, orders: np.ndarray, scores: Array, chains: int, out: Array) -> None:
    size = draws.shape[1]
    x, distance, outwards = np.empty(size), np.empty(size), np.empty(size, np.int64)
    for k in range(len(draws)):
        values, order = draws[k], orders[k]
        _score(values, order, scores, x)
        within, pooled = _centre(x, chains)
        ratio, out[k, 1] = pooled / within, _size(x, chains, within, pooled)
        below, above = size // 2 - 1, size // 2
        median = (values[order[below]] + values[order[above]]) / 2.0
        for i in range(size):
            distance[i] = abs(values[i] - median)
        for i in range(size):  # the two halves of the order, merged by distance from the median
            if above == size or (below >= 0 and distance[order[below]] < distance[order[above]]):
                outwards[i], below = order[below], below - 1
            else:
                outwards[i], above = order[above], above + 1
        _score(distance, outwards, scores, x)
        within, pooled = _centre(x, chains)
        out[k, 0] = math.sqrt(pooled / within if pooled / within > ratio else ratio)
        out[k, 2] = np.inf
        for share in (0.05, 0.95):
            edge = values[order[int(share * (size - 1))]]
            for i in range(size):
                x[i] = 1.0 if values[i] <= edge else 0.0
            within, pooled = _centre(x, chains)
            out[k, 2] = min(out[k, 2], _size(x, chains, within, pooled))


def screen(draws: np.ndarray) -> Array:
    """Give (numbers, 3): R-hat, bulk ESS and tail ESS, from draws of (numbers, chains, draws)."""
    count, chains, half = *draws.shape[:2], draws.shape[2] // 2
    if draws.shape[2] % 2:
        draws = np.delete(draws, half, axis=2)
    flat, out = as_array(draws).reshape(count, -1), np.empty((count, 3))
    ranks = 1.0 + np.arange(2 * flat.shape[1] - 1) / 2.0
    scores = ndtri((ranks - 0.375) / (flat.shape[1] + 0.25))
    _screen(flat, np.argsort(flat, axis=1), scores, 2 * chains, out)
    out[np.isnan(flat).any(axis=1)] = np.nan
    return out
