"""Classical tests on maximum-likelihood fits and on residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from termzoo.data.calendars import rows_for
from termzoo.data.checks import check_rows, checked_series
from termzoo.data.core import InputError, as_html, check_count
from termzoo.models import MLEResult
from termzoo.models.conjugate import lagged_rows
from termzoo.models.core import p_value_text

_UNIDENTIFIED = (
    "The models differ in their number of regimes. Under the null the extra regimes' transition "
    "probabilities are unidentified, so the statistic is not chi-squared and the p-value is only "
    "a rough guide, usually too small."
)


@dataclass(frozen=True)
class LikelihoodRatio:
    """A test's result. ``caveat`` is None unless the chi-squared p-value does not apply."""

    statistic: float
    dof: int
    p_value: float
    caveat: str | None

    def _repr_html_(self) -> str:
        row = {"statistic": self.statistic, "dof": self.dof, "p_value": self.p_value}
        verdict = p_value_text(self.p_value, "the smaller model")
        if self.caveat:
            verdict = f"{self.caveat} If it is taken at face value: {verdict}"
        return as_html("Likelihood ratio test", pd.DataFrame([row], ["chi-squared"]), verdict)


def likelihood_ratio(null: MLEResult, alternative: MLEResult) -> LikelihoodRatio:
    """Test a model against one that nests it. The caller must know that it does."""
    if null._sample != alternative._sample:
        raise InputError("The fits are to different observations. Use the same data and lags.")
    dof = alternative.parameters - null.parameters
    if dof < 1:
        raise InputError("The null must have fewer parameters than the alternative. Swap them.")
    statistic = 2.0 * (alternative.loglike - null.loglike)
    if statistic < -1e-4:
        raise InputError(
            "The null fits better than the alternative, so either they are not nested or the "
            "alternative's maximum was missed. Give its mle more starts."
        )
    regimes = [fit.estimates.sizes.get("regime", 1) for fit in (null, alternative)]
    caveat = _UNIDENTIFIED if regimes[0] != regimes[1] else None
    return LikelihoodRatio(statistic, dof, float(scipy.stats.chi2.sf(statistic, dof)), caveat)


def heteroskedasticity_tests(series: Any, lags: int = 4, probability: Any = None) -> pd.DataFrame:
    """Give the Lagrange multiplier tests of Table 5 in Hamilton (1988).

    The squared residuals of a linear autoregression are regressed, in turn, on the lagged level,
    their own lag (ARCH), and the lag of ``probability``, a date-indexed filtered probability of a
    regime. Each statistic is T R², chi-squared with one degree of freedom under constant variance.
    """
    frame = checked_series(series, "series")
    check_rows(frame, 2 * check_count("lags", lags) + 5, "Use a longer sample or fewer lags.")
    rows = lagged_rows(frame.to_numpy(), lags)
    squares = (rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]) ** 2
    drivers = {"level": rows[:-1, -1], "arch": squares[:-1]}
    if probability is not None:
        given = probability.to_pandas() if isinstance(probability, xr.DataArray) else probability
        given = checked_series(given, "probability").iloc[:, 0]
        if (
            (at := rows_for(frame.index[lags:-1], given.index, frame.index, "probability")) < 0
        ).any():
            raise InputError("probability does not cover the sample. Filter the same dates.")
        drivers["regime"] = given.to_numpy()[at]
    table = {}
    for name, driver in drivers.items():
        fit = scipy.stats.linregress(driver, squares[1:])
        statistic = len(driver) * fit.rvalue**2
        table[name] = (
            fit.intercept,
            fit.slope,
            fit.stderr,
            statistic,
            scipy.stats.chi2.sf(statistic, 1),
        )
    columns = ["intercept", "slope", "slope_se", "statistic", "p_value"]
    return pd.DataFrame.from_dict(table, "index", columns=columns).rename_axis(
        "variance depends on"
    )
