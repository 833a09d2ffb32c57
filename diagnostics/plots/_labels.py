"""The names and units that plots give to series."""

from typing import Any

import xarray as xr

PERCENT, POINTS = "percent a year", "percentage points"
_OF_YIELDS = {
    **dict.fromkeys(["predicted", "conditional_mean", "filled", "fitted", "expected"], PERCENT),
    **dict.fromkeys(["response", "contribution", "volatility", "conditional_sd"], POINTS),
}
_RATES = "shadow_rate", "lower_bound", "term_premium"
_CURVE_FACTORS = "level", "slope", "curvature"


def series_title(dim: Any, label: Any) -> str:
    """Name a series in words that Matplotlib will not read as mathematics."""
    if dim == "maturity":
        return f"{label // 12}-year yield" if label % 12 == 0 else f"{label}-month yield"
    return str(label).replace("$", r"\$")


def unit_of(values: xr.DataArray) -> str:
    """Give the unit of one series' values, or nothing if it is not known.

    It is their attribute ``units``, or follows from which of the library's results they are.
    """
    if "units" in values.attrs:
        return series_title("units", values.attrs["units"])
    if values.name in _RATES:
        return PERCENT
    if values.name == "factors" and "factor" in values.coords:
        return PERCENT if values["factor"].item() in _CURVE_FACTORS else ""
    return _OF_YIELDS.get(str(values.name), "") if "maturity" in values.coords else ""
