"""Conditional draws for h(t) = phi0 + phi1 h(t-1) + N(0, phi2), with h = 0 before the start.

The data enter through q(t), a sum of n squared N(0, exp h(t)) shocks.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel


@kernel
def _block_prior(
    h: Array, first: int, end: int, phi0: float, phi1: float, phi2: float
) -> tuple[Array, Array]:
    """The diagonal of the precision of h[first:end] given the rest, and precision times mean."""
    diagonal = np.full(end - first, (1.0 + phi1 * phi1) / phi2)
    linear = np.full(end - first, phi0 * (1.0 - phi1) / phi2)
    if end == len(h):
        diagonal[-1], linear[-1] = 1.0 / phi2, phi0 / phi2
    else:
        linear[-1] += phi1 * h[end] / phi2
    if first:
        linear[0] += phi1 * h[first - 1] / phi2
    return diagonal, linear


@kernel
def _approximate(
    q: Array, n: float, diagonal: Array, off: float, linear: Array
) -> tuple[Array, Array]:
    """Newton's method for a block's mode, and the pivots D of its precision L D L' there.

    It starts from the data alone, so the result does not depend on the block's current value.
    """
    size = len(q)
    mode, pivots, work = np.empty(size), np.empty(size), np.empty(size)
    for t in range(size):
        mode[t] = math.log((q[max(t - 1, 0)] + q[t] + q[min(t + 1, size - 1)]) / (3.0 * n) + 1e-12)
    for _ in range(50):
        for t in range(size):
            curvature = 0.5 * q[t] * math.exp(-mode[t])
            pivots[t] = diagonal[t] + curvature
            work[t] = linear[t] - 0.5 * n + curvature * (1.0 + mode[t])
            if t:
                ratio = off / pivots[t - 1]
                pivots[t] -= ratio * off
                work[t] -= ratio * work[t - 1]
        largest, following = 0.0, 0.0
        for t in range(size - 1, -1, -1):
            following = (work[t] - off * following) / pivots[t]
            largest = max(largest, abs(following - mode[t]))
            mode[t] = max(following, mode[t] - 2.0)  # exp(-h) is unforgiving of an overshoot
        if largest < 0.01:
            break
    return mode, pivots


@kernel
def _log_weight(
    x: Array,
    q: Array,
    n: float,
    diagonal: Array,
    off: float,
    linear: Array,
    mode: Array,
    pivots: Array,
) -> float:
    """The log of the block's conditional density over its normal approximation."""
    total = 0.0
    for t in range(len(x)):
        total += x[t] * (linear[t] - 0.5 * (n + diagonal[t] * x[t])) - 0.5 * q[t] * math.exp(-x[t])
        gap = x[t] - mode[t]
        if t + 1 < len(x):
            total -= off * x[t] * x[t + 1]
            gap += off / pivots[t] * (x[t + 1] - mode[t + 1])
        total += 0.5 * pivots[t] * gap * gap
    return total


@kernel
def draw_blocks(
    rng: np.random.Generator,
    h: Array,
    q: Array,
    n: float,
    law: Array,
    length: int,
    always_accept: bool,
) -> float:
    """Update h in place by Metropolis moves on blocks (Chan 2020); give the share accepted."""
    off = -law[1] / law[2]
    first, end, accepted = 0, min(1 + int(rng.random() * length), len(h)), 0
    while first < len(h):
        diagonal, linear = _block_prior(h, first, end, law[0], law[1], law[2])
        squares = q[first:end]
        mode, pivots = _approximate(squares, n, diagonal, off, linear)
        proposal, gap = np.empty(end - first), 0.0
        for t in range(end - first - 1, -1, -1):
            gap = rng.standard_normal() / math.sqrt(pivots[t]) - off / pivots[t] * gap
            proposal[t] = mode[t] + gap
        gain = _log_weight(proposal, squares, n, diagonal, off, linear, mode, pivots)
        gain -= _log_weight(h[first:end], squares, n, diagonal, off, linear, mode, pivots)
        if always_accept or math.log(rng.random()) < gain:
            accepted += end - first
            for t in range(first, end):
                h[t] = proposal[t - first]
        first, end = end, min(end + length, len(h))
    return accepted / len(h)


