"""An autoregression whose parameters switch with a regime s:

    y(t) - mu[s(t)] = c[s(t)] + sum over j of phi[s(t), j] (y(t-j) - mu[s(t-j)]) + sd[s(t)] v(t)

``initial`` holds the observations before the first date, oldest first. Joint states, ``memory``
and steps are as in ``_hamilton``. With a memory below the number of lags, mu must be zero.
This is the model of ``_paths`` with one series, for which the densities' loops can be unrolled.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel, unrolled_kernel
from termzoo.ops.linalg import LOG_2PI
from termzoo.ops.regimes._hamilton import simulate_chain
from termzoo.ops.regimes._paths import simulate_along


@unrolled_kernel
def _fill(rest: int, means: Array, offsets: Array, sd: Array, shocks: Array, out: Array) -> None:
    for k in range(len(sd)):
        scale, constant = 1.0 / sd[k], -0.5 * LOG_2PI - math.log(sd[k])
        for t in range(len(out)):
            for r in range(rest):
                shocks[t, k, r] = shock = (means[k, t] - offsets[k, r]) * scale
                out[t, k, r] = constant - 0.5 * shock * shock


@unrolled_kernel
def _gather(rest: int, shocks: Array, d_out: Array, by_date: Array, by_state: Array) -> None:
    """Sum weight times shock over states and over dates; ``by_state`` also gets the sd's terms."""
    for k in range(len(by_date)):
        for t in range(len(shocks)):
            total = 0.0
            for r in range(rest):
                pull = d_out[t, k, r] * shocks[t, k, r]
                by_state[k, r] += pull
                by_state[k, rest + r] += pull * shocks[t, k, r] - d_out[t, k, r]
                total += pull
            by_date[k, t] = total


@kernel
def lagged_regimes(regimes: int, memory: int) -> np.ndarray:
    """Give (lags, others): the regime at each lag, in each state of the other regimes."""
    out = np.zeros((memory, regimes**memory), np.int64)
    for r in range(1, out.shape[1]):
        carry = 1
        for j in range(memory - 1, -1, -1):
            digit = out[j, r - 1] + carry
            out[j, r], carry = (0, 1) if digit == regimes else (digit, 0)
    return out


# Two regimes and four lags leave 16 other states, for which the loops are unrolled.


@kernel
def joint_densities(
    y: Array, initial: Array, mu: Array, c: Array, phi: Array, sd: Array, memory: float
) -> tuple[Array, Array]:
    """Give the log densities (dates, joint states) and the shocks (dates, newest, other regimes)."""
    (K, lags), past = phi.shape, lagged_regimes(len(phi), int(memory))
    rest, series = past.shape[1], np.concatenate((initial, y))
    densities, shocks = np.empty((len(y), K, rest)), np.empty((len(y), K, rest))
    means, offsets = np.empty((K, len(y))), np.zeros((K, rest))
    for k in range(K):
        for t in range(len(y)):
            means[k, t] = y[t] - mu[k] - c[k]
        for j in range(lags):
            weight, earlier = phi[k, j], series[lags - j - 1 :]
            for t in range(len(y)):
                means[k, t] -= weight * earlier[t]
            for r in range(rest if j < len(past) else 0):
                offsets[k, r] -= weight * mu[past[j, r]]
    if rest == 16:
        _fill(16, means, offsets, sd, shocks, densities)
    else:
        _fill(rest, means, offsets, sd, shocks, densities)
    return densities.reshape((len(y), K * rest)), shocks


@kernel
def _joint_densities_adjoint(*arguments: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
    y, initial, mu, _, phi, sd, memory, _, shocks, d_out = arguments
    (K, lags), past = phi.shape, lagged_regimes(len(phi), int(memory))
    rest, series = past.shape[1], np.concatenate((initial, y))
    by_date, by_state = np.empty((K, len(y))), np.zeros((K, 2 * rest))
    if rest == 16:
        _gather(16, shocks, d_out.reshape(shocks.shape), by_date, by_state)
    else:
        _gather(rest, shocks, d_out.reshape(shocks.shape), by_date, by_state)
    d_all, d_phi = np.zeros(len(series)), np.zeros((K, lags))
    d_mu, d_c, d_sd = np.zeros(K), np.zeros(K), np.zeros(K)
    for k in range(K):
        scale = 1.0 / sd[k]
        for r in range(rest):
            d_c[k] += scale * by_state[k, r]
            d_sd[k] += scale * by_state[k, rest + r]
        d_mu[k] += d_c[k]
        for j in range(-1, lags):  # the date itself, and then each lag
            weight, total = scale * (phi[k, j] if j >= 0 else -1.0), 0.0
            earlier, d_earlier = series[lags - j - 1 :], d_all[lags - j - 1 :]
            for t in range(len(y)):
                d_earlier[t] += weight * by_date[k, t]
                total += by_date[k, t] * earlier[t]
            for r in range(rest if 0 <= j < len(past) else 0):
                total -= by_state[k, r] * mu[past[j, r]]
                d_mu[past[j, r]] -= weight * by_state[k, r]
            if j >= 0:
                d_phi[k, j] = scale * total
    return d_all[lags:].copy(), d_all[:lags].copy(), d_mu, d_c, d_phi, d_sd


PARAMETER_AXES = "(lags),(regimes),(regimes),(regimes,lags),(regimes),()"


class JointDensities(KernelOp):
    signature = f"(dates),{PARAMETER_AXES}->(dates,states),(dates,regimes,others)"
    forward, backward = joint_densities, _joint_densities_adjoint
    structural = 1


@kernel
def simulate_given_path(
    rng: np.random.Generator,
    initial: Array,
    mu: Array,
    c: Array,
    phi: Array,
    sd: Array,
    memory: float,
    path: Array,
) -> Array:
    (K, lags), variance = phi.shape, np.empty((len(sd), 1, 1))
    for k in range(K):
        variance[k, 0, 0] = sd[k] * sd[k]
    first, slopes = initial.reshape((lags, 1)), phi.reshape((K, lags, 1, 1))
    y = simulate_along(
        rng, first, mu.reshape((K, 1)), c.reshape((K, 1)), slopes, variance, memory, path
    )
    return y.reshape(len(y))


@kernel
def simulate_switching(
    rng: np.random.Generator,
    initial: Array,
    mu: Array,
    c: Array,
    phi: Array,
    sd: Array,
    memory: float,
    transition: Array,
    start: Array,
    dates: float,
) -> Array:
    path = simulate_chain(rng, transition, start, dates + memory).astype(np.float64)
    return simulate_given_path(rng, initial, mu, c, phi, sd, memory, path)
