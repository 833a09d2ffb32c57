"""Coordinates in which the unknown cells of a panel with adaptive shocks are nearly standard.

The cells' departures from their centre are L'^-1 w, where L L' is their band precision at typical
variances. In a run of cells of one series, each w is then close to a multiple of one of its shocks,
whose variance v follows the earlier ones. So w = size z, with

    1 / size² = share / (information v) + 1 - share,

and a burst of volatility is one large z rather than a funnel. The map is exactly invertible,
however poor these approximations are.

``table`` has a row for each cell: its series; 1 if the same series is also unknown a date earlier;
the typical information of its shock; and the share of its precision that is owed to its own
series' shocks. ``least`` is the constant part of each series' variance, and ``memory`` holds the
weights of a fast and of a slow average of squares, and then their rates.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel
from termzoo.ops.gaps._band import band_forward, band_solve

_SERIES, _CONTINUES, _INFORMATION, _SHARE = range(4)


@kernel
def _sizes(given: Array, is_white: np.bool_, least: Array, table: Array, memory: Array) -> Array:
    """Give the size and the variance of each cell, from either z or w."""
    out, fast, slow = np.empty((2, len(given))), np.zeros(len(least)), np.zeros(len(least))
    for g in range(len(given)):
        i, information, share = int(table[g, _SERIES]), table[g, _INFORMATION], table[g, _SHARE]
        if not table[g, _CONTINUES]:
            fast[i] = slow[i] = 1.0 / information
        out[1, g] = variance = memory[0] * fast[i] + memory[1] * slow[i] + least[i]
        out[0, g] = size = 1.0 / math.sqrt(share / (information * variance) + 1.0 - share)
        square = (given[g] * size if is_white else given[g]) ** 2 / information
        fast[i] += memory[2] * (square - fast[i])
        slow[i] += memory[3] * (square - slow[i])
    return out


@kernel
def departures(
    z: Array, least: Array, lower: Array, table: Array, memory: Array
) -> tuple[Array, Array, Array]:
    """Give the departures, the log of each size, and what the adjoint needs."""
    states = _sizes(z, np.bool_(True), least, table, memory)
    w, logs = np.empty(len(z)), np.empty(len(z))
    for g in range(len(z)):
        w[g], logs[g] = states[0, g] * z[g], math.log(states[0, g])
    return band_solve(lower, w), logs, states


@kernel
def _adjoint(
    z: Array,
    least: Array,
    lower: Array,
    table: Array,
    memory: Array,
    result: Array,
    logs: Array,
    states: Array,
    d_result: Array,
    d_logs: Array,
) -> tuple[Array, Array]:
    d_z, d_least = band_forward(lower, d_result), np.zeros(len(least))
    d_fast, d_slow = np.zeros(len(least)), np.zeros(len(least))
    for g in range(len(z) - 1, -1, -1):
        i, information, share = int(table[g, _SERIES]), table[g, _INFORMATION], table[g, _SHARE]
        size, variance, w = states[0, g], states[1, g], states[0, g] * z[g]
        d_w = d_z[g] + 2.0 * w / information * (memory[2] * d_fast[i] + memory[3] * d_slow[i])
        d_variance = 0.5 * (d_w * w + d_logs[g]) * share * (size / variance) ** 2 / information
        d_z[g] = d_w * size
        d_least[i] += d_variance
        d_fast[i] = table[g, _CONTINUES] * ((1.0 - memory[2]) * d_fast[i] + memory[0] * d_variance)
        d_slow[i] = table[g, _CONTINUES] * ((1.0 - memory[3]) * d_slow[i] + memory[1] * d_variance)
    return d_z, d_least


class Departures(KernelOp):
    signature = (
        "(cells),(series),(cells,width),(cells,columns),(memories)->(cells),(cells),(states,cells)"
    )
    forward, backward = departures, _adjoint
    results, structural = 2, 3


@kernel
def whitened(departure: Array, least: Array, lower: Array, table: Array, memory: Array) -> Array:
    """Undo ``departures``."""
    w = np.zeros(len(departure))
    for g in range(len(w)):
        for k in range(min(g + 1, lower.shape[1])):
            w[g - k] += lower[g, k] * departure[g]
    sizes = _sizes(w, np.bool_(False), least, table, memory)[0]
    for g in range(len(w)):
        w[g] /= sizes[g]
    return w
