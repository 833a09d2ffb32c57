"""Hamilton's regime-switching autoregression for several series."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.checks import checked_panel
from termzoo.data.core import InputError, warn
from termzoo.models.analysis import FittedVAR, VARModel, lasting
from termzoo.models.core import MLEResult, ModelWarning
from termzoo.models.regime_switching._family import SwitchingModel
from termzoo.models.regime_switching._options import (
    checked_covariates,
    checked_process,
    checked_settings,
)
from termzoo.models.regime_switching._vector import VectorProcess
from termzoo.ops.compiler import Array
from termzoo.ops.var import largest_roots


class _LastingRegime(VARModel):
    """The linear VAR of one regime. It has no graph, and only lends its structural methods."""

    def __init__(self, frame: pd.DataFrame, coefficients: Array, covariance: Array) -> None:
        self._frame, self._parameters = frame, (coefficients, np.linalg.cholesky(covariance))

    def posterior_draws(self, idata: Any, draws: int = 1) -> xr.Dataset:
        return idata

    def fitted_var(self, posterior: xr.Dataset) -> FittedVAR:
        draws, regressors, count = self._parameters[0].shape
        return FittedVAR(
            self._frame,
            (regressors - 1) // count,
            lambda t: self._parameters,
            lambda horizon, rng: lasting(self._parameters, np.zeros((draws, horizon))),
        )


class RegimeSwitchingVAR(SwitchingModel):
    """A VAR whose parameters follow one hidden Markov chain, which all the series share.

    Regimes are numbered by the rising product of their shocks' sds or, if the covariance is
    common, by the first series' rising mean or intercept. With one series the model is
    ``RegimeSwitchingAR``, priors included.

    Parameters
    ----------
    data : one or more series without gaps, in any units.
    lags : the order of the VAR. Zero gives a hidden Markov model with normal observations.
    regimes : their number. One gives the linear VAR.
    switching : which of "mean" or "intercept", "variance" and "ar" depend on the regime.
        "variance" is the whole covariance matrix of the shocks.
    initial_probability, covariates : as in ``RegimeSwitchingAR``.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    default_draws = 2500  # small modes are visited less often than with one series

    def __init__(
        self,
        data: pd.DataFrame | pd.Series,
        lags: int = 4,
        regimes: int = 2,
        *,
        switching: Iterable[str] | str = ("mean", "variance"),
        initial_probability: str = "ergodic",
        covariates: pd.DataFrame | pd.Series | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        settings = checked_settings(lags, regimes, switching, initial_probability)
        frame = checked_panel(data)
        given = checked_covariates(covariates, frame)
        self._process = checked_process(
            frame, **settings, covariates=given.get("covariates"), kind=VectorProcess
        )
        super().__init__({"data": frame} | given, settings, priors, self._process.names)

    def mle(self, starts: int = 50) -> MLEResult:
        best = super().mle(starts)
        if self._process.level == "regime_mean" and self._process.count > 1:
            root = largest_roots(self._linear_vars(self.posterior_draws(best))[0][0]).max()
            if root > 1.0:
                warn(
                    f"At the maximum the VAR has an explosive root of {root:.3f}, so regime_mean is "
                    "no level that the series return to. Model persistent series in changes, or "
                    "switch the intercept instead of the mean.",
                    ModelWarning,
                )
        return best

    def _by_regime(self, method: Any, fit: Any, horizon: int, options: Any) -> xr.DataArray:
        if "date" in options:
            raise InputError(
                "These responses differ by regime, not by date. Leave date out, and select one "
                "from the result, as in .sel(regime=1)."
            )
        posterior, regimes = self.posterior_draws(fit), range(self._process.regimes)
        coefficients, covariance = self._linear_vars(posterior)
        models = (
            _LastingRegime(self._process.frame, coefficients[:, k], covariance[:, k])
            for k in regimes
        )
        parts = [method(model, posterior, horizon, **options).drop_vars("date") for model in models]
        return xr.concat(parts, pd.Index(regimes, name="regime")).transpose("chain", "draw", ...)

    def impulse_responses(self, idata: Any, horizon: int = 24, **options: Any) -> xr.DataArray:
        """Give draws by ``regime``, ``horizon``, series and ``shock``, if that regime were to last.

        A shock is one of that regime's standard deviations. The options are those of ``VARModel``,
        without ``date``. ``idata`` may also be the result of ``mle``, or a dict of values.
        """
        return self._by_regime(VARModel.impulse_responses, idata, horizon, options)

    def variance_decomposition(self, idata: Any, horizon: int = 24, **options: Any) -> xr.DataArray:
        """Give each shock's share in the forecast error variance, if each ``regime`` were to last."""
        return self._by_regime(VARModel.variance_decomposition, idata, horizon, options)
