"""The unknown cells of a VAR's panel. They are always counted by date, and then by series.

Given the parameters they are jointly normal, and two of them are linked only if they are at most
``lags`` dates apart. So their precision is a band, and one draw takes time in proportion to their
number (Chan, Poon and Zhu 2023).
"""

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.compiler import Array, Tensor, kernel
from termzoo.ops.gaps._band import band_cholesky, band_forward, band_solve
from termzoo.ops.linalg import times_transpose


def filled(values: Tensor, missing: Tensor) -> Tensor:
    """Put ``missing`` into the NaN of ``values``."""
    return values if missing.type.shape == (0,) else values[pt.isnan(values).nonzero()].set(missing)


@kernel
def fill_first(values: Array, missing: Array) -> Array:
    """Put the first of ``missing`` into the NaN of ``values``."""
    out, used = values.copy(), 0
    for t in range(out.shape[0]):
        for i in range(out.shape[1]):
            if np.isnan(out[t, i]) and used < len(missing):
                out[t, i] = missing[used]
                used += 1
    return out


@kernel
def _effects(coefficients: Array, whitener: Array, lags: int) -> Array:
    """Give the effect of each series on the whitened shocks 0, 1, ..., ``lags`` dates later."""
    count = len(whitener)
    moved = times_transpose(coefficients[1 : 1 + lags * count].copy(), whitener)
    out = np.empty((lags + 1, count, count))
    for j in range(count):
        for i in range(count):
            out[0, j, i] = whitener[i, j]
            for lag in range(lags):
                out[lag + 1, j, i] = -moved[lag * count + j, i]
    return out


@kernel
def _cells(panel: Array, lags: int) -> tuple[np.ndarray, int]:
    """Give the date and series of each NaN, and the width of their band."""
    cells, size, first, width = np.empty((panel.size, 2), np.int64), 0, 0, 1
    for t in range(panel.shape[0]):
        for j in range(panel.shape[1]):
            if np.isnan(panel[t, j]):
                cells[size, 0], cells[size, 1] = t, j
                size += 1
                while cells[first, 0] < t - lags:
                    first += 1
                width = max(width, size - first)
    return cells[:size], width


@kernel
def gap_precision(
    panel: Array, shocks: Array, coefficients: Array, whitener: Array, weights: Array
) -> tuple[Array, Array]:
    """Give the band precision of the unknowns, and the gradient of the log likelihood in them.

    Parameters
    ----------
    panel : (lags + dates, series) with NaN for the unknowns, which may be among the lags.
    shocks : (dates, series) the residuals at the unknowns' present values.
    coefficients : rows for the constant, lag 1, lag 2, ..., and then any others.
    whitener : (series, series) makes the shocks independent: e = whitener @ u.
    weights : (dates, series) the precision of each e.
    """
    lags, count = len(panel) - len(shocks), panel.shape[1]
    cells, width = _cells(panel, lags)
    effects, white = _effects(coefficients, whitener, lags), times_transpose(shocks, whitener)
    band, gradient, weighted = np.zeros((len(cells), width)), np.zeros(len(cells)), np.empty(count)
    for g in range(len(cells)):
        t, j = cells[g, 0], cells[g, 1]
        for s in range(max(t, lags), min(t + lags + 1, len(panel))):
            for i in range(count):
                weighted[i] = weights[s - lags, i] * effects[s - t, j, i]
                gradient[g] -= weighted[i] * white[s - lags, i]
            h = g
            while h >= 0 and cells[h, 0] >= s - lags:
                total = 0.0
                for i in range(count):
                    total += weighted[i] * effects[s - cells[h, 0], cells[h, 1], i]
                band[g, g - h] += total
                h -= 1
    return band, gradient


@kernel
def draw_gaps(
    rng: np.random.Generator,
    panel: Array,
    shocks: Array,
    coefficients: Array,
    whitener: Array,
    weights: Array,
    present: Array,
    mean: Array,
    sd: Array,
) -> Array:
    """Draw all the unknowns at once, under independent normal priors with a ``mean`` and ``sd``.

    ``present`` holds the values behind ``shocks``. The rest is as in ``gap_precision``.
    """
    band, gradient = gap_precision(panel, shocks, coefficients, whitener, weights)
    if not len(band) == len(present) == len(mean) == len(sd):
        raise ValueError("missing needs one entry for each NaN of the data")
    for g in range(len(band)):
        band[g, 0] += 1.0 / (sd[g] * sd[g])
        gradient[g] += (mean[g] - present[g]) / (sd[g] * sd[g])
    lower = band_cholesky(band)
    white = band_forward(lower, gradient)
    for g in range(len(band)):
        white[g] += rng.standard_normal()
    out = band_solve(lower, white)
    for g in range(len(band)):
        out[g] += present[g]
    return out
