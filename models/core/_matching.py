"""Making sure that draws belong to a graph."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from termzoo.data.core import InputError


def as_draws(graph: pm.Model, values: Mapping[str, Any], draws: int) -> xr.DataTree:
    """Repeat one value of each parameter as if it were a posterior."""
    dataset = xr.Dataset()
    for rv in graph.free_RVs:
        dims = graph.named_vars_to_dims.get(rv.name, ())
        shape = tuple(len(graph.coords[dim]) for dim in dims)
        try:
            dataset[rv.name] = (
                dims,
                np.broadcast_to(np.array(values[rv.name], dtype=float), shape),
            )
        except (KeyError, ValueError, TypeError):
            raise InputError(f"Give a value for {rv.name}, with shape {shape}.") from None
    return xr.DataTree.from_dict({"posterior": dataset.expand_dims(chain=[0], draw=range(draws))})


def check_matches(graph: pm.Model, idata: xr.DataTree, exempt: set[Any]) -> None:
    """Refuse draws that were cut along the model's axes, or made under other fixed values."""
    posterior = idata["posterior"]
    for dim, labels in graph.coords.items():
        if dim in posterior.dims and labels is not None:
            whole = posterior.sizes[dim] == len(labels)
            if not whole or (
                dim in posterior.indexes and list(posterior.indexes[dim]) != list(labels)
            ):
                raise InputError(
                    f"The draws differ from the model along {dim}. Select only chains and draws."
                )
    constants = idata["constant_data"] if "constant_data" in idata.children else {}
    changed = [rv.name for rv in graph.free_RVs if rv.name in constants] + [
        data.name
        for data in graph.data_vars
        if (data.name in posterior and data.name not in exempt)
        or (
            data.name in constants
            and not np.array_equal(constants[data.name].squeeze(), data.get_value().squeeze())
        )
    ]
    if changed:
        raise InputError(
            f"These draws come from a model with another {changed[0]}. Use the model as it "
            "was fitted, or fit this one."
        )
