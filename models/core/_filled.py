"""The data with their gaps filled, as labelled draws."""

import xarray as xr

from termzoo.data.core import InputError, check_count
from termzoo.models.core._draws import labelled, stacked
from termzoo.models.gaps import filled_values


def some_draws(posterior: xr.Dataset, draws: int) -> xr.Dataset:
    """Thin to about so many draws in all, for a result that has a value at every date."""
    total = posterior.sizes["chain"] * posterior.sizes["draw"]
    return posterior.isel(draw=slice(None, None, max(total // check_count("draws", draws), 1)))


def filled_draws(posterior: xr.Dataset, history: xr.DataArray, draws: int) -> xr.DataArray:
    posterior, seen = some_draws(posterior, draws), history.notnull()
    if "missing" in posterior:
        values = filled_values(history.to_pandas(), stacked(posterior, "missing"))
        result = labelled(posterior, tuple(map(str, history.dims)), filled=values)["filled"]
    elif seen.all():
        result = history.expand_dims(chain=posterior.chain, draw=posterior.draw).rename("filled")
    else:
        raise InputError(
            "These draws hold no values for the gaps. Keep missing among the var_names of fit, or "
            "use a model that draws them, such as MinnesotaVAR or NoArbitrageVAR."
        )
    return result.assign_coords({**history.coords, "observed": seen})
