"""The drift of a yield curve, and the room that a lower bound leaves it to move in.

At each date, with y the curve and height = y - the lowest yield so far:

    drift = (height + 0.1) / (height + 0.1 + braking) (pull0 (y F - premium) + pull1 momentum)
    room = (height + gap) / (height + gap + width)

y F is the change that forward rates imply, and the premium is its exponential average. Momentum is
the exponential average of past changes, averaged over maturities with the weights pull2.

``pull`` is (3, maturities). ``numbers`` holds the entries that are named below. A date's state is
(7, maturities), and its last row holds the momentum and the lowest yield.
"""

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel

PREMIUM_RATE, MOMENTUM_RATE, GAP, WIDTH, BRAKING, FIRST_LOWEST, HARD = range(7)
YIELDS, PREMIUM, EXCESS, BRAKE, DRIFT, ROOM, SCALARS = range(7)
_LEAST = 0.1  # keeps some drift at the lowest yield, so that rates can leave it or fall further

DRIFT_AXES = "(pulls,series),(numbers)"


@kernel
def _share(height: float, gap: float, width: float) -> float:
    return (height + gap) / (height + gap + width)


@kernel
def _premium_rate(rate: float, seen: int) -> float:
    """Give the weight of a date that follows ``seen`` others: a short sample takes a plain mean."""
    return rate if rate * (seen + 1) >= 1.0 else 1.0 / (seen + 1)


@kernel
def filter_drift(
    later: Array, initial: Array, pull: Array, numbers: Array, forward: Array
) -> tuple[Array, Array, Array]:
    """Give the (maturities, dates) shocks of the later curves, the room that they had, and the
    (7, maturities, dates + 1) states. Each loop writes to few arrays, so that it vectorises.
    """
    dates, count = later.shape
    states = np.zeros((7, count, dates + 1))
    shocks, room = np.empty((count, dates)), np.empty((count, dates))
    momentum, lowest = states[SCALARS, 0], states[SCALARS, 1]
    gap, width, braking = numbers[GAP], numbers[WIDTH], numbers[BRAKING]
    lowest[:] = numbers[FIRST_LOWEST]
    for i in range(count):
        y, weight = states[YIELDS, i], pull[2, i]
        y[0] = initial[i]
        for t in range(dates):
            y[t + 1] = later[t, i]
        for t in range(dates):
            momentum[t + 1] += weight * (y[t + 1] - y[t])
        for t in range(dates + 1):
            lowest[t] = y[t] if y[t] < lowest[t] else lowest[t]
        for j in range(count):
            implied, weight = states[EXCESS, j], forward[j, i]
            for t in range(dates + 1 if weight else 0):
                implied[t] += weight * y[t]
    rate, average, low = numbers[MOMENTUM_RATE], 0.0, lowest[0]
    for t in range(1, dates + 1):
        momentum[t] = average = (1.0 - rate) * average + rate * momentum[t]
        lowest[t] = low = lowest[t] if lowest[t] < low else low
    for i in range(count):
        y, premium, excess = states[YIELDS, i], states[PREMIUM, i], states[EXCESS, i]
        brake, drift, share = states[BRAKE, i], states[DRIFT, i], states[ROOM, i]
        usual, by_excess, by_momentum, average = numbers[PREMIUM_RATE], pull[0, i], pull[1, i], 0.0
        for t in range(dates + 1):
            rate = _premium_rate(usual, t)
            premium[t] = average = (1.0 - rate) * average + rate * excess[t]
            excess[t] -= average
        for t in range(dates + 1):
            brake[t] = _share(y[t] - lowest[t], _LEAST, braking)
            share[t] = _share(y[t] - lowest[t], gap, width)
        for t in range(dates + 1):
            drift[t] = brake[t] * (by_excess * excess[t] + by_momentum * momentum[t])
        for t in range(dates):
            shocks[i, t], room[i, t] = y[t + 1] - y[t] - drift[t], share[t]
    return shocks, room, states


