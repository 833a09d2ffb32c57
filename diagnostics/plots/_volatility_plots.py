"""The plot of a fit's volatility, whether it is common to the series or separate."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from termzoo.data.core import InputError
from termzoo.diagnostics.plots._figures import Canvas, GivenAxes
from termzoo.diagnostics.plots._labels import POINTS, series_title
from termzoo.diagnostics.plots._marks import fan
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


def _plot_factor(factor: xr.DataArray, axes: GivenAxes) -> Figure:
    canvas = Canvas(axes)
    (panel,) = canvas.grid
    fan(panel, factor)
    panel.set_yscale("log")
    panel.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    low, high = panel.get_ylim()
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    canvas.titles("Common volatility")
    canvas.y_labels("shock variance, first date = 1")
    canvas.legend()
    return canvas.figure


def plot_volatility(
    idata: xr.DataTree, by_series: bool = False, *, axes: GivenAxes = None
) -> Figure:
    """Draw the common factor that scales the shock variances, or each series' shock sd.

    With separate volatilities it is always the latter, as it would be without outliers. To draw
    into your own figure, pass as ``axes`` one Axes for the factor, or one for each series.
    """
    posterior = idata["posterior"]
    if "log_volatility" in posterior and not by_series:
        return _plot_factor(posterior["log_volatility"].pipe(np.exp), axes)
    if "log_volatility" in posterior:
        dim, parts = posterior["covariance"].dims[-2], _common_sds(posterior)
    elif "log_variance" in posterior:
        dim = (sds := _separate_sds(idata)).dims[-1]
        parts = [sds.isel({dim: i}) for i in range(sds.sizes[dim])]
    else:
        raise InputError(
            "This fit has no volatility path. Fit with volatility='common' or 'separate'."
        )
    canvas = Canvas(axes, len(parts), 1 if len(parts) == 3 else None)
    for part, panel in zip(parts, canvas.grid, strict=True):
        fan(panel, part)
    canvas.titles(*(series_title(dim, part[dim].item()) for part in parts))
    without = " without outliers" if "outlier_rate" in posterior else ""
    canvas.y_labels(f"sd of the shock{without}" + (f",\n{POINTS}" if dim == "maturity" else ""))
    canvas.legend()
    return canvas.figure
