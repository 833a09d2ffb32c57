"""Checking the data and options of a regime-switching autoregression."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from termzoo.data.checks import aligned, check_not_collinear, check_rows, checked_panel
from termzoo.data.core import InputError, check_choice, check_count
from termzoo.models.conjugate import lagged_rows
from termzoo.models.regime_switching._process import Process
from termzoo.ops.regimes import check_states

_KINDS = ("mean", "intercept", "variance", "ar")


def _checked_switching(switching: Any, lags: int, regimes: int) -> list[str]:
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
    if "ar" in given and not lags:
        raise InputError(
            "With lags=0 there are no coefficients to switch. Add a lag, or leave 'ar' out of "
            "switching."
        )
    return [kind for kind in _KINDS if kind in given]


def checked_settings(
    lags: Any, regimes: Any, switching: Any, initial_probability: Any
) -> dict[str, Any]:
    lags, regimes = check_count("lags", lags, 0), check_count("regimes", regimes)
    return {
        "lags": lags,
        "regimes": regimes,
        "switching": _checked_switching(switching, lags, regimes),
        "initial_probability": check_choice(
            "initial_probability", initial_probability, ("ergodic", "free")
        ),
    }


def checked_covariates(covariates: Any, frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Give them on the frame's dates and under their argument's name, if there are any."""
    if covariates is None:
        return {}
    return {"covariates": aligned(checked_panel(covariates), frame, "covariates")}


def checked_process(
    frame: pd.DataFrame,
    lags: int,
    regimes: int,
    switching: list[str],
    initial_probability: str = "ergodic",
    covariates: pd.DataFrame | None = None,
    kind: type[Process] = Process,
) -> Process:
    """Check that the series can carry such a process, and give it."""
    free, count = initial_probability == "free", frame.shape[1]
    if regimes == 1 and (free or covariates is not None):
        raise InputError("One regime has no transitions to model. Use two regimes or more.")
    switching = switching if regimes > 1 else []
    check_states(regimes, max(lags, 1) if "mean" in switching else 1)
    slopes = count * lags * (regimes if "ar" in switching else 1)
    fewer = "lags or regimes" if count == 1 else "series, lags or regimes"
    check_rows(
        frame,
        lags + 2 * (slopes + regimes * (regimes + count)),
        f"Use a longer sample, or fewer {fewer}.",
    )
    names = ["constant", *frame.columns.tolist() * (lags + 1)]
    check_not_collinear(lagged_rows(frame.to_numpy(), lags), names)
    return kind(frame, lags, regimes, switching, free, covariates)
