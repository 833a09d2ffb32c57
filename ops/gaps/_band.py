"""Symmetric band matrices. Row i of a ``band`` holds the entries (i, i), (i, i - 1), and so on."""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel


@kernel
def band_cholesky(band: Array) -> Array:
    """Give the lower Cholesky factor L as a band, with NaN unless the matrix is positive definite."""
    size, width = band.shape
    lower = np.zeros((size, width))
    for i in range(size):
        reach = min(i, width - 1)
        while reach > 0 and band[i, reach] == 0.0:
            reach -= 1
        for k in range(reach, -1, -1):
            total = band[i, k]
            for m in range(k + 1, reach + 1):
                total -= lower[i, m] * lower[i - k, m - k]
            if k > 0:
                lower[i, k] = total / lower[i - k, 0]
            else:
                lower[i, 0] = math.sqrt(total) if total > 0.0 else np.nan
    return lower


@kernel
def band_forward(lower: Array, b: Array) -> Array:
    """Solve L x = b."""
    x = b.copy()
    for i in range(len(x)):
        for k in range(1, min(i + 1, lower.shape[1])):
            x[i] -= lower[i, k] * x[i - k]
        x[i] /= lower[i, 0]
    return x


@kernel
def band_solve(lower: Array, b: Array) -> Array:
    """Solve L' x = b. If b is standard normal, x has the precision L L'."""
    x = b.copy()
    for i in range(len(x) - 1, -1, -1):
        x[i] /= lower[i, 0]
        for k in range(1, min(i + 1, lower.shape[1])):
            x[i - k] -= lower[i, k] * x[i]
    return x
