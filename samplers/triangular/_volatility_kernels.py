"""Draws of one series' log variance h together with its law = (mean, persistence, variance).

Given the components of a normal mixture, y = h + N(0, noise). The law then moves with h integrated
out, and h follows it (Kim, Shephard and Chib 1998). That whole move is reversible, so accepting it
by the mixture's weights makes it exact.

Rows of ``priors`` are (mean, sd, lower, upper) twice, then an inverse gamma's shape and scale. A
row of NaN leaves its parameter alone.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.triangular import draw_sizes, outlier_density
from termzoo.ops.volatility import approximate, mixture_weight
from termzoo.samplers.volatility import normal_update

_LAW_MOVES, _BUMPS, _REACH = 6, 8, 14


@kernel
def _filter(
    y: Array, noise: Array, persistence: float, variance: float
) -> tuple[float, float, float]:
    """Give (c, b, a), where the log likelihood of y is c + b mean - a mean² / 2 and a constant."""
    spread = variance / (1.0 - persistence * persistence)
    state = unit = constant = linear = precision = 0.0
    product = 1.0
    for t in range(len(y)):
        weight, error, unit_error = 1.0 / (spread + noise[t]), y[t] - state, 1.0 - unit
        constant -= 0.5 * weight * error * error
        linear += weight * error * unit_error
        precision += weight * unit_error * unit_error
        product *= weight
        if not 1e-100 < product < 1e100:
            constant, product = constant + 0.5 * math.log(product), 1.0
        gain = spread * weight
        state, unit = persistence * (state + gain * error), persistence * (unit + gain * unit_error)
        spread = persistence * persistence * gain * noise[t] + variance
    return constant + 0.5 * math.log(product), linear, precision


@kernel
def _log_prior(persistence: float, variance: float, priors: Array) -> float:
    """Give the log prior density of atanh(persistence) and log(variance)."""
    total = 0.0
    if not math.isnan(priors[1, 0]):
        if not priors[1, 2] < persistence < priors[1, 3]:
            return -np.inf
        total += math.log1p(-(persistence**2))
        total -= 0.5 * ((persistence - priors[1, 0]) / priors[1, 1]) ** 2
    if not math.isnan(priors[2, 0]):
        total -= priors[2, 0] * math.log(variance) + priors[2, 1] / variance
    return total


@kernel
def _move_law(rng: np.random.Generator, y: Array, noise: Array, law: Array, priors: Array) -> Array:
    """Alternate draws of the mean with Metropolis moves of the rest, ending as it began."""
    mean, persistence, variance = law[0], law[1], law[2]
    c, b, a = _filter(y, noise, persistence, variance)
    for move in range(_LAW_MOVES + 1):
        if move:
            scale, phi, new = 0.9 * math.exp(-1.5 * rng.random()), persistence, variance
            if not math.isnan(priors[1, 0]):
                width = min(0.7, 3.0 * priors[1, 1] / max(1.0 - priors[1, 0] ** 2, 1e-3))
                phi = math.tanh(math.atanh(phi) + width * scale * rng.standard_normal())
            if not math.isnan(priors[2, 0]):
                width = min(1.0, 3.0 / math.sqrt(priors[2, 0]))  # a tight prior needs short steps
                new *= math.exp(width * scale * rng.standard_normal())
            new_c, new_b, new_a = _filter(y, noise, phi, new)
            gain = new_c - c + mean * (new_b - b - 0.5 * mean * (new_a - a))
            gain += _log_prior(phi, new, priors) - _log_prior(persistence, variance, priors)
            if math.log(rng.random()) < gain:
                persistence, variance, c, b, a = phi, new, new_c, new_b, new_a
        if not math.isnan(priors[0, 0]):
            mean = normal_update(rng, a, b, priors[0])
    out = np.empty(3)
    out[0], out[1], out[2] = mean, persistence, variance
    return out


@kernel
def _draw_path(rng: np.random.Generator, y: Array, noise: Array, law: Array) -> Array:
    """Draw h, as (dates, 1), from its tridiagonal precision L D L'."""
    dates, off = len(y), -law[1] / law[2]
    inverse, work, out = np.empty(dates), np.empty(dates), np.empty((dates, 1))
    for t in range(dates):
        pivot = (1.0 + law[1] ** 2 * ((t > 0) + (t < dates - 1) - 1)) / law[2] + 1.0 / noise[t]
        work[t] = (y[t] - law[0]) / noise[t]
        if t:
            pivot -= off * off * inverse[t - 1]
            work[t] -= off * inverse[t - 1] * work[t - 1]
        inverse[t] = 1.0 / pivot
    gap = 0.0
    for t in range(dates - 1, -1, -1):
        gap = (work[t] - off * gap) * inverse[t] + math.sqrt(inverse[t]) * rng.standard_normal()
        out[t, 0] = law[0] + gap
    return out


