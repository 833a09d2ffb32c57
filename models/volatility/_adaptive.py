"""The named priors of ``AdaptiveShocks``, and their arrangement for its kernels."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

from termzoo.models.priors import Priors, from_data
from termzoo.ops.compiler import Array, Tensor


class Shocks(NamedTuple):
    """The kernels' arguments, as tensors, or as arrays with a first axis of draws."""

    loadings: Any
    law: Any
    memory: Any
    links: Any


def per_period(monthly_rate: Any, months: float) -> Any:
    """Give the weight on the latest period of an exponential average with that monthly weight."""
    return monthly_rate if months == 1 else 1.0 - (1.0 - monthly_rate) ** months


def _least_squares(shocks: Array, links: Array, floor: Array) -> tuple[Array, Array]:
    loadings, own = np.empty(len(links)), shocks.copy()
    for series in np.unique(links[:, 0]):
        mine = links[:, 0] == series
        x, ridge = shocks[:, links[mine, 1]], (floor[series] ** 2 + 1e-10) * len(shocks)
        loadings[mine] = np.linalg.solve(x.T @ x + ridge * np.eye(x.shape[1]), x.T @ own[:, series])
        own[:, series] -= x @ loadings[mine]
    return loadings, np.sqrt(own.var(axis=0) + floor**2 + 1e-10)


def add_shock_priors(
    priors: Priors,
    shocks: pd.DataFrame,
    links: Array,
    centre: Array,
    floor: Array,
    size: float = 0.1,
) -> dict[str, Tensor]:
    """Add the priors for series that are measured in percent, and give the variables by name.

    ``shocks`` is a rough estimate, which gives starting values, and its columns name a dimension.
    ``centre`` holds the loadings' prior means, and ``floor`` each series' least sd.
    ``size`` is the prior median of a shock's sd.
    """
    names, dims = shocks.columns, (str(shocks.columns.name),)
    pm.modelcontext(None).add_coords(
        {
            "link": [f"{names[series]} on {names[parent]}" for series, parent in links],
            "component": ["fast", "slow", "constant"],
        }
    )
    loadings, scale = _least_squares(shocks.to_numpy(), links, floor)
    return {
        "links": from_data("links", links),
        "loadings": priors.add(
            "loadings",
            pm.Normal.dist(from_data("loadings_centre", centre), 1.0),
            loadings,
            dims=("link",),
            from_sample=["start"],
        ),
        "shock_scale": priors.add(
            "shock_scale",
            pm.LogNormal.dist(math.log(size), 2.0),
            scale,
            dims=dims,
            lower=0.0,
            from_sample=["start"],
        ),
        "shock_persistence": priors.add(
            "shock_persistence", pm.Normal.dist(0.0, 0.1), 0.0, dims=dims, lower=-1.0, upper=1.0
        ),
        "extra_dof": priors.add(
            "extra_dof", pm.LogNormal.dist(math.log(3.0), 0.7), 3.0, dims=dims, lower=0.0
        ),
        "variance_weights": priors.add(
            "variance_weights",
            pm.Dirichlet.dist([24.0, 12.0, 9.0]),
            [0.6, 0.3, 0.1],
            dims=("component",),
        ),
        "fast_rate": priors.add("fast_rate", pm.Beta.dist(15.0, 45.0), 0.25, lower=0.0, upper=1.0),
        "slow_rate": priors.held("slow_rate", 0.04, lower=0.0, upper=1.0),
        "shock_floor": priors.held("shock_floor", floor, dims, lower=0.0),
    }


def packed_shocks(library: Any, values: Mapping[str, Any], months: float) -> Shocks:
    """Arrange the variables with ``pytensor.tensor``, or their draws with ``numpy``."""
    dof = 3.0 + values["extra_dof"]
    law = [values["shock_scale"], values["shock_persistence"], dof, values["shock_floor"]]
    rates = [per_period(values[name], months)[..., None] for name in ("fast_rate", "slow_rate")]
    memory = library.concatenate([values["variance_weights"], *rates], axis=-1)
    return Shocks(values["loadings"], library.stack(law, axis=-2), memory, values["links"])
