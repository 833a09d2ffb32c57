"""The likelihood of a regression with few breaks, from running sums of squares.

Between two breaks the data add a sum of [x y]' [x y] / h to the information about the
coefficients, and a break takes some away. So the cost follows the breaks and not the dates.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, add_row, kernel, padded
from termzoo.ops.linalg import LOG_2PI

_LARGEST = 1e9  # of a sum of squares, in the prior's units, before rounding could matter


@kernel
def running_sums(y: Array, x: Array, h: Array) -> tuple[Array, float]:
    """Give the sums before each date and after the last, one padded matrix below another, and the
    part of the log likelihood that depends only on h.
    """
    dates, n = x.shape[0], x.shape[1] + 1
    sums, row, constant = padded((dates + 1) * n, n), padded(1, n), 0.0
    for t in range(dates):
        seen = not math.isnan(y[t, 0])
        for i in range(n):
            row[0, i] = (x[t, i] if i < n - 1 else y[t, 0]) if seen else 0.0
        constant -= 0.5 * (LOG_2PI + math.log(h[t, 0])) if seen else 0.0
        weight = 1.0 / h[t, 0]
        for i in range(n):
            add_row(sums, (t + 1) * n + i, sums, t * n + i, 1.0)
            add_row(sums, (t + 1) * n + i, row, 0, weight * row[0, i])
    return sums, constant


@kernel
def _forget(information: Array, rows: np.ndarray, j: int, variance: float) -> float:
    """Integrate out a jump in coefficient j. Gives the log of the factor that this brings."""
    keep = 1.0 / (1.0 + variance * information[j, j])
    for i in rows:
        if i != j:
            add_row(information, i, information, j, -variance * keep * information[i, j])
    for i in range(information.shape[1]):
        information[j, i] *= keep
    return 0.5 * math.log(keep)


@kernel
def summed_likelihood(
    sums: Array, on: Array, breaks: Array, mean: Array, initial: Array, variance: Array
) -> float:
    """Give the rest of the log likelihood, or NaN where a filter would be faster or more exact."""
    (terms, dates), n = breaks.shape, len(on) + 1
    rows, marks = np.empty(n, np.int64), np.zeros(dates)
    count, largest = 0, sums[dates * n + terms, terms]
    for k in range(terms):
        if on[k]:
            rows[count], count = k, count + 1
            size = on[k] ** 2 * (initial[k] + variance[k] + mean[k] ** 2)
            largest = max(largest, size * sums[dates * n + k, k])
            for t in range(dates):
                marks[t] += breaks[k, t] != 0.0
    if not largest < _LARGEST or marks.sum() > dates:
        return np.nan
    rows[count], marks[0] = terms, 1.0
    rows, information, total, end = rows[: count + 1], padded(n, n), 0.0, dates
    for t in range(dates - 1, -1, -1):
        if marks[t]:
            for i in rows:
                add_row(information, i, sums, end * n + i, 1.0)
                add_row(information, i, sums, t * n + i, -1.0)
            for j in rows[:count]:
                jump = variance[j] * breaks[j, t] + (0.0 if t else initial[j])
                if jump:
                    total += _forget(information, rows, j, jump * on[j] ** 2)
            end = t
    for i in rows:
        for j in rows:
            left = -1.0 if i == terms else on[i] * mean[i]
            total -= 0.5 * left * information[i, j] * (-1.0 if j == terms else on[j] * mean[j])
    return total
