"""The call of ``pm.sample`` behind ``fit``."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from rich.console import Console

from termzoo._pause import uncollected
from termzoo.data.core import InputError, warn
from termzoo.models.convergence import mark_divergences
from termzoo.models.running import ModelWarning, keeping, stopping_all_chains
from termzoo.models.sampling._graph import starting_points
from termzoo.models.sampling._options import apply_options
from termzoo.models.sampling._recorder import LeanRecorder, Recorder
from termzoo.models.sampling._zarr import ZarrRecorder, is_zarr
from termzoo.ops.compiler import Point
from termzoo.samplers.core import thinned


def _compiling(shown: bool) -> Any:
    message = "Compiling the sampler. A new kind of model takes up to half a minute, once."
    return Console(stderr=True).status(message) if shown else contextlib.nullcontext()


def _start(graph: pm.Model, initvals: Any) -> Point:
    first = initvals[0] if isinstance(initvals, Sequence) else initvals
    try:
        with np.errstate(all="ignore"):
            point = starting_points(graph, first)(0)
    except (ValueError, TypeError, AssertionError) as error:
        if not first:
            raise
        reason = str(error).partition("\n")[0]
        raise InputError(f"initvals must have the shapes of their variables: {reason}") from None
    if first and (bad := [name for name, x in point.items() if not np.isfinite(x).all()]):
        raise InputError(f"initvals put {bad[0]} outside its range. Choose values inside it.")
    return point


def _warm(steps: list[Any], point: Point) -> None:
    """Take each step once, so that chains in other processes find everything compiled."""
    for step in steps:
        step.setup_chain(np.random.default_rng(0), 0, 1)
        step.step(point)


def _recorder(graph: pm.Model, start: Point, options: dict[str, Any]) -> Recorder | None:
    """Take over the recording of draws, unless that would change which sampler PyMC chooses."""
    trace: Any = options.get("trace")
    if not is_zarr(trace) and (trace is not None or not options["step"]):
        return None
    wanted = options.pop("var_names", None)
    names = [x.name for x in graph.unobserved_RVs if wanted is None or x.name in wanted]
    if wanted is None and (
        (options.get("idata_kwargs") or {}).get("include_transformed")
        or (trace.include_transformed if is_zarr(trace) else options.get("callback"))
    ):
        names = list(dict.fromkeys([x.name for x in graph.value_vars] + names))
    if is_zarr(trace):
        return ZarrRecorder(graph, names, start, options)
    if any(map(options.get, ("callback", "idata_kwargs"))) or not options.get(
        "discard_tuned_samples", True
    ):
        return Recorder(graph, names, start, options["tune"])
    return LeanRecorder(graph, names, start, options)


def _dates(graph: pm.Model) -> dict[str, pd.Index]:
    """Give the dates as indexes. ArviZ would copy each single one for every variable."""
    return {
        dim: pd.Index(labels)
        for dim, labels in graph.coords.items()
        if labels and isinstance(labels[0], pd.Timestamp)
    }


def _run(graph: pm.Model, recorder: Recorder | None, options: dict[str, Any]) -> xr.DataTree:
    try:
        idata = pm.sample(model=graph, compute_convergence_checks=False, **options)
        return idata if recorder is None else recorder.finish(idata)
    except (Exception, KeyboardInterrupt) as error:
        if "Not enough samples" in str(error):  # PyMC's word for Ctrl-C while tuning
            raise KeyboardInterrupt from None
        if recorder is None or not any(lengths := recorder.lengths()):
            raise
        with keeping(idata := recorder.salvage()):
            if min(lengths) < options["draws"]:
                raise
            warn(
                f"The draws are whole, but PyMC could not arrange them: {error!r}. The result has "
                "only the posterior and its divergences.",
                ModelWarning,
            )
        return idata


def sample(
    graph: pm.Model, steps: Callable[[], list[Any]], thin: int, options: dict[str, Any]
) -> xr.DataTree:
    """Call ``pm.sample`` with the options, and with the ``steps`` unless they name others."""
    if not graph.free_RVs:
        raise InputError("Every parameter is fixed, so there is nothing to sample. Free one.")
    options = {"quiet": not options["progressbar"]} | options
    options["cores"] = min(options["cores"], options["chains"])
    with uncollected(), _compiling(bool(options["progressbar"]) and not options["quiet"]):
        start = _start(graph, options.get("initvals") or None)
        given = steps() if (ours := "step" not in options) else options["step"] or []
        given = list(given) if isinstance(given, Sequence) else [given]
        apply_options(graph, given, options, ours)
        if ours:
            _warm(given, start)
        options["step"] = thinned(given, thin)
        if (recorder := _recorder(graph, start, options)) is not None:
            options["trace"] = recorder.trace()
    if recorder is not None:
        extra = options.get("idata_kwargs") or {}
        options["idata_kwargs"] = extra | {"coords": _dates(graph) | (extra.get("coords") or {})}
    with stopping_all_chains(options.get("callback")) as callback:
        idata = _run(graph, recorder, options | ({"callback": callback} if given else {}))
    mark_divergences(idata)
    return idata
