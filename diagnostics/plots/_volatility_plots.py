"""The plot of a fit's volatility, whether it is common to the series or separate."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from termzoo.data.core import InputError
from termzoo.diagnostics.plots._figures import fan, panels, series_title
from termzoo.models.core import some_draws, stacked
from termzoo.models.volatility import unit_roots

_DRAWS = 1000  # enough for bands, and few enough for long samples of many series


def _separate_sds(idata: xr.DataTree) -> xr.DataArray:
    """Give the sd of each series' whole shock, of which its own shock is only a part."""
    posterior = some_draws(idata["posterior"].to_dataset(), _DRAWS)
    if "residual_sd" in posterior:
        return posterior["residual_sd"]
    if "constant_data" in idata.children and "loadings" in idata["constant_data"]:
        fixed = idata["constant_data"]["loadings"]
        posterior["loadings"] = fixed.expand_dims(chain=posterior.chain, draw=posterior.draw)
    paths = posterior["log_variance"]
    if "loadings" not in posterior:
        sds = np.exp(0.5 * paths)
        return (
            sds.expand_dims(series=[""], axis=-1)
            if paths.ndim == 3
            else sds.transpose("chain", "draw", "date", ...)
        )
    squares = unit_roots(posterior, paths.shape[-1]) ** 2
    variances = np.exp(stacked(posterior, "log_variance")) @ squares.mT
    return paths.copy(data=np.sqrt(variances).reshape(paths.shape))


def _common_sds(posterior: xr.DataTree) -> list[xr.DataArray]:
    covariance, factor = posterior["covariance"], np.exp(posterior["log_volatility"])
    dim, other = covariance.dims[-2:]
    return [
        (factor * covariance.isel({dim: i, other: i}).drop_vars(other)) ** 0.5
        for i in range(covariance.sizes[dim])
    ]


def plot_volatility(idata: xr.DataTree, by_series: bool = False) -> Figure:
    """Draw the common factor that scales the shock variances, or each series' shock sd.

    With separate volatilities it is always the latter, as it would be without outliers.
    """
    posterior = idata["posterior"]
    if "log_volatility" in posterior and not by_series:
        figure, (axes,) = panels(1)
        fan(axes, posterior["log_volatility"].pipe(np.exp))
        axes.set_title("Common volatility: shock variance relative to the first date", loc="left")
        axes.set_yscale("log")
        axes.legend(frameon=False, ncols=3)
        return figure
    if "log_volatility" in posterior:
        dim, parts = posterior["covariance"].dims[-2], _common_sds(posterior)
    elif "log_variance" in posterior:
        dim = (sds := _separate_sds(idata)).dims[-1]
        parts = [sds.isel({dim: i}) for i in range(sds.sizes[dim])]
    else:
        raise InputError(
            "This fit has no volatility path. Fit with volatility='common' or 'separate'."
        )
    figure, grid = panels(len(parts), 2 if len(parts) < 5 else 4)
    for part, axes in zip(parts, grid, strict=True):
        fan(axes, part)
        axes.set_title(series_title(dim, part[dim].item()), loc="left")
    grid[0].legend(frameon=False, fontsize="small")
    without = ", without outliers" if "outlier_rate" in posterior else ""
    figure.supylabel(f"standard deviation of the shock{without}")
    return figure
