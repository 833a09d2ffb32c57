"""Hamilton's (1988) filter for a Markov chain of regimes, its adjoint and its smoothers.

An observation may depend on the last ``memory`` + 1 regimes. That window is a joint state,
numbered in base K with the newest regime as the leading digit. The chain starts ``memory`` steps
before the first observation, and arrays of *steps* include those. The filter works in logs, so a
state that is all but ruled out can still recover.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel
from termzoo.ops.linalg import exp_below_zero, invert


@kernel
def memory_of(states: int, regimes: int) -> int:
    memory, size = 1, regimes * regimes
    while size < states and regimes > 1:
        memory, size = memory + 1, size * regimes
    if size != states:
        raise ValueError("the number of joint states must be a power of the number of regimes")
    return memory


@kernel
def _sum_tiny(logs: Array, shares: Array) -> float:
    """Sum probabilities too small to hold except as logs, and note each one's share."""
    top, total = -1e300, 0.0
    for value in logs:
        top = max(top, value)
    for k in range(len(logs)):
        shares[k] = math.exp(logs[k] - top)
        total += shares[k]
    for k in range(len(logs)):
        shares[k] = shares[k] / total if total else 0.0
    return top + math.log(total)


@kernel
def _filter(K: int, arguments: tuple[Array, ...]) -> tuple[Array, Array, Array]:
    """Filter log densities (dates, joint states).

    ``transition`` is (1 or steps, from, to), and ``initial`` is the first step's distribution.
    Gives each date's log likelihood, the filtered joint probabilities (steps, joint states), and
    in the same shape the probability of a state's oldest regime given its others.
    """
    densities, transition, initial = arguments
    dates, states = densities.shape
    memory, rest = memory_of(states, len(initial)), states // K
    steps, run = dates + memory, rest // K
    if len(transition) != 1 and len(transition) != steps:
        raise ValueError("time-varying transitions need one matrix for each step of the chain")
    likelihood, filtered, shares = (
        np.empty(dates),
        np.empty((steps, states)),
        np.empty((steps, states)),
    )
    logs, past, log_p = np.full(states, -np.inf), np.empty(rest), np.empty((K, K))
    for k in range(K):
        logs[k * rest] = math.log(initial[k])
    for t in range(steps):
        for i in range(K if t < len(transition) else 0):
            for j in range(K):
                log_p[i, j] = math.log(transition[t, i, j])
        for new in range(K if t else 0):
            for old in range(K):
                for r in range(old * run, (old + 1) * run):
                    logs[new * rest + r] = past[r] + log_p[old, new]
        top, total = -np.inf, 0.0
        for s in range(states):
            logs[s] += densities[t - memory, s] if t >= memory else 0.0
            top = logs[s] if logs[s] > top else top
        for s in range(states):
            filtered[t, s] = exp_below_zero(logs[s] - top)
            total += filtered[t, s]
        log_total, scale = math.log(total), 1.0 / total
        if t >= memory:
            likelihood[t - memory] = top + log_total
        for r in range(rest):  # sum out the oldest regime
            first, part = r * K, 0.0
            for s in range(first, first + K):
                part += filtered[t, s]
            if part > 1e-110:
                past[r], inverse = math.log(part) - log_total, 1.0 / part
                for s in range(first, first + K):
                    shares[t, s] = filtered[t, s] * inverse
            else:
                past[r] = _sum_tiny(logs[first : first + K], shares[t, first : first + K])
                past[r] -= top + log_total
        for s in range(states):
            filtered[t, s] *= scale
    return likelihood, filtered, shares


@kernel
def _reverse(K: int, arguments: tuple[Array, ...]) -> tuple[Array, Array, Array]:
    """Run the filter backwards; g is the gradient with respect to its log joint probabilities."""
    densities, transition, initial, _, filtered, shares, d_likelihood, d_filtered = arguments
    dates, states = densities.shape
    memory, rest = len(filtered) - dates, states // K
    run = rest // K
    d_densities, d_transition, d_initial = (
        np.empty((dates, states)),
        np.zeros(transition.shape),
        np.zeros(K),
    )
    g, g_past = np.empty(states), np.zeros(rest)
    for t in range(len(filtered) - 1, -1, -1):
        through_total = d_likelihood[t - memory] if t >= memory else 0.0
        for r in range(rest):
            for s in range(r * K, (r + 1) * K):
                g[s] = g_past[r] * shares[t, s] + d_filtered[t, s] * filtered[t, s]
                through_total -= g[s]
            g_past[r] = 0.0
        for s in range(states):
            g[s] += through_total * filtered[t, s]
            if t >= memory:
                d_densities[t - memory, s] = g[s]
        at = min(t, len(transition) - 1)
        for new in range(K if t else 0):
            for old in range(K):
                total = 0.0
                for r in range(old * run, (old + 1) * run):
                    g_past[r] += g[new * rest + r]
                    total += g[new * rest + r]
                if total != 0.0:
                    d_transition[at, old, new] += total / transition[at, old, new]
    for k in range(K):
        d_initial[k] = g[k * rest] / initial[k] if initial[k] else 0.0
    return d_densities, d_transition, d_initial


