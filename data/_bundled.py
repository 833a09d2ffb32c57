"""The data sets that ship with termzoo. ``bundled/README.md`` credits their sources."""

from pathlib import Path

import pandas as pd

from termzoo.data._errors import check_choice
from termzoo.data._read import read

_FOLDER = Path(__file__).parent / "bundled"


def load(name: str) -> pd.DataFrame:
    """Give a bundled data set as a date-indexed table.

    ``"us_yields"``: month-end US zero-coupon yields of Gürkaynak, Sack and Wright, in percent a
    year, from August 1971 to January 2015. Columns are maturities in months.

    ``"mcculloch_kwon"``: month-end US zero-coupon yields of McCulloch and Kwon, in the same form,
    from December 1946 to February 1991.

    ``"us_rates"``: monthly averages of US bill discount rates (TB3MS, TB6MS) and constant-maturity
    yields (GS1, GS5, GS10), in percent a year, from January 1959.

    ``"hamilton_1988"``: Table 1 of that paper, in its units of percent a quarter (``short``) and a
    half-year (``long_as_printed``, which is not really a ten-year yield).
    """
    check_choice("The data set", name, sorted(path.stem for path in _FOLDER.glob("*.csv")))
    return read(_FOLDER / f"{name}.csv")
