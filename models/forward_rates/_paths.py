"""Simulating the forward-rate VAR onward from the end of its sample, freely or under conditions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from termzoo.models.analysis import projected
from termzoo.models.volatility import Shocks
from termzoo.ops import bonds
from termzoo.ops.compiler import Array
from termzoo.ops.gaps import fill_first
from termzoo.ops.volatility import LAST, filter_shocks, unit_impact

_ROUNDS = 4  # of conditioning; each takes the distances to the bound from the last one's path


class Drift(NamedTuple):
    """The kernels' arguments, as tensors, or as arrays with a first axis of draws."""

    pull: Any
    numbers: Any
    forward: Any


class Draw(NamedTuple):
    """One posterior draw, and the states that the sample leads it through."""

    drift: Drift
    shocks: Shocks
    impact: Array
    curves: Array  # (rows, maturities, dates)
    variances: Array


def filtered(yields: Array, missing: Array, drift: Drift, shocks: Shocks) -> Iterator[Draw]:
    """Run each draw through the sample, with its own ``missing`` values in the gaps.

    One that repeats the last is not run again.
    """
    numbers = np.hstack([x.reshape(len(x), -1) for x in (missing, *drift[:2], *shocks[:3])])
    for d, new in enumerate([True, *(numbers[1:] != numbers[:-1]).any(axis=1)]):
        if new:
            one = Drift(*(x[d].copy() for x in drift))
            own = Shocks(*(x[d].copy() for x in shocks))
            whole = fill_first(yields, missing[d].copy()) if missing.size else yields
            residuals, room, curves = bonds.filter_drift(whole[1:], whole[0], *one)
            impact = unit_impact(own.loadings, own.links, yields.shape[1])
            draw = Draw(one, own, impact, curves, filter_shocks(residuals, room, *own)[1])
        yield draw


def mirrored_noise(rng: np.random.Generator, dof: Array, horizon: int) -> Array:
    """Give (draws, 2, horizon, maturities) normals and chi-squares for (draws, maturities) ``dof``.

    The second half of the normals mirrors the first, which takes noise out of the mean forecast.
    """
    draws, count = dof.shape
    half = rng.standard_normal(((draws + 1) // 2, horizon, count))
    normals = np.concatenate([half, -half])[:draws]
    return np.stack([normals, rng.chisquare(dof[:, None], normals.shape)], axis=1)


def continued(draw: Draw, noise: Array) -> Array:
    """Give the path, its one-step means and sds, and the own shocks' sds, by date and maturity."""
    law, memory = draw.shocks.law, draw.shocks.memory
    return bonds.continue_curves(
        draw.curves, draw.variances, noise, *draw.drift, draw.impact, law, memory
    )


class _Ends(NamedTuple):
    """What conditioning needs of some draws, with a first axis for them."""

    pull: Array
    numbers: Array
    impact: Array
    persistence: Array
    state: Array
    last_shock: Array
    sd: Array  # of the own shocks to come


def linear_paths(ends: _Ends, seen: int, forward: Array, along: Array) -> Array:
    """Give (draws, dates * maturities, shocks + 1) loadings of the path on normals, and its mean.

    The model is linear once its volatilities are given, and its distances to the bound. Those come
    from the (draws, rows, maturities, dates) states ``along`` some path.
    """
    (draws, horizon, count), rates = ends.sd.shape, ends.numbers[:, :, None, None]
    y, premium, u = np.zeros((3, draws, count, horizon * count + 1))
    y[..., -1], premium[..., -1] = ends.state[:, bonds.YIELDS], ends.state[:, bonds.PREMIUM]
    u[..., -1], momentum, out = ends.last_shock, np.zeros_like(y[:, :1]), []
    momentum[:, 0, -1], own = ends.state[:, bonds.SCALARS, 0], np.arange(count)
    pull, implied = ends.pull[..., None], forward @ y
    for t in range(horizon):
        u *= ends.persistence[..., None]
        u[:, own, t * count + own] = ends.sd[:, t]
        signal = pull[:, 0] * (implied - premium) + pull[:, 1] * momentum
        change = along[:, bonds.BRAKE, :, t, None] * signal
        change += (along[:, bonds.ROOM, :, t, None] * ends.impact) @ u
        out.append(y := y + change)
        implied = forward @ y
        momentum += rates[:, bonds.MOMENTUM_RATE] * (pull[:, 2].mT @ change - momentum)
        rate = np.maximum(rates[:, bonds.PREMIUM_RATE], 1.0 / (seen + t + 1))
        premium += rate * (implied - premium)
    return np.concatenate(out, axis=1)


def _states_along(draw: Draw, path: Array) -> Array:
    """Give the states before each date of a path. Only their distances to the bound are right."""
    numbers = draw.drift.numbers.copy()
    numbers[bonds.FIRST_LOWEST] = draw.curves[bonds.SCALARS, 1, -1]
    start = draw.curves[bonds.YIELDS, :, -1].copy()
    return bonds.filter_drift(path, start, *draw.drift._replace(numbers=numbers))[2][..., :-1]


def conditioned(draws: list[Draw], noise: Array, wanted: Array) -> Array:
    """Give paths through the (dates, maturities) values that are not NaN, their means and sds.

    Each draw keeps the volatilities of its free path. Its normals are projected onto the conditions,
    and the distances to the bound are brought into line with the result in a few rounds.
    """
    free = np.array([continued(draw, own) for draw, own in zip(draws, noise, strict=True)])
    rows = [
        (*d.drift[:2], d.impact, d.shocks.law[1], d.curves[..., -1], d.variances[LAST, :, -1], own)
        for d, own in zip(draws, free[:, 3], strict=True)
    ]
    ends = _Ends(*map(np.array, zip(*rows, strict=True)))
    first, normals = draws[0], noise[:, 0].reshape(len(draws), -1, 1)
    bound = first.drift.numbers[bonds.FIRST_LOWEST] if first.drift.numbers[bonds.HARD] else -np.inf
    paths = np.where(np.isnan(wanted), free[:, 0], wanted)
    for _ in range(_ROUNDS if ends.numbers[:, bonds.WIDTH : bonds.FIRST_LOWEST].any() else 1):
        along = np.array([_states_along(*pair) for pair in zip(draws, paths, strict=True)])
        linear = linear_paths(ends, first.curves.shape[2], first.drift.forward, along)
        result = projected(linear, wanted, normals)
        paths = result[0] = np.maximum(result[0], bound)
    return result