@kernel
def draw_single_moves(rng: np.random.Generator, h: Array, q: Array, n: float, law: Array) -> float:
    """Update h in place one date at a time, proposing from the law of motion.

    Equations (102)-(107) of Carriero, Clark and Marcellino (2014). Gives the share accepted.
    """
    accepted = 0
    for t in range(len(h)):
        diagonal, linear = _block_prior(h, t, t + 1, law[0], law[1], law[2])
        new = linear[0] / diagonal[0] + rng.standard_normal() / math.sqrt(diagonal[0])
        gain = 0.5 * (n * (h[t] - new) + q[t] * (math.exp(-h[t]) - math.exp(-new)))
        if math.log(rng.random()) < gain:
            h[t] = new
            accepted += 1
    return accepted / len(h)


@kernel
def truncated_normal(
    rng: np.random.Generator, mean: float, sd: float, lower: float, upper: float
) -> float:
    """Draw by the rejection methods of Robert (1995), which stay fast far in a tail."""
    a, b, sign = (lower - mean) / sd, (upper - mean) / sd, 1.0
    if not a < b:
        return np.nan
    if b < 0.0:
        a, b, sign = -b, -a, -1.0
    nearest = max(a, 0.0)
    rate = 0.5 * (nearest + math.hypot(nearest, 2.0))
    while True:
        if (b - a) * rate < 1.5:
            z = a + (b - a) * rng.random()
            keep = math.log(rng.random()) < 0.5 * (nearest - z) * (nearest + z)
        elif a > 0.0:
            z = a - math.log(rng.random()) / rate
            keep = math.log(rng.random()) < -0.5 * (z - rate) ** 2
        else:
            z, keep = rng.standard_normal(), True
        if keep and a <= z <= b:
            return mean + sign * sd * z


@kernel
def normal_update(rng: np.random.Generator, precision: float, linear: float, prior: Array) -> float:
    """Draw given a likelihood exp(linear x - precision x² / 2) and (mean, sd, lower, upper)."""
    total = precision + prior[1] ** -2
    mean = (linear + prior[0] * prior[1] ** -2) / total
    return truncated_normal(rng, mean, total**-0.5, prior[2], prior[3])


@kernel
def draw_law(rng: np.random.Generator, h: Array, law: Array, priors: Array) -> None:
    """Update ``law`` = (phi0, phi1, phi2) in place, by rounds of conjugate draws.

    Rows of ``priors`` are (mean, sd, lower, upper) twice, then the inverse gamma's shape and
    scale. A row of NaN leaves its parameter alone.
    """
    dates = len(h)
    sx = sy = sxx = sxy = syy = 0.0
    for t in range(dates):
        x = h[t - 1] if t else 0.0
        sx, sy, sxx, sxy, syy = sx + x, sy + h[t], sxx + x * x, sxy + x * h[t], syy + h[t] * h[t]
    for _ in range(5):  # a round costs next to nothing, and phi0 and phi1 are correlated
        if not math.isnan(priors[0, 0]):
            law[0] = normal_update(rng, dates / law[2], (sy - law[1] * sx) / law[2], priors[0])
        if not math.isnan(priors[1, 0]):
            law[1] = normal_update(rng, sxx / law[2], (sxy - law[0] * sx) / law[2], priors[1])
        if not math.isnan(priors[2, 0]):
            squares = syy + law[1] * (law[1] * sxx - 2.0 * sxy)
            squares += law[0] * (law[0] * dates + 2.0 * (law[1] * sx - sy))
            law[2] = (priors[2, 1] + 0.5 * squares) / rng.standard_gamma(priors[2, 0] + 0.5 * dates)


