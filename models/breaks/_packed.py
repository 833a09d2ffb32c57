"""Draws of paths that seldom move, held as runs of equal values and unpacked when they are read.

To xarray they look like the variables of an open file, so every operation works on them, and one
that selects first unpacks only what it selected.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

_ASSET = 2  # the axis after chain and draw
_PLAIN_BYTES = 50e6  # a smaller variable is an ordinary array


class Runs:
    """An array, packed along its last axis unless that would take more room."""

    def __init__(self, array: np.ndarray) -> None:
        self.shape, self.dtype, self._values = array.shape, array.dtype, array
        new = np.ones(array.shape, bool)
        new[..., 1:] = array[..., 1:] != array[..., :-1]
        self._packed = new.sum() * (4 + array.itemsize) < array.nbytes / 2
        if self._packed:
            self._counts = new.sum(axis=-1, dtype=np.int32)
            self._ends = self._counts.cumsum().reshape(self._counts.shape)
            self._lengths = np.diff(np.flatnonzero(new), append=new.size).astype(np.int32)
            self._values = array[new]

    def take(self, rows: Sequence[np.ndarray]) -> np.ndarray:
        """Give whole paths, for every combination of positions along the other axes."""
        chosen = np.ix_(*rows)
        if not self._packed:
            return self._values[chosen]
        counts = self._counts[chosen].ravel()
        runs = np.repeat(self._ends[chosen].ravel() - counts.cumsum(), counts)
        runs += np.arange(len(runs))
        paths = np.repeat(self._values[runs], self._lengths[runs])
        return paths.reshape(*map(len, rows), self.shape[-1])


class _Assets(BackendArray):
    """Each asset's ``Runs`` side by side. One that has none reads as NaN, or as zero."""

    def __init__(self, parts: Mapping[int, Runs], assets: int) -> None:
        some = next(iter(parts.values()))
        self._parts, self.dtype = parts, some.dtype
        self.shape = (*some.shape[:_ASSET], assets, *some.shape[_ASSET + 1 :])

    def __getitem__(self, key: Any) -> Any:
        outer = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, outer, self.read)

    def read(self, key: tuple[Any, ...]) -> np.ndarray:
        wanted = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        axes = [np.atleast_1d(positions) for positions in wanted]
        out = np.full([len(x) for x in axes], np.nan if self.dtype.kind == "f" else 0, self.dtype)
        assets, axes[_ASSET] = axes[_ASSET], np.zeros(1, int)
        for i, asset in enumerate(assets):
            if asset in self._parts:
                out[:, :, i : i + 1] = self._parts[asset].take(axes[:-1]).take(axes[-1], axis=-1)
        return out.reshape([len(x) for x in wanted if x.ndim])


class _Opener(BackendEntrypoint):
    """Has xarray add what it adds to a file: it keeps what was read whole, and copies on writing."""

    def open_dataset(self, source: Any, *, drop_variables: Any = None) -> xr.Dataset:
        return source


def joined(parts: Mapping[int, Runs], assets: int, dims: tuple[Any, ...]) -> xr.Variable:
    """Give one variable from the draws of the assets at some positions."""
    array = _Assets(parts, assets)
    if np.prod(array.shape) * array.dtype.itemsize < _PLAIN_BYTES:
        return xr.Variable(dims, array.read((slice(None),) * len(dims)))
    lazy = xr.Variable(dims, indexing.LazilyIndexedArray(array), encoding={"read_by": dims[_ASSET]})
    return xr.open_dataset(xr.Dataset({"draws": lazy}), engine=_Opener)["draws"].variable
