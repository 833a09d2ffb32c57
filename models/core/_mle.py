"""Maximum likelihood on a model's own graph."""

import dataclasses
import hashlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from termzoo.data.core import InputError, warn
from termzoo.models.core._base import Model
from termzoo.models.core._estimates import MLEResult, flattened
from termzoo.models.running import ConvergenceWarning, ModelWarning
from termzoo.ops.compiler import PointFunction, evaluate
from termzoo.samplers.core import Density, Starts
from termzoo.samplers.general import Mode, find_mode, one_thread, separate


@np.errstate(all="ignore")  # at an edge, a derived quantity may be infinite
def _estimates(
    graph: pm.Model, natural: Any, density: Density, best: Mode
) -> tuple[xr.Dataset, xr.Dataset, pd.DataFrame]:
    """Give all parameters and derived quantities, and their errors by the delta method."""
    variables = graph.free_RVs + graph.deterministics
    centre = natural(density.unravel(best.position))
    moved = [natural(density.unravel(best.position + h)) for h in 1e-7 * np.eye(len(best.root))]
    # A transformed number with a huge error has run off towards a bound.
    spread = density.unravel(np.linalg.norm(best.root, axis=1))
    estimates, errors, roots = xr.Dataset(), xr.Dataset(), []
    for i, variable in enumerate(variables):
        unnamed = [f"{variable.name}_dim_{axis}" for axis in range(variable.ndim)]
        dims = graph.named_vars_to_dims.get(variable.name, unnamed)
        jacobian = np.stack([values[i] - centre[i] for values in moved], axis=-1) / 1e-7
        error = np.linalg.norm(jacobian @ best.root, axis=-1)
        roots.append((jacobian @ best.root).reshape(error.size, -1))
        if graph.rvs_to_transforms.get(variable):
            edge = spread[graph.rvs_to_values[variable].name] > 100.0
            error = np.where(edge if edge.shape == error.shape else edge.any(), np.nan, error)
        coords = {dim: list(graph.coords[dim]) for dim in dims if graph.coords.get(dim)}
        estimates[variable.name] = xr.DataArray(centre[i], coords, dims)
        errors[variable.name] = xr.DataArray(error, coords, dims)
    root = pd.DataFrame(np.vstack(roots), flattened(estimates).index)
    return estimates, errors, root @ root.T


def maximise(
    model: Model,
    starts: Sequence[Mapping[str, Any]],
    keep: Callable[[Any], list[MLEResult]] = list,
) -> MLEResult:
    """Climb from the model's own starting values and from each of ``starts``.

    ``keep`` is given the maxima, highest first, and may pass some over.
    """
    graph = model.pymc
    if graph.discrete_value_vars or not graph.free_RVs:
        raise InputError("mle needs continuous parameters to estimate. Change priors=, or use fit.")
    if graph.potentials:
        warn(
            "mle leaves out the potentials added to the graph, as it does the priors.", ModelWarning
        )
    density = Density(graph, [graph.logp(rv) for rv in graph.observed_RVs], graph.value_vars)
    point = graph.initial_point(random_seed=0)
    objective = density.given(point)
    with one_thread(), np.errstate(all="ignore"):  # a climb may run off, which is reported below
        points = [point, *Starts(graph, graph.free_RVs, starts).near(point)]
        modes = [find_mode(objective, density.ravel(start), 1e-7) for start in points]
    peaks = separate(
        sorted((mode for mode in modes if mode.converged), key=lambda mode: -mode.value)
    )
    if not peaks:
        warn("The likelihood's maximum was not reached. Try more starts.", ConvergenceWarning)
        peaks = [max(modes, key=lambda mode: mode.value)]
    label = xr.DataTree()
    model._label(label)
    observations = b"".join(
        evaluate(graph.rvs_to_values[rv]).tobytes() for rv in graph.observed_RVs
    )
    natural = PointFunction(graph.replace_rvs_by_values(graph.free_RVs + graph.deterministics))
    best, *others = keep(
        MLEResult(
            float(peak.value),
            *_estimates(graph, natural, density, peak),
            parameters=len(peak.position),
            converged=peak.converged,
            other_maxima=(),
            _record=dict(label.attrs),
            _sample=hashlib.sha256(observations).hexdigest(),
        )
        for peak in peaks
    )
    errors = flattened(best.standard_errors)
    if edge := errors.index[~np.isfinite(errors)].tolist():
        warn(
            f"The maximum is on the boundary for {', '.join(edge)}, so there is no standard error, "
            "and the others take that boundary as known. Fix those parameters with priors=, simplify "
            "the model, or use fit, whose intervals hold at a boundary.",
            ModelWarning,
        )
    return dataclasses.replace(best, other_maxima=tuple(others))
