"""Choosing the few numbers of a posterior that a table or a figure has room for."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from termzoo.data.calendars import date_names
from termzoo.data.core import InputError
from termzoo.models.core import Model

_SMALL = 8  # a variable with more numbers is a block


class Element(NamedTuple):
    """One number of a variable."""

    name: str
    position: tuple[int, ...]


def split_fit(fit: Any, what: str = "This") -> tuple[Model | None, xr.DataTree]:
    """Accept the result of ``fit``, or the model and draws that ``load`` gives."""
    paired = isinstance(fit, tuple) and len(fit) == 2 and isinstance(fit[0], Model)
    model, idata = fit if paired else (None, fit)
    if not isinstance(idata, xr.DataTree) or "posterior" not in idata.children:
        raise InputError(f"{what} is not a fit with draws. Pass the result of fit or of load.")
    if model is not None:
        model.posterior_draws(idata)
    return model, idata


def posterior_of(idata: xr.DataTree) -> xr.Dataset:
    posterior = idata["posterior"].to_dataset()
    if not {"chain", "draw"} <= set(posterior.dims) or not posterior.sizes["draw"]:
        raise InputError("The posterior lacks chains of draws. Pass the whole result of fit.")
    return posterior.transpose("chain", "draw", ...)


def size_of(values: xr.DataArray) -> int:
    return math.prod(values.shape[2:])


def elements(values: xr.DataArray) -> dict[str, Element]:
    """List a variable's numbers under labels such as ``sd[1974-12, inflation]``."""
    indexes = map(values.get_index, values.dims[2:])
    axes = [date_names(x) if x.dtype.kind == "M" else list(map(str, x)) for x in indexes]
    name = str(values.name)
    return {
        f"{name}[{', '.join(at)}]" if at else name: Element(name, position)
        for at, position in zip(itertools.product(*axes), np.ndindex(values.shape[2:]), strict=True)
    }


def named_elements(posterior: xr.Dataset, name: str) -> dict[str, Element]:
    """Give the numbers of a variable, or the one with this label, or none."""
    if name in posterior.data_vars:
        return elements(posterior[name])
    variable = str(name).partition("[")[0]
    found = elements(posterior[variable]) if variable in posterior.data_vars else {}
    return {name: found[name]} if name in found else {}


def checked_names(var_names: str | Sequence[str], posteriors: Sequence[xr.Dataset]) -> list[str]:
    names = list(var_names) if np.iterable(var_names) and not isinstance(var_names, str) else []
    known = ", ".join(dict.fromkeys(str(name) for one in posteriors for name in one.data_vars))
    for name in (names := names or [var_names]):  # type: ignore[list-item]
        if not isinstance(name, str) or not any(named_elements(x, name) for x in posteriors):
            raise InputError(f"The posterior has no {name!r}. Give var_names any of {known}.")
    return names


def main_elements(posterior: xr.Dataset, most: int) -> dict[str, Element]:
    """Give the smallest variables whole, as far as there is room.

    If there are only blocks, give the start of the smallest one, or of its diagonal.
    """
    sizes = {name: size for name, x in posterior.items() if (size := size_of(x))}
    by_size = sorted(sizes, key=sizes.__getitem__)
    # Paths and the values that fill gaps are not parameters.
    proper = [x for x in by_size if x != "missing" and "date" not in posterior[x].dims] or by_size
    totals = itertools.accumulate(sizes[name] for name in proper)
    kept = [x for x, n in zip(proper, totals, strict=True) if sizes[x] <= _SMALL and n <= most]
    if kept or not proper:
        return {
            k: v for name in sizes if name in kept for k, v in elements(posterior[name]).items()
        }
    block = posterior[proper[0]]
    square = block.ndim == 4 and block.shape[2] == block.shape[3]
    found = (x for x in elements(block).items() if not square or len(set(x[1].position)) == 1)
    return dict(itertools.islice(found, _SMALL))
