"""Maximum likelihood on a model's own graph."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from termzoo.data import InputError
from termzoo.data._errors import check_count
from termzoo.models._base import check_seed
from termzoo.models._warnings import ConvergenceWarning, warn
from termzoo.samplers._density import Density
from termzoo.samplers._function import reader
from termzoo.samplers._hamiltonian import one_thread
from termzoo.samplers._mode import find_mode


@dataclass(frozen=True)
class MLEResult:
    """A maximum of the likelihood.

    Attributes
    ----------
    loglike : the log likelihood, constants included.
    estimates, standard_errors : labelled like the posterior. The errors come from the Hessian, and
        are NaN for a parameter that has run to the edge of its range.
    parameters : how many numbers were estimated.
    start_loglikes : the height reached from each start, which reveals other local maxima.
    """

    loglike: float
    estimates: xr.Dataset
    standard_errors: xr.Dataset
    parameters: int
    converged: bool
    start_loglikes: np.ndarray

    def summary(self) -> pd.DataFrame:
        """Give one row for each number estimated."""
        errors = flattened(self.standard_errors)
        return pd.DataFrame({"estimate": flattened(self.estimates), "standard_error": errors})


def flattened(dataset: xr.Dataset) -> pd.Series:
    """List every number under a label such as ``lambda_q[1]``."""
    numbers = {}
    for name, values in dataset.items():
        for index in np.ndindex(values.shape):
            at = ", ".join(
                str(values[d][i].item()) for d, i in zip(values.dims, index, strict=True)
            )
            numbers[f"{name}[{at}]" if at else name] = values[index].item()
    return pd.Series(numbers)


def _labelled(model: pm.Model, flat: np.ndarray, shapes: list[tuple[int, ...]]) -> xr.Dataset:
    pieces = np.split(flat, np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1])
    dims = [model.named_vars_to_dims.get(rv.name, ()) for rv in model.free_RVs]
    return xr.Dataset(
        {
            rv.name: (names, piece.reshape(shape))
            for rv, names, piece, shape in zip(model.free_RVs, dims, pieces, shapes, strict=True)
        },
        coords={dim: list(model.coords[dim]) for names in dims for dim in names},
    )


def maximise(model: pm.Model, starts: int, random_seed: Any) -> MLEResult:
    """Climb from the model's starting values and from ``starts - 1`` random points around them."""
    check_count("starts", starts)
    check_seed(random_seed)
    if model.discrete_value_vars or not model.free_RVs:
        raise InputError("mle needs continuous parameters to estimate. Change priors=, or use fit.")
    rng = np.random.default_rng(random_seed)
    density = Density(model, [model.logp(model.observed_RVs)], model.value_vars)
    point = model.initial_point(random_seed=0)
    objective, centre = density.given(point), density.ravel(point)
    with one_thread():
        modes = [find_mode(objective, centre, 1e-8)]
        spread = np.clip(5.0 * np.linalg.norm(modes[0].root, axis=1), 0.0, 1.0)
        for _ in range(starts - 1):
            modes.append(
                find_mode(objective, centre + spread * rng.standard_normal(len(centre)), 1e-8)
            )
    best = max(modes, key=lambda mode: mode.value)
    if not best.converged:
        warn("The likelihood's maximum was not reached. Try more starts.", ConvergenceWarning)

    natural = reader(model, [pt.concatenate([rv.ravel() for rv in model.free_RVs])])
    shapes = [
        tuple(len(model.coords[d]) for d in model.named_vars_to_dims.get(rv.name, ()))
        for rv in model.free_RVs
    ]
    (estimates,) = natural(density.unravel(best.position))
    moved = [
        natural(density.unravel(best.position + step))[0] for step in 1e-6 * np.eye(len(centre))
    ]
    jacobian = (np.array(moved) - estimates).T / 1e-6
    errors = np.linalg.norm(jacobian @ best.root, axis=1)
    transformed = np.concatenate(
        [np.full(point[v.name].size, hasattr(v.tag, "transform")) for v in model.value_vars]
    )
    if len(errors) == len(centre):
        errors[transformed & (np.linalg.norm(best.root, axis=1) > 100.0)] = np.nan
    return MLEResult(
        float(best.value),
        _labelled(model, estimates, shapes),
        _labelled(model, errors, shapes),
        len(centre),
        best.converged,
        np.array([mode.value for mode in modes]),
    )
