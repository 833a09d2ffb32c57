"""A trace for ``pm.sample`` whose draws stay within our reach if a later stage fails."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.backends import NDArray

from termzoo.models.sampling._values import Values, dimensions
from termzoo.ops.compiler import Point


class _Chain(NDArray):
    recorder: "Recorder"

    def __copy__(self) -> "_Chain":  # how PyMC makes one for each chain
        return self.recorder.new_chain()

    def record(self, point: Point, sampler_stats: Any = None, *, in_warmup: bool) -> None:
        arguments = {"chain": self.chain, "index": self.draw_idx, "point": point}
        super().record(arguments, sampler_stats, in_warmup=in_warmup)


def longest(lengths: Sequence[int]) -> tuple[list[int], int]:
    """Choose, as PyMC does, the chains and the common length that keep the most draws."""
    length = max(sorted(lengths), key=lambda n: n * sum(other >= n for other in lengths))
    return [chain for chain, n in enumerate(lengths) if n >= length], length


def labels(graph: pm.Model, sizes: Mapping[Any, int]) -> dict[str, Any]:
    """Give the coordinates of some dimensions: the graph's where they fit, or else numbers."""
    return {
        dim: list(known) if len(known := graph.coords.get(dim) or ()) == size else range(size)
        for dim, size in sizes.items()
    }


class Recorder:
    """Keeps the named variables in memory."""

    def __init__(self, graph: pm.Model, names: Sequence[str], start: Point, tune: int) -> None:
        self._graph, self._tune, self._values = graph, tune, Values(graph, names)
        self._example = dict(zip(names, self._values(start), strict=True))
        self._chains: list[_Chain] = []

    def _in_memory(self) -> dict[str, np.ndarray]:
        return self._example

    def _record(self, chain: int, index: int, point: Point) -> list[np.ndarray]:
        return self._values(point)

    def trace(self) -> _Chain:
        kept = self._in_memory()
        trace = _Chain(
            model=self._graph,
            vars=[pm.math.zeros(()).type(name) for name in kept],  # only their names are read
            fn=self._record,
            var_shapes={name: np.shape(value) for name, value in kept.items()},
            var_dtypes={name: value.dtype for name, value in kept.items()},
        )
        trace.recorder = self
        return trace

    def new_chain(self) -> _Chain:
        self._chains.append(self.trace())
        return self._chains[-1]

    def lengths(self) -> list[int]:
        """Count each chain's draws after tuning."""
        return [max(len(chain) - self._tune, 0) for chain in self._chains]

    def finish(self, idata: xr.DataTree) -> xr.DataTree:
        return idata

    def _posterior(self, chains: list[int], length: int) -> xr.Dataset:
        kept = slice(self._tune, self._tune + length)
        posterior = xr.Dataset(
            {
                name: (
                    dimensions(self._graph, name, np.ndim(value)),
                    np.array([self._chains[chain].samples[name][kept] for chain in chains]),
                )
                for name, value in self._example.items()
            }
        )
        return posterior.assign_coords(labels(self._graph, posterior.sizes))

    def salvage(self) -> xr.DataTree:
        """Give the finished draws and their divergences, without PyMC's help."""
        chains, length = longest(self.lengths())
        posterior, diverging = (
            self._posterior(chains, length),
            np.zeros((len(chains), length), bool),
        )
        for row, chain in zip(diverging, (self._chains[i] for i in chains), strict=True):
            for name in (name for name in chain.stat_names if name.endswith("diverging")):
                flags = chain.get_sampler_stats(name, burn=self._tune)[:length]
                row |= flags.reshape(length, -1).any(axis=1)
        stats = posterior[["chain", "draw"]].assign(diverging=(("chain", "draw"), diverging))
        return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats})
