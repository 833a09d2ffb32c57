"""A VAR's companion matrix, from its (lags * series, series) slopes."""

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.linalg._linalg import times


@kernel
def companion(slopes: Array) -> Array:
    size, count = slopes.shape
    out = np.zeros((size, size))
    for j in range(size):
        for i in range(count):
            out[i, j] = slopes[j, i]
        if j + count < size:
            out[j + count, j] = 1.0
    return out


@kernel
def is_stable(slopes: Array) -> bool:
    """Tell whether all roots are inside the unit circle, by squaring the companion matrix."""
    power = companion(slopes)
    for _ in range(30):
        power = times(power, power)
        size = 0.0
        for value in power.flat:
            size += abs(value)
        if not 0.5 < size < 1e30:
            return size <= 0.5
    return False
