"""Saving a fit as one netCDF file, and loading it with its model."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from termzoo.data.core import InputError, warn, write_whole
from termzoo.models.core import (
    FORMAT_KEY,
    FORMAT_VERSION,
    Model,
    ModelWarning,
    read_data,
    read_record,
)
from termzoo.models.priors import decode_prior
from termzoo.models.running import available_bytes
from termzoo.models.sampling import open_zarr
from termzoo.ops.compiler import as_array

_TIMES = xr.coders.CFDatetimeCoder(time_unit="us")


def write_netcdf(content: xr.DataTree | xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a netCDF file atomically."""
    # Built in memory, because HDF5 does not recover cleanly from a full disk.
    write_whole(path, content.to_netcdf(engine="h5netcdf"))


def read_netcdf(
    path: str | os.PathLike[str], version_key: str, version: int, what: str
) -> xr.DataTree:
    """Read a whole file that must carry a format version no later than ``version``."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        with xr.open_datatree(
            path, engine="h5netcdf", phony_dims="access", decode_times=_TIMES
        ) as opened:
            size, room = opened.nbytes, available_bytes()
            tree = opened.load() if size < room else opened
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is not a netCDF file, or is damaged or cut short. Copy or make it again."
        ) from error
    if size >= room:
        raise InputError(
            f"{path} holds {size / 1e9:.1f} GB, more than this memory. Open a part of it with "
            "xarray.open_datatree."
        )
    return _versioned(tree, path, version_key, version, what)


def _versioned(tree: xr.DataTree, path: Any, version_key: str, version: int, what: str) -> Any:
    if version_key not in tree.attrs:
        raise InputError(f"{path} is not {what} saved by termzoo. Open it with arviz.from_netcdf.")
    if tree.attrs[version_key] not in range(1, version + 1):
        raise InputError(
            f"{path} has format {tree.attrs[version_key]}, and this termzoo reads up to {version}. "
            "Upgrade termzoo."
        )
    return tree


def save(idata: xr.DataTree, path: str | os.PathLike[str], *, model: Model | None = None) -> None:
    """Write a fit, with its data and settings, to one netCDF file that ArviZ also opens.

    An existing file is replaced only once the new one is complete. ``model`` is needed only for
    draws made with ``pm.sample`` rather than ``fit``.
    """
    if model is not None:
        model.posterior_draws(idata)
        if read_record(idata) is None:
            idata = idata.copy()
            model._label(idata)
    if not isinstance(idata, xr.DataTree) or read_record(idata) is None:
        raise InputError(
            "These draws do not say which model they are from. Pass the result of fit, or add "
            "model=. For a PyMC model of your own, use idata.to_netcdf(path)."
        )
    if 2 * idata.nbytes > available_bytes():
        raise InputError(
            f"A netCDF file is built in memory, and these draws take {idata.nbytes / 1e9:.1f} GB. "
            "Save fewer, as in idata.isel(draw=slice(None, None, 10)), or load their Zarr folder."
        )
    write_netcdf(_warnings_as_text(idata), path)


def _warnings_as_text(idata: xr.DataTree) -> xr.DataTree:
    """Spell out the objects that ``keep_warning_stat`` leaves among the statistics."""
    idata = idata.copy()
    for group in (group for name, group in idata.children.items() if name.endswith("sample_stats")):
        for name, values in list(group.data_vars.items()):
            if values.dtype == object:
                texts = [
                    str(getattr(x, "message", "" if x is None else x)) for x in values.data.flat
                ]
                group[name] = values.copy(data=np.reshape(texts, values.shape))
    return idata


def load(
    path: str | os.PathLike[str], *, priors: Mapping[str, Any] | None = None
) -> tuple[Model, xr.DataTree]:
    """Read a file written by ``save``, and give the model and its draws. No code is run from it.

    The path may also be the folder of a fit's ``ZarrTrace``, whose draws then stay on disk.

    ``priors`` supplies those that the file could not hold, such as a ``pm.CustomDist``. Without
    them the model still forecasts, but refuses to give its graph or to fit.
    """
    kind = FORMAT_KEY, FORMAT_VERSION, "a fit"
    if Path(path, "zarr.json").is_file():
        idata = _versioned(open_zarr(path), path, *kind)
    else:
        idata = read_netcdf(path, *kind)
    return rebuild(idata, path, priors), idata


def rebuild(idata: xr.DataTree, path: Any, priors: Mapping[str, Any] | None = None) -> Model:
    """Give the model that a fit describes. ``path`` names the fit in errors."""
    try:
        record = read_record(idata) or {}
        name, settings, data = record["model"], record["settings"], read_data(idata, record)
        restored = {key: decode_prior(prior) for key, prior in record["priors"].items()}
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"{path} has lost the description of its model. Open the draws with arviz.from_netcdf."
        ) from error
    if name not in Model._registry:
        raise InputError(f"{path} holds a {name}. Import that class first, or upgrade termzoo.")
    if held := [key for key in priors or {} if restored.get(key, ...) is not None]:
        raise InputError(
            f"The file already settles the prior for {held[0]}. For a variant, build a new model."
        )
    restored |= priors or {}
    known = {key: prior for key, prior in restored.items() if prior is not None}
    model_class: Any = Model._registry[name]
    try:
        model = model_class(**data, **settings, priors=known)
    except TypeError as error:
        raise InputError(
            f"{path} has settings that this {name} lacks ({error}). Upgrade termzoo."
        ) from error
    for variable in model._graph.data_vars:  # as they were in the fit, even after pm.set_data
        if "constant_data" in idata.children and variable.name in idata["constant_data"]:
            saved = idata["constant_data"][variable.name].to_numpy()
            variable.set_value(as_array(saved).reshape(variable.get_value().shape))
    model._lost_priors = [key for key in restored if key not in known]
    if model._lost_priors:
        warn(
            f"The file could not hold the priors for {', '.join(model._lost_priors)}. Forecasts do "
            "not need them. To fit again, use load(path, priors={...}).",
            ModelWarning,
        )
    model._lost_additions = record["additions"]
    if record["additions"]:
        warn(
            f"{', '.join(record['additions'])} had been added to the graph by hand. The draws "
            "reflect that; add them to model.pymc again before you refit.",
            ModelWarning,
        )
    return model
