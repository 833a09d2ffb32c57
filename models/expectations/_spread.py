"""The data, the lag order and the restrictions that the Bayesian model and the test share."""

from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import whole_periods
from termzoo.data.checks import aligned, check_not_collinear, check_rows, checked_series
from termzoo.data.core import InputError, check_choice, check_count, check_limit
from termzoo.models.conjugate import lagged_rows, regressor_names
from termzoo.ops.compiler import Array
from termzoo.ops.expectations import horizon_weights
from termzoo.ops.linalg import cholesky
from termzoo.ops.var import design, weighted_moments

SERIES = ["short_change", "spread"]
CRITERIA = ("aic", "sic")


def checked_rates(short: Any, long: Any) -> dict[str, pd.DataFrame]:
    short = checked_series(short, "short")
    return {"short": short, "long": aligned(checked_series(long, "long"), short, "long")}


def change_and_spread(rates: dict[str, pd.DataFrame]) -> pd.DataFrame:
    short, long = rates["short"].iloc[:, 0], rates["long"].iloc[:, 0]
    frame = pd.DataFrame(dict(zip(SERIES, (short.diff(), long - short), strict=True))).iloc[1:]
    if np.ptp(frame["spread"]) < 1e-9 * frame["short_change"].abs().max():
        raise InputError(
            "The long rate is the short rate plus a constant. Pass two distinct rates."
        )
    return frame


def slope_names(lags: int) -> list[str]:
    return regressor_names(SERIES, lags)[1:]


def checked_months(months: Any, dates: pd.Index) -> tuple[int, int]:
    if np.shape(months) != (2,):
        raise InputError(f"months is {months!r}; give the two maturities, as in (3, 120).")
    short, long = (check_count("A maturity in months", value) for value in months)
    if long <= short or long % short or long > 1200:
        raise InputError(
            f"The hypothesis does not link {short} and {long} months. Choose a long maturity that "
            "is a multiple of the short one, up to 1200."
        )
    whole_periods([short], dates)
    return short, long


def maturity_weights(months: tuple[int, int], dates: pd.Index) -> Array:
    return horizon_weights(*whole_periods(months, dates))


def longest_lag(frame: pd.DataFrame, lags: Any, max_lags: int | None) -> int:
    """Check the lag options against the data. The default limit is Schwert's (1989)."""
    if not isinstance(lags, str):
        longest = check_count("lags", lags)
    elif check_choice("lags", lags, CRITERIA) and max_lags is not None:
        longest = check_count("max_lags", max_lags)
    else:
        longest = max(1, min(int(12 * (len(frame) / 100) ** 0.25), len(frame) // 8))
    check_limit("lags", longest, 100, "Use fewer lags.")
    check_rows(frame, 5 * longest + 8, "Use a longer sample or fewer lags.")
    check_not_collinear(
        lagged_rows(frame.to_numpy(), longest), ["constant", *SERIES * (longest + 1)]
    )
    return longest


def chosen_lags(series: Array, criterion: str, longest: int, constant: bool) -> int:
    """Compare the orders up to ``longest`` on one sample, from one Cholesky factor."""
    rows = design(series[:longest], series[longest:])
    moments, first = weighted_moments(rows, np.zeros(len(rows))), int(not constant)
    lower = cholesky(moments[first:, first:].copy())[-2:, 1 - first :]
    # Leaving out a regressor adds the outer product of its column to the residuals' moments.
    left = np.cumsum(np.einsum("ij,kj->jik", lower, lower)[::-1], axis=0)[::-1][2::2]
    penalty = (2.0 if criterion == "aic" else np.log(len(rows))) / len(rows)
    return 1 + int(np.argmin(np.linalg.slogdet(left)[1] + 4 * penalty * np.arange(longest)))
