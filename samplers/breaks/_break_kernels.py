"""A sweep over a regression on paths with breaks, and the moves that integrate out all the paths.

A ``state`` is (on, breaks, law), changed in place: which terms are included, their (terms, dates)
indicators, and their ``law``.
``data`` is (y, x, h): the (dates, 1) series, its predictors, and its (dates, 1) noise variances.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.drift import System, draw_drift, drift_filter
from termzoo.ops.linalg import transpose
from termzoo.ops.volatility import approximate, mixture_weight
from termzoo.samplers.breaks._break_law import (
    ALPHA,
    BETA,
    INITIAL_VARIANCE,
    MEAN,
    PROBABILITY,
    SCALE,
    SHAPE,
    VARIANCE,
    draw_law,
    from_prior,
    size_density,
    size_prior,
)
from termzoo.samplers.breaks._break_scan import scan_breaks
from termzoo.samplers.breaks._break_singly import move_coefficients, move_log_variance
from termzoo.samplers.breaks._break_sums import running_sums, summed_likelihood

Triple = tuple[Array, Array, Array]
Sums = tuple[Array, float]
_HANDOVERS, _VARIANCE_PASSES = 6, 4
_HOPELESS = 30.0  # a log ratio of priors beyond which, either way, a move is not worth a likelihood


@kernel
def _terms(on: Array) -> np.ndarray:
    out, count = np.empty(len(on), np.int64), 0
    for j in range(len(on)):
        if on[j]:
            out[count], count = j, count + 1
    return out[:count]


@kernel
def system_of(data: Triple, state: Triple, terms: np.ndarray) -> System:
    (_, x, h), (on, breaks, law), n = data, state, len(terms)
    Z, D = np.empty((len(x), 1, n)), np.empty((len(x), n))
    mean, initial = np.empty(n), np.zeros((n, n))
    for i, j in enumerate(terms):
        mean[i], initial[i, i] = law[MEAN, j], law[INITIAL_VARIANCE, j]
        weight, variance = on[j], law[VARIANCE, j]
        for t in range(len(x)):
            Z[t, 0, i], D[t, i] = weight * x[t, j], variance * breaks[j, t]
    return Z, h, mean, initial, np.zeros((0, 0)), D


@kernel
def _loglike(data: Triple, sums: Sums, state: Triple) -> float:
    on, breaks, law = state
    rest = summed_likelihood(sums[0], on, breaks, law[MEAN], law[INITIAL_VARIANCE], law[VARIANCE])
    if math.isnan(rest):
        return drift_filter(data[0], system_of(data, state, _terms(on)))[0]
    return sums[1] + rest


@kernel
def _shift(rng: np.random.Generator, row: Array) -> bool:
    """Move one break to a free date nearby. The proposal is symmetric."""
    dates = _terms(row)
    if not len(dates):
        return False
    old, offset = dates[int(rng.random() * len(dates))], 1 + int(12.0 * rng.random() ** 2)
    new = old + offset if rng.random() < 0.5 else old - offset
    if not 0 <= new < len(row) or row[new]:
        return False
    row[old], row[new] = 0.0, 1.0
    return True


@kernel
def _perturb(rng: np.random.Generator, data: Triple, sums: Sums, state: Triple, free: bool) -> None:
    """Metropolis moves that single flips make slowly: of a term's whole law, size or timing."""
    (on, breaks, law), current = state, _loglike(data, sums, state)
    terms = _terms(on)
    for _ in range(max(len(terms), 6) if len(terms) else 0):
        j, kind = terms[int(rng.random() * len(terms))], int(rng.random() * 3.0)
        probability, variance, row = law[PROBABILITY, j], law[VARIANCE, j], breaks[j].copy()
        gain = 0.0
        if kind == 0:
            from_prior(rng, breaks, law, j, free)
        elif kind == 1 and free:
            if not _shift(rng, breaks[j]):
                continue
        elif math.isnan(law[SHAPE, j]):
            continue
        else:
            law[VARIANCE, j] *= math.exp((0.3 + 1.5 * rng.random()) * rng.standard_normal())
            gain = size_prior(law[SHAPE, j], law[SCALE, j], law[VARIANCE, j])
            gain -= size_prior(law[SHAPE, j], law[SCALE, j], variance)
        proposed = _loglike(data, sums, state)
        if math.log(rng.random()) < gain + proposed - current:
            current = proposed
        else:
            law[PROBABILITY, j], law[VARIANCE, j] = probability, variance
            for t in range(len(row)):
                breaks[j, t] = row[t]


