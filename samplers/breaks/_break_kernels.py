"""The moves of a regression on paths with breaks, each with the paths integrated out.

A ``state`` is (on, breaks, law), changed in place: which terms are included, their (terms, dates)
indicators, and for each term the rows named below. A prior is NaN where its parameter is not drawn.
``data`` is (y, x, h): the (dates, 1) series, its predictors, and its (dates, 1) noise variances.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.drift import System, draw_drift, drift_filter
from termzoo.ops.linalg import transpose
from termzoo.ops.volatility import approximate, mixture_weight
from termzoo.samplers.breaks._break_scan import scan_breaks
from termzoo.samplers.breaks._break_sums import running_sums, summed_likelihood

MEAN, INITIAL_VARIANCE, PROBABILITY, VARIANCE, ALPHA, BETA, SHAPE, SCALE = range(8)
Triple = tuple[Array, Array, Array]
Sums = tuple[Array, float]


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
def _draw_law(rng: np.random.Generator, law: Array, j: int, dates: float, counts: Array) -> None:
    """``counts`` are the number of breaks, how many were measured, and their sum of squares."""
    if not math.isnan(law[ALPHA, j]):
        yes = rng.standard_gamma(law[ALPHA, j] + counts[0])
        no = rng.standard_gamma(law[BETA, j] + dates - counts[0])
        law[PROBABILITY, j] = min(max(yes / (yes + no), 1e-300), 1.0 - 1e-15)
    if not math.isnan(law[SHAPE, j]):
        gamma = rng.standard_gamma(law[SHAPE, j] + 0.5 * counts[1])
        law[VARIANCE, j] = (law[SCALE, j] + 0.5 * counts[2]) / max(gamma, 1e-100)


@kernel
def draw_law(rng: np.random.Generator, paths: Array, breaks: Array, law: Array) -> None:
    """Draw the break probabilities and variances given the paths."""
    for j in range(len(paths)):
        counts = np.zeros(3)
        for t in range(paths.shape[1]):
            if breaks[j, t]:
                step = paths[j, t] - (paths[j, t - 1] if t else law[MEAN, j])
                if t == 0:  # only the sum of this jump and the initial value is known
                    share = law[VARIANCE, j] / (law[VARIANCE, j] + law[INITIAL_VARIANCE, j])
                    sd = math.sqrt(share * law[INITIAL_VARIANCE, j])
                    step = share * step + sd * rng.standard_normal()
                counts[0], counts[1], counts[2] = counts[0] + 1, counts[1] + 1, counts[2] + step**2
        _draw_law(rng, law, j, float(paths.shape[1]), counts)


@kernel
def _from_prior(rng: np.random.Generator, breaks: Array, law: Array, j: int, free: bool) -> None:
    _draw_law(rng, law, j, 0.0, np.zeros(3))
    for t in range(breaks.shape[1] if free else 0):
        breaks[j, t] = rng.random() < law[PROBABILITY, j]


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
            _from_prior(rng, breaks, law, j, free)
        elif kind == 1 and free:
            if not _shift(rng, breaks[j]):
                continue
        elif math.isnan(law[SHAPE, j]):
            continue
        else:
            step = (0.3 + 1.5 * rng.random()) * rng.standard_normal()
            law[VARIANCE, j] *= math.exp(step)
            gain = -law[SHAPE, j] * step - law[SCALE, j] * (1.0 / law[VARIANCE, j] - 1.0 / variance)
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
            _from_prior(rng, breaks, law, j, free)
    if len(chances):
        _select(rng, data, sums, state, chances)
    _move_breaks(rng, data, sums, state, free)
    paths = transpose(draw_drift(rng, data[0], system_of(data, state, _terms(np.ones(len(on))))))
    draw_law(rng, paths, breaks, law)
    return paths


@kernel
def update_log_variance(
    rng: np.random.Generator, shocks: Array, path: Array, breaks: Array, law: Array, free: bool
) -> tuple[Array, Array, Array, bool]:
    """Give the (1, dates) path, breaks and law after one exact move, and whether it was accepted."""
    y, noise, cells, weight = approximate(rng, shocks, transpose(path), 0.0)
    data, state = (y, np.ones(y.shape), noise), (np.ones(1), breaks.copy(), law.copy())
    _move_breaks(rng, data, running_sums(*data), state, free)
    new = transpose(draw_drift(rng, y, system_of(data, state, _terms(state[0]))))
    accepted = math.log(rng.random()) < mixture_weight(cells, new)[0] - weight
    if not accepted:
        new, state = path.copy(), (state[0], breaks.copy(), law.copy())
    draw_law(rng, new, state[1], state[2])
    return new, state[1], state[2], accepted