# Passing the usual two regimes as a literal compiles a copy with unrolled loops.


@kernel
def hamilton_filter(*arguments: Array) -> tuple[Array, Array, Array]:
    """Apply ``_filter`` to (densities, transition, initial)."""
    K = len(arguments[2])
    return _filter(2, arguments) if K == 2 else _filter(K, arguments)


@kernel
def _filter_adjoint(*arguments: Array) -> tuple[Array, Array, Array]:
    K = len(arguments[2])
    return _reverse(2, arguments) if K == 2 else _reverse(K, arguments)


class HamiltonFilter(KernelOp):
    signature = (
        "(dates,states),(tp,regimes,regimes),(regimes)->(dates),(steps,states),(steps,states)"
    )
    forward, backward = hamilton_filter, _filter_adjoint
    results = 2


@kernel
def _step_back(joint: Array, shares: Array, K: int) -> Array:
    """Turn the distribution of one step's joint state into that of the step before."""
    rest, out = len(joint) // K, np.empty(len(joint))
    for r in range(rest):
        total = 0.0
        for new in range(K):
            total += joint[new * rest + r]
        for s in range(r * K, (r + 1) * K):
            out[s] = total * shares[s]
    return out


@kernel
def smooth_regimes(filtered: Array, shares: Array, K: int, lag: int) -> Array:
    """Give P(regime at t | data to t + lag) as (steps, K), using all the data near the end."""
    steps, rest = len(filtered), filtered.shape[1] // K
    out, whole = np.zeros((steps, K)), filtered[steps - 1].copy()
    for t in range(steps - 1, -1, -1):
        if t + lag >= steps - 1:
            joint = whole = _step_back(whole, shares[t], K) if t < steps - 1 else whole
        else:
            joint = filtered[t + lag].copy()
            for u in range(t + lag - 1, t - 1, -1):
                joint = _step_back(joint, shares[u], K)
        for s in range(len(joint)):
            out[t, s // rest] += joint[s]
    return out


@kernel
def pick(rng: np.random.Generator, probabilities: Array) -> int:
    remaining = rng.random()
    for k in range(len(probabilities) - 1):
        remaining -= probabilities[k]
        if remaining < 0.0:
            return k
    return len(probabilities) - 1


@kernel
def draw_regimes(rng: np.random.Generator, filtered: Array, shares: Array, K: int) -> np.ndarray:
    """Draw the regime at every step given all the data, backwards from the last."""
    steps, rest = len(filtered), filtered.shape[1] // K
    path, state = np.empty(steps, dtype=np.int64), pick(rng, filtered[steps - 1])
    for t in range(steps - 1, -1, -1):
        path[t], first = state // rest, state % rest * K
        if t:
            state = first + pick(rng, shares[t - 1, first : first + K])
    return path


@kernel
def simulate_chain(
    rng: np.random.Generator, transition: Array, initial: Array, steps: float
) -> np.ndarray:
    if len(transition) != 1 and len(transition) != steps:
        raise ValueError("time-varying transitions need one matrix for each step of the chain")
    path = np.empty(int(steps), dtype=np.int64)
    for t in range(len(path)):
        path[t] = pick(rng, transition[min(t, len(transition) - 1), path[t - 1]] if t else initial)
    return path


@kernel
def _ergodic(transition: Array) -> tuple[Array, Array]:
    """Solve (I - P' + 1 1') p = 1."""
    K = len(transition)
    system, probabilities = np.empty((K, K)), np.zeros(K)
    for i in range(K):
        for j in range(K):
            system[i, j] = (2.0 if i == j else 1.0) - transition[j, i]
    inverse = invert(system)
    for i in range(K):
        for j in range(K):
            probabilities[i] += inverse[i, j]
        if probabilities[i] < 0.0:  # rounding, at a regime that is never reached
            probabilities[i] = 0.0
    return probabilities, inverse


@kernel
def _ergodic_adjoint(
    transition: Array, probabilities: Array, inverse: Array, d_out: Array
) -> Array:
    K = len(transition)
    d_transition = np.zeros((K, K))
    for i in range(K):
        for j in range(K):
            for k in range(K):
                d_transition[i, j] += probabilities[i] * inverse[k, j] * d_out[k]
    return d_transition


class Ergodic(KernelOp):
    signature = "(regimes,regimes)->(regimes),(regimes,regimes)"
    forward, backward = _ergodic, _ergodic_adjoint
