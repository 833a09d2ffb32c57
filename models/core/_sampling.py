"""Running the steps. PyMC's loop over a chain's sweeps serves both ``fit`` and backtests."""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.initial_point import make_initial_point_fn
from pymc.sampling.mcmc import _iter_sample
from rich.console import Console

from termzoo.models.running import stopping_all_chains
from termzoo.ops.compiler import Point, PointFunction
from termzoo.samplers.core import thinned


def variable_sizes(graph: pm.Model) -> dict[str, int]:
    """Count the numbers in one draw of each variable, as far as its dimensions tell."""
    return {
        x.name: math.prod(
            len(graph.coords[d])
            for d in graph.named_vars_to_dims.get(x.name, ())
            if graph.coords.get(d)
        )
        for x in graph.free_RVs + graph.deterministics
    }


def _compiling(shown: bool) -> Any:
    message = "Compiling the sampler. A new kind of model takes a minute or two, once."
    return Console(stderr=True).status(message) if shown else contextlib.nullcontext()


def _warmed(graph: pm.Model, steps: list[Any], initvals: Any) -> list[Any]:
    """Take each step once, so that chains in other processes find everything compiled."""
    first = initvals[0] if isinstance(initvals, Sequence) else initvals
    point = make_initial_point_fn(model=graph, overrides=first)(0)
    for step in steps:
        step.setup_chain(np.random.default_rng(0), 0, 1)
        step.step(point)
    return steps


def sample(
    graph: pm.Model, steps: Callable[[], list[Any]], thin: int, options: dict[str, Any]
) -> xr.DataTree:
    """Call ``pm.sample`` with the options, and with the ``steps`` unless they name others."""
    if "step" not in options:
        with _compiling(options["progressbar"]):
            options["step"] = _warmed(graph, steps(), options.get("initvals"))
    if given := options["step"]:
        options["step"] = thinned(list(given) if isinstance(given, Sequence) else [given], thin)
    options["cores"] = min(options["cores"], options["chains"])
    quiet = {"quiet": not options["progressbar"]}
    try:
        with stopping_all_chains(options.get("callback")) as callback:
            options = quiet | options | ({"callback": callback} if given else {})
            return pm.sample(model=graph, compute_convergence_checks=False, **options)
    except ValueError as error:
        if "Not enough samples" in str(error):  # PyMC's word for Ctrl-C while tuning
            raise KeyboardInterrupt from None
        raise


class _Trace:
    """The least of a PyMC trace: it keeps the values after tuning, and compiles nothing."""

    def __init__(self, values: PointFunction) -> None:
        self._values = values
        self.kept: list[tuple[np.ndarray, ...]] = []

    def record(self, point: Point, stats: Any, in_warmup: bool) -> None:
        if not in_warmup:
            self.kept.append(self._values(point))

    def close(self) -> None:
        pass


class Chains:
    """Runs chains in this process, without the preparation that ``pm.sample`` repeats each time."""

    def __init__(self, graph: pm.Model, steps: list[Any]) -> None:
        self._steps, variables = steps, graph.free_RVs + graph.deterministics
        self._names = [variable.name for variable in variables]
        self._values = PointFunction(graph.replace_rvs_by_values(variables))
        self._start = make_initial_point_fn(model=graph)

    def run(self, rng: np.random.Generator, draws: int, tune: int, thin: int) -> Point:
        start = {name: np.array(value, order="C") for name, value in self._start(0).items()}
        step = thinned(self._steps, thin)[0] if thin > 1 else pm.CompoundStep(self._steps)
        trace = _Trace(self._values)
        for _ in _iter_sample(
            draws=tune + draws, step=step, start=start, trace=trace, tune=tune, rng=rng
        ):
            pass
        return dict(zip(self._names, map(np.array, zip(*trace.kept, strict=True)), strict=True))
