"""Reading, converting, downloading and writing series, and the bundled data sets."""

from termzoo.data._bundled import load
from termzoo.data._curve import par_to_zero, yield_curve
from termzoo.data._errors import DataWarning, InputError
from termzoo.data._fetch import DownloadError, fetch
from termzoo.data._frequency import to_frequency
from termzoo.data._rates import convert_compounding, discount_to_yield, yield_to_discount
from termzoo.data._read import read
from termzoo.data._write import write

__all__ = [
    "DataWarning",
    "DownloadError",
    "InputError",
    "convert_compounding",
    "discount_to_yield",
    "fetch",
    "load",
    "par_to_zero",
    "read",
    "to_frequency",
    "write",
    "yield_curve",
    "yield_to_discount",
]
