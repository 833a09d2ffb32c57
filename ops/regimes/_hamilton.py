"""Hamilton's (1988) filter for a Markov chain of regimes, its adjoint and its smoothers.

An observation may depend on the last ``memory`` + 1 regimes. That window is a joint state,
numbered in base K with the newest regime as the leading digit. The chain starts ``memory`` steps
before the first observation, and arrays of *steps* include those. Where an observation is so
surprising that a state which was all but ruled out could recover, the filter works in logs.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel, unrolled_kernel
from termzoo.ops.linalg import exp_below_zero, invert, quick_log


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


@unrolled_kernel
def _in_levels(K: int, states: int, arguments: tuple[Array, ...]) -> bool:
    """Fill the results from plain probabilities, and tell whether they can be trusted.

    A probability below exp(-300) becomes zero. Each date can raise it by at most one over that
    date's total, and it is forgotten with its window. So it cannot matter if those are not tiny.
    """
    densities, transition, initial, likelihood, filtered, shares = arguments
    memory, rest = len(filtered) - len(densities), states // K
    run, least = rest // K, math.exp(-250.0 / (memory + 2))
    if not transition.min() > least:
        return False
    past, chances, totals = np.empty(rest), np.empty(states), np.empty(len(filtered))
    for t in range(len(densities)):
        for r in range(rest):  # in two rounds, which halves the chain of comparisons
            past[r] = densities[t, r]
        for new in range(1, K):
            for r in range(rest):
                other = densities[t, new * rest + r]
                past[r] = past[r] if past[r] > other else other
        top = past[0]
        for r in range(rest):
            top = top if top > past[r] else past[r]
        likelihood[t] = top
        for s in range(states):
            filtered[memory + t, s] = densities[t, s] - top
    flat = filtered.reshape(-1)
    for i in range(len(flat)):
        flat[i] = 1.0 if i < memory * states else exp_below_zero(flat[i])
    for t in range(len(filtered)):
        at, total = min(t, len(transition) - 1), 0.0
        if at == t:
            for s in range(states):
                chances[s] = transition[at, s % rest // run, s // rest]
        if t:
            for new in range(K):
                for r in range(rest):
                    filtered[t, new * rest + r] *= past[r] * chances[new * rest + r]
        else:
            for s in range(states):
                filtered[0, s] = 0.0 if s % rest else initial[s // rest]
        for s in range(states):
            total += filtered[t, s]
        if not total > least:
            return False
        totals[t], scale = total, 1.0 / total
        for r in range(rest):  # sum out the oldest regime
            part = 0.0
            for k in range(K):
                part += filtered[t, r * K + k]
            inverse, past[r] = 1.0 / (part + 1e-300), part * scale if part > 1e-150 else 0.0
            for k in range(K):
                shares[t, r * K + k] = filtered[t, r * K + k] * inverse
        for s in range(states):
            filtered[t, s] *= scale
    later = totals[memory:]
    for t in range(len(later)):
        likelihood[t] += quick_log(later[t])
    return True


@kernel
def _in_logs(arguments: tuple[Array, ...]) -> None:
    densities, transition, initial, likelihood, filtered, shares = arguments
    (steps, states), K = filtered.shape, len(initial)
    memory, rest = steps - len(densities), states // K
    run = rest // K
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


@unrolled_kernel
def _reverse(K: int, states: int, arguments: tuple[Array, ...]) -> tuple[Array, Array, Array]:
    """Run the filter backwards; g is the gradient with respect to its log joint probabilities."""
    densities, transition, initial, _, filtered, shares, d_likelihood, d_filtered = arguments
    dates = len(densities)
    memory, rest = len(filtered) - dates, states // K
    run = rest // K
    d_densities, d_transition, d_initial = (
        np.empty((dates, states)),
        np.zeros(transition.shape),
        np.zeros(K),
    )
    g, g_past, flows = np.empty(states), np.zeros(rest), np.zeros(states)
    for t in range(len(filtered) - 1, -1, -1):
        through_total = d_likelihood[t - memory] if t >= memory else 0.0
        for r in range(rest):
            for k in range(K):
                g[r * K + k] = g_past[r] * shares[t, r * K + k]
        for s in range(states):
            g[s] += d_filtered[t, s] * filtered[t, s]
            through_total -= g[s]
        for s in range(states):
            g[s] += through_total * filtered[t, s]
        if t >= memory:
            for s in range(states):
                d_densities[t - memory, s] = g[s]
        at = min(t, len(transition) - 1)
        if t == 0:
            break
        for r in range(rest):
            g_past[r] = g[r]
        for new in range(1, K):
            for r in range(rest):
                g_past[r] += g[new * rest + r]
        for s in range(states):
            flows[s] += g[s]
        if at == t or t == 1:  # the last step that this matrix serves
            for new in range(K):
                for old in range(K):
                    total = flows[new * rest + old * run : new * rest + (old + 1) * run].sum()
                    d_transition[at, old, new] = total / transition[at, old, new] if total else 0.0
            flows[:] = 0.0
    for k in range(K):
        d_initial[k] = g[k * rest] / initial[k] if initial[k] else 0.0
    return d_densities, d_transition, d_initial


# Passing the usual two regimes, and the 32 states of four lags, as literals compiles copies with
# unrolled loops.


@kernel
def hamilton_filter(
    densities: Array, transition: Array, initial: Array
) -> tuple[Array, Array, Array]:
    """Filter log densities (dates, joint states).

    ``transition`` is (1 or steps, from, to), and ``initial`` is the first step's distribution.
    Gives each date's log likelihood, the filtered joint probabilities (steps, joint states), and
    in the same shape the probability of a state's oldest regime given its others.
    """
    (dates, states), K = densities.shape, len(initial)
    steps = dates + memory_of(states, K)
    if len(transition) != 1 and len(transition) != steps:
        raise ValueError("time-varying transitions need one matrix for each step of the chain")
    results = np.empty(dates), np.empty((steps, states)), np.empty((steps, states))
    given = (densities, transition, initial, *results)
    if not (_in_levels(2, 32, given) if (K, states) == (2, 32) else _in_levels(K, states, given)):
        _in_logs(given)
    return results


@kernel
def _filter_adjoint(*given: Array) -> tuple[Array, Array, Array]:
    K, states = len(given[2]), given[0].shape[1]
    return _reverse(2, 32, given) if (K, states) == (2, 32) else _reverse(K, states, given)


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