@kernel
def _move_breaks(
    rng: np.random.Generator, data: Triple, sums: Sums, state: Triple, free: bool
) -> None:
    """A reversible move: half of the time, its two parts run in the opposite order."""
    (on, breaks, law), backwards = state, rng.random() < 0.5
    if not free and math.isnan(law[SHAPE, 0]):
        return
    for part in range(2):
        if (part == 1) == backwards:
            _perturb(rng, data, sums, state, free)
        elif free:
            terms = _terms(on)
            system = system_of(data, state, terms)
            scan_breaks(
                rng, data[0], system, terms, law[PROBABILITY], law[VARIANCE], breaks, backwards
            )


@kernel
def _select(
    rng: np.random.Generator, data: Triple, sums: Sums, state: Triple, chances: Array
) -> None:
    """Redraw whether each of the last terms is included, then try to swap some pairs."""
    on, count, current = state[0], len(chances), _loglike(data, sums, state)
    first = len(on) - count
    for move in range(count + count // 2):
        i, k = move, move
        if move >= count:
            i, k = int(rng.random() * count), int(rng.random() * count)
            if on[first + i] == on[first + k]:
                continue
        gain = 0.0
        for at in range(count):
            if at in (i, k):
                on[first + at] = 1.0 - on[first + at]
                gain += (2.0 * on[first + at] - 1.0) * math.log(chances[at] / (1.0 - chances[at]))
        proposed = _loglike(data, sums, state)
        if rng.random() * (1.0 + math.exp(gain + proposed - current)) > 1.0:
            current = proposed
        else:
            on[first + i], on[first + k] = 1.0 - on[first + i], 1.0 - on[first + k]


@kernel
def _exchange(state: Triple, i: int, k: int, free: bool) -> None:
    """Let two terms trade their inclusion, and their breaks if those are free."""
    on, breaks, law = state
    on[i], on[k] = on[k], on[i]
    if free:
        law[PROBABILITY, i], law[PROBABILITY, k] = law[PROBABILITY, k], law[PROBABILITY, i]
        for t in range(breaks.shape[1]):
            breaks[i, t], breaks[k, t] = breaks[k, t], breaks[i, t]


@kernel
def _alike(law: Array, i: int, k: int) -> bool:
    """Tell whether two terms' breaks have the same prior, so that they may be traded freely."""
    if math.isnan(law[ALPHA, i]):
        return bool(law[PROBABILITY, i] == law[PROBABILITY, k])
    return bool(law[ALPHA, i] == law[ALPHA, k] and law[BETA, i] == law[BETA, k])


@kernel
def _giver_weights(state: Triple, squares: Array) -> Array:
    """Give running sums of weights that favour included terms whose breaks matter most."""
    out = np.zeros(len(squares) + 1)
    for j in range(len(squares)):
        out[j + 1] = out[j] + (state[0][j] != 0.0) * state[2][VARIANCE, j] * squares[j]
    return out


@kernel
def _hand_over(
    rng: np.random.Generator, data: Triple, sums: Sums, state: Triple, chances: Array, free: bool
) -> None:
    """Let another term explain what one term's breaks do, as when either could fit an outlier.

    The taker gets the giver's breaks, at about their size in the units of y. The giver gets the
    taker's, with a variance from its prior.
    """
    (on, _, law), n, current = state, len(state[0]), _loglike(data, sums, state)
    squares, first = np.empty(n), n - len(chances)
    for j in range(n):
        squares[j] = sums[0][len(data[0]) * (n + 1) + j, j] + 1e-100
    for _ in range(_HANDOVERS):
        weights, i, k = _giver_weights(state, squares), 0, int(rng.random() * (n - 1))
        threshold = rng.random() * weights[n]
        while i < n - 1 and weights[i + 1] <= threshold:
            i += 1
        k += k >= i
        if not on[i] or (free and not _alike(law, i, k)) or (on[i] != on[k] and min(i, k) < first):
            continue
        giver, taker, step = law[VARIANCE, i], law[VARIANCE, k], rng.standard_normal()
        law[VARIANCE, k] = giver * squares[i] / squares[k] * math.exp(step)
        law[VARIANCE, i] = law[SCALE, i] / max(rng.standard_gamma(law[SHAPE, i]), 1e-100)
        gain = size_density(law, k, law[VARIANCE, k]) - size_density(law, i, giver)
        if on[i] != on[k]:
            into, out = chances[k - first], chances[i - first]
            gain += math.log(into * (1.0 - out) / (out * (1.0 - into)))
        _exchange(state, i, k, free)
        gain += step + math.log(weights[n] / _giver_weights(state, squares)[n])
        proposed = _loglike(data, sums, state) if abs(gain) < _HOPELESS else np.nan
        if math.log(rng.random()) < gain + proposed - current:
            current = proposed
        else:
            _exchange(state, i, k, free)
            law[VARIANCE, i], law[VARIANCE, k] = giver, taker


@kernel
def regression_data(y: Array, x: Array, variance: Array) -> Triple:
    h = np.empty((len(y), 1))
    for t in range(len(y)):
        h[t, 0] = variance[min(t, len(variance) - 1)]
    return y.copy().reshape(len(y), 1), x, h


@kernel
def update_regression(
    rng: np.random.Generator, data: Triple, state: Triple, chances: Array, free: bool
) -> Array:
    """Sweep over the state, and give new (terms, dates) paths. ``free`` breaks are redrawn."""
    (on, breaks, law), sums = state, running_sums(*data)
    for j in range(len(on)):
        if not on[j]:
            from_prior(rng, breaks, law, j, free)
    if len(chances):
        _select(rng, data, sums, state, chances)
    if len(on) > 1 and not math.isnan(law[SHAPE, 0]):
        _hand_over(rng, data, sums, state, chances, free)
    _move_breaks(rng, data, sums, state, free)
    paths = transpose(draw_drift(rng, data[0], system_of(data, state, _terms(np.ones(len(on))))))
    move_coefficients(rng, data, state, paths, free)
    draw_law(rng, paths, breaks, law)
    return paths


@kernel
def _mixture_move(
    rng: np.random.Generator, shocks: Array, path: Array, breaks: Array, law: Array, free: bool
) -> tuple[Array, Array, Array, bool]:
    """Propose all of a log variance from the normal mixture. Gives the result and if it is new."""
    y, noise, cells, weight = approximate(rng, shocks, transpose(path), 0.0)
    data, state = (y, np.ones(y.shape), noise), (np.ones(1), breaks.copy(), law.copy())
    _move_breaks(rng, data, running_sums(*data), state, free)
    new = transpose(draw_drift(rng, y, system_of(data, state, _terms(state[0]))))
    if math.log(rng.random()) < mixture_weight(cells, new)[0] - weight:
        return new, state[1], state[2], True
    return path, breaks, law, False


@kernel
def update_log_variance(
    rng: np.random.Generator, shocks: Array, path: Array, breaks: Array, law: Array, free: bool
) -> tuple[Array, Array, Array, float]:
    """Give the (1, dates) path, breaks and law after a sweep, and the share of proposals accepted.

    Windows do best where breaks are rare and the mixture where they are dense, so the prior's rate
    of breaks sets how often the mixture has a turn.
    """
    path, breaks, law, accepted, tried = path.copy(), breaks.copy(), law.copy(), 0.0, 0
    rate = law[ALPHA, 0] / (law[ALPHA, 0] + law[BETA, 0])
    rate = law[PROBABILITY, 0] if math.isnan(rate) else rate
    if not free or rng.random() < 0.1 + 5.0 * rate:
        path, breaks, law, moved = _mixture_move(rng, shocks, path, breaks, law, free)
        draw_law(rng, path, breaks, law)
        accepted, tried = accepted + moved, tried + 1
    for _ in range(_VARIANCE_PASSES if free else 0):
        accepted += move_log_variance(rng, shocks, path[0], breaks[0], law)
        draw_law(rng, path, breaks, law)
        tried += 1
    return path, breaks, law, accepted / tried