@kernel
def _filter_adjoint(
    later: Array,
    initial: Array,
    pull: Array,
    numbers: Array,
    forward: Array,
    shocks: Array,
    room: Array,
    states: Array,
    d_shocks: Array,
    d_room: Array,
) -> tuple[Array, Array, Array, Array]:
    dates, count = later.shape
    d_y, d_pull, d_numbers = np.zeros((count, dates + 1)), np.zeros((3, count)), np.zeros(7)
    d_momentum, d_lowest = np.zeros(dates + 1), np.zeros(dates + 1)
    d_height, d_implied = np.zeros(dates), np.zeros(dates)
    momentum, lowest = states[SCALARS, 0], states[SCALARS, 1]
    usual, above = numbers[PREMIUM_RATE], numbers[GAP] + numbers[WIDTH]
    for i in range(count):
        y, premium, excess = states[YIELDS, i], states[PREMIUM, i], states[EXCESS, i]
        brake, drift, seed = states[BRAKE, i], states[DRIFT, i], d_shocks[i]
        by_excess, by_momentum = pull[0, i], pull[1, i]
        d_gap = d_width = d_braking = d_by_excess = d_by_momentum = d_premium = d_rate = 0.0
        for t in range(dates):
            by_brake = -seed[t] * drift[t] / (y[t] - lowest[t] + _LEAST)
            by_room = d_room[i, t] / (y[t] - lowest[t] + above)
            d_height[t] = by_brake * (1.0 - brake[t]) + by_room * (1.0 - room[i, t])
            d_braking -= by_brake * brake[t]
            d_gap += by_room * (1.0 - room[i, t])
            d_width -= by_room * room[i, t]
        for t in range(dates):
            d_signal = -seed[t] * brake[t]
            d_by_excess += d_signal * excess[t]
            d_by_momentum += d_signal * momentum[t]
            d_momentum[t] += d_signal * by_momentum
        for t in range(dates - 1, -1, -1):
            rate, d_excess = _premium_rate(usual, t), -seed[t] * brake[t] * by_excess
            d_premium -= d_excess
            d_implied[t] = d_excess + rate * d_premium
            if t and rate == usual:
                d_rate += d_premium * (premium[t] + excess[t] - premium[t - 1])
            d_premium *= 1.0 - rate
        for t in range(dates):
            d_lowest[t] -= d_height[t]
            d_y[i, t] += d_height[t] - seed[t]
        for t in range(dates):
            d_y[i, t + 1] += seed[t]
        for j in range(count):
            weight = forward[i, j]
            for t in range(dates if weight else 0):
                d_y[j, t] += weight * d_implied[t]
        d_pull[0, i], d_pull[1, i] = d_by_excess, d_by_momentum
        for k, term in enumerate((d_rate, 0.0, d_gap, d_width, d_braking)):
            d_numbers[k] += term
    rate, carried, low = numbers[MOMENTUM_RATE], 0.0, 0.0
    for t in range(dates, -1, -1):
        d_momentum[t] = carried = d_momentum[t] + (1.0 - rate) * carried
        if t:
            d_numbers[MOMENTUM_RATE] -= carried * momentum[t - 1]
        low += d_lowest[t]
        if lowest[t] < (lowest[t - 1] if t else numbers[FIRST_LOWEST]):
            for i in range(count):
                if states[YIELDS, i, t] == lowest[t]:
                    d_y[i, t], low = d_y[i, t] + low, 0.0
    d_numbers[FIRST_LOWEST] = low
    d_later, d_initial = np.empty((dates, count)), np.empty(count)
    for i in range(count):
        y, weight, total = states[YIELDS, i], rate * pull[2, i], 0.0
        for t in range(dates):
            total += d_momentum[t + 1] * (y[t + 1] - y[t])
        d_pull[2, i] = rate * total
        d_numbers[MOMENTUM_RATE] += pull[2, i] * total
        for t in range(dates):
            d_y[i, t] -= weight * d_momentum[t + 1]
        for t in range(dates):
            d_later[t, i] = d_y[i, t + 1] + weight * d_momentum[t + 1]
        d_initial[i] = d_y[i, 0]
    return d_later, d_initial, d_pull, d_numbers


class ForwardDrift(KernelOp):
    signature = (
        f"(dates,series),(series),{DRIFT_AXES},(series,series)"
        "->(series,dates),(series,dates),(states,series,edges)"
    )
    forward, backward = filter_drift, _filter_adjoint
    results, structural = 2, 1


@kernel
def move_on(
    state: Array, curve: Array, seen: int, pull: Array, numbers: Array, forward: Array
) -> None:
    """Move a date's state on to the next curve, which follows ``seen`` others.

    A hard bound first censors that curve, in place.
    """
    momentum, lowest, change = state[SCALARS, 0], state[SCALARS, 1], 0.0
    for i in range(len(curve)):
        if numbers[HARD]:
            curve[i] = max(curve[i], numbers[FIRST_LOWEST])
        change += pull[2, i] * (curve[i] - state[YIELDS, i])
        lowest = min(lowest, curve[i])
    momentum += numbers[MOMENTUM_RATE] * (change - momentum)
    state[SCALARS, 0], state[SCALARS, 1] = momentum, lowest
    rate = _premium_rate(numbers[PREMIUM_RATE], seen)
    for i in range(len(curve)):
        implied = 0.0
        for j in range(len(curve)):
            implied += forward[i, j] * curve[j]
        state[YIELDS, i] = curve[i]
        state[PREMIUM, i] += rate * (implied - state[PREMIUM, i])
        signal = pull[0, i] * (implied - state[PREMIUM, i]) + pull[1, i] * momentum
        state[DRIFT, i] = _share(curve[i] - lowest, _LEAST, numbers[BRAKING]) * signal
        state[ROOM, i] = _share(curve[i] - lowest, numbers[GAP], numbers[WIDTH])


@kernel
def drift_ahead(states: Array, pull: Array, numbers: Array, forward: Array, steps: int) -> Array:
    """Give the (dates, steps) path of the shortest yield from each date on, were there no shocks."""
    _, count, dates = states.shape
    out, state, curve = np.empty((dates, steps)), np.empty((7, count)), np.empty(count)
    for date in range(dates):
        for row in range(7):
            for i in range(count):
                state[row, i] = states[row, i, date]
        for t in range(steps):
            out[date, t] = state[YIELDS, 0]
            for i in range(count):
                curve[i] = state[YIELDS, i] + state[DRIFT, i]
            move_on(state, curve, date + t + 1, pull, numbers, forward)
    return out
