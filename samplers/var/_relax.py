"""An overrelaxed move of a conjugate VAR's coefficients and covariance (Adler 1981)."""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.linalg import cholesky, invert_lower, times, times_transpose, transpose


@kernel
def relax_var(
    rng: np.random.Generator, moments: Array, coefficients: Array, covariance: Array, keep: float
) -> tuple[Array, Array]:
    """Move the VAR within the Normal-inverse-Wishart distribution that has these moments.

    The standard normals that would have given this draw, those of the coefficients and those below
    the diagonal of Bartlett's factor, are multiplied by ``keep`` and topped up with new noise.
    """
    (k, n), lower, fresh = coefficients.shape, cholesky(moments), math.sqrt(1.0 - keep * keep)
    scale, whitener = lower[k:, k:].copy(), invert_lower(cholesky(covariance))
    half = transpose(times(whitener, scale))
    bartlett = cholesky(times_transpose(half, half))
    for i in range(n):
        for j in range(i):
            bartlett[i, j] = keep * bartlett[i, j] + fresh * rng.standard_normal()
    root = times_transpose(scale, invert_lower(bartlett))
    moved = times_transpose(root, root)
    noise = np.empty((k, n))
    for i in range(k):
        for s in range(n):
            noise[i, s] = -lower[k + s, i]
            for j in range(i, k):
                noise[i, s] += lower[j, i] * coefficients[j, s]
    white = times_transpose(noise, whitener)
    for i in range(k):
        for s in range(n):
            white[i, s] = keep * white[i, s] + fresh * rng.standard_normal()
    out = times_transpose(white, cholesky(moved))
    for i in range(k - 1, -1, -1):
        for s in range(n):
            out[i, s] += lower[k + s, i]
            for j in range(i + 1, k):
                out[i, s] -= lower[j, i] * out[j, s]
            out[i, s] /= lower[i, i]
    return out, moved
