"""Hamilton's regime-switching autoregression, with the extensions of his section 2.4."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from termzoo.data.checks import checked_series
from termzoo.models.regime_switching._family import SwitchingModel
from termzoo.models.regime_switching._options import (
    checked_covariates,
    checked_process,
    checked_settings,
)


class RegimeSwitchingAR(SwitchingModel):
    """An autoregression whose parameters follow a hidden Markov chain.

    Parameters
    ----------
    series : one series without gaps, in any units.
    lags : the order of the autoregression. The likelihood conditions on that many first dates.
        Zero leaves a switching mean and variance alone.
    regimes : their number. One gives the linear autoregression.
    switching : which of "mean" or "intercept", "variance" and "ar" depend on the regime. A new mean
        is reached at once; a new intercept moves the series gradually.
    initial_probability : "ergodic", or "free" to estimate the first regime's distribution.
    covariates : series on the same dates. Each date's values shift the log odds of staying in a
        regime for the next date. Forecasts hold them at their last values.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    def __init__(
        self,
        series: pd.Series | pd.DataFrame,
        lags: int = 4,
        regimes: int = 2,
        *,
        switching: Iterable[str] | str = ("mean", "variance"),
        initial_probability: str = "ergodic",
        covariates: pd.DataFrame | pd.Series | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        settings = checked_settings(lags, regimes, switching, initial_probability)
        frame = checked_series(series, "series")
        given = checked_covariates(covariates, frame)
        self._process = checked_process(frame, **settings, covariates=given.get("covariates"))
        super().__init__({"series": frame} | given, settings, priors, self._process.names)
