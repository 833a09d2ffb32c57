"""Chains for backtests: PyMC's loop over sweeps, without the preparation of ``pm.sample``."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.sampling.mcmc import _iter_sample

from termzoo.models.sampling._graph import starting_points
from termzoo.models.sampling._values import Values, dimensions
from termzoo.ops.compiler import Point
from termzoo.samplers.core import thinned


class _Trace:
    """The least of a PyMC trace: it keeps the values after tuning, and whether they diverged."""

    def __init__(self, values: Values, chains: int, draws: int) -> None:
        self._values, self._count = values, 0
        self.diverging = np.zeros((chains, draws), bool)
        self.kept: list[np.ndarray] = []

    def record(self, point: Point, stats: Any, in_warmup: bool) -> None:
        if in_warmup:
            return
        values, shape = self._values(point), self.diverging.shape
        self.kept = self.kept or [np.empty(shape + np.shape(x), x.dtype) for x in values]
        at, self._count = divmod(self._count, shape[1]), self._count + 1
        for kept, value in zip(self.kept, values, strict=True):
            kept[at] = value
        self.diverging[at] = any(s.get("hmc_diverging") or s.get("diverging") for s in stats)

    def close(self) -> None:
        pass


class Chains:
    """Runs chains in this process, again and again."""

    def __init__(self, graph: pm.Model, steps: list[Any]) -> None:
        self._graph, self._steps = graph, steps
        self._values = Values(graph, [x.name for x in graph.free_RVs + graph.deterministics])
        self._start = starting_points(graph)

    def run(self, streams: list[np.random.Generator], draws: int, tune: int, thin: int) -> Any:
        """Give the posterior, with unlabelled axes, and its divergences."""
        trace = _Trace(self._values, len(streams), draws)
        for rng in streams:
            start = {name: np.array(value, order="C") for name, value in self._start(0).items()}
            step = thinned(self._steps, thin)[0] if thin > 1 else pm.CompoundStep(self._steps)
            for _ in _iter_sample(
                draws=tune + draws, step=step, start=start, trace=trace, tune=tune, rng=rng
            ):
                pass
        posterior = {
            name: (dimensions(self._graph, name, values.ndim - 2), values)
            for name, values in zip(self._values.names, trace.kept, strict=True)
        }
        stats = {"diverging": (("chain", "draw"), trace.diverging)}
        coords = {"chain": range(len(streams)), "draw": range(draws)}
        return xr.DataTree.from_dict(
            {"posterior": xr.Dataset(posterior, coords), "sample_stats": xr.Dataset(stats, coords)}
        )
