"""Nelson-Siegel and Svensson curves: fitted to each date's yields, or built from published parameters."""

from termzoo.data.parametric._curve import ParametricCurve, checked_months
from termzoo.data.parametric._fit import fit_curve
from termzoo.data.parametric._formulas import zero_loadings
from termzoo.data.parametric._published import curve_from_parameters, parameter_columns

__all__ = [
    "ParametricCurve",
    "checked_months",
    "curve_from_parameters",
    "fit_curve",
    "parameter_columns",
    "zero_loadings",
]