@kernel
def update_series(
    rng: np.random.Generator,
    shocks: Array,
    h: Array,
    law: Array,
    priors: Array,
    always_accept: bool,
) -> bool:
    """Update h and the law in place, given normal shocks. Those and h are (dates, 1)."""
    y, noise, cells, weight = approximate(rng, shocks, h, 0.0)
    new_law = _move_law(rng, y.ravel(), noise.ravel(), law, priors)
    new = _draw_path(rng, y.ravel(), noise.ravel(), new_law)
    if not (always_accept or math.log(rng.random()) < mixture_weight(cells, new)[0] - weight):
        return False
    for t in range(len(h)):
        h[t, 0] = new[t, 0]
    for place in range(3):
        law[place] = new_law[place]
    return True


@kernel
def _surprises(shocks: Array) -> Array:
    """Give running sums of a weight that is large where a shock dwarfs those around it."""
    dates = len(shocks)
    sizes, out = np.zeros(dates + 1), np.zeros(dates + 1)
    for t in range(dates):
        sizes[t + 1] = sizes[t] + abs(shocks[t, 0])
    for t in range(dates):
        first, end = max(t - 2 * _REACH, 0), min(t + 2 * _REACH + 1, dates)
        ratio = shocks[t, 0] * (end - first) / (sizes[end] - sizes[first] + 1e-300)
        out[t + 1] = out[t] + (ratio * ratio) ** 2
    return out


@kernel
def _local_density(shocks: Array, h: Array, law: Array, first: int, end: int) -> float:
    """Give the terms of the exact log density in which h[first:end] appears."""
    total = 0.0
    for term in outlier_density(shocks[first:end], h[first:end], law[3:]):
        total += term
    for t in range(first, min(end + 1, len(h))):
        gap = h[t, 0] - law[0] - (law[1] * (h[t - 1, 0] - law[0]) if t else 0.0)
        total -= 0.5 * gap * gap * (1.0 if t else 1.0 - law[1] * law[1]) / law[2]
    return total


@kernel
def _bump(rng: np.random.Generator, shocks: Array, h: Array, law: Array, surprises: Array) -> None:
    """Make a Metropolis move that lifts or lowers h around a surprise, with outliers summed out.

    A large shock is an outlier or a time of high volatility. Given either, the other hardly moves.
    """
    threshold, centre = rng.random() * surprises[-1], 0
    while centre < len(h) - 1 and surprises[centre + 1] < threshold:
        centre += 1
    reach = 2 + int(rng.random() * (_REACH - 1))
    first, end = max(centre - reach + 1, 0), min(centre + reach, len(h))
    height = 1.3 * math.sqrt(law[2] * reach / (1.0 + law[2] * reach / 4.0)) * rng.standard_normal()
    before, old = _local_density(shocks, h, law, first, end), h[first:end].copy()
    for t in range(first, end):
        h[t, 0] += height * (1.0 - abs(t - centre) / reach)
    if not math.log(rng.random()) < _local_density(shocks, h, law, first, end) - before:
        for t in range(first, end):
            h[t, 0] = old[t - first, 0]


@kernel
def sweep_volatilities(
    rng: np.random.Generator,
    shocks: Array,
    paths: Array,
    laws: Array,
    priors: Array,
    rounds: int,
    always_accept: bool,
) -> float:
    """Update every series' path, law and outlier rate in place; give the share of paths accepted.

    ``shocks`` and ``paths`` are (series, dates). ``laws`` is (series, 4) and ends with the rate, and
    ``priors`` is (series, 4, 4) and ends with the two parameters of the rate's beta prior.
    """
    (count, dates), accepted = shocks.shape, 0
    for i in range(count):
        own, h, law = shocks[i].reshape(dates, 1), paths[i].reshape(dates, 1), laws[i]
        surprises = _surprises(own)
        for _ in range(rounds):
            for _ in range(_BUMPS):
                _bump(rng, own, h, law, surprises)
            calm, found = draw_sizes(rng, own, h, law[3:]), 0
            for t in range(dates):
                found += calm[t, 0] > 1.0
                calm[t, 0] = own[t, 0] / calm[t, 0]
            if not math.isnan(priors[i, 3, 0]):
                events = max(rng.standard_gamma(priors[i, 3, 0] + found), 1e-300)
                law[3] = events / (events + rng.standard_gamma(priors[i, 3, 1] + dates - found))
            accepted += update_series(rng, calm, h, law, priors[i], always_accept)
    return accepted / (count * rounds)
