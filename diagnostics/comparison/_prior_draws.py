"""Draws from the priors of a fit's variables."""

import contextlib
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.shape_utils import change_dist_size

from termzoo.data.core import InputError, warn
from termzoo.models.core import Model, ModelWarning, read_record
from termzoo.models.priors import is_distribution
from termzoo.models.storage import rebuild
from termzoo.ops.compiler import KernelRV, Tensor, evaluate, toposort
from termzoo.ops.restrictions import RestrictedRV, inside

_AT_ONCE, _ONE_BY_ONE, _FEWEST = 40_000, 1000, 100
_MOST_NUMBERS = 4_000_000  # drawn at once


def _ancestors(variable: Tensor) -> set[Any]:
    return {x for node in toposort([variable]) for x in node.inputs}


def _at_once(variable: Tensor) -> np.ndarray:
    """Draw a prior that depends on no other variable. The graph's own way gives one at a time."""
    node = variable.owner
    base = node.inputs[0] if (restricted := isinstance(node.op, RestrictedRV)) else variable
    count = min(_AT_ONCE, max(_MOST_NUMBERS // int(evaluate(base.size)), _ONE_BY_ONE))
    many = change_dist_size(base, (count,), expand=True)
    draws = pm.draw(many, random_seed=0, mode="FAST_COMPILE")
    if not restricted:
        return draws
    lower, upper = node.inputs[2:4]
    return draws[evaluate(inside(pt.as_tensor(draws), lower, upper, node.op.rule, base.ndim))]


def _draws(graph: pm.Model, variable: Tensor) -> np.ndarray:
    batched = is_distribution(variable) and not isinstance(variable.owner.op, KernelRV)
    if batched and _ancestors(variable).isdisjoint(graph.basic_RVs):
        with contextlib.suppress(NotImplementedError, ValueError):
            if len(draws := _at_once(variable)) >= _FEWEST:
                return draws
    return pm.draw(variable, _ONE_BY_ONE, random_seed=0, mode="FAST_COMPILE")


def prior_draws(
    model: Model | None, idata: xr.DataTree, names: Collection[str]
) -> dict[str, np.ndarray]:
    """Give draws along the first axis for each name, and warn of those that have none."""
    if model is None and read_record(idata) is None:
        raise InputError(
            "These draws do not say which model they are from, so their prior is not known. Add "
            "model=, or prior=False."
        )
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        model = model or rebuild(idata, "The fit")
        graph, found = model._graph, {}
        lost = {graph[name] for name in model._lost_priors if name in graph}
        for variable in (graph[name] for name in names if name in graph):
            if lost.isdisjoint({variable} | _ancestors(variable)):
                with contextlib.suppress(NotImplementedError, ValueError):  # an improper prior
                    found[variable.name] = _draws(graph, variable)
    if absent := [name for name in names if name not in found]:
        warn(
            f"No prior is shown for {', '.join(absent)}: it is improper, or the fit's record could "
            "not hold it. In the second case, pass the original model as model=.",
            ModelWarning,
        )
    extras = [x.name for x in graph.potentials] + model._lost_additions
    if extras := [name for name in extras if name not in names]:
        warn(
            f"The priors shown take no account of {', '.join(extras)}, which the graph also holds.",
            ModelWarning,
        )
    return found
