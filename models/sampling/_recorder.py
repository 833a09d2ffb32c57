"""A trace for ``pm.sample`` whose draws stay within our reach if a later stage fails."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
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


def as_labels(values: Sequence[Any]) -> Any:
    """Give coordinates as PyMC would, but dates as an index, which is far quicker to copy."""
    plain = all(isinstance(value, str | int | float) for value in values)
    return np.array(values) if plain else pd.Index(values, tupleize_cols=False)


def labels(graph: pm.Model, sizes: Mapping[Any, int]) -> dict[str, Any]:
    """Give the coordinates of some dimensions: the graph's where they fit, or else numbers."""
    known = {dim: graph.coords.get(dim) or () for dim in sizes}
    return {
        dim: as_labels(known[dim]) if len(known[dim]) == size else np.arange(size)
        for dim, size in sizes.items()
    }


class Recorder:
    """Keeps the named variables in PyMC's own arrays, where a callback can read them."""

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

    def _draws(self, name: str, chains: list[int], length: int) -> np.ndarray:
        kept = slice(self._tune, self._tune + length)
        return np.array([self._chains[chain].samples[name][kept] for chain in chains])

    def _posterior(self, chains: list[int], length: int) -> xr.Dataset:
        posterior = xr.Dataset(
            {
                name: (dimensions(self._graph, name, value.ndim), self._draws(name, chains, length))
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


class LeanRecorder(Recorder):
    """Writes each draw after tuning straight to its final place. PyMC would hold it twice."""

    def __init__(
        self, graph: pm.Model, names: Sequence[str], start: Point, options: dict[str, Any]
    ) -> None:
        super().__init__(graph, names, start, options["tune"])
        size = options["chains"], options["draws"]
        self._arrays = {
            name: np.empty(size + x.shape, x.dtype) for name, x in self._example.items()
        }

    def _in_memory(self) -> dict[str, np.ndarray]:
        return {"index": np.array(0)}  # PyMC needs some variable

    def _record(self, chain: int, index: int, point: Point) -> list[np.ndarray]:
        if index >= self._tune:
            for array, value in zip(self._arrays.values(), self._values(point), strict=True):
                array[chain, index - self._tune] = value
        return [np.array(index)]

    def _draws(self, name: str, chains: list[int], length: int) -> np.ndarray:
        array = self._arrays[name]
        return array if array.shape[:2] == (len(chains), length) else array[chains, :length]

    def finish(self, idata: xr.DataTree) -> xr.DataTree:
        posterior = self._posterior(*longest(self.lengths()))
        idata["posterior"] = xr.DataTree(posterior.assign_attrs(idata["posterior"].attrs))
        return idata
