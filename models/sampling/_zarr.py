"""Draws that go to a Zarr store as they are made, so that a run can exceed memory.

PyMC's own writer cannot store dates, and ends by reading each variable whole. So we take the
store and the settings from the user's ``ZarrTrace``, and write to it ourselves.
"""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from termzoo.data.core import InputError
from termzoo.models.sampling._recorder import Recorder, labels, longest
from termzoo.models.sampling._values import dimensions
from termzoo.ops.compiler import Point

_WRITING = {"mode": "a", "consolidated": False}
_ON_DISK = ("posterior", "warmup_posterior")
_STATE = "_sampling_state"  # PyMC's group, whose draw_idx counts what each chain has written


def is_zarr(trace: Any) -> bool:
    return any(kind.__name__ == "ZarrTrace" for kind in type(trace).__mro__)


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(Zarr V3 specification|format 3 specification)")
        yield


def _opened(store: Any, group: str) -> xr.Dataset:
    times = xr.coders.CFDatetimeCoder(time_unit="us")
    options = {"consolidated": False, "mask_and_scale": False, "decode_times": times}
    return xr.open_dataset(store, engine="zarr", group=group, cache=False, **options)


def _cut(draws: xr.Dataset, chains: list[int], length: int | None) -> xr.Dataset:
    return draws.isel(chain=chains, draw=slice(length)).assign_coords(chain=range(len(chains)))


def open_zarr(store: Any) -> xr.DataTree:
    """Open a store, reading draws only when they are used. A stopped run gives those it finished."""
    import zarr

    root = zarr.open_group(store, mode="r")
    state: Any = root.get(_STATE)
    done = [0] if state is None else state["draw_idx"][:] - state["tuning_steps"][()]
    chains, length = longest(np.maximum(done, 0).tolist())
    if not length:
        raise InputError(f"{store} holds no finished draws of a fit. Fit again.")
    groups = {name: _opened(store, name) for name in root.group_keys() if name != _STATE}
    for name in groups.keys() & set(_ON_DISK):
        groups[name] = _cut(groups[name], chains, length if name == "posterior" else None)
    return xr.DataTree.from_dict(groups | {"/": xr.Dataset(attrs=root.attrs.asdict())})


def store_rest(idata: xr.DataTree, trace: Any) -> None:
    """Add the attributes, and the groups that are in memory, to the store that has the draws."""
    trace.root.attrs.update(idata.attrs)
    for name, group in idata.children.items():
        if name in _ON_DISK:
            trace.root[name].attrs.update({k: np.array(v).tolist() for k, v in group.attrs.items()})
        elif name not in trace.root:
            plain = group.to_dataset().map(
                lambda x: x.astype(str) if x.dtype == object else x, keep_attrs=True
            )
            with _quietly():
                plain.to_zarr(trace.root.store, group=name, **_WRITING)


class ZarrRecorder(Recorder):
    """Writes a chunk of draws at a time. Only this process writes, whatever runs the chains."""

    def __init__(
        self, graph: pm.Model, names: Sequence[str], start: Point, options: dict[str, Any]
    ) -> None:
        super().__init__(graph, names, start, options["tune"])
        self._trace, chains = options["trace"], options["chains"]
        if _STATE in self._trace.root:
            raise InputError("This ZarrTrace holds a run. Make a new one, in another folder.")
        lengths = {"posterior": options["draws"]}
        if self._tune and not options.get("discard_tuned_samples", True):
            lengths["warmup_posterior"] = self._tune
        self._trace.init_sampling_state_group(tune=self._tune, chains=chains)
        self._arrays = {name: self._create(name, chains, n) for name, n in lengths.items()}
        self._waiting: list[list[list[np.ndarray]]] = [[] for _ in range(chains)]
        self._written, self._end = [0] * chains, self._tune + options["draws"]

    def _create(self, group: str, chains: int, length: int) -> list[Any]:
        arrays = []
        sizes: dict[str, int] = {}
        for name, value in self._example.items():
            dims, shape = dimensions(self._graph, name, value.ndim), (chains, length, *value.shape)
            sizes |= dict(zip(dims, shape, strict=True))
            arrays.append(
                self._trace.root.require_group(group).create_array(
                    name,
                    shape=shape,
                    dtype=value.dtype,
                    chunks=(1, self._trace.draws_per_chunk, *(max(n, 1) for n in value.shape)),
                    fill_value=np.nan if value.dtype.kind == "f" else 0,
                    compressors=self._trace.compressors,
                    dimension_names=dims,
                )
            )
        with _quietly():
            coords = xr.Dataset(coords=labels(self._graph, sizes))
            coords.to_zarr(self._trace.root.store, group=group, **_WRITING)
        return arrays

    def _in_memory(self) -> dict[str, np.ndarray]:
        return {"index": np.array(0)}  # PyMC needs some variable

    def _record(self, chain: int, index: int, point: Point) -> list[np.ndarray]:
        waiting = self._waiting[chain]
        if index >= self._tune or "warmup_posterior" in self._arrays:
            waiting.append([np.array(value) for value in self._values(point)])
        else:
            self._written[chain] = index + 1
        if len(waiting) == self._trace.draws_per_chunk or index + 1 in (self._tune, self._end):
            self._flush(chain)
        return [np.array(index)]

    def _flush(self, chain: int) -> None:
        if not (waiting := self._waiting[chain]):
            return
        start = self._written[chain]
        group = "posterior" if start >= self._tune else "warmup_posterior"
        first = start - self._tune * (group == "posterior")
        for array, values in zip(self._arrays[group], zip(*waiting, strict=True), strict=True):
            array[chain, first : first + len(waiting)] = np.array(values)
        self._trace.root[_STATE]["draw_idx"][chain] = start + len(waiting)
        self._written[chain], self._waiting[chain] = start + len(waiting), []

    def lengths(self) -> list[int]:
        for chain in range(len(self._written)):
            with contextlib.suppress(OSError):  # what is on a full disk still counts
                self._flush(chain)
        return [max(written - self._tune, 0) for written in self._written]

    def _posterior(self, chains: list[int], length: int) -> xr.Dataset:
        return _cut(_opened(self._trace.root.store, "posterior"), chains, length)

    def finish(self, idata: xr.DataTree) -> xr.DataTree:
        chains, length = longest(self.lengths())
        for name in idata.children.keys() & self._arrays.keys():
            draws = _opened(self._trace.root.store, name)
            draws = _cut(draws, chains, length if name == "posterior" else None)
            idata[name] = xr.DataTree(draws.assign_attrs(idata[name].attrs))
        return idata
