"""The log likelihood of each draw, without the wait for PyMC to compile it."""

import numpy as np
import pymc as pm
import xarray as xr
from pymc.logprob import conditional_logp

from termzoo.data.core import InputError
from termzoo.models.sampling._recorder import labels
from termzoo.models.sampling._values import dimensions
from termzoo.ops.compiler import PointFunction

_BATCH = 100  # draws that are read at once, as they may be on disk


def likelihood_terms(graph: pm.Model, posterior: xr.Dataset) -> xr.Dataset:
    """Give what ``pm.compute_log_likelihood`` does."""
    if absent := [rv.name for rv in graph.free_RVs if rv.name not in posterior]:
        raise InputError(f"The log likelihood needs draws of {absent[0]}. Fit without var_names.")
    free = {rv: rv.type(rv.name) for rv in graph.free_RVs}
    observed = {rv: graph.rvs_to_values[rv] for rv in graph.observed_RVs}
    terms = conditional_logp(free | observed)
    function = PointFunction([terms[value] for value in observed.values()])
    size, found = (posterior.sizes["chain"], posterior.sizes["draw"]), list[np.ndarray]()
    draws = {rv.name: posterior[rv.name].transpose("chain", "draw", ...).variable for rv in free}
    for chain, draw in np.ndindex(size):
        if draw % _BATCH == 0:
            batch = {
                rv.name: draws[rv.name][chain, draw : draw + _BATCH].to_numpy().astype(rv.dtype)
                for rv in free
            }
        values = function({name: x[draw % _BATCH, ...] for name, x in batch.items()})
        found = found or [np.empty(size + value.shape) for value in values]
        for array, value in zip(found, values, strict=True):
            array[chain, draw] = value
    result = xr.Dataset(
        {
            rv.name: (dimensions(graph, rv.name, array.ndim - 2)[: array.ndim], array)
            for rv, array in zip(observed, found, strict=True)
        }
    )
    own = {dim: posterior[dim] for dim in ("chain", "draw")}
    return result.assign_coords(labels(graph, result.sizes) | own)
