"""Reading, converting, downloading and writing series, and the bundled data sets."""

import sys

from termzoo.data import checks
from termzoo.data.bundled import load
from termzoo.data.calendars import to_frequency
from termzoo.data.core import DataWarning, InputError
from termzoo.data.curves import (
    convert_compounding,
    discount_to_yield,
    forwards_to_zero,
    par_to_zero,
    prices_to_zero,
    standard_maturities,
    yield_curve,
    yield_to_discount,
)
from termzoo.data.downloads import DownloadError, fetch
from termzoo.data.files import read, write
from termzoo.data.parametric import ParametricCurve, curve_from_parameters, fit_curve
from termzoo.data.surveys import spf_surveys

__all__ = [
    "DataWarning",
    "DownloadError",
    "InputError",
    "ParametricCurve",
    "convert_compounding",
    "curve_from_parameters",
    "discount_to_yield",
    "fetch",
    "fit_curve",
    "forwards_to_zero",
    "load",
    "par_to_zero",
    "prices_to_zero",
    "read",
    "spf_surveys",
    "standard_maturities",
    "to_frequency",
    "write",
    "yield_curve",
    "yield_to_discount",
]

sys.modules[f"{__name__}._checks"] = checks  # where models written for the first release find them
