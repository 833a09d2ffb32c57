"""The single numbers of a posterior variable, which may be too large for memory."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from termzoo.data.calendars import date_names
from termzoo.models.running import available_bytes

_BLOCK = 2**19  # numbers that are worked on at once


def label(values: xr.DataArray, position: int) -> str:
    """Name one number of a variable, as in ``sd[1974-12, inflation]``."""
    index = np.unravel_index(position, values.shape[2:])
    axes = [
        date_names(x) if x.dtype.kind == "M" else x for x in map(values.get_index, values.dims[2:])
    ]
    shown = ", ".join(str(axis[i]) for axis, i in zip(axes, index, strict=True))
    return f"{values.name}[{shown}]" if shown else str(values.name)


def is_event(values: xr.DataArray) -> bool:
    """Tell whether a variable marks the dates at which something happens, such as a break."""
    if "date" not in values.dims or values.dtype.kind not in "biu":
        return False
    return bool(np.isin(values[:, :: max(values.shape[1] // 20, 1)], (0, 1)).all())


def blocks(values: xr.DataArray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Give the positions of some numbers with their draws, as (numbers, chains, draws)."""
    chains, draws, *shape = values.shape
    positions = np.arange(np.prod(shape, dtype=int)).reshape(shape)
    parts: list[tuple[slice, ...]] = [()]
    if "chunks" in values.encoding and shape:  # a store on disk, which is read once for each part
        axis = int(np.argmax(shape))
        step = max(int(shape[axis] * available_bytes() / 16 / values.nbytes), 1)
        parts = [(*[slice(None)] * axis, slice(i, i + step)) for i in range(0, shape[axis], step)]
    elif (dim := values.encoding.get("read_by")) in values.dims[2:]:  # packed, by that dimension
        axis = values.dims[2:].index(dim)
        parts = [(*[slice(None)] * axis, slice(i, i + 1)) for i in range(shape[axis])]
    for part in parts:
        held = values[:, :, *part].to_numpy().reshape(chains, draws, -1)
        where, step = np.ravel(positions[part]), max(_BLOCK // (chains * draws), 1)
        for i in range(0, len(where), step):
            block = np.moveaxis(held[:, :, i : i + step], 2, 0)
            yield where[i : i + step], np.array(block, float, order="C")


def unmoved(values: xr.DataArray) -> np.ndarray:
    """Tell, as (chains, numbers), which numbers keep their first value throughout a chain."""
    chains, draws = values.shape[:2]
    first = values[:, :1].to_numpy()
    still, start, step = np.ones(first.shape, bool), 1, 16
    while start < draws and still.any():
        still &= (values[:, start : start + step].to_numpy() == first).all(axis=1, keepdims=True)
        start, step = start + step, 100
    return still.reshape(chains, -1)
