"""The normal mixture for the log of a squared normal (Omori, Chib, Shephard and Nakajima 2007).

Given a component, log shock² is the log variance plus a normal, so Gaussian smoothers apply. A move
that is reversible for that approximate posterior becomes exact once it is accepted by the ratio of
the weights: the true density of the shocks over the mixture's. Arrays are (dates, series).
"""

import math

import numpy as np

from termzoo.ops._jit import Array, kernel
from termzoo.ops._linalg import exp_below_zero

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


@kernel
def log_squares(shocks: Array) -> Array:
    """Give log shock², kept off minus infinity. The weights undo the offset's effect."""
    out = np.empty(shocks.shape)
    for s in range(shocks.shape[1]):
        offset = 1e-150
        for t in range(len(shocks)):
            if not math.isnan(shocks[t, s]):
                offset += 1e-5 * abs(shocks[t, s]) / len(shocks)
        for t in range(len(shocks)):
            out[t, s] = math.log(shocks[t, s] ** 2 + offset**2)
    return out


@kernel
def mixture_weight(shocks: Array, logs: Array, log_variance: Array) -> tuple[float, Array]:
    """Give the log weight of a path, and the running sums of the components' densities."""
    gaps, h, flat = logs.ravel().copy(), log_variance.ravel(), shocks.ravel()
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
        if not math.isnan(flat[i]):
            weight -= 0.5 * (h[i] + flat[i] ** 2 * math.exp(-h[i]))
            product *= max(sums[-1, i], 1e-140)
            if product < 1e-100:
                weight, product = weight - math.log(product), 1.0
    return weight - math.log(product), sums


@kernel
def draw_components(rng: np.random.Generator, logs: Array, sums: Array) -> tuple[Array, Array]:
    """Give observations of the log variance, and the variances of their errors."""
    y, noise = logs.ravel().copy(), np.empty(logs.size)
    for i in range(len(y)):
        threshold, k = rng.random() * sums[-1, i], 0
        for component in range(1, len(_MEANS)):
            k += sums[component, i] <= threshold
        y[i], noise[i] = y[i] - _MEANS[k], _VARIANCES[k]
    return y.reshape(logs.shape), noise.reshape(logs.shape)
