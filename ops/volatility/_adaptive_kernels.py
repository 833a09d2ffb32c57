"""Kernels of Student-t shocks whose variances follow their own recent sizes.

With x(t) = multiplier(t) r(t), each series has

    u(t) = r(t) - the sum over its links of loading r_parent(t) = persistence u(t-1) + e(t),
    var e(t) = w0 fast(t) + w1 slow(t) + w2 scale² + (floor / multiplier(t))²,

where fast and slow are exponential averages of past e², which start at scale².

``links`` is (links, 2): a series and its parent, with each parent's own links listed first.
``law`` is (4, series): scale, persistence, degrees of freedom and floor.
``memory`` is w0, w1, w2 and the two averages' weights on the latest square.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.linalg import LOG_2PI, quick_log

FAST, SLOW, LAST, VARIANCE, _MISFIT, _OVER, _SCALED, _OWN = range(8)


@kernel
def _variance(
    fast: float, slow: float, scale: float, floor: float, w0: float, w1: float, w2: float
) -> float:
    return w0 * fast + w1 * slow + w2 * scale * scale + floor * floor


@kernel
def _log_height(dof: float) -> float:
    """The log density at zero of a Student-t with variance one."""
    if dof > 1000.0:  # where the two gamma functions would cancel
        return -0.5 * (LOG_2PI + math.log1p(-2.0 / dof)) - 0.25 / dof + 1.0 / (24.0 * dof**3)
    gammas = math.lgamma(0.5 * dof + 0.5) - math.lgamma(0.5 * dof)
    return gammas - 0.5 * math.log(math.pi * (dof - 2.0))


@kernel
def filter_shocks(
    x: Array, multiplier: Array, loadings: Array, law: Array, memory: Array, links: Array
) -> tuple[Array, Array]:
    """Give each date's log density, and the (8, series, dates + 1) states as known before each date.

    Here arrays are (series, dates), and each loop writes to few of them, so that it vectorises.
    """
    count, dates = x.shape
    states, terms = np.empty((8, count, dates + 1)), np.zeros(dates)
    w0, w1, w2, fast_rate, slow_rate = memory[0], memory[1], memory[2], memory[3], memory[4]
    for i in range(count):
        over, r, u = states[_OVER, i], states[_SCALED, i], states[LAST, i]
        for row in range(VARIANCE, 8):
            states[row, i, dates] = 0.0
        for t in range(dates):
            over[t] = 1.0 / multiplier[i, t]
        u[0] = 0.0
        for t in range(dates):
            u[t + 1] = r[t] = x[i, t] * over[t]
    for k in range(len(links)):
        if not (0 <= links[k, 0] < count and 0 <= links[k, 1] < count):
            raise ValueError("links must hold positions among the series")
        u, r, loading = (
            states[LAST, int(links[k, 0])],
            states[_SCALED, int(links[k, 1])],
            loadings[k],
        )
        for t in range(dates):
            u[t + 1] -= loading * r[t]
    for i in range(count):
        scale, persistence, dof, floor = law[0, i], law[1, i], law[2, i], law[3, i]
        fast, slow, u, v = states[FAST, i], states[SLOW, i], states[LAST, i], states[VARIANCE, i]
        misfit, over, e = states[_MISFIT, i], states[_OVER, i], states[_OWN, i]
        fast[0] = slow[0] = one = other = scale * scale
        for t in range(dates):
            e[t] = own = u[t + 1] - persistence * u[t]
            fast[t + 1] = one = (1.0 - fast_rate) * one + fast_rate * own * own
            slow[t + 1] = other = (1.0 - slow_rate) * other + slow_rate * own * own
        for t in range(dates):
            v[t] = _variance(fast[t], slow[t], scale, floor * over[t], w0, w1, w2)
        for t in range(dates):
            q = e[t] * e[t] / (v[t] * (dof - 2.0))
            whole = quick_log(1.0 + q)
            misfit[t] = q - 0.5 * q * q if q < 1e-6 else whole
        height = _log_height(dof)
        for t in range(dates):
            spread = quick_log(v[t] * multiplier[i, t] * multiplier[i, t])
            terms[t] += height - 0.5 * (spread + (dof + 1.0) * misfit[t])
    return terms, states


@kernel
def filter_adjoint(
    x: Array,
    multiplier: Array,
    loadings: Array,
    law: Array,
    memory: Array,
    links: Array,
    terms: Array,
    states: Array,
    seeds: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    count, dates = x.shape
    d_x, d_multiplier, d_u = np.empty(x.shape), np.empty(x.shape), np.empty(x.shape)
    d_loadings, d_law, d_memory = np.zeros(len(links)), np.zeros((4, count)), np.zeros(5)
    pull, d_v, d_e = np.zeros(dates), np.zeros(dates), np.zeros(dates + 1)
    w0, w1, w2, fast_rate, slow_rate = memory[0], memory[1], memory[2], memory[3], memory[4]
    for i in range(count):
        scale, persistence, dof, floor = law[0, i], law[1, i], law[2, i], law[3, i]
        fast, slow, u, v = states[FAST, i], states[SLOW, i], states[LAST, i], states[VARIANCE, i]
        misfit, over, e = states[_MISFIT, i], states[_OVER, i], states[_OWN, i]
        for t in range(dates):
            pull[t] = seeds[t] * (dof + 1.0) * e[t] / ((dof - 2.0) * v[t] + e[t] * e[t])
        for t in range(dates):
            d_v[t] = 0.5 * (pull[t] * e[t] - seeds[t]) / v[t]
        d_fast = d_slow = d_fast_rate = d_slow_rate = 0.0
        for t in range(dates - 1, -1, -1):
            d_e[t] = 2.0 * e[t] * (fast_rate * d_fast + slow_rate * d_slow) - pull[t]
            d_fast_rate += d_fast * (e[t] * e[t] - fast[t])
            d_slow_rate += d_slow * (e[t] * e[t] - slow[t])
            d_fast = (1.0 - fast_rate) * d_fast + w0 * d_v[t]
            d_slow = (1.0 - slow_rate) * d_slow + w1 * d_v[t]
        d_w0 = d_w1 = d_constant = d_floor = d_persistence = pulls = misfits = total = 0.0
        for t in range(dates):
            d_w0 += d_v[t] * fast[t]
            d_w1 += d_v[t] * slow[t]
            d_constant += d_v[t]
            d_floor += d_v[t] * over[t] * over[t]
            d_persistence -= d_e[t] * u[t]
            pulls += pull[t] * e[t]
            misfits += seeds[t] * misfit[t]
            total += seeds[t]
        for k, term in enumerate(
            (d_w0, d_w1, d_constant * scale * scale, d_fast_rate, d_slow_rate)
        ):
            d_memory[k] += term
        step = 1e-4 * (dof - 2.0)  # Numba has no digamma function
        d_height = (_log_height(dof + step) - _log_height(dof - step)) / (2.0 * step)
        d_law[0, i] = 2.0 * scale * (w2 * d_constant + d_fast + d_slow)
        d_law[1, i], d_law[3, i] = d_persistence, 2.0 * floor * d_floor
        d_law[2, i] = total * d_height + 0.5 * (pulls / (dof - 2.0) - misfits)
        for t in range(dates):
            d_x[i, t] = d_u[i, t] = d_e[t] - persistence * d_e[t + 1]
        for t in range(dates):
            least = floor * over[t]
            d_multiplier[i, t] = -over[t] * (seeds[t] + 2.0 * d_v[t] * least * least)
    for k in range(len(links)):
        child, parent, loading, total = int(links[k, 0]), int(links[k, 1]), loadings[k], 0.0
        r = states[_SCALED, parent]
        for t in range(dates):
            total -= d_u[child, t] * r[t]
            d_x[parent, t] -= loading * d_u[child, t]
        d_loadings[k] = total
    for i in range(count):
        over, r = states[_OVER, i], states[_SCALED, i]
        for t in range(dates):
            d_x[i, t] *= over[t]
            d_multiplier[i, t] -= d_x[i, t] * r[t]
    return d_x, d_multiplier, d_loadings, d_law, d_memory


@kernel
def unit_impact(loadings: Array, links: Array, count: int) -> Array:
    """Give the matrix that turns u into r."""
    impact = np.zeros((count, count))
    for i in range(count):
        impact[i, i] = 1.0
    for k in range(len(links)):
        if not (0 <= links[k, 0] < count and 0 <= links[k, 1] < count):
            raise ValueError("links must hold positions among the series")
        for j in range(count):
            impact[int(links[k, 0]), j] += loadings[k] * impact[int(links[k, 1]), j]
    return impact


@kernel
def first_state(law: Array) -> Array:
    """Give the FAST, SLOW and LAST rows before the first date."""
    state = np.zeros((3, law.shape[1]))
    for i in range(law.shape[1]):
        state[FAST, i] = state[SLOW, i] = law[0, i] * law[0, i]
    return state


@kernel
def next_shocks(
    state: Array,
    t: int,
    multiplier: Array,
    noise: Array,
    impact: Array,
    law: Array,
    memory: Array,
    out: Array,
) -> None:
    """Simulate a date, and move ``state`` on. ``noise`` (2, dates, series) is normals and chi-squares.

    ``out`` (4, dates, series) gets x, then its mean and sd given the chi-squares, then the sd of e.
    """
    count = law.shape[1]
    for i in range(count):
        fast, slow, floor = state[FAST, i], state[SLOW, i], law[3, i] / multiplier[i]
        variance = _variance(fast, slow, law[0, i], floor, memory[0], memory[1], memory[2])
        out[3, t, i] = math.sqrt(variance * (law[2, i] - 2.0) / noise[1, t, i])
    for i in range(count):
        mean = surprise = variance = 0.0
        for j in range(count):
            mean += impact[i, j] * law[1, j] * state[LAST, j]
            surprise += impact[i, j] * out[3, t, j] * noise[0, t, j]
            variance += (impact[i, j] * out[3, t, j]) ** 2
        out[0, t, i], out[1, t, i] = multiplier[i] * (mean + surprise), multiplier[i] * mean
        out[2, t, i] = multiplier[i] * math.sqrt(variance)
    for i in range(count):
        e = out[3, t, i] * noise[0, t, i]
        state[LAST, i] = law[1, i] * state[LAST, i] + e
        state[FAST, i] += memory[3] * (e * e - state[FAST, i])
        state[SLOW, i] += memory[4] * (e * e - state[SLOW, i])


@kernel
def student_noise(rng: np.random.Generator, law: Array, dates: int) -> Array:
    noise = np.empty((2, dates, law.shape[1]))
    for t in range(dates):
        for i in range(law.shape[1]):
            noise[0, t, i] = rng.standard_normal()
            noise[1, t, i] = 2.0 * rng.standard_gamma(0.5 * law[2, i])
    return noise


@kernel
def simulate_shocks(
    rng: np.random.Generator,
    multiplier: Array,
    loadings: Array,
    law: Array,
    memory: Array,
    links: Array,
) -> Array:
    dates, count = multiplier.shape
    state, noise = first_state(law), student_noise(rng, law, dates)
    impact, out = unit_impact(loadings, links, count), np.empty((4, dates, count))
    for t in range(dates):
        next_shocks(state, t, multiplier[t], noise, impact, law, memory, out)
    return out[0]
