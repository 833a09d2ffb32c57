"""Between labelled draws and the plain arrays that a model computes with."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from termzoo.data.calendars import following_dates
from termzoo.data.core import InputError
from termzoo.ops.compiler import Array, PointFunction, Tensor, as_array


def stacked(posterior: xr.Dataset, name: str) -> Array:
    """Give a variable's draws with the chains laid end to end."""
    if name not in posterior or not {"chain", "draw"} <= set(posterior[name].dims):
        raise InputError(f"The posterior lacks chains of {name}. Pass the whole result of fit.")
    values = posterior[name].transpose("chain", "draw", ...).to_numpy()
    return as_array(values.reshape(-1, *values.shape[2:]))


def each_draw(
    posterior: xr.Dataset, names: Sequence[str], build: Callable[[dict[str, Tensor]], list[Tensor]]
) -> Iterator[tuple[Array, ...]]:
    """Evaluate expressions in the named parameters at each draw in turn."""
    draws = [stacked(posterior, name) for name in names]
    inputs = [pt.tensor(dtype="float64", shape=values.shape[1:]) for values in draws]
    function = PointFunction(build(dict(zip(names, inputs, strict=True))), inputs)
    for values in zip(*draws, strict=True):
        yield tuple(map(as_array, function({}, *map(np.asarray, values))))


def labelled(posterior: xr.Dataset, dims: tuple[str, ...], **arrays: np.ndarray) -> xr.Dataset:
    """Undo ``stacked``: give arrays whose first axis is the draw the posterior's chains and draws.

    Each array takes as many of ``dims`` as it has further axes.
    """
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    return xr.Dataset(
        {
            name: (
                ("chain", "draw", *dims[: array.ndim - 1]),
                array.reshape(*shape, *array.shape[1:]),
            )
            for name, array in arrays.items()
        },
        coords={"chain": posterior.chain, "draw": posterior.draw},
    )


def _pieces(values: xr.Variable) -> Iterator[xr.Variable]:
    """Give a variable in order, in parts that fit in memory even if it is on disk."""
    if values.ndim < 2:
        yield values
        return
    step = max(2**24 * values.shape[0] * values.shape[1] // max(values.nbytes, 1), 1)
    for chain in range(values.shape[0]):
        yield from (values[chain, i : i + step] for i in range(0, values.shape[1], step))


def generator(posterior: xr.Dataset, random_seed: Any) -> np.random.Generator:
    """Follow the seed if there is one, or else the draws, which follow from the fit's seed."""
    if random_seed is None:
        random_seed = 0
        for name in sorted(map(str, posterior.data_vars)):
            for piece in _pieces(posterior[name].variable):
                random_seed = zlib.crc32(piece.to_numpy().tobytes(), random_seed)
    return np.random.default_rng(random_seed)


def dated(forecast: xr.Dataset, history: xr.DataArray) -> xr.Dataset:
    """Add the dates, the horizons and the data to a simulated forecast."""
    horizon = forecast.sizes["date"]
    return forecast.assign(history=history.rename(date="past_date")).assign_coords(
        date=following_dates(history.indexes["date"], horizon).rename("date"),
        horizon=("date", np.arange(1, horizon + 1)),
    )
