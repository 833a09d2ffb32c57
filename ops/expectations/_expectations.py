"""The expectations hypothesis as restrictions on a VAR in (short-rate change, spread).

``slopes`` is (2 lags, 2): a VAR's coefficients without the constant. With A its companion matrix
and z the state, the hypothesis says that the spread e2' z equals the sum of w(j) e1' A^j z. The
``deviation`` is e2' minus that sum: equation (5) of Bataa, Kim and Osborn (2006), with no inverse.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel
from termzoo.ops.linalg import invert, times_vector, transpose


def horizon_weights(short: int, long: int) -> Array:
    """Give w(1), w(2), ... for maturities in periods, the long one a multiple of the short."""
    return 1.0 - np.ceil(np.arange(1, long - short + 1) / short) * short / long


@kernel
def deviation(slopes: Array, weights: Array) -> tuple[Array, Array]:
    """Give the deviation and its Jacobian, whose columns run through one equation, then the other."""
    size, terms = len(slopes), len(weights)
    gap, rows = np.zeros(size), np.zeros((terms + 1, size))  # rows[j] is e1' A^j
    gap[1] = rows[0, 0] = 1.0
    for j in range(terms):
        for s in range(size):
            value = rows[j, 0] * slopes[s, 0] + rows[j, 1] * slopes[s, 1]
            rows[j + 1, s] = value + (rows[j, s + 2] if s + 2 < size else 0.0)
            gap[s] -= weights[j] * rows[j + 1, s]
    # tail is the sum over l of w(j + 1 + l) A^l, built from the last j down.
    tail, later, out = np.zeros((size, size)), np.zeros((size, size)), np.zeros((2 * size, size))
    for j in range(terms - 1, -1, -1):
        tail, later = later, tail
        for i in range(size):
            tail[0, i] = tail[1, i] = 0.0
        for s in range(size):
            for r in range(2):
                slope = slopes[s, r]
                for i in range(size):
                    tail[r, i] += slope * later[s, i]
            for i in range(size if s + 2 < size else 0):
                tail[s + 2, i] = later[s, i]
        for s in range(size):
            tail[s, s] += weights[j]
            for r in range(2):
                weight = rows[j, r]
                for i in range(size):
                    out[r * size + s, i] -= weight * tail[s, i]
    return gap, transpose(out)


@kernel
def _solve(spread: Array, wanted: Array, weights: Array, start: Array) -> tuple[Array, Array]:
    """Find the short equation that gives a deviation, by Newton's method; NaN if it finds none."""
    size = len(start)
    slopes, accepted, step = np.empty((size, 2)), start.copy(), np.zeros(size)
    least, share = np.inf, 1.0
    for _ in range(100):
        for i in range(size):
            slopes[i, 0], slopes[i, 1] = accepted[i] - share * step[i], spread[i]
        gap, jacobian = deviation(slopes, weights)
        distance = 0.0
        for i in range(size):
            gap[i] -= wanted[i]
            distance += gap[i] * gap[i]
        if math.sqrt(distance) < 1e-11:
            return slopes[:, 0].copy(), jacobian
        if distance < least:
            least, share, accepted = distance, 1.0, slopes[:, 0].copy()
            step = times_vector(invert(jacobian[:, :size].copy()), gap)
        else:
            share *= 0.5
    return np.full(size, np.nan), np.full((size, 2 * size), np.nan)


@kernel
def _solve_adjoint(
    spread: Array,
    wanted: Array,
    weights: Array,
    start: Array,
    short: Array,
    jacobian: Array,
    d_short: Array,
) -> tuple[Array, Array]:
    size, by_slope = len(start), transpose(jacobian)
    d_wanted = times_vector(invert(by_slope[:size]), d_short)
    d_spread = times_vector(by_slope[size:], d_wanted)
    for i in range(size):
        d_spread[i] = -d_spread[i]
    return d_spread, d_wanted


class ShortEquation(KernelOp):
    """The short-rate equation's slopes, given the spread equation's and the deviation."""

    signature = "(size),(size),(terms),(size)->(size),(size,both)"
    forward, backward = _solve, _solve_adjoint
    structural = 2
