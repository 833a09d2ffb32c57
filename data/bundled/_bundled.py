"""The data sets that ship with termzoo. ``README.md`` credits their sources."""

from pathlib import Path

import pandas as pd

from termzoo.data.calendars import as_dates
from termzoo.data.core import InputError, check_choice
from termzoo.data.files import read

_FOLDER = Path(__file__).parent
_FRENCH = "french_portfolios"


def _french() -> pd.DataFrame:
    try:
        from linearmodels.datasets import french
    except ImportError:
        raise InputError(
            f"{_FRENCH} needs linearmodels. Install termzoo with its [portfolios] extra."
        ) from None
    frame = french.load().set_index("dates")
    return (100 * frame).round(2).set_axis(as_dates(frame.index.to_period("M")))


def load(name: str) -> pd.DataFrame:
    """Give a bundled data set as a date-indexed table.

    ``"us_yields"``: month-end US zero-coupon yields of Gürkaynak, Sack and Wright, in percent a
    year, from August 1971 to January 2015. Columns are maturities in months.

    ``"mcculloch_kwon"``: month-end US zero-coupon yields of McCulloch and Kwon, in the same form,
    from December 1946 to February 1991.

    ``"us_rates"``: monthly averages of US bill discount rates (TB3MS, TB6MS) and constant-maturity
    yields (GS1, GS5, GS10), in percent a year, from January 1959.

    ``"us_macro"``: monthly US series under their FRED-MD names, from January 1959: real GDP (in each
    quarter's last month), consumer prices, production, real consumption, the oil price, and
    Canadian dollars and yen for a dollar.

    ``"french_portfolios"``: Kenneth French's factors and portfolios in percent a month, 1949-2017.
    They are under copyright, so they are read from the ``linearmodels`` package.

    ``"hamilton_1988"``: Table 1 of that paper, in its units of percent a quarter (``short``) and a
    half-year (``long_as_printed``, which is not really a ten-year yield).
    """
    names = sorted([_FRENCH, *(path.stem for path in _FOLDER.glob("*.csv"))])
    if check_choice("The data set", name, names) == _FRENCH:
        return _french()
    return read(_FOLDER / f"{name}.csv")