@kernel
def _whitener(q: Array, n: float, law: Array) -> tuple[Array, Array]:
    """A quick normal approximation of the whole path: its mean, and pivots as in ``_approximate``.

    Here q holds logs, each read as h(t) plus normal noise of variance 2 / n.
    """
    size = len(q)
    pivots, mean = _block_prior(q, 0, size, law[0], law[1], law[2])
    off = -law[1] / law[2]
    for t in range(size):
        pivots[t] += 0.5 * n
        mean[t] += 0.5 * n * q[t]
        if t:
            ratio = off / pivots[t - 1]
            pivots[t] -= ratio * off
            mean[t] -= ratio * mean[t - 1]
    for t in range(size - 1, -1, -1):
        mean[t] = (mean[t] - (off * mean[t + 1] if t + 1 < size else 0.0)) / pivots[t]
    return mean, pivots


@kernel
def _joint_density(h: Array, q: Array, n: float, law: Array, prior: Array) -> float:
    """The log density of the path and of log phi2, under an inverse gamma prior."""
    total, squares = 0.0, 0.0
    for t in range(len(h)):
        total -= 0.5 * (n * h[t] + q[t] * math.exp(-h[t]))
        squares += (h[t] - law[0] - (law[1] * h[t - 1] if t else 0.0)) ** 2
    return (
        total - (prior[0] + 0.5 * len(h)) * math.log(law[2]) - (prior[1] + 0.5 * squares) / law[2]
    )


@kernel
def stretch_variance(
    rng: np.random.Generator, h: Array, q: Array, n: float, law: Array, prior: Array
) -> None:
    """Make Metropolis moves on phi2, in place, that carry the path along with it.

    Given the path, phi2 can hardly move. So hold fixed instead the path's standardised residuals
    from a normal approximation that depends on phi2, and count the Jacobian of that change.
    """
    size = len(h)
    logs = np.empty(size)
    for t in range(size):
        logs[t] = math.log(q[t] / n + 1e-12) + 1.0 / n
    mean, pivots = _whitener(logs, n, law)
    current = _joint_density(h, q, n, law, prior)
    for _ in range(3):
        new_law, new = law.copy(), np.empty(size)
        new_law[2] *= math.exp(min(6.0 / math.sqrt(size), 1.5) * rng.standard_normal())
        new_mean, new_pivots = _whitener(logs, n, new_law)
        off, new_off = -law[1] / law[2], -law[1] / new_law[2]
        gap = new_gap = log_jacobian = 0.0
        for t in range(size - 1, -1, -1):
            ratio = math.sqrt(pivots[t] / new_pivots[t])
            residual = h[t] - mean[t] + off / pivots[t] * gap
            gap, new_gap = h[t] - mean[t], ratio * residual - new_off / new_pivots[t] * new_gap
            new[t] = new_mean[t] + new_gap
            log_jacobian += math.log(ratio)
        proposed = _joint_density(new, q, n, new_law, prior)
        if math.log(rng.random()) < proposed - current + log_jacobian:
            law[2], mean, pivots, current = new_law[2], new_mean, new_pivots, proposed
            for t in range(size):
                h[t] = new[t]


@kernel
def sweep_blocks(
    rng: np.random.Generator,
    h: Array,
    q: Array,
    n: float,
    law: Array,
    priors: Array,
    length: int,
    always_accept: bool,
) -> float:
    """Update the path and its law in place, twice over; give the share of the path accepted."""
    share = 0.0
    for _ in range(2):
        share += 0.5 * draw_blocks(rng, h, q, n, law, length, always_accept)
        draw_single_moves(rng, h, q, n, law)  # a block sticks where one date is far above its mode
        draw_law(rng, h, law, priors)
        if not math.isnan(priors[2, 0]):
            stretch_variance(rng, h, q, n, law, priors[2])
    return share
