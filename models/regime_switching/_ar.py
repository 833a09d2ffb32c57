"""Hamilton's regime-switching autoregression, with the extensions of his section 2.4."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from termzoo.data.checks import (
    aligned,
    check_not_collinear,
    check_rows,
    checked_panel,
    checked_series,
)
from termzoo.data.core import InputError, check_choice, check_count
from termzoo.models.conjugate import lagged_rows
from termzoo.models.regime_switching._family import SwitchingModel
from termzoo.models.regime_switching._process import Process
from termzoo.ops.regimes import check_states

_KINDS = ("mean", "intercept", "variance", "ar")


def _checked_switching(switching: Any, regimes: int) -> list[str]:
    given = (
        list(switching)
        if isinstance(switching, Iterable) and not isinstance(switching, str)
        else [switching]
    )
    for kind in given:
        check_choice("An entry of switching", kind, _KINDS)
    if "mean" in given and "intercept" in given:
        raise InputError("The mean and the intercept cannot both switch. Choose one.")
    if regimes > 1 and not set(given) - {"ar"}:
        raise InputError(
            "Regimes are numbered by their variance, mean or intercept. Let one of those switch."
        )
    return [kind for kind in _KINDS if kind in given]


def checked_process(
    frame: pd.DataFrame, lags: int, regimes: int, switching: list[str], **options: Any
) -> Process:
    """Check that the first column can carry such a process, and give it."""
    switching = switching if regimes > 1 else []
    check_states(regimes, lags if "mean" in switching else 1)
    parameters = lags * (regimes if "ar" in switching else 1) + regimes * (regimes + 1)
    check_rows(frame, lags + 2 * parameters, "Use a longer sample, or fewer lags or regimes.")
    name = frame.columns.tolist()[0]
    check_not_collinear(
        lagged_rows(frame.to_numpy()[:, :1], lags), ["constant", *[name] * (lags + 1)]
    )
    return Process(frame.iloc[:, 0], lags, regimes, switching, **options)


class RegimeSwitchingAR(SwitchingModel):
    """An autoregression whose parameters follow a hidden Markov chain.

    Parameters
    ----------
    series : one monthly or quarterly series, in any units.
    lags : the order of the autoregression. The likelihood conditions on that many first dates.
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
        lags, regimes = check_count("lags", lags), check_count("regimes", regimes)
        switching = _checked_switching(switching, regimes)
        free = (
            check_choice("initial_probability", initial_probability, ("ergodic", "free")) == "free"
        )
        data = {"series": checked_series(series, "series")}
        if regimes == 1 and (free or covariates is not None):
            raise InputError("One regime has no transitions to model. Use two regimes or more.")
        if covariates is not None:
            data["covariates"] = aligned(checked_panel(covariates), data["series"], "covariates")
        self._process = checked_process(
            data["series"],
            lags,
            regimes,
            switching,
            free_start=free,
            covariates=data.get("covariates"),
        )
        settings = {
            "lags": lags,
            "regimes": regimes,
            "switching": switching,
            "initial_probability": initial_probability,
        }
        super().__init__(data, settings, priors, self._process.names)

    def build_graph(self) -> None:
        self._observe("observed", self._process.add_parameters(self.priors))
