"""The break indicators of a regression, one at a time, with its coefficients integrated out.

This is the recursion of Gerlach, Carter and Kohn (2000) with information filters on both sides of a
date. Each is a padded matrix of rows [precision | precision times mean]. Together they give N and
r, the curvature and slope of the log likelihood in a shift of all later coefficients, and those
give the odds of each break at that date. Beside a break that costs terms³. Elsewhere one observation
passes from one filter to the other, their sum stays the same, and the cost is terms².
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, add_outer, add_row, add_rows, kernel, padded


@kernel
def _blur(information: Array, j: int, variance: float) -> None:
    """Add independent noise to coefficient j. A negative variance takes it away again."""
    share = variance / (1.0 + variance * information[j, j])
    for i in range(len(information)):
        if i != j:
            add_row(information, i, information, j, -share * information[i, j])
    keep = 1.0 / (1.0 + variance * information[j, j])
    for i in range(information.shape[1]):
        information[j, i] *= keep


@kernel
def _combine(near: Array, far: Array, work: Array) -> None:
    """Fill ``work`` with [N | r], up to the sign of r, and below it the inverse of the total precision."""
    n, flat = len(near), work.ravel()
    for i in range(len(flat)):
        flat[i] = 0.0
    out, inverse, total = work[:n], work[n : 2 * n], work[2 * n : 3 * n]
    solved, steps = work[3 * n : 4 * n], work[4 * n :]
    for i in range(n):
        add_row(total, i, near, i, 1.0)
        add_row(total, i, far, i, 1.0)
        add_row(out, i, near, i, 1.0)
        add_row(solved, i, near, i, 1.0)
        solved[i, n], steps[i, i] = total[i, n], 1.0
    for k in range(n):
        scale = -1.0 / total[k, k]
        for i in range(k + 1, n):
            weight = scale * total[k, i]
            add_row(total, i, total, k, weight)
            add_row(solved, i, solved, k, weight)
            add_row(steps, i, steps, k, weight)
        add_outer(out, solved, k, scale)
        add_outer(inverse, steps, k, -scale)


@kernel
def _pass_over(near: Array, far: Array, rows: Array, t: int, work: Array, vectors: Array) -> None:
    """Correct what ``_combine`` gave, now that row t has passed from ``far`` to ``near``."""
    n = len(near)
    for i in range(vectors.shape[1]):
        vectors[0, i] = vectors[1, i] = vectors[2, i] = 0.0
    add_rows(vectors, 0, work[n : 2 * n], rows, t)
    add_rows(vectors, 1, near, vectors, 0)
    leverage = 0.0
    for i in range(n):
        leverage += vectors[0, i] * rows[t, i]
        vectors[1, n] += vectors[0, i] * far[i, n]
        vectors[2, i] = rows[t, i]
    add_row(vectors, 1, rows, t, -1.0)
    for i in range(n):
        add_row(work, i, vectors, 1, -rows[t, i])
        add_row(work, i, vectors, 2, (leverage - 1.0) * rows[t, i] - vectors[1, i])


@kernel
def scan_breaks(
    rng: np.random.Generator,
    y: Array,
    system: tuple[Array, ...],
    terms: np.ndarray,
    probability: Array,
    variance: Array,
    breaks: Array,
    backwards: bool,
) -> None:
    """Redraw the rows ``terms`` of ``breaks`` in place. ``system`` holds only those terms.

    Scanning ``backwards`` is the time reversal of scanning forwards.
    """
    Z, h, mean, initial = system[0], system[1], system[2], system[3]
    dates, n = len(y), len(terms)
    rows, before, after = padded(dates, n + 1), padded(n, n + 1), padded(n, n + 1)
    for t in range(dates):
        if not math.isnan(y[t, 0]):
            scale = 1.0 / math.sqrt(h[t, 0])
            for i in range(n):
                rows[t, i] = scale * Z[t, 0, i]
            rows[t, n] = scale * y[t, 0]
    for i in range(n):
        before[i, i], before[i, n] = 1.0 / initial[i, i], mean[i] / initial[i, i]
    near, far = (after, before) if backwards else (before, after)
    kept = padded(dates * n, n + 1)
    for step in range(dates):  # from the far end, keeping what lies beyond each date's breaks
        t = step if backwards else dates - 1 - step
        if not backwards:
            add_outer(far, rows, t, 1.0)
        for i in range(n):
            add_row(kept, t * n + i, far, i, 1.0)
        for i in range(n):
            if breaks[terms[i], t]:
                _blur(far, i, variance[terms[i]])
        if backwards:
            add_outer(far, rows, t, 1.0)
    work, vectors, calm = padded(5 * n, n + 1), padded(3, n + 1), False
    local = work[:n]
    for step in range(dates):
        t = dates - 1 - step if backwards else step
        if backwards:
            add_outer(near, rows, t, 1.0)
        broken = False
        for i in range(n):
            broken |= breaks[terms[i], t] != 0.0
        if calm and not broken:
            _pass_over(
                near, kept[t * n : (t + 1) * n], rows, t if backwards else t - 1, work, vectors
            )
        else:
            _combine(near, kept[t * n : (t + 1) * n], work)
        calm = not broken
        for i in range(n):
            if breaks[terms[i], t]:
                _blur(local, i, variance[terms[i]])
        for position in range(n):
            i = n - 1 - position if backwards else position
            j = terms[i]
            change, odds = variance[j], probability[j] / (1.0 - probability[j])
            if breaks[j, t]:
                change, odds = -change, 1.0 / odds
            spread = 1.0 + change * local[i, i]
            gain, threshold = 0.5 * change * local[i, n] ** 2, rng.random()
            if change > 0.0 and gain < spread and threshold * (1.0 + 3.0 * odds) < 1.0:
                continue  # the evidence is below e, so this is surely no break
            if threshold * (1.0 + odds * math.exp(gain / spread) / math.sqrt(spread)) > 1.0:
                breaks[j, t], calm = 1.0 - breaks[j, t], False
                _blur(local, i, change)
        for i in range(n):
            if breaks[terms[i], t]:
                _blur(near, i, variance[terms[i]])
        if not backwards:
            add_outer(near, rows, t, 1.0)
