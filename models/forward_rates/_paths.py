"""Simulating the forward-rate VAR onward from the end of its sample."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from termzoo.models.volatility import Shocks
from termzoo.ops import bonds
from termzoo.ops.compiler import Array
from termzoo.ops.gaps import fill_first
from termzoo.ops.volatility import filter_shocks, unit_impact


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
