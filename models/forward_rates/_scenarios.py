"""Scenarios for the forward-rate VAR, which is linear once two things are given.

One is its volatilities, for which each draw keeps those of its free path. The other is its distances
to the bound, which are brought into line with the conditioned path in a few rounds.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.core import InputError
from termzoo.models.analysis import LinearPaths, Scenario, Solution, position, solve_scenario
from termzoo.models.forward_rates._paths import Draw, continued
from termzoo.ops import bonds
from termzoo.ops.compiler import Array
from termzoo.ops.volatility import LAST

_ROUNDS = 4
_BATCH = 500_000  # numbers in a batch's transition matrices
_MOST_SWEEPS, _MET = 2000, 1e-9


def adjusting_shocks(frame: pd.DataFrame, shocks: Any, horizon: int) -> Array | None:
    """Mark, by date and then by maturity, the own shocks of the named maturities."""
    if shocks is None:
        return None
    names = list(shocks) if np.iterable(shocks) and not isinstance(shocks, str) else [shocks]
    if not names:
        raise InputError("shocks is empty. Name one or more, or leave it out to use them all.")
    return np.tile(np.isin(range(frame.shape[1]), [position(frame, x) for x in names]), horizon)


def check_above(scenario: Scenario, bound: float) -> None:
    """Refuse a yield, or an average of one, that is wanted lower than the bound lets it be."""
    level = (scenario.matrix >= 0).all(axis=1) & ~scenario.past_weights.any(axis=(1, 2))
    low = level & (np.fmin(scenario.value, scenario.upper) < bound)
    if low.any():
        raise InputError(
            f"'{scenario.labels[low.argmax()]}' lies below the lower bound of {bound:g}. Raise it, "
            "or lower the bound."
        )


class _Linear:
    """Some draws as linear systems in the state (yields, premia, last shocks, momentum).

    ``sd`` holds the (draws, dates, maturities) sds of the own shocks to come.
    """

    def __init__(self, draws: list[Draw], sd: Array) -> None:
        self._draws, self._sd = draws, sd
        rows = [
            (*d.drift[:2], d.impact, d.shocks.law[1], d.curves[..., -1], d.variances[LAST, :, -1])
            for d in draws
        ]
        *self._parameters, state, last = map(np.array, zip(*rows, strict=True))
        parts = state[:, bonds.YIELDS], state[:, bonds.PREMIUM], last, state[:, bonds.SCALARS, :1]
        self._start = np.hstack(parts)[..., None]
        self.bounded = self._parameters[1][:, bonds.WIDTH : bonds.FIRST_LOWEST].any()

    def _transitions(self, paths: Array) -> Array:
        """Give the (dates, draws, states, states + shocks) maps from a state and normals to the next."""
        (pull, numbers, impact, persistence), first = self._parameters, self._draws[0]
        along = np.array([_states_along(*pair) for pair in zip(self._draws, paths, strict=True)])
        brake, room = (along[:, k].transpose(2, 0, 1)[..., None] for k in (bonds.BRAKE, bonds.ROOM))
        (_, horizon, count), forward, rates = paths.shape, first.drift.forward, numbers[..., None]
        y, premium, u, momentum, z = np.split(np.eye(4 * count + 1), np.cumsum([count] * 3 + [1]))
        u = persistence[..., None] * u + self._sd.swapaxes(0, 1)[..., None] * z
        signal = pull[:, 0, :, None] * (forward @ y - premium) + pull[:, 1, :, None] * momentum
        change = brake * signal + room * (impact @ u)
        momentum = momentum + rates[:, [bonds.MOMENTUM_RATE]] * (pull[:, 2:] @ change - momentum)
        seen = first.curves.shape[2] + np.arange(horizon).reshape(-1, 1, 1, 1)
        rate = np.maximum(rates[:, [bonds.PREMIUM_RATE]], 1.0 / (seen + 1))
        premium = premium + rate * (forward @ (y + change) - premium)
        return np.concatenate([y + change, premium, u, momentum], axis=2)

    def along(self, paths: Array, with_variance: bool) -> LinearPaths:
        """Give the baseline whose distances to the bound are those of some ``paths``."""
        steps, (draws, horizon, count) = self._transitions(paths), paths.shape

        def moved(shocks: Array, start: Array | float = 0.0) -> Array:
            state, out = start + np.zeros((draws, steps.shape[2], shocks.shape[2])), []
            for step, pushes in zip(steps, np.split(shocks, horizon, axis=1), strict=True):
                state = step @ np.concatenate([state, pushes], axis=1)
                out.append(state[:, :count])
            return np.concatenate(out, axis=1)

        def loadings(weights: Array) -> Array:
            state, out = np.zeros((draws, len(weights), steps.shape[2])), []
            for step, own in zip(
                steps[::-1], np.split(weights, horizon, axis=1)[::-1], strict=True
            ):
                state[..., :count] += own
                state, on_shocks = np.split(state @ step, [-count], axis=2)
                out.append(on_shocks)
            return np.concatenate(out[::-1], axis=2)

        mean = moved(np.zeros((draws, horizon * count, 1)), self._start)[..., 0]
        variance = _variances(steps, count) if with_variance else np.zeros(mean.shape)
        return LinearPaths(mean, variance, moved, loadings)


def _states_along(draw: Draw, path: Array) -> Array:
    """Give the states before each date of a path. Only their distances to the bound are right."""
    numbers = draw.drift.numbers.copy()
    numbers[bonds.FIRST_LOWEST] = draw.curves[bonds.SCALARS, 1, -1]
    start = draw.curves[bonds.YIELDS, :, -1].copy()
    return bonds.filter_drift(path, start, *draw.drift._replace(numbers=numbers))[2][..., :-1]


def _variances(steps: Array, count: int) -> Array:
    covariance, out = np.zeros(steps[0, ..., :-count].shape), []
    for step in steps:
        carried, pushed = np.split(step, [-count], axis=2)
        covariance = carried @ covariance @ carried.mT + pushed @ pushed.mT
        out.append(np.diagonal(covariance, axis1=1, axis2=2)[:, :count])
    return np.hstack(out)


def _baseline(scenario: Scenario, draws: list[Draw], free: Array, observed: Array) -> Array:
    """Give ``Solution.baseline`` from the free paths, which have their own distances to the bound.

    Each quantity is normal given all that comes before its last date.
    """
    paths, means, sds, own = free.swapaxes(0, 1)
    last = (scenario.weights.any(axis=2) * np.arange(scenario.horizon)).max(axis=1)
    weights = scenario.weights[np.arange(len(last)), last]
    impacts = np.array([draw.impact for draw in draws])[:, None] * own[:, last, None]
    scaled = weights * sds[:, last] / np.linalg.norm(impacts, axis=3)
    sd = np.linalg.norm(np.einsum("dci,dcij->dcj", scaled, impacts), axis=2)
    drawn = paths.reshape(len(paths), -1) @ scenario.matrix.T + observed
    return np.stack([drawn - ((paths - means)[:, last] * weights).sum(axis=2), sd, drawn], axis=1)


def _cut_off(scenario: Scenario, solution: Solution, bound: float, observed: Array) -> Solution:
    """Cut the paths off at a hard bound. An average or a spread that this spoils is met again by
    its own cells, through projections onto each condition and onto the bound in turn.
    """
    flat, matrix = (
        np.maximum(solution.paths, bound).reshape(len(solution.paths), -1),
        scenario.matrix,
    )
    exact = ~scenario.ranged & (scenario.sd == 0)
    lower, upper = (np.where(exact, scenario.value, x) - observed for x in scenario[-2:])
    for _ in range(_MOST_SWEEPS):
        sums = flat @ matrix.T
        if (misses := np.abs(sums.clip(lower, upper) - sums)).max(initial=0.0) < _MET:
            paths = flat.reshape(solution.paths.shape)
            return solution._replace(paths=paths, quantities=sums + observed)
        for k in np.flatnonzero(misses.max(axis=0) >= _MET):
            row, total = matrix[k], flat @ matrix[k]
            miss = total.clip(lower[..., k], upper[..., k]) - total
            flat = np.maximum(flat + np.outer(miss, row / (row @ row)), bound)
    raise InputError(
        f"'{scenario.labels[misses.max(axis=0).argmax()]}' and the other conditions put a yield "
        f"below the lower bound of {bound:g}. Change them, or lower the bound."
    )


def _solved(
    scenario: Scenario,
    draws: list[Draw],
    noise: Array,
    past: Array,
    adjusting: Array | None,
    seed: int,
) -> Solution:
    free = np.array([continued(draw, own) for draw, own in zip(draws, noise, strict=True)])
    linear, normals = _Linear(draws, free[:, 3]), noise[:, 0].reshape(len(draws), -1)
    numbers, observed = draws[0].drift.numbers, scenario.observed(past)
    bound = numbers[bonds.FIRST_LOWEST] if numbers[bonds.HARD] else -np.inf
    paths = np.where(np.isnan(wanted := scenario.wanted), free[:, 0], wanted)
    for left in reversed(range(_ROUNDS if linear.bounded else 1)):
        baseline, rng = linear.along(paths, not left), np.random.default_rng(seed)
        solution = solve_scenario(scenario, baseline, normals, rng, adjusting=adjusting, past=past)
        paths = np.maximum(solution.paths, bound)
    if numbers[bonds.HARD]:
        solution = _cut_off(scenario, solution, bound, observed)
    return solution._replace(baseline=_baseline(scenario, draws, free, observed))


def solutions(
    scenario: Scenario,
    draws: Iterator[Draw],
    noise: Array,
    past: Array,
    adjusting: Array | None,
    rng: np.random.Generator,
) -> Iterator[Solution]:
    """Solve in batches. ``past`` holds each draw's last ``scenario.past_rows``, with gaps filled."""
    states = 4 * scenario.frame.shape[1]
    size = max(_BATCH // (scenario.horizon * states * max(states, len(scenario.labels))), 4)
    for i in range(0, len(noise), size):
        some = list(itertools.islice(draws, size)), noise[i : i + size], past[i : i + size]
        yield _solved(scenario, *some, adjusting, int(rng.integers(2**63)))
