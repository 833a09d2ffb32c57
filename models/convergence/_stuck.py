"""Telling numbers that their sampler never moves from those that the model holds constant."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.model.transform.conditioning import remove_value_transforms

from termzoo.models.convergence._elements import is_event, label, unmoved
from termzoo.ops.compiler import evaluate

_EXPECTED_VISITS = 20  # a value that was due so often, and never drawn, was out of reach
_MOST_TRIED, _DRAWS_TRIED = 24, 5


def _fixed_by_prior(variable: Any) -> np.ndarray:
    """Mark the numbers that are the same in every draw of the prior, as a correlation's diagonal."""
    try:
        with np.errstate(all="ignore"):
            draws = pm.draw(variable, 3, random_seed=0, mode="FAST_COMPILE").reshape(3, -1)
    except (NotImplementedError, ValueError):  # an improper prior has no draws
        return np.array(False)
    return np.isclose(draws, draws[0], rtol=1e-12, atol=0.0).all(axis=0) & np.isfinite(draws[0])


def _avoided(graph: pm.Model, posterior: xr.Dataset, name: str, still: np.ndarray) -> np.ndarray:
    """Mark the unmoved whole numbers that have a likely neighbour. The rest are simply certain."""
    if any(rv.name not in posterior for rv in graph.free_RVs):
        return np.zeros_like(still)
    plain = remove_value_transforms(graph)
    logp = plain.compile_logp(jacobian=False, mode="FAST_COMPILE")
    length, found = posterior.sizes["draw"], np.zeros_like(still)
    # Where a number moves in some chain, R-hat is the judge.
    for position in np.flatnonzero(still.all(axis=0))[:_MOST_TRIED]:
        odds = []
        for draw in np.linspace(0, length - 1, _DRAWS_TRIED).astype(int):
            point = {
                rv.name: posterior[rv.name][0, draw].to_numpy().astype(rv.dtype)
                for rv in plain.free_RVs
            }
            step = (np.arange(point[name].size) == position).reshape(point[name].shape)
            here, *beside = (
                logp(point | {name: np.asarray(point[name] + sign * step, point[name].dtype)})
                for sign in (0, -1, 1)
                if sign == 0 or _allowed(point[name].flat[position] + sign, plain[name])
            )
            odds.append(max(beside, default=-np.inf) - here)
        found[:, position] = np.median(odds) > np.log(_EXPECTED_VISITS / (length * len(still)))
    return found


def _allowed(value: int, variable: Any) -> bool:
    """Tell whether a value could be tried as an index: the categories bound it."""
    if isinstance(variable.owner.op, pm.Categorical):
        return 0 <= value < evaluate(variable.owner.inputs[-1].shape[-1])
    return value in (0, 1) or not isinstance(variable.owner.op, pm.Bernoulli)


def _described(values: xr.DataArray, marked: np.ndarray) -> str:
    chains, positions = np.flatnonzero(marked.any(axis=1)), np.flatnonzero(marked.any(axis=0))
    name = str(values.name)
    if len(positions) < marked.shape[1]:
        name = ", ".join(label(values, position) for position in positions[:3])
        name += f" and {len(positions) - 3} more of its numbers" * (len(positions) > 3)
    if len(chains) < len(marked):
        name += f" in chain {' and '.join(map(str, values.get_index('chain')[chains]))}"
    return name


def stuck(graph: pm.Model, posterior: xr.Dataset) -> list[str]:
    """Name the variables, or their elements and chains, that could move and never did.

    Derived quantities are not judged: if one is stuck, so is what it is derived from.
    """
    found = []
    for variable in graph.free_RVs:
        if variable.name not in posterior or is_event(values := posterior[variable.name]):
            continue
        if not (still := unmoved(values)).any():
            continue
        if variable.dtype.startswith("float"):
            still &= ~_fixed_by_prior(variable)
        elif still.all(axis=0).any():
            still = _avoided(graph, posterior, variable.name, still)
        else:
            continue
        if still.any():
            found.append(_described(values, still))
    return found
