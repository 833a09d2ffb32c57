"""Scenarios for a constant state space.

A path has three kinds of standard normals, in this order: those for what is not known of the last
state, the states' shocks by date, and the measurement errors by date.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from termzoo.models.analysis import LinearPaths, Scenario, Solution, solve_scenario
from termzoo.models.state_space._base import System
from termzoo.ops.compiler import Array
from termzoo.ops.linalg import covariance_root
from termzoo.ops.state_space import kalman_filter

_BATCH = 1_000_000  # numbers in a batch's largest array


def _last_state(y: Array, system: System) -> Array:
    """Give a root of its covariance, and then its mean."""
    _, means, covariances, *_ = kalman_filter(y, *system)
    return np.column_stack([covariance_root(covariances[-1]), means[-1]])


def _baseline(y: Array, systems: tuple[System, ...], impacts: Array, horizon: int) -> LinearPaths:
    d, Z, h, c, A = (np.concatenate(parts) for parts in list(zip(*systems, strict=True))[:5])
    last, n = np.array([_last_state(y, system) for system in systems]), c.shape[1]
    state, series = np.zeros((len(last), n, n * (horizon + 1) + 1)), []
    state[..., [*range(n), -1]] = last
    for step in range(1, horizon + 1):
        state = A @ state
        state[..., n * step : n * (step + 1)] = impacts
        state[..., -1] += c
        series.append(Z @ state)
    linear, noise = np.concatenate(series, axis=1), np.tile(np.sqrt(h), horizon)
    common, count = linear[..., :-1], linear.shape[2] - 1
    return LinearPaths(
        linear[..., -1] + np.tile(d, horizon),
        np.einsum("dcs,dcs->dc", common, common) + noise**2,
        lambda x: common @ x[:, :count] + noise[..., None] * x[:, count:],
        lambda w: np.concatenate([w @ common, w * noise[:, None]], axis=2),
    )


def state_space_solutions(
    scenario: Scenario,
    y: Array,
    systems: Iterator[System],
    impacts: Array,
    chosen: np.ndarray | None,
    rng: np.random.Generator,
) -> Iterator[Solution]:
    """Solve batches of draws. ``chosen`` marks the columns of the states' ``impacts`` that may move."""
    (conditions, cells), n = scenario.matrix.shape, impacts.shape[1]
    count, adjusting = n * (scenario.horizon + 1), None
    if chosen is not None:
        adjusting = np.r_[
            np.zeros(n, bool), np.tile(chosen, scenario.horizon), np.zeros(cells, bool)
        ]
    size = max(_BATCH // (cells * max(conditions, count)), 1)
    for i, batch in enumerate(itertools.batched(systems, size)):
        baseline = _baseline(y, batch, impacts[i * size : (i + 1) * size], scenario.horizon)
        normals = rng.standard_normal((len(batch), count + cells))
        yield solve_scenario(scenario, baseline, normals, rng, adjusting=adjusting)
