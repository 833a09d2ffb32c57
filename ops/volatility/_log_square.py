"""The normal mixture for the log of a squared normal (Omori, Chib, Shephard and Nakajima 2007).

Given a component, log shock² is the log variance plus a normal, so Gaussian smoothers apply. A move
that is reversible for that approximate posterior becomes exact once it is accepted by the ratio of
the weights: the true density of the shocks over the mixture's. Arrays are (dates, series).

The mixture's right tail is too heavy, so at an outlier nearly every proposal would be rejected.
There the auxiliary variable is instead an anchor, the log variance plus noise, and the likelihood
is expanded to second order around it. ``cells`` holds squared shocks, their logs, and the anchors.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.linalg import exp_below_zero

_SHARES, _MEANS, _VARIANCES = np.array(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65, 7.33342),
    ]
).T.copy()
_HEIGHTS = _SHARES / np.sqrt(_VARIANCES)
_ANCHOR_VARIANCE, _WINDOW = 0.2, 12
_LOCAL_OUTLIER, _GLOBAL_OUTLIER = 3.9, 5.0  # how far log shock² is above its average


@kernel
def _cells(rng: np.random.Generator, shocks: Array, log_variance: Array, offset: float) -> Array:
    dates, count = shocks.shape
    out, sums = np.full((3, dates * count), np.nan), np.zeros((dates + 1, 2))
    for s in range(count):
        floor = 1e-150  # keeps the log off minus infinity; the weights undo its effect
        for t in range(dates):
            if not math.isnan(shocks[t, s]):
                floor += 1e-5 * abs(shocks[t, s]) / dates
        for t in range(dates):
            i, seen = t * count + s, not math.isnan(shocks[t, s])
            out[0, i] = shocks[t, s] ** 2
            out[1, i] = math.log(out[0, i] + floor**2 + offset)
            sums[t + 1, 0], sums[t + 1, 1] = (
                sums[t, 0] + (out[1, i] if seen else 0.0),
                sums[t, 1] + seen,
            )
        overall = sums[dates, 0] / sums[dates, 1] + _GLOBAL_OUTLIER
        for t in range(0 if offset else dates):
            a, b, i = max(t - _WINDOW, 0), min(t + _WINDOW + 1, dates), t * count + s
            nearby = (sums[b, 0] - sums[a, 0]) / (sums[b, 1] - sums[a, 1]) + _LOCAL_OUTLIER
            if out[1, i] > nearby or out[1, i] > overall:
                out[2, i] = log_variance[t, s] + math.sqrt(_ANCHOR_VARIANCE) * rng.standard_normal()
    return out


@kernel
def mixture_weight(cells: Array, log_variance: Array) -> tuple[float, Array]:
    """Give the log weight of a path, and the running sums of the components' densities."""
    squares, gaps, anchors, h = cells[0], cells[1].copy(), cells[2], log_variance.ravel()
    for i in range(len(gaps)):
        gaps[i] -= h[i]
    sums = np.zeros((len(_MEANS) + 1, len(gaps)))
    for k in range(len(_MEANS)):
        mean, slope, height = _MEANS[k], -0.5 / _VARIANCES[k], _HEIGHTS[k]
        below, here = sums[k], sums[k + 1]
        for i in range(len(gaps)):
            here[i] = below[i] + height * exp_below_zero(slope * (gaps[i] - mean) ** 2)
    weight, product = 0.0, 1.0
    for i in range(len(gaps)):
        if math.isnan(squares[i]):
            continue
        weight -= 0.5 * (h[i] + squares[i] * math.exp(-h[i]))
        if math.isnan(anchors[i]):
            product *= max(sums[-1, i], 1e-140)
            if not 1e-100 < product < 1e100:
                weight, product = weight - math.log(product), 1.0
        else:
            curvature, gap = 0.5 * squares[i] * math.exp(-anchors[i]), h[i] - anchors[i]
            weight -= (curvature - 0.5 - 0.5 * curvature * gap) * gap
    return weight - math.log(product), sums


@kernel
def approximate(
    rng: np.random.Generator, shocks: Array, log_variance: Array, offset: float
) -> tuple[Array, Array, Array, float]:
    """Draw the auxiliary variables. Gives observations of the log variance, the variances of their
    errors, the cells, and the log weight of the present path. An ``offset`` is added to the squares.
    """
    cells = _cells(rng, shocks, log_variance, offset)
    weight, sums = mixture_weight(cells, log_variance)
    y, noise = np.empty(shocks.size), np.empty(shocks.size)
    for i in range(len(y)):
        if math.isnan(cells[2, i]):
            threshold, k = rng.random() * sums[-1, i], 0
            for component in range(1, len(_MEANS)):
                k += sums[component, i] <= threshold
            y[i], noise[i] = cells[1, i] - _MEANS[k], _VARIANCES[k]
        else:
            curvature = 0.5 * cells[0, i] * math.exp(-cells[2, i])
            noise[i] = 1.0 / (1.0 / _ANCHOR_VARIANCE + curvature)
            y[i] = cells[2, i] + (curvature - 0.5) * noise[i]
    return y.reshape(shocks.shape), noise.reshape(shocks.shape), cells, weight
