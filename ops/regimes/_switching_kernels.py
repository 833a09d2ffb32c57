"""An autoregression whose parameters switch with a regime s:

    y(t) - mu[s(t)] = c[s(t)] + sum over j of phi[s(t), j] (y(t-j) - mu[s(t-j)]) + sd[s(t)] v(t)

``initial`` holds the observations before the first date, oldest first. Joint states, ``memory``
and steps are as in ``_hamilton``. With a memory below the number of lags, mu must be zero.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel
from termzoo.ops.linalg import LOG_2PI, normals
from termzoo.ops.regimes._hamilton import draw_regimes, hamilton_filter, pick, simulate_chain


@kernel
def _past(initial: Array, y: Array, t: int) -> float:
    return y[t] if t >= 0 else initial[len(initial) + t]


@kernel
def joint_densities(
    y: Array, initial: Array, mu: Array, c: Array, phi: Array, sd: Array, memory: float
) -> tuple[Array, Array]:
    """Give the log densities (dates, joint states) and the shocks (dates, newest, other regimes)."""
    K, lags = phi.shape
    rest = K ** int(memory)
    densities, shocks = np.empty((len(y), K, rest)), np.empty((len(y), K, rest))
    series = np.concatenate((initial, y))
    offset = np.empty(rest)
    for k in range(K):
        for r in range(rest):
            offset[r], place = mu[k] + c[k], rest
            for j in range(min(lags, int(memory))):
                place //= K
                offset[r] -= phi[k, j] * mu[r // place % K]
        scale, constant = 1.0 / sd[k], -0.5 * LOG_2PI - math.log(sd[k])
        for t in range(len(y)):
            filtered = y[t]
            for j in range(lags):
                filtered -= phi[k, j] * series[lags + t - j - 1]
            for r in range(rest):
                shocks[t, k, r] = shock = (filtered - offset[r]) * scale
                densities[t, k, r] = constant - 0.5 * shock * shock
    return densities.reshape((len(y), K * rest)), shocks


@kernel
def _joint_densities_adjoint(
    y: Array,
    initial: Array,
    mu: Array,
    c: Array,
    phi: Array,
    sd: Array,
    memory: float,
    densities: Array,
    shocks: Array,
    d_out: Array,
) -> tuple[Array, Array, Array, Array, Array, Array]:
    K, lags = phi.shape
    rest = K ** int(memory)
    series, d_densities = np.concatenate((initial, y)), d_out.reshape(shocks.shape)
    d_all, d_mu, d_c, d_phi, d_sd = (
        np.zeros(lags + len(y)),
        np.zeros(K),
        np.zeros(K),
        np.zeros((K, lags)),
        np.zeros(K),
    )
    for k in range(K):
        d_offset, scale = np.zeros(rest), 1.0 / sd[k]
        for t in range(len(y)):
            total, spread = 0.0, 0.0
            for r in range(rest):
                shock, weight = shocks[t, k, r], d_densities[t, k, r] * scale
                d_offset[r] += weight * shock
                total += weight * shock
                spread += weight * (shock * shock - 1.0)
            d_sd[k] += spread
            d_all[lags + t] -= total
            for j in range(lags):
                d_phi[k, j] += total * series[lags + t - j - 1]
                d_all[lags + t - j - 1] += total * phi[k, j]
        for r in range(rest):
            d_mu[k] += d_offset[r]
            d_c[k] += d_offset[r]
            place = rest
            for j in range(min(lags, int(memory))):
                place //= K
                d_phi[k, j] -= d_offset[r] * mu[r // place % K]
                d_mu[r // place % K] -= d_offset[r] * phi[k, j]
    return d_all[lags:].copy(), d_all[:lags].copy(), d_mu, d_c, d_phi, d_sd


PARAMETER_AXES = "(lags),(regimes),(regimes),(regimes,lags),(regimes),()"


class JointDensities(KernelOp):
    signature = f"(dates),{PARAMETER_AXES}->(dates,states),(dates,regimes,others)"
    forward, backward = joint_densities, _joint_densities_adjoint
    structural = 1


@kernel
def run_switching(
    shocks: Array,
    initial: Array,
    mu: Array,
    c: Array,
    phi: Array,
    sd: Array,
    memory: float,
    path: Array,
) -> Array:
    """Run the autoregression under standard normal shocks and a regime for each step."""
    m, y = int(memory), np.empty(len(shocks))
    for value in path:
        if not 0 <= value < len(mu):
            raise ValueError("the path holds a regime that does not exist")
    for t in range(len(y)):
        k = int(path[m + t])
        y[t] = mu[k] + c[k] + sd[k] * shocks[t]
        for j in range(phi.shape[1]):
            centre = mu[int(path[m + t - j - 1])] if j < m else 0.0
            y[t] += phi[k, j] * (_past(initial, y, t - j - 1) - centre)
    return y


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
    return run_switching(
        normals(rng, len(path) - int(memory)), initial, mu, c, phi, sd, memory, path
    )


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


@kernel
def forecast_switching(
    rng: np.random.Generator,
    densities: Array,
    transition: Array,
    start: Array,
    following: Array,
    recent: Array,
    mu: Array,
    c: Array,
    phi: Array,
    sd: Array,
    horizon: int,
) -> tuple[Array, Array, Array, Array, Array]:
    """Forecast past the filtered sample, with ``following`` as the transition matrix from then on.

    Gives a simulated path, its mean and sd given the simulated regimes, those regimes, and the
    exact (horizon, regimes) probabilities.
    """
    _, filtered, shares = hamilton_filter(densities, transition, start)
    K, memory = len(start), len(filtered) - len(densities)
    known, path = draw_regimes(rng, filtered, shares, K), np.empty(memory + horizon)
    for t in range(len(path)):
        path[t] = (
            known[len(densities) + t] if t < memory else pick(rng, following[int(path[t - 1])])
        )
    probabilities = np.zeros((horizon + 1, K))
    for s in range(filtered.shape[1]):
        probabilities[0, s * K // filtered.shape[1]] += filtered[-1, s]
    m, impulse, variance = float(memory), np.zeros(horizon), np.zeros(horizon)
    mean = run_switching(impulse, recent, mu, c, phi, sd, m, path)
    for t in range(horizon):
        impulse[t] = 1.0
        response = run_switching(
            impulse, np.zeros(len(recent)), np.zeros(K), np.zeros(K), phi, sd, m, path
        )
        impulse[t] = 0.0
        for u in range(t, horizon):
            variance[u] += response[u] ** 2
        for old in range(K):
            for new in range(K):
                probabilities[t + 1, new] += probabilities[t, old] * following[old, new]
    y = simulate_given_path(rng, recent, mu, c, phi, sd, m, path)
    return y, mean, np.sqrt(variance), path[memory:], probabilities[1:]
